// Each failure mode on its own, with the failures of the others taken as withdrawals.

import { age, ages, unit } from "../ages.js";
import { analyse } from "../api.js";
import { count, level, whole } from "../format.js";
import { note, result, table } from "../results.js";
import { modesOf, rowsOf, unitsThat } from "../samples.js";
import { state } from "../state.js";
import { fitRequest, headlineOf } from "./current.js";
import { groupPlot } from "./paper.js";

/** A model of one mode would take every failure of unknown cause for its own, so those get a cause that it lacks. */
function withKnownCauses(sample) {
  const unknown = rowsOf(sample).map((row, index) => row.outcome === "failed" && sample.modes[index] === null && row);
  const failures = unitsThat("failed", unknown.filter(Boolean));
  if (!failures) return { sample, failures };
  let name = "?";
  while (modesOf(sample).includes(name)) name += "?";
  return { sample: { ...sample, modes: sample.modes.map((mode, index) => (unknown[index] ? name : mode)) }, failures };
}

export async function modesCard({ model }) {
  if (!state.data.sample.modes) return null;
  const { sample, failures } = withKnownCauses(state.data.sample);
  const rows = [];
  // One at a time, as twenty at once could be more than the service lets a client have waiting.
  for (const mode of model.modes) {
    const fit = await analyse(fitRequest({ sample, model: { family: "competing", modes: [mode] } }));
    rows.push({ name: mode.name, ...fit, b10: headlineOf(fit) ?? {} });
  }
  rows.sort((a, b) => (a.b10.median ?? Infinity) - (b.b10.median ?? Infinity));
  const drawn = rows.filter(({ plot }) => plot?.band.length > 1);
  const papers = Map.groupBy(drawn, ({ plot }) => plot.probability_scale);
  const [{ name, b10 }] = rows;
  const sentence = b10.median
    ? `“${name}” comes first: alone, it would fail one unit in ten by about ${age(b10.median, b10)} ${unit()}.`
    : "No mode alone has a B10 life.";
  return result(
    { title: "Failure modes", sentence },
    [...papers.values()].map((groups) => groupPlot("Each mode alone", model, groups)),
    table("Modes", rows, {
      Mode: (row) => row.name,
      Failures: ({ summary }) => whole(summary.failures),
      "B10 life alone": (row) => age(row.b10.median, row.b10),
      [`${level(state.level)} interval`]: (row) => ages(row.b10),
    }),
    note(
      "A steep line is wear-out, which replacing prevents; a shallow one is early failure, which it does not. ",
      failures > 0 && `This card leaves out ${count(failures, "failure")} of unknown cause, so it flatters each mode.`,
    ),
  );
}
