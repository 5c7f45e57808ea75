// The probability plot. The paper makes the family a straight line, where any paper can.

import { band, chart, line, marks, roundValues, ticks } from "../charts.js";
import { FAMILIES, familyName } from "../families.js";
import { given, level, percent } from "../format.js";
import { state, unit } from "../state.js";

/** Abramowitz and Stegun 26.2.23, whose error of 0.00045 is far below a pixel. */
function normalQuantile(p) {
  const t = Math.sqrt(-2 * Math.log(Math.min(p, 1 - p)));
  const z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  return p < 0.5 ? -z : z;
}

const SCALES = {
  extreme_value: (p) => Math.log(-Math.log1p(-p)),
  exponential: (p) => -Math.log1p(-p),
  normal: normalQuantile,
  logistic: (p) => Math.log(p / (1 - p)),
};

const PAPERS = { extreme_value: "weibull", exponential: "exponential", normal: "lognormal", logistic: "loglogistic" };

const RULINGS = [
  1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999,
];
const EDGE = 1e-12;

/** Where a time lies on the paper, between the rows whose places are known. */
function placer(rows) {
  return (time) => {
    const next = Math.max(
      1,
      rows.findIndex((row) => row.time >= time * (1 - EDGE)),
    );
    const [a, b] = [rows[next - 1], rows[next]];
    return a.position + ((b.position - a.position) * Math.log(time / a.time)) / Math.log(b.time / a.time);
  };
}

/** Those of the values, in order, whose places leave room for a label. */
function spaced(values, place, gap) {
  return values.reduce((kept, each) => (place(each) - place(kept.at(-1)) < gap ? kept : [...kept, each]), []);
}

export function probabilityPlot({ plot, model }) {
  const { points, band: rows } = plot;
  // These have no paper of their own. The models that take no prior are those built from others.
  const curved = ["gamma", "flexible"].includes(model.family) || !FAMILIES[model.family].priors.length;
  const paper = familyName(curved ? { family: PAPERS[plot.probability_scale] } : model);
  const scale = SCALES[plot.probability_scale];
  const height = (p) => (p === null ? null : scale(Math.min(Math.max(p, EDGE), 1 - EDGE)));
  const x = (row) => row.position;
  const bounded = rows.filter((row) => row.lower !== null && row.upper !== null);
  const centre = (row) => row.median ?? row.fitted;

  // The points decide the view; a band may run off towards zero.
  const shown = [...points.map((point) => point.probability), ...rows.map(centre).filter((p) => p > 1e-4 && p < 0.999)];
  if (points.length < 3) shown.push(...bounded.map((row) => row.upper).filter((p) => p < 0.999), 0.01, 0.5);
  const margin = plot.probability_scale === "exponential" ? 0.1 * height(Math.max(...shown)) : 0.5;
  const [bottom, top] = [height(Math.min(...shown)) - margin, height(Math.max(...shown)) + margin];
  const rulings = spaced(
    RULINGS.filter((p) => height(p) > bottom && p >= Math.min(...shown) / 2),
    height,
    (top - bottom) / 16,
  );

  const [first, last] = [rows[0], rows.at(-1)];
  const place = placer(rows);
  const width = last.position - first.position;
  const times = spaced(roundValues(first.time, last.time), place, width / 9);
  const tip = (time, p) => `${percent(p)} failed by ${time} ${unit()}`;
  return chart(
    `Probability plot on ${paper} paper`,
    [
      band(`${level(state.level)} band`, bounded, {
        x,
        lower: (row) => height(row.lower),
        upper: (row) => height(row.upper),
      }),
      line("Fit", rows, { x, y: (row) => height(centre(row)) }),
      marks("Failures", points, {
        x,
        y: (row) => height(row.probability),
        tip: (row) => tip(given(row.time), row.probability),
      }),
    ],
    {
      height: 380,
      x: { title: `Age (${unit()}), on ${paper} paper`, ...ticks(times, place, given) },
      y: { title: "Fraction failed", range: [bottom, top], ...ticks(rulings, height, level) },
    },
  );
}
