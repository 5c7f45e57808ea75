// The result of a study, stamped with what it was run on, which may no longer be what the page holds.

import { unit } from "../ages.js";
import { capital, count, given, scheme, whole, words } from "../format.js";
import { describeConditions, describeModel } from "../models.js";
import { Problem } from "../problem.js";
import { facts, result } from "../results.js";
import { briefly } from "../samples.js";
import { state } from "../state.js";
import { estimationStudy, predictionStudy } from "./coverage.js";
import { isActive } from "./jobs.js";
import { fleetSimulation } from "./renewals.js";
import { planSearch } from "./search.js";

// A kind has `fields()`, the `request(values)` that they make, and `present(result)`: a sentence and what follows it.
export const KINDS = {
  fleet_simulation: fleetSimulation,
  prediction_study: predictionStudy,
  estimation_study: estimationStudy,
  plan_search: planSearch,
};

export const nameOf = ({ kind }) => KINDS[kind]?.name ?? capital(words(kind));

/** What the service does not know of the data in use. The total time tells apart two files of one name and size. */
export const dataStamp = () =>
  state.data && {
    name: state.data.name,
    size: briefly(state.data),
    total: state.data.summary.total_time,
    unit: unit(),
  };

export const isOfTheseData = (id) =>
  ["name", "size", "total"].every((part) => state.studies[id]?.[part] === dataStamp()?.[part]);

/** Those of a study's new units, which are all alike. The units of the sample have their own. */
function conditionsOf(fleet) {
  const columns = Object.entries({ ...fleet?.covariates, ...fleet?.factors });
  const alike = columns.filter(([, values]) => values.every((value) => value === values[0]));
  return Object.fromEntries(alike.map(([name, [value]]) => [name, value]));
}

function stampOf({ id, request: { sample, model, fleet, truth, design, costs, replications, seed } }) {
  const conditions = describeConditions(conditionsOf(fleet));
  const known = state.studies[id];
  const data = known ? `${known.name}: ${known.size}` : `${count(sample?.times?.length, "row")}, not from this project`;
  const prices = Object.entries(costs ?? {}).map(([name, cost]) => `${name} ${given(cost)}`);
  return [
    sample && ["Data", data],
    truth && ["Truth", describeModel(truth)],
    model && ["Model", describeModel(model)],
    conditions && ["In use", conditions],
    costs && ["Costs", prices.join(", ")],
    design?.removals && ["Withdrawals", scheme(design.removals)],
    ["Replications", `${whole(replications)}, seed ${seed}; ± is a standard error`],
  ].filter(Boolean);
}

/** A warning, if the data, the model, the conditions or the costs have changed since. */
function outdated({ id, request: { sample, fleet, costs } }) {
  if (!sample) return [];
  const typed = (name) => state.entries.shared?.[name]?.replaceAll(",", "") ?? costs[name];
  const changed = [
    !(state.data && isOfTheseData(id)) && "other data",
    state.studies[id]?.model !== describeModel(state.model) && "another model",
    Object.entries(conditionsOf(fleet)).some(([name, value]) => state.conditions[name] !== value) && "other conditions",
    Object.keys(costs).some((name) => Number(typed(name)) !== costs[name]) && "other costs",
  ].find(Boolean);
  return changed ? [{ code: "an_earlier_study", message: `It was run with ${changed} than you have now.` }] : [];
}

export function jobCard(job) {
  if (job.problem) throw new Problem({ detail: job.problem.detail });
  const restsOn = stampOf(job);
  const about = { title: nameOf(job), request: { path: "jobs", body: job.request }, restsOn };
  if (!job.result) {
    const sentence = isActive(job)
      ? "This study is under way. Its result will appear here."
      : "This study was cancelled.";
    return result({ ...about, sentence, rows: null }, facts(restsOn));
  }
  const { sentence, parts } = KINDS[job.kind].present(job.result, state.studies[job.id]?.unit);
  const warnings = [...outdated(job), ...job.result.warnings];
  return result({ ...about, sentence, warnings, rows: { path: `jobs/${job.id}` } }, facts(restsOn), parts);
}
