// The result of a study, stamped with what it was run on, which may no longer be what the page holds.

import { unit } from "../ages.js";
import { current } from "../current.js";
import { unlessRefused } from "../derive.js";
import { capital, count, given, level, listed, number, scheme, whole, words } from "../format.js";
import { bare, describeConditions, describeModel } from "../models.js";
import { Problem } from "../problem.js";
import { state } from "../project/state.js";
import { facts, result } from "../results.js";
import { describeRule } from "../rules.js";
import { briefly } from "../samples.js";
import { isActive, jobOf } from "./jobs.js";
import { kindOf, KINDS, nameOf, requestOf } from "./kinds.js";

// The parts of a study's request that its form calls by another name.
const PARTS = {
  sample: "data",
  fleet: "fleet or conditions",
  period_length: "length of a period or usage",
  policies: "ages to try",
  intervals: "level",
  design: "test",
  conditions: "stress in use",
  effects: "effect of the stress",
  fractions: "life to estimate",
  target: "failure to predict",
  max_duration: "longest duration",
  max_plans: "plans to try",
};

/** What the service does not know of the data in use. */
export function dataStamp() {
  const data = unlessRefused(() => current.data);
  return { ...(data && { name: data.name, size: briefly(data) }), unit: unit() };
}

/** Those of a study's new units, which are all alike. The units of the sample have their own. */
function conditionsOf(fleet) {
  const columns = Object.entries({ ...fleet?.covariates, ...fleet?.factors });
  const alike = columns.filter(([, values]) => values.every((value) => value === values[0]));
  return Object.fromEntries(alike.map(([name, [value]]) => [name, value]));
}

const describeGroup = ({ units, conditions }) =>
  `${count(units, "unit")} at ${Object.values(conditions)
    .map((stress) => number(stress, 4))
    .join(" and ")}`;

function stampOf({
  id,
  request: { sample, model, fleet, conditions: inUse, truth, design, costs, level: probability, replications, seed },
}) {
  const conditions = describeConditions(inUse ?? conditionsOf(fleet));
  const known = state.studies[id];
  const data = known?.name
    ? `${known.name}: ${known.size}`
    : `${count(sample?.times?.length, "row")}, not from this project`;
  const prices = Object.entries(costs ?? {}).map(([name, cost]) => `${name} ${given(cost)}`);
  return [
    sample && ["Data", data],
    truth && ["Truth", describeModel(truth)],
    model && ["Model", describeModel(model)],
    conditions && ["In use", conditions],
    costs && ["Costs", prices.join(", ")],
    design?.removals && ["Withdrawals", scheme(design.removals)],
    design?.time_limit && ["Stops", capital(describeRule(design))],
    design?.groups && ["Test", `${listed(design.groups.map(describeGroup))}, for ${given(design.duration)}`],
    probability && ["Intervals", level(probability)],
    ["Replications", `${whole(replications)}, seed ${seed}; ± is a standard error`],
  ].filter(Boolean);
}

/** Whether two parts of a request say the same. What is left out is as null. */
function same(a, b) {
  if (a === null || b === null || typeof a !== "object" || typeof b !== "object") return (a ?? null) === (b ?? null);
  if (Array.isArray(a)) return a.length === b.length && a.every((each, index) => same(each, b[index]));
  return Object.keys({ ...a, ...b }).every((name) => same(a[name], b[name]));
}

/** A warning, unless the job's request is the one that its form makes now. Any seed will do for a random one. */
function outdated({ id, request }, kind) {
  const now = unlessRefused(() => (current.data || !KINDS[kind].needsLives) && requestOf(kind));
  const warning = (message) => [{ code: "an_earlier_study", message }];
  if (!now) return warning("It was run with other data or entries than you have now.");
  // The service fills in a model's defaults, so the model is held against the one that was sent.
  const then = { ...request, model: state.studies[id]?.sent ?? (request.model && bare(request.model)) };
  const wanted = { ...now, seed: now.seed ?? request.seed };
  // The data come first, since other changes may follow from theirs.
  const parts = [...new Set(["sample", ...Object.keys({ ...then, ...wanted })])];
  const changed = parts.filter((part) => !same(then[part], wanted[part]));
  const names = listed(changed.map((part) => `the ${PARTS[part] ?? words(part)}`));
  return changed.length ? warning(`It does not answer your present entries. Changed since: ${names}.`) : [];
}

export function jobCard(id) {
  const job = jobOf(id);
  if (!job) {
    const sentence = "The service no longer has this study: it was deleted, has expired, or ran on another service.";
    return result({ title: nameOf(state.studies[id] ?? { kind: "study" }), sentence, restsOn: null });
  }
  if (job.problem) throw new Problem({ detail: job.problem.detail });
  const [restsOn, kind] = [stampOf(job), kindOf(job)];
  const about = { title: nameOf({ kind }), request: { path: "jobs", body: job.request }, restsOn };
  if (!job.result) {
    const sentence = isActive(job) ? "This study is under way, and has no result yet." : "This study was cancelled.";
    return result({ ...about, sentence, rows: null }, facts(restsOn));
  }
  const { sentence, parts } = KINDS[kind].present(job.result, state.studies[job.id]?.unit);
  const earlier = outdated(job, kind);
  const marked = earlier.length ? `An earlier study: ${sentence}` : sentence;
  return result(
    { ...about, sentence: marked, warnings: [...earlier, ...job.result.warnings], rows: { path: `jobs/${job.id}` } },
    facts(restsOn),
    parts,
  );
}
