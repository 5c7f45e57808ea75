// Any kind of sample as rows, and in words.

import { count, given, whole } from "./format.js";

const sum = (values) => values.reduce((total, each) => total + each, 0);

/** Rows of `{age, count, outcome}`, where the outcome is failed, withdrawn, retired, running or record. */
export function rowsOf(sample) {
  if (sample.kind === "records") return sample.values.map((age) => ({ age, count: 1, outcome: "record" }));
  if (sample.kind === "field") {
    return sample.times.map((age, row) => ({
      age,
      count: sample.counts?.[row] ?? 1,
      outcome: (sample.failed?.[row] ?? true) ? "failed" : sample.in_service?.[row] === false ? "retired" : "running",
      id: sample.ids?.[row],
      entry: sample.entry_ages?.[row],
      working: sample.last_working?.[row],
      ago: sample.ended_ago?.[row],
    }));
  }
  const { times, removals, group_size: group = 1 } = sample;
  const rows = times.flatMap((age, index) => [
    { age, count: 1, outcome: "failed" },
    { age, count: group * (removals[index] + 1) - 1, outcome: "withdrawn", stage: index + 1 },
  ]);
  const running = group * sum(removals.slice(times.length).map((removed) => removed + 1));
  return [...rows, { age: sample.time_limit, count: running, outcome: "running" }].filter((row) => row.count);
}

export const unitsThat = (outcome, rows) => sum(rows.filter((row) => row.outcome === outcome).map((row) => row.count));

export const oldest = (sample) => rowsOf(sample).reduce((most, row) => Math.max(most, row.age), 0);

export function briefly({ sample, summary }) {
  if (sample.kind === "records") return count(sample.values.length, "record");
  return `${count(summary.units, "unit")}, ${count(summary.failures, "failure")}`;
}

export function describeSample({ sample, summary }, unit) {
  if (sample.kind === "records") {
    const records = count(sample.values.length, sample.k > 1 ? `upper ${sample.k}-record` : "upper record");
    return `The data are ${records}, the largest ${given(oldest(sample))} ${unit}.`;
  }
  const rows = rowsOf(sample);
  const [withdrawn, retired, running] = ["withdrawn", "retired", "running"].map((outcome) => unitsThat(outcome, rows));
  const parts = [
    `${summary.failures ? whole(summary.failures) : "none"} failed`,
    withdrawn && `${count(withdrawn, "was", "were")} withdrawn`,
    retired && `${whole(retired)} left service for another reason`,
    running && `${count(running, "is", "are")} still in service`,
  ];
  return `Of ${count(summary.units, "unit")}, ${new Intl.ListFormat("en-GB").format(parts.filter(Boolean))}.`;
}
