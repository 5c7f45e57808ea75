// Under a model with terms: a plot for each condition, and life against stress.

import { age, unit } from "../ages.js";
import { band, chart, line, logarithmic, marks } from "../charts.js";
import { current } from "../current.js";
import { level, pValue, whole } from "../format.js";
import { describeConditions, termsOf } from "../models.js";
import { AMBER, GREY } from "../palette.js";
import { note, result, table } from "../results.js";
import { isRepairs } from "../samples.js";
import { headlineOf } from "./fitted.js";
import { groupPlot } from "./paper.js";
import { headingFor } from "./ranking.js";

const COEFFICIENTS = { arrhenius: "activation energy (eV)", log: "power", linear: "log life for each 1" };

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
        band(`${level(current.level)} band`, drawn, { x, lower: b10("lower"), upper: b10("upper") }),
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

function sentenceFor({ common_shape: test, paths }, sample) {
  if (paths) return "Each condition speeds up or slows down one course of wear.";
  if (!test && sample.profiles)
    return "Each unit ages at the speed of its present stress; the life shown is at a constant one.";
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
  // Readings give a fit with no failure, and the paper then spans only ages at which none is likely.
  const drawn = groups.filter(({ plot }) => plot.band.length > 1 && (!fit.paths || plot.points.length));
  const untested = !tested.some((each) =>
    Object.entries(each.conditions).every(([name, value]) => conditions[name] === value),
  );
  const heading = Object.keys(tested[0]?.conditions ?? {}).join(", ");
  return result(
    { title: "By condition", sentence: sentenceFor(fit, sample) },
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
