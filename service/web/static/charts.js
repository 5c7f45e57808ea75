// Charts in one style. Each series differs in shape or dash as well as in colour.

import { figure, plain } from "./figure.js";
import { given, level, range, within } from "./format.js";
import { AMBER, BLUE, EDGE, GREEN, GREY, GRID, INK, MUTED, PALE, PURPLE, ROSE, SURFACE, TINT } from "./palette.js";

const COLOURS = [BLUE, AMBER, GREEN, PURPLE, ROSE, GREY];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "x"];
const DASHES = ["solid", "dash", "dashdot", "longdash", "dot"];

/** How to draw one of several series. */
export const styleOf = (index) => ({
  color: COLOURS[index % COLOURS.length],
  symbol: SYMBOLS[index % SYMBOLS.length],
  dash: DASHES[index % DASHES.length],
});

const axis = ({ title = "", rulings, ...settings }) => ({
  title: { text: plain(title), standoff: 10 },
  gridcolor: GRID,
  linecolor: EDGE,
  showline: true,
  zeroline: false,
  automargin: true,
  // Every digit, and no exponent.
  tickformat: ",.10~r",
  ...settings,
});

/** `description` says what the chart shows to those who can't see it. An axis with `rulings` is ruled by them. */
export const chart = (description, traces, { x, y, height = 340, ...layout }) =>
  figure(description, {
    data: traces.flat(2).filter(Boolean),
    rulings: { xaxis: x.rulings, yaxis: y.rulings },
    layout: {
      height,
      xaxis: axis(x),
      yaxis: axis(y),
      margin: { l: 8, r: 20, t: 8, b: 8 },
      paper_bgcolor: SURFACE,
      plot_bgcolor: SURFACE,
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: MUTED },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { bgcolor: SURFACE, bordercolor: EDGE, font: { color: INK } },
      hovermode: "closest",
      ...layout,
    },
  });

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

/** A stroke between each row's two `ends`, across the chart or, if `upright`, up it. */
export function strokes(name, rows, { ends, at, upright }, style) {
  const points = rows.flatMap((row, index) => [...ends(row), null].map((value) => ({ value, at: at(row, index) })));
  const [along, across] = [(point) => point.value, (point) => point.at];
  return line(name, points, upright ? { x: across, y: along } : { x: along, y: across }, style);
}

const LONGEST_LABEL = 28;

/** A vertical axis with a lane for each name, from the top. */
export const lanes = (names) => ({
  tickvals: names.map((_, lane) => lane),
  ticktext: names.map((name) => plain(name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name)),
  range: [names.length - 0.4, -0.7],
  fixedrange: true,
  showgrid: false,
  ticklabelstandoff: 6,
});

/** A lane for each row `{name, median, lower, upper}`, whose interval has this probability. */
export function intervalChart(description, rows, probability, layout) {
  const tip = (row) => `${row.name}: ${within(row.median, row)} (${range(row)})`;
  const lane = (_, index) => index;
  return chart(
    description,
    [
      strokes(
        `${level(probability)} interval`,
        rows,
        { ends: (row) => [row.lower, row.upper], at: lane },
        { width: 7, color: PALE },
      ),
      marks("Estimate", rows, { x: (row) => row.median, y: lane, tip }, { symbol: "diamond", size: 9, color: BLUE }),
    ],
    { height: 110 + 24 * rows.length, y: lanes(rows.map(({ name }) => name)), ...layout },
  );
}

export const extent = (values) => [Math.min(...values), Math.max(...values)];

/** Rulings at the round values about this range, roundest first. `fine` ones serve a small part of a decade. */
export function rulingsOver([low, high], place, text) {
  const from = (first, last) => Array.from({ length: last - Math.floor(first) + 2 }, (_, i) => Math.floor(first) + i);
  const powers = from(Math.log10(low), Math.log10(high));
  const round = [1, 5, 2, 3, 7].flatMap((lead) => powers.map((power) => lead * 10 ** power));
  const step = 10 ** Math.floor(Math.log10((high - low) / 10));
  const even = [10, 5, 1].flatMap((times) =>
    from(low / step / times, high / step / times).map((i) => i * step * times),
  );
  const ruling = (fine) => (value) => ({ value, place: place(value), text: text(value), fine });
  return [...round.map(ruling(false)), ...even.filter((value) => value > 0).map(ruling(true))];
}

/** A logarithmic axis about these values. */
export function logarithmic(title, values) {
  const [low, high] = extent(values.filter((value) => value > 0));
  const margin = 0.04 * Math.log10(high / low) || 0.3;
  const rulings = rulingsOver([low, high], Math.log10, given);
  return { title, type: "log", range: [Math.log10(low) - margin, Math.log10(high) + margin], rulings };
}

/** An axis for these values: logarithmic where a linear one would crush most of them against zero. */
export function spanning(title, values, widest = 60) {
  const [low, high] = extent(values.filter((value) => value > 0));
  return high / low > widest ? logarithmic(`${title}, log scale`, values) : { title };
}
