// The charts of a prediction: what was seen beside what is to come, and one predictive density.

import { age, ages, unit } from "../ages.js";
import { band, chart, lanes, line, marks, spanning, strokes } from "../charts.js";
import { current } from "../current.js";
import { count, given, level } from "../format.js";
import { AMBER, BLUE, EDGE, GREY, INK, PALE } from "../palette.js";
import { note } from "../results.js";

const MOST_MARKS = 300;
const MOST_INTERVALS = 30;

const OUTCOMES = {
  failed: ["Failed", { symbol: "x-thin", line: { color: INK, width: 1.5 } }],
  repaired: ["Repairs", { symbol: "x-thin", line: { color: INK, width: 1.5 } }],
  record: ["Records", { symbol: "circle" }],
  withdrawn: ["Withdrawn", { symbol: "triangle-right", size: 10, color: AMBER }],
  retired: ["Retired", { symbol: "square-open", color: AMBER }],
  running: ["Running", { symbol: "circle-open", color: GREY }],
};

function thinned(rows) {
  const step = Math.ceil(rows.length / MOST_MARKS);
  return rows.toSorted((a, b) => a.age - b.age).filter((_, index) => index % step === 0 || index === rows.length - 1);
}

export function timeline(rows, predictions) {
  const seen = Object.entries(OUTCOMES)
    .map(([outcome, [name, style]]) => ({ name, style, rows: thinned(rows.filter((row) => row.outcome === outcome)) }))
    .filter((lane) => lane.rows.length);
  const ahead = predictions.slice(0, MOST_INTERVALS).map((each, index) => ({ ...each, lane: seen.length + index }));
  const names = [...seen, ...ahead].map(({ name }) => name);
  const spanned = [
    ...seen.flatMap((lane) => lane.rows.map((row) => row.age)),
    ...ahead.flatMap((row) => [row.lower, row.median, row.upper]),
  ];
  const furthest = Math.max(...spanned);
  // An interval with no upper end runs to the edge.
  const ends = ({ lower, upper }) => [lower, upper ?? furthest];
  const observed = seen.map(({ name, style, rows }, lane) => {
    const tip = (row) => `${name}: ${count(row.count, "unit")} at ${given(row.age)}`;
    return marks("", rows, { x: (row) => row.age, y: () => lane, tip }, style);
  });
  const tip = (row) => `${row.name}: ${age(row.median, row)} (${ages(row)})`;
  return [
    chart(
      "What was seen, and what is to come",
      [
        observed,
        strokes(`${level(current.level)} interval`, ahead, { ends, at: (row) => row.lane }, { width: 7, color: PALE }),
        marks(
          "Median",
          ahead,
          { x: (row) => row.median, y: (row) => row.lane, tip },
          { symbol: "diamond", size: 9, color: BLUE },
        ),
      ],
      {
        height: 100 + 24 * names.length,
        x: spanning(`Age (${unit()})`, spanned, 100),
        y: lanes(names),
        shapes: [
          {
            type: "line",
            xref: "paper",
            x0: 0,
            x1: 1,
            y0: seen.length - 0.5,
            y1: seen.length - 0.5,
            line: { color: EDGE, width: 1 },
          },
        ],
      },
    ),
    predictions.length > ahead.length && note(`The chart shows the first ${ahead.length} predictions.`),
  ];
}

export function densityChart({ curve, median, lower, upper }) {
  const points = curve.filter(({ time, density }) => time > 0 && density !== null);
  if (points.length < 2) return note("This distribution is too wide to draw.");
  const x = spanning(
    `Age (${unit()})`,
    points.map((point) => point.time),
  );
  // On a logarithmic axis, area stands for probability only if the density is that of the logarithm.
  const height = (point) => point.density * (x.type === "log" ? point.time : 1);
  const at = (time) => {
    const next = points.findIndex((point) => point.time >= time);
    if (time === null || next < 1) return [];
    const [a, b] = [points[next - 1], points[next]];
    return [{ time, density: a.density + ((b.density - a.density) * (time - a.time)) / (b.time - a.time) }];
  };
  const inside = [
    ...at(lower),
    ...points.filter(({ time }) => time > lower && time < (upper ?? Infinity)),
    ...at(upper),
  ];
  const middle = at(median).flatMap((point) => [{ ...point, density: 0 }, point]);
  const cells = { x: (point) => point.time, y: height };
  return chart(
    "Predictive density, with the interval shaded",
    [
      band(`${level(current.level)} interval`, inside, { ...cells, lower: () => 0, upper: height }),
      line("Density", points, cells),
      line("Median", middle, cells, { dash: "dot", color: INK, width: 1.5 }),
    ],
    {
      height: 280,
      x,
      y: { title: x.type === "log" ? "Density of log age" : "Density", rangemode: "tozero", showticklabels: false },
    },
  );
}
