// Any kind of sample as rows, and in words.

import { count, given, listed, whole } from "./format.js";
import { withdrawals } from "./rules.js";

export const sum = (values) => values.reduce((total, each) => total + each, 0);

/** A function of a sample that is worked out once, as a sample may have a million rows. */
export function once(work) {
  const known = new WeakMap();
  return (sample) => known.get(sample) ?? known.set(sample, work(sample)).get(sample);
}

/** Rows of `{age, count, outcome}`, where the outcome is failed, repaired, withdrawn, retired, running, record or read. */
export const rowsOf = once((sample) => {
  if (sample.kind === "records") return sample.values.map((age) => ({ age, count: 1, outcome: "record" }));
  if (isReadings(sample)) {
    const { ids, values, ended_ago } = sample;
    return sample.times.map((age, row) => ({
      age,
      count: 1,
      outcome: "read",
      id: ids?.[row],
      value: values[row],
      ago: ended_ago?.[row],
    }));
  }
  if (sample.kind === "field" || sample.kind === "repairs") {
    const failed = sample.kind === "field" ? "failed" : "repaired";
    return sample.times.map((age, row) => ({
      age,
      count: sample.counts?.[row] ?? 1,
      outcome: (sample.failed?.[row] ?? true) ? failed : sample.in_service?.[row] === false ? "retired" : "running",
      id: sample.ids?.[row],
      entry: sample.entry_ages?.[row],
      working: sample.last_working?.[row],
      ago: sample.ended_ago?.[row],
    }));
  }
  const { times, group_size: group = 1 } = sample;
  const { removed, left, overran } = withdrawals(sample);
  const rows = times.flatMap((age, index) => [
    { age, count: 1, outcome: "failed" },
    { age, count: group * (removed[index] + 1) - 1, outcome: "withdrawn", stage: index + 1 },
  ]);
  // A test that overran stopped at its last failure, and all that were on test then count as running.
  const { age = sample.time_limit, count: others = 0, stage } = overran ? rows.pop() : {};
  return [...rows, { age, count: others + group * left, outcome: "running", stage }].filter((row) => row.count);
});

export const unitsThat = (outcome, rows) => sum(rows.filter((row) => row.outcome === outcome).map((row) => row.count));

export const oldest = once((sample) => rowsOf(sample).reduce((most, row) => Math.max(most, row.age), 0));

/** The sum of the ages over which units were watched. Each row of a machine repeats its entry age. */
export function timeObserved({ sample, summary }) {
  const late = sample.entry_ages ? rowsOf(sample) : [];
  const entries = isRepairs(sample)
    ? [...new Map(late.map(({ id, entry }) => [id, entry])).values()]
    : late.map((row) => row.count * row.entry);
  return summary.total_time === null ? null : summary.total_time - sum(entries);
}

export const isRepairs = (sample) => sample.kind === "repairs";

export const isReadings = (sample) => sample.kind === "readings";

/** Whether the sample's rows are units that failed or did not, at known ages. */
export const isLives = (sample) => !isRepairs(sample) && !isReadings(sample);

/** A unit's id, which in a sentence must not be taken for an amount. The service calls a lone unit 1. */
export const unitName = (id = 1) => (/^\d+$/.test(id) ? `Unit ${id}` : String(id));

/** The heading of the readings, where they have one column. */
export function readingName({ reading }) {
  const columns = reading.columns.filter(({ role }) => role === "value");
  return (columns.length === 1 && columns[0].name) || "Reading";
}

/** Issues from stores come as repairs, with each part for a machine. */
export const isIssues = (data) => data?.reading?.layout === "issues";

/** Whether a file's rows may be of many kinds of part. */
export const mayNameParts = (data) =>
  isIssues(data) || Boolean(data?.reading && !isReadings(data.sample) && Object.keys(data.sample.factors ?? {}).length);

/**
 * The number of the data's units in service. A machine that is repaired stays so unless its last row says otherwise.
 * Which readings count is for the service to say.
 */
export const inService = once(({ sample, reading }) => {
  if (isReadings(sample)) return reading.units_in_service;
  if (!isRepairs(sample)) return unitsThat("running", rowsOf(sample));
  const gone = new Set(sample.ids?.filter((_, row) => sample.in_service?.[row] === false));
  return new Set(sample.ids ?? [1]).size - gone.size;
});

