// Under a model with terms: a plot for each condition, life against stress, and the groups ranked.

import { age, unit } from "../ages.js";
import { band, chart, lanes, line, logarithmic, marks, strokes } from "../charts.js";
import { capital, level, number, percent, pValue, range, whole, within } from "../format.js";
import { describeConditions, termsOf } from "../models.js";
import { AMBER, BLUE, GREY, PALE } from "../palette.js";
import { note, result, table } from "../results.js";
import { columnsOf, isRepairs } from "../samples.js";
import { state } from "../state.js";
import { headlineOf } from "./current.js";
import { groupPlot } from "./paper.js";

const MOST_CHARTED = 15;
const COEFFICIENTS = { arrhenius: "activation energy (eV)", log: "power", linear: "log life for each 1" };

/** With a space, so that a user's column can't take the place of a table's own column of that name. */
const headingFor = (column) => `${capital(column)} `;

const kindOf = ({ model }, column) => termsOf(model).find((term) => term.column === column).kind;

export const effectRows = (fit) =>
  (fit.effects ?? []).map((row) => ({
    ...row,
    name:
      (row.part ? `${row.part}, ` : "") +
      (row.level === null
        ? `${row.column}: ${COEFFICIENTS[kindOf(fit, row.column)]}`
        : `${row.column} ${row.level}: log life`),
  }));

function lifeStress(fit, { column, others, points }, conditions) {
  const drawn = points.filter((point) => headlineOf(point)?.lower && headlineOf(point).upper);
  const alike = (each) =>
    Object.entries(each.conditions).every(([name, value]) => name === column || others[name] === value);
  const failures = (fit.tested ?? [])
    .filter(alike)
    .flatMap((each) => each.plot.points.map(({ time }) => ({ value: each.conditions[column], time })));
  const [x, b10, median] = [
    (row) => row.value,
    (name) => (row) => headlineOf(row)[name],
    (row) => row.lives.at(-1).median,
  ];
  const inUse = [{ value: conditions[column], lives: fit.lives }];
  const lives = [
    ...[b10("lower"), b10("upper"), median].flatMap((cell) => drawn.map(cell)),
    ...failures.map(({ time }) => time),
  ];
  const held = describeConditions(others);
  return (
    drawn.length > 1 &&
    chart(
      `Life against ${column}${held && `, at ${held}`}`,
      [
        band(`${level(state.level)} band`, drawn, { x, lower: b10("lower"), upper: b10("upper") }),
        line("B10 life", drawn, { x, y: b10("median") }),
        line("Median life", drawn, { x, y: median }, { color: GREY, dash: "dash", width: 1.6 }),
        marks("Failures", failures, { x, y: (row) => row.time }, { symbol: "circle-open" }),
        marks("In use", inUse, { x, y: b10("median") }, { symbol: "diamond", size: 12, color: AMBER }),
      ],
      {
        x: kindOf(fit, column) === "log" ? logarithmic(column, drawn.map(x)) : { title: column },
        y: logarithmic(`Life (${unit()})`, lives),
      },
    )
  );
}

function sentenceFor({ common_shape: test }) {
  if (!test) return "The lines share one shape; these data can't test that.";
  return test.p_value < 0.05
    ? "The conditions differ in shape, so units may fail in different ways under them."
    : "Nothing speaks against one shape under all the conditions.";
}

export function conditionsCard({ body: { sample, conditions } }, fit) {
  const { tested = [], life_stress: stresses = [] } = fit;
  if (isRepairs(sample) || !(tested.length || stresses.length)) return null;
  const groups = tested.map((each) => ({
    ...each,
    name: describeConditions(each.conditions, true),
  }));
  const drawn = groups.filter(({ plot }) => plot.band.length > 1);
  const untested = !tested.some((each) =>
    Object.entries(each.conditions).every(([name, value]) => conditions[name] === value),
  );
  const heading = Object.keys(tested[0]?.conditions ?? {}).join(", ");
  return result(
    { title: "By condition", sentence: sentenceFor(fit) },
    drawn.length > 0 && groupPlot("Each condition", fit.model, drawn, untested && fit.plot),
    stresses.map((each) => lifeStress(fit, each, conditions)),
    groups.length > 0 &&
      table("Conditions", groups, {
        [headingFor(heading)]: (row) => row.name,
        Units: ({ summary }) => whole(summary.units),
        Failures: ({ summary }) => whole(summary.failures),
        "B10 life, about": (row) => age(Number(headlineOf(row)?.median?.toPrecision(2))),
      }),
    fit.common_shape && note(`The p-value of the test of one shape is ${pValue(fit.common_shape.p_value)}.`),
  );
}

