// Groups held against each other: a factor's levels against a baseline, and a pooled term's against their average.

import { intervalChart, logarithmic } from "../charts.js";
import { current } from "../current.js";
import { h } from "../dom.js";
import { stamp } from "../exports.js";
import { capital, level, number, percent, range, whole } from "../format.js";
import { termsOf } from "../models.js";
import { GREY } from "../palette.js";
import { entryOf, keepEntries } from "../project/state.js";
import { note, result, table } from "../results.js";
import { columnsOf, isRepairs } from "../samples.js";

const MOST_CHARTED = 15;

/** With a space, so that a user's column can't take the place of a table's own column of that name. */
export const headingFor = (column) => `${capital(column)} `;

/** Each row is `{name, median, lower, upper}`: a ratio, on either side of 1. */
function ratioChart(description, title, all) {
  const rows = all.slice(0, MOST_CHARTED);
  return intervalChart(description, rows, current.level, {
    x: logarithmic(title, [1, ...rows.flatMap((row) => [row.lower, row.upper])]),
    shapes: [{ type: "line", x0: 1, x1: 1, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1, dash: "dot" } }],
  });
}

const inverse = ({ median, lower, upper }) => ({ median: 1 / median, lower: 1 / upper, upper: 1 / lower });

/** Each other level's life over the baseline's, and its chance of being the longer. */
function ratiosTo(baseline, comparisons) {
  return comparisons.flatMap(({ level: name, other, life_ratio: ratio, probability_outlasts: chance }) => {
    if (other === baseline) return { name, chance, ...ratio };
    return name === baseline ? { name: other, chance: 1 - chance, ...inverse(ratio) } : [];
  });
}

/** The service compares every pair of a few levels. Of many, a coefficient compares each with the one that has none. */
function comparisonsOf({ comparisons = [], effects }, column, levels) {
  const [pairs, own] = [comparisons, effects].map((rows) => rows.filter((row) => row.column === column));
  if (pairs.length) return pairs;
  const other = levels.find((name) => own.every((row) => row.level !== name));
  return own.map(({ level: name, median, lower, upper, probability_positive }) => ({
    level: name,
    other,
    life_ratio: { median: Math.exp(median), lower: Math.exp(lower), upper: Math.exp(upper) },
    probability_outlasts: probability_positive,
  }));
}

function verdictOn(rows, baseline) {
  const times = (value) => number(value, Math.abs(value - 1) < 0.05 ? 3 : 2);
  const claim = (row) =>
    `${row.name} lasts ${times(row.median)} times as long as ${baseline} (${level(current.level)}: ${times(row.lower)} to ${times(row.upper)})`;
  const furthest = (some) => some.toSorted((a, b) => Math.abs(Math.log(b.median)) - Math.abs(Math.log(a.median)))[0];
  const clear = rows.filter((row) => row.lower > 1 || row.upper < 1);
  if (!clear.length) return `No clear difference from ${baseline}: ${claim(furthest(rows))}.`;
  return `${claim(clear.find((row) => row.lower > 1) ?? furthest(clear))}.`;
}

function factorCard(request, fit, column, index) {
  const { levels } = columnsOf(current.data.sample).find(({ name }) => name === column) ?? {};
  const comparisons = levels ? comparisonsOf(fit, column, levels) : [];
  const baselines = (levels ?? []).filter((name) => ratiosTo(name, comparisons).length === levels.length - 1);
  if (!baselines.length) return null;
  const baseline = baselines.find((name) => name === entryOf("baseline", column)) ?? baselines[0];
  const ratios = ratiosTo(baseline, comparisons).sort((a, b) => b.median - a.median);
  const rows = [...ratios, { name: baseline, median: 1, lower: 1, upper: 1 }].sort((a, b) => b.median - a.median);
  const [id, onchange] = [`baseline-${index}`, ({ target }) => keepEntries("baseline", { [column]: target.value })];
  const options = baselines.map((name) => h("option", { value: name, selected: name === baseline }, name));
  const title = `Life against that of ${baseline}`;
  return result(
    {
      title: `Ranked by ${column}`,
      sentence: verdictOn(ratios, baseline),
      request,
      restsOn: stamp({ model: request.body.model, conditions: "All else alike" }),
    },
    baselines.length > 1 &&
      h("div.field.inline.controls", h("label", { for: id }, "Baseline"), h("select", { id, onchange }, options)),
    rows.length > 2 && ratioChart(`The life of each ${column}`, title, rows),
    table("Ranking", rows, {
      [headingFor(column)]: (row) => row.name,
      [title]: (row) => `× ${number(row.median)}`,
      [`${level(current.level)} interval`]: (row) => (row.name === baseline ? "" : range(row)),
      "Chance that it is longer": (row) => (row.name === baseline ? "" : percent(row.chance)),
    }),
    note("The groups share one shape, so the ratio holds for the B10 life, the median and any other."),
  );
}

function pooledCard(request, { groups }, column) {
  const rows = groups
    .map((row) => ({ ...row, name: row.level, ...row.hazard_ratio }))
    .sort((a, b) => b.median - a.median);
  const [worst] = rows;
  const events = isRepairs(current.data.sample) ? "Repairs" : "Failures";
  const sentence = `${worst.name} is the worst, at about ${number(worst.median, 2)} times the average rate.`;
  return result(
    {
      title: `Ranked by ${column}`,
      sentence,
      request,
      restsOn: stamp({ model: request.body.model, conditions: "All else alike" }),
    },
    ratioChart(`The rate of each ${column}, worst first`, "Rate against the average", rows),
    table("Ranking", rows, {
      [headingFor(column)]: (row) => row.name,
      Units: rows.some((row) => row.units > 1) && ((row) => whole(row.units)),
      [events]: (row) => whole(row.failures),
      "Rate against the average": (row) => `× ${number(row.median)}`,
      [`${level(current.level)} interval`]: range,
    }),
    note("One with few data stays near the rest. Where intervals overlap, the order may be chance."),
  );
}

/** The cards of the terms of this kind. Modes and parts may each rank the levels in another order, so they have none. */
export function rankingCards(request, fit, kind) {
  const terms = fit.posterior && !fit.parts ? termsOf(fit.model).filter((term) => term.kind === kind) : [];
  return terms.map(({ column }, index) =>
    ({ factor: factorCard, pooled: pooledCard })[kind](request, fit, column, index),
  );
}
