// Each failure mode's share of the failures, its life alone, and the life without it.

import { age, ages, unit } from "../ages.js";
import { need } from "../answers.js";
import { conditionsFor, current, fleetInUse } from "../current.js";
import { stamp } from "../exports.js";
import { count, level, MISSING, number, percent, whole } from "../format.js";
import { note, result, table } from "../results.js";
import { modesOf, oldest, once, rowsOf, unitsThat } from "../samples.js";
import { fitRequest, headlineOf } from "./fitted.js";
import { groupPlot } from "./paper.js";

// Of the median life: a horizon by which any unit that ever fails has done so.
const WHOLE_LIFE = 1000;

/** A model of some modes would take every failure of unknown cause for theirs, so those get a cause that it lacks. */
const withKnownCauses = once((sample) => {
  const unknown = rowsOf(sample).map((row, index) => row.outcome === "failed" && sample.modes[index] === null && row);
  const failures = unitsThat("failed", unknown.filter(Boolean));
  if (!failures) return { sample, failures };
  let name = "?";
  while (modesOf(sample).includes(name)) name += "?";
  return { sample: { ...sample, modes: sample.modes.map((mode, index) => (unknown[index] ? name : mode)) }, failures };
});

const medianOf = ({ lives }) => lives.find(({ fraction }) => fraction === 0.5) ?? {};

/** By name, the probability that a new unit's life ends in each mode. */
function sharesUnder(model, median) {
  const { sample } = current.data;
  const fleet = fleetInUse({ ages: [0] }, conditionsFor(model) ?? {});
  const horizons = [WHOLE_LIFE * (median ?? oldest(sample))];
  const [{ modes, expected }] = need({
    path: "forecast",
    body: { sample, model, fleet, horizons, robust: false, replaced: false },
  }).forecasts;
  return new Map(modes.map((each) => [each.name, each.expected / expected]));
}

function sentenceFor({ name, share, without }, all) {
  const [before, after] = [all, without].map(medianOf);
  const claim = `“${name}” dominates: it ends ${percent(share)} of all lives.`;
  if (!(before.median && after.median)) return claim;
  const gain = `${age(after.median, after)} ${unit()} in place of ${age(before.median, before)}`;
  return `${claim} Without it, the median life would be about ${gain}.`;
}

/** `model` has a life for each of its named modes. */
export function modesCard(asked) {
  const { sample, failures } = withKnownCauses(current.data.sample);
  const fitOf = (of, model) => need(fitRequest({ sample: of, model, conditions: conditionsFor(model) }));
  const all = fitOf(current.data.sample, asked);
  const { model } = all;
  const shares = sharesUnder(asked, medianOf(all).median);
  const fitWith = (modes) => fitOf(sample, { family: "competing", modes });
  const rows = model.modes.map((mode) => ({
    name: mode.name,
    share: shares.get(mode.name),
    alone: fitWith([mode]),
    without: fitWith(model.modes.filter((other) => other !== mode)),
  }));
  rows.sort((a, b) => b.share - a.share);
  const drawn = rows.map(({ name, alone: { plot } }) => ({ name, plot })).filter(({ plot }) => plot?.band.length > 1);
  const papers = Map.groupBy(drawn, ({ plot }) => plot.probability_scale);
  const b10 = (fit) => headlineOf(fit) ?? {};
  const interval = `${level(current.level)} interval`;
  const gain =
    (lifeOf) =>
    ({ without }) => {
      const [life, before] = [lifeOf(without), lifeOf(all).median];
      return life.median && before
        ? `${age(life.median, life)} (${ages(life)}), × ${number(life.median / before, 2)}`
        : MISSING;
    };
  return result(
    {
      title: "Failure modes",
      sentence: sentenceFor(rows[0], all),
      warnings: rows[0].without.warnings
        .filter(({ code }) => ["extrapolation", "few_failures"].includes(code))
        .map(({ code, message }) => ({ code, message: `Without “${rows[0].name}”: ${message}` })),
      restsOn: stamp({ model: asked, conditions: conditionsFor(asked) }),
    },
    table("Without each mode", rows, {
      Mode: (row) => row.name,
      Share: (row) => percent(row.share),
      "B10 life without it": gain(b10),
      "Median life without it": gain(medianOf),
    }),
    note(
      `The share is of the lives of new units. In brackets is the ${interval}, and after it the gain over all modes together.`,
    ),
    [...papers.values()].map((groups) => groupPlot("Each mode alone", model, groups)),
    table("Modes", rows, {
      Mode: (row) => row.name,
      Failures: ({ alone }) => whole(alone.summary.failures),
      "B10 life alone": ({ alone }) => age(b10(alone).median, b10(alone)),
      [interval]: ({ alone }) => ages(b10(alone)),
    }),
    note(
      "A steep line is wear-out, which replacing prevents; a shallow one is early failure, which it does not. ",
      "Modes are taken to be independent, so that removing one leaves the others as they are. ",
      failures > 0 &&
        `The lives here leave out ${count(failures, "failure")} of unknown cause, so they flatter each mode.`,
    ),
  );
}
