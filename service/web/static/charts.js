// Charts in one style, drawn by Plotly. Each series differs in shape or dash as well as in colour.

import { h } from "./dom.js";
import { number } from "./format.js";

export const [INK, BLUE, AMBER, GREY] = ["#1c2b33", "#14607a", "#b45a12", "#6b7a83"];
export const TINT = "rgba(20, 96, 122, 0.15)";

let loading = null;

/** The script is large, so the page does not wait for it. */
export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("Plotly's script did not load."));
    };
    document.head.append(h("script", { src: "page/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}

/** Plotly reads tags and entities in every label, so any text of the user's goes through this. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Draws itself while it is on the page, and frees Plotly's listeners when it leaves. */
class Chart extends HTMLElement {
  #sizes = new ResizeObserver(() => this.#draw());

  connectedCallback() {
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    window.Plotly?.purge(this.firstChild);
    this.removeAttribute("data-drawn");
  }

  async #draw() {
    const plotly = await loadPlotly();
    if (!this.clientWidth) return;
    // Plotly writes into what it is given.
    const layout = structuredClone({ ...this.layout, width: this.clientWidth });
    await plotly.react(this.firstChild, this.traces, layout, { displayModeBar: false, showTips: false });
    this.setAttribute("data-drawn", "");
  }
}

customElements.define("lifecast-chart", Chart);

const axis = ({ title = "", ...settings }) => ({
  title: { text: plain(title), standoff: 10 },
  gridcolor: "#e9edef",
  linecolor: "#c5ced3",
  showline: true,
  zeroline: false,
  automargin: true,
  // Dragging a chart would trap the scrolling of a phone.
  fixedrange: true,
  exponentformat: "e",
  minexponent: 6,
  separatethousands: true,
  ...settings,
});

/** `description` says what the chart shows to those who can't see it. */
export function chart(description, traces, { x, y, height = 340, ...layout }) {
  const element = h("lifecast-chart", { role: "img", "aria-label": description }, h("div"));
  element.style.height = `${height}px`;
  element.traces = traces.flat().filter(Boolean);
  element.layout = {
    height,
    xaxis: axis(x),
    yaxis: axis(y),
    margin: { l: 8, r: 12, t: 8, b: 8 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#4a5a63" },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { bgcolor: "white", bordercolor: "#c5ced3", font: { color: INK } },
    hovermode: "closest",
    dragmode: false,
    ...layout,
  };
  return element;
}

/** `x`, `y` and `tip`, the text on hovering, are functions of a row. */
export function series(name, rows, { x, y, tip }, style) {
  const hover = tip ? { hoverinfo: "text", hovertext: rows.map((row) => plain(tip(row))) } : { hoverinfo: "skip" };
  return (
    rows.length > 0 && {
      name: plain(name),
      showlegend: name !== "",
      x: rows.map(x),
      y: rows.map(y),
      ...hover,
      ...style,
    }
  );
}

export const line = (name, rows, cells, style = {}) =>
  series(name, rows, cells, { mode: "lines", line: { color: BLUE, width: 2.2, ...style } });

export const marks = (name, rows, cells, style = {}) =>
  series(name, rows, cells, { mode: "markers", cliponaxis: false, marker: { color: INK, size: 7, ...style } });

export const band = (name, rows, { x, lower, upper }) => [
  line("", rows, { x, y: lower }, { width: 0 }),
  series(name, rows, { x, y: upper }, { mode: "lines", line: { width: 0 }, fill: "tonexty", fillcolor: TINT }),
];

export const ticks = (values, position, label) => ({ tickvals: values.map(position), ticktext: values.map(label) });

/** Round values between two positive ones: 1, 2 and 5 in each decade, or fewer or more to give about six. */
export function roundValues(low, high) {
  const decades = Math.log10(high / low);
  const run = (first, last, step) =>
    Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, i) => first + i * step);
  if (decades < 1) {
    const power = 10 ** Math.floor(Math.log10((high - low) / 8));
    const step = power * [1, 2, 5, 10].find((each) => each * power >= (high - low) / 8);
    return run(Math.ceil(low / step) * step, high, step);
  }
  const powers = run(Math.floor(Math.log10(low)), Math.log10(high), Math.ceil(decades / 6));
  const leads = decades < 2.2 ? [1, 2, 5] : decades < 3.5 ? [1, 3] : [1];
  return powers
    .flatMap((power) => leads.map((lead) => lead * 10 ** power))
    .filter((each) => each >= low && each <= high);
}

/** An axis for these values: logarithmic where a linear one would crush most of them against zero. */
export function spanning(title, values, widest = 60) {
  const positive = values.filter((value) => value > 0);
  const [low, high] = [Math.min(...positive), Math.max(...positive)];
  if (!(high / low > widest)) return { title };
  return {
    title: `${title}, log scale`,
    type: "log",
    ...ticks(roundValues(low, high), Number, (each) => number(each)),
  };
}
