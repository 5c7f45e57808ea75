// When will the failures that were not seen come?

import { age, ages, between, unit } from "../ages.js";
import { need } from "../answers.js";
import { conditionsWhenNew, current, inUse } from "../current.js";
import { h } from "../dom.js";
import { stamp } from "../exports.js";
import { count, given, level, ordinal, rankName, upTo } from "../format.js";
import { entryOf, keepEntries } from "../project/state.js";
import { note, result, table } from "../results.js";
import { columnsOf, isRepairs, rowsOf, unitsThat } from "../samples.js";
import { Later } from "../workspace.js";
import { densityChart, timeline } from "./timeline.js";

const FIRST_RANKS = 10;
const CURVE_POINTS = 81;

const asks =
  (...kinds) =>
  (entries) =>
    kinds.includes(entries.kind);

function fields() {
  const { sample } = current.data;
  const rows = rowsOf(sample);
  const machines = columnsOf(sample).find(({ name }) => name === "unit")?.levels ?? [String(sample.ids?.[0] ?? 1)];
  const options = isRepairs(sample)
    ? { next_repairs: "The next repairs of a machine" }
    : {
        ...(sample.kind === "hybrid" && unitsThat("running", rows) && { still_running: "The units still running" }),
        ...(unitsThat("withdrawn", rows) && { withdrawn: "The withdrawn units" }),
        ...(sample.kind === "records" && { future_records: "The next records" }),
        batch: "A batch of other units",
        test: "A future test with withdrawals",
      };
  return [
    { name: "kind", label: "What to predict", options, at: "/target" },
    { name: "size", label: "Units", value: 10, half: true, at: "/target/size", when: asks("batch") },
    { name: "age", label: "Their age now", value: 0, half: true, at: "/target/age", when: asks("batch") },
    {
      name: "removals",
      label: "Units withdrawn at each failure",
      type: "list",
      value: "2 0*3 3",
      hint: "0*3 is three zeros.",
      at: "/target/removals",
      when: asks("test"),
    },
    {
      name: "id",
      label: "Machine",
      options: isRepairs(sample) ? { ...Object.fromEntries(machines.map((id) => [id, id])), "": "A new one" } : {},
      value: machines[0],
      at: "/target/id",
      when: asks("next_repairs"),
    },
    { name: "count", label: "How many", value: 3, at: "/target/count", when: asks("future_records", "next_repairs") },
    {
      name: "stage",
      label: "Withdrawn at failure no.",
      optional: true,
      placeholder: "any",
      at: "/target/stage",
      when: asks("withdrawn"),
    },
    {
      name: "ranks",
      label: "Ranks",
      type: "list",
      optional: true,
      placeholder: "the first ten",
      hint: "1 is the first to fail, 2 the second.",
      at: "/target/ranks",
    },
    {
      name: "interval",
      label: "Interval",
      options: { equal_tailed: "Equal tails", hpd: "Shortest" },
      at: "/intervals",
    },
  ];
}

/** The number of units, or records, among which a prediction of this stage is ranked. */
function groupSize(target, rows, stage) {
  const withdrawn = rows.filter((row) => row.stage && row.stage === (stage ?? row.stage)).map((row) => row.count);
  if (target.kind === "withdrawn") return Math.max(1, ...withdrawn);
  if (target.kind === "still_running") return unitsThat("running", rows);
  return target.size ?? target.count ?? target.removals.length;
}

function targetOf({ kind, interval, ranks, ...rest }, rows) {
  const target = { kind: ["batch", "test"].includes(kind) ? "future_sample" : kind, ...rest };
  const many = groupSize(target, rows, target.stage) > FIRST_RANKS;
  return { ...target, ranks: ranks ?? (many ? upTo(FIRST_RANKS) : undefined) };
}

function subject(target, rows, { rank, stage }) {
  if (target.kind === "future_records") return rank === 1 ? "the next record" : `the ${ordinal(rank)} record from now`;
  if (target.kind === "next_repairs")
    return `the ${rank === 1 ? "next" : ordinal(rank)} repair of ${target.id ?? "a new machine"}`;
  if (target.removals) return `the ${ordinal(rank)} failure of the future test`;
  const units = count(
    groupSize(target, rows, stage),
    target.kind === "future_sample" && !target.age ? "new unit" : "unit",
  );
  const among = {
    withdrawn: `the ${units} withdrawn at failure ${stage}`,
    still_running: `the ${units} still running`,
    future_sample: target.age ? `${units} now aged ${given(target.age)}` : units,
  };
  return `the ${ordinal(rank)} failure among ${among[target.kind]}`;
}

function flatten({ stage, rank, median, intervals: [{ lower, upper }], curve }) {
  return { stage, rank, median, lower, upper, curve, name: rankName({ stage, rank }) };
}

function sentenceFor(target, rows, prediction) {
  const claim = `${subject(target, rows, prediction)} comes ${between(prediction)} ${unit()} of age`;
  return `With ${level(current.level)} probability, ${claim}.`;
}

/** The density of one prediction, which the user picks. */
function closerLook(body, rows, predictions, restsOn) {
  const {
    stage,
    rank,
    name: chosen,
  } = predictions.find(({ name }) => name === entryOf("density", "rank")) ?? predictions[0];
  const target = { ...body.target, stage: stage ?? undefined, ranks: [rank] };
  const one = flatten(need({ path: "predict", body: { ...body, target, curve_points: CURVE_POINTS } }).predictions[0]);
  const onchange = ({ target: select }) => keepEntries("density", { rank: select.value });
  const select = h(
    "select",
    { id: "rank", onchange },
    predictions.map(({ name }) => h("option", { selected: name === chosen }, name)),
  );
  const card = result(
    { title: "Predictive density", sentence: sentenceFor(target, rows, one), restsOn },
    h("div.field.inline", h("label", { for: "rank" }, "Rank shown"), select),
    one.median !== null && note(`It is as likely before ${age(one.median, one)} as after.`),
    densityChart(one),
  );
  card.classList.add("controls");
  return card;
}

function answer(values) {
  const { sample, model, conditions } = inUse();
  const all = rowsOf(sample);
  const target = targetOf(values, all);
  // A machine of the sample has conditions and a past of its own.
  const own = target.id ? undefined : conditionsWhenNew();
  const rows = isRepairs(sample) ? all.filter((row) => String(row.id ?? 1) === target.id) : conditions ? [] : all;
  const body = { sample, model, conditions: own, target, intervals: [{ kind: values.interval, level: current.level }] };
  const request = { path: "predict", body };
  const found = need(request);
  const restsOn = stamp({ conditions: own ?? null });
  const predictions = found.predictions.map(flatten);
  return [
    result(
      {
        title: "Predictions",
        sentence: sentenceFor(target, rows, predictions[0]),
        warnings: found.warnings,
        request,
        restsOn,
      },
      timeline(rows, predictions),
      table("Predictions", predictions, {
        Rank: (row) => row.name,
        Median: (row) => age(row.median, row),
        [`${level(current.level)} interval`]: ages,
      }),
      note(
        `These are ages in ${unit()}, not remaining lives.`,
        target.kind === "withdrawn" && " A stage is the failure at which the units were withdrawn.",
      ),
    ),
    new Later("Predictive density", () => closerLook(body, rows, predictions, restsOn)),
  ];
}

export const predict = {
  name: "predict",
  title: "Next failures",
  lead: "The ages at which failures not yet seen will come.",
  action: "Predict",
  asks: ["kind"],
  fields,
  answer,
};
