// The probability plot. The paper makes the family a straight line, where any paper can.

import { unit } from "../ages.js";
import { band, chart, extent, line, marks, rulingsOver, styleOf } from "../charts.js";
import { current } from "../current.js";
import { given, level, number, percent } from "../format.js";
import { families, familyName, lifeName } from "../models.js";
import { AMBER, GREY, INK } from "../palette.js";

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

const FIRST_RULED = [0.1, 0.5, 0.9, 0.99, 0.999];
// Keeps a fraction off 0 and 1, which no paper holds, and allows for rounding in a time.
const TINY = 1e-12;

/** Where a time lies on the paper, between the rows whose places are known, or else in line with the nearest two. */
function placer(rows) {
  return (time) => {
    const after = rows.findIndex((row) => row.time >= time * (1 - TINY));
    const next = after < 0 ? rows.length - 1 : Math.max(1, after);
    const [a, b] = [rows[next - 1], rows[next]];
    return a.position + ((b.position - a.position) * Math.log(time / a.time)) / Math.log(b.time / a.time);
  };
}

const x = (row) => row.position;
const centre = (row) => row.median ?? row.fitted;

/** The paper that holds these plots, which share their scales. */
class Paper {
  constructor(plots, model) {
    const [{ probability_scale: scale }] = plots;
    // These have no paper of their own. The models that take no prior are those built from others.
    const curved = ["gamma", "flexible"].includes(model.family) || !families()[model.family].priors.length;
    this.name = familyName(curved ? { family: PAPERS[scale] } : model);
    this.height = (p) => (p === null ? null : SCALES[scale](Math.min(Math.max(p, TINY), 1 - TINY)));
    this.points = plots.flatMap((plot) => plot.points);
    const rows = new Map(plots.flatMap((plot) => plot.band).map((row) => [row.time, row]));
    this.rows = [...rows.values()].sort((a, b) => a.time - b.time);
    this.place = placer(this.rows);
    this.linear = scale === "exponential";
  }

  curve(name, rows, cell, style) {
    return line(name, rows, { x, y: (row) => this.height(cell(row)) }, style);
  }

  failures(name, points, style) {
    const tip = (row) => `${percent(row.probability)} failed by ${number(row.time, 5)} ${unit()}`;
    return marks(name, points, { x, y: (row) => this.height(row.probability), tip }, style);
  }

  /** The points decide the view, with any fractions `also` given; a band may run off towards zero. */
  chart(description, traces, also = []) {
    const { points, rows, height, place } = this;
    const shown = [...points.map((point) => point.probability), ...also];
    if (points.length < 3) shown.push(...rows.map((row) => row.upper).filter((p) => p > 1e-4 && p < 0.999), 0.01, 0.5);
    const [bottom, top] = extent(shown.map(height));
    const margin = this.linear ? 0.1 * top : 0.7;
    const [left, right] = extent([...rows, ...points].map(x));
    const first = FIRST_RULED.map((p) => ({ place: height(p), text: level(p) }));
    const fractions = [...first, ...rulingsOver([1e-8, 0.99], height, level).filter(({ value }) => value < 1)];
    return chart(`${description} on ${this.name} paper`, traces, {
      height: 400,
      x: {
        title: `Age (${unit()})`,
        range: [left - 0.03 * (right - left), right + 0.03 * (right - left)],
        rulings: rulingsOver([rows[0].time, rows.at(-1).time], place, given),
      },
      y: {
        title: "Fraction failed",
        range: [bottom - margin, top + margin],
        rulings: fractions,
      },
    });
  }
}

/** `life` is the one in the headline. */
export function probabilityPlot({ plot, model }, life) {
  const paper = new Paper([plot], model);
  const { height, place } = paper;
  const bounded = plot.band.filter((row) => row.lower !== null && row.upper !== null);
  const fitted = bounded.length ? plot.band.filter((row) => row.fitted !== null) : [];
  const headline = life?.median ? [life] : [];
  const at = { x: (row) => place(row.median), y: (row) => height(row.fraction) };
  const fractions = [
    ...headline.map((row) => row.fraction),
    ...plot.band.map(centre).filter((p) => p > 1e-4 && p < 0.999),
  ];
  return paper.chart(
    "Probability plot",
    [
      band(`${level(current.level)} band`, bounded, {
        x,
        lower: (row) => height(row.lower),
        upper: (row) => height(row.upper),
      }),
      paper.curve("Fit", plot.band, centre),
      paper.curve("Maximum likelihood", fitted, (row) => row.fitted, { color: GREY, dash: "dash", width: 1.4 }),
      paper.failures("Failures", plot.points),
      headline.map((row) => marks(lifeName(row), [row], at, { symbol: "diamond", size: 12, color: AMBER })),
    ],
    fractions,
  );
}

/** Each of `groups` is `{name, plot}`. `inUse` is a plot of which only the line is drawn. */
export function groupPlot(description, model, groups, inUse) {
  const paper = new Paper([...groups.map(({ plot }) => plot), inUse].filter(Boolean), model);
  const traces = groups.map(({ name, plot }, index) => {
    const { color, symbol } = styleOf(index);
    const own = [
      paper.curve(plot.points.length ? "" : name, plot.band, centre, { color, width: 1.6 }),
      paper.failures(name, plot.points, { color, symbol }),
    ];
    // So that a click on the legend hides the line with its points.
    return own.map((trace) => trace && { ...trace, legendgroup: String(index) });
  });
  return paper.chart(description, [
    traces,
    inUse && paper.curve("In use", inUse.band, centre, { color: INK, dash: "dash" }),
  ]);
}