export const modesOf = once((sample) => [...new Set(sample.modes)].filter((mode) => mode !== null).sort());

/** By name, the values that each numeric column takes. A row's steps take the place of its own value. */
function numbersOf({ covariates, stress_profiles: listed = [], profiles }) {
  const stepped = Object.keys(listed[0]?.covariates ?? {}).map((name) => [
    name,
    listed
      .flatMap((each) => each.covariates[name])
      .concat(profiles.flatMap((each, row) => (each ? [] : covariates[name][row]))),
  ]);
  return { ...covariates, ...Object.fromEntries(stepped) };
}

/** What tells units apart: `{name, low, high}` for numbers, and `{name, levels}` for labels. */
export const columnsOf = once((sample) => {
  const factors = { ...sample.factors, ...(isRepairs(sample) && sample.ids && { unit: sample.ids }) };
  return [
    ...Object.entries(numbersOf(sample)).map(([name, values]) => ({
      name,
      low: values.reduce((a, b) => Math.min(a, b)),
      high: values.reduce((a, b) => Math.max(a, b)),
    })),
    ...Object.entries(factors).map(([name, labels]) => ({ name, levels: [...new Set(labels.map(String))].sort() })),
  ].filter(({ low, high, levels }) => low < high || levels?.length > 1);
});

/** What can divide the rows into groups, as `{name, levels}`. The service calls the ids `unit`. */
export const factorsOf = once(({ factors, ids }) =>
  Object.entries({ ...factors, ...(ids && !factors?.unit && { unit: ids }) }).map(([name, labels]) => ({
    name,
    levels: [...new Set(labels.map(String))],
  })),
);

export const partsIssued = ({ units, failures }) => `${count(units, "part")}, ${count(failures, "unit")} issued`;

export function briefly(data) {
  const { sample, summary } = data;
  if (isIssues(data)) return partsIssued(summary);
  if (sample.kind === "records") return count(sample.values.length, "record");
  if (isReadings(sample))
    return `${count(summary.units, "unit")}, ${count(sample.values.length, "reading")}, threshold ${given(sample.threshold)}`;
  if (isRepairs(sample)) return `${count(summary.units, "machine")}, ${count(summary.failures, "repair")}`;
  return `${count(summary.units, "unit")}, ${count(summary.failures, "failure")}`;
}

export function describeSample(data, unit) {
  const { sample, summary } = data;
  if (isIssues(data)) {
    const span = /^\d/.test(unit) ? `periods of ${unit}` : unit;
    return `The data are issues from stores over ${given(oldest(sample))} ${span}: ${partsIssued(summary)}.`;
  }
  if (sample.kind === "records") {
    const records = count(sample.values.length, sample.k > 1 ? `upper ${sample.k}-record` : "upper record");
    return `The data are ${records}, the largest ${given(oldest(sample))} ${unit}.`;
  }
  if (isRepairs(sample)) {
    const had = `${count(summary.units, "machine has", "machines have")} had ${count(summary.failures, "repair")}`;
    return `${had}, and ${count(inService(data), "is", "are")} still in service.`;
  }
  if (isReadings(sample)) {
    const read = `${count(summary.units, "unit has", "units have")} ${count(sample.values.length, "reading")}`;
    const [reached, running] = [summary.failures, inService(data)];
    const failed = `${reached ? count(reached, "has", "have") : "None has"} reached the threshold of ${given(sample.threshold)}`;
    return `${read}. ${failed}, and ${running ? count(running, "is", "are") : "none is"} still in service.`;
  }
  const rows = rowsOf(sample);
  const [withdrawn, retired, running] = ["withdrawn", "retired", "running"].map((outcome) => unitsThat(outcome, rows));
  const parts = [
    `${summary.failures ? whole(summary.failures) : "none"} failed`,
    withdrawn && `${count(withdrawn, "was", "were")} withdrawn`,
    retired && `${whole(retired)} left service for another reason`,
    running && `${count(running, "is", "are")} still in service`,
  ];
  return `Of ${count(summary.units, "unit")}, ${listed(parts)}.`;
}

/** Whether these conditions lie outside the sample's, as those in use do for an accelerated test. */
export const beyondData = (sample, conditions = {}) =>
  columnsOf(sample).some(({ name, low, high }) => conditions[name] < low || conditions[name] > high);