/** Each row is `{name, median, lower, upper}`: a ratio, on either side of 1. */
function ratioChart(description, title, all) {
  const rows = all.slice(0, MOST_CHARTED);
  const tip = (row) => `${row.name}: ${within(row.median, row)} (${range(row)})`;
  return chart(
    description,
    [
      strokes(
        `${level(state.level)} interval`,
        rows,
        { ends: (row) => [row.lower, row.upper], at: (_, lane) => lane },
        { width: 7, color: PALE },
      ),
      marks(
        "Estimate",
        rows,
        { x: (row) => row.median, y: (_, lane) => lane, tip },
        { symbol: "diamond", size: 9, color: BLUE },
      ),
    ],
    {
      height: 110 + 24 * rows.length,
      x: logarithmic(title, [1, ...rows.flatMap((row) => [row.lower, row.upper])]),
      y: lanes(rows.map(({ name }) => name)),
      shapes: [
        { type: "line", x0: 1, x1: 1, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1, dash: "dot" } },
      ],
    },
  );
}

/** A coefficient is the logarithm of a ratio of lives, against the one level that has none. */
function factorCard(fit, column) {
  const effects = fit.effects.filter((row) => row.column === column);
  const levels = columnsOf(state.data.sample).find(({ name }) => name === column)?.levels;
  const first = levels?.find((name) => effects.every((row) => row.level !== name));
  if (!effects.length || first === undefined) return null;
  const ratios = effects.map(({ level: name, median, lower, upper }) => ({
    name,
    median: Math.exp(median),
    lower: Math.exp(lower),
    upper: Math.exp(upper),
  }));
  const rows = [...ratios, { name: first, median: 1, lower: 1, upper: 1 }].sort((a, b) => b.median - a.median);
  const outlasts = ({ name }, index) => {
    const pair = [name, rows[index + 1]?.name];
    const found = fit.comparisons?.find(
      (each) => each.column === column && pair.includes(each.level) && pair.includes(each.other),
    );
    return found && (found.level === name ? found.probability_outlasts : 1 - found.probability_outlasts);
  };
  const ranked = rows.map((row, index) => ({ ...row, chance: outlasts(row, index) }));
  const [best, next] = ranked;
  const odds = best.chance === undefined ? "" : `: it outlasts ${next.name} with ${percent(best.chance)} probability`;
  const title = `Life against that of ${first}`;
  return result(
    { title: `Ranked by ${column}`, sentence: `${best.name} lasts longest${odds}.` },
    rows.length > 2 && ratioChart(`The life of each ${column}`, title, rows),
    table("Ranking", ranked, {
      [headingFor(column)]: (row) => row.name,
      [title]: (row) => `× ${number(row.median)}`,
      [`${level(state.level)} interval`]: (row) => (row.name === first ? "" : range(row)),
      "Outlasts the next": fit.comparisons && ((row) => percent(row.chance)),
    }),
  );
}

function pooledCard({ groups }, column) {
  const rows = groups
    .map((row) => ({ ...row, name: row.level, ...row.hazard_ratio }))
    .sort((a, b) => b.median - a.median);
  const [worst] = rows;
  const events = isRepairs(state.data.sample) ? "Repairs" : "Failures";
  const sentence = `${worst.name} is the worst, at about ${number(worst.median, 2)} times the average rate.`;
  return result(
    { title: `Ranked by ${column}`, sentence },
    ratioChart(`The rate of each ${column}, worst first`, "Rate against the average", rows),
    table("Ranking", rows, {
      [headingFor(column)]: (row) => row.name,
      Units: rows.some((row) => row.units > 1) && ((row) => whole(row.units)),
      [events]: (row) => whole(row.failures),
      "Rate against the average": (row) => `× ${number(row.median)}`,
      [`${level(state.level)} interval`]: range,
    }),
    note("One with few data stays near the rest. Where intervals overlap, the order may be chance."),
  );
}

const RANKINGS = { factor: factorCard, pooled: pooledCard };

/** Modes and parts may each rank the levels in another order, so they have no one ranking. */
export const rankingCards = (fit) =>
  fit.posterior && !fit.parts ? termsOf(fit.model).map(({ kind, column }) => RANKINGS[kind]?.(fit, column)) : [];
