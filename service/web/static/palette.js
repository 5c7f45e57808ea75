// The colours of charts. Plotly can't read CSS, so each is named by its light value, which has a dark twin here.

const DARK = new Map();

function colour(light, dark) {
  DARK.set(light, dark);
  return light;
}

export const SURFACE = colour("#ffffff", "#182228");
export const INK = colour("#1c2b33", "#e6edf0");
export const MUTED = colour("#4a5a63", "#a7b5bd");
export const GREY = colour("#6b7a83", "#93a2ab");
export const EDGE = colour("#c5ced3", "#46565f");
export const GRID = colour("#e9edef", "#27343c");
export const BLUE = colour("#14607a", "#62bcdb");
export const PALE = colour("#a9cad6", "#35657a");
export const TINT = colour("rgba(20, 96, 122, 0.15)", "rgba(98, 188, 219, 0.18)");
export const AMBER = colour("#b45a12", "#f0a560");
export const GREEN = colour("#3d7a2e", "#8fce7c");
export const PURPLE = colour("#7349a3", "#c0a0ea");
export const ROSE = colour("#b02f5e", "#f28fb3");

/** A copy of a plot's data or layout, in the dark theme if asked. */
export const themed = (part, dark) =>
  JSON.parse(JSON.stringify(part), (name, value) => (dark && name.endsWith("color") && DARK.get(value)) || value);
