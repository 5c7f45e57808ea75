// The families by name, and models in words.

import { need } from "./answers.js";
import { derived } from "./derive.js";
import { capital, given, level, listed, words } from "./format.js";
import { isReadings, isRepairs } from "./samples.js";

export const USUAL = ["weibull", "lognormal", "loglogistic", "exponential"];
export const TAKE_REPAIRS = ["weibull", "exponential", "gompertz", "flexible"];
export const DEGRADATION = "degradation";

/** Whether a family is offered for this sample. */
export const takes = (sample, family) =>
  isRepairs(sample) ? TAKE_REPAIRS.includes(family) : isReadings(sample) === (family === DEGRADATION);

/** What `GET /v1/families` says of each, by name. */
export const families = derived(() =>
  Object.fromEntries(need({ path: "families" }).families.map((each) => [each.name, each])),
);

export const familyName = ({ family }) => families()[family]?.title ?? capital(String(family));

/** The heading of a temperature. */
export const HEAT = /°\s*[CFK]\b|[℃℉]|celsius|kelvin|fahrenheit|\bdeg\.?\s*[CF]\b|\btemp\w*[\s_([]+[CFK]\b/i;

const TERMS = {
  linear: "a linear term",
  log: "an inverse power law",
  arrhenius: "an Arrhenius term",
  factor: "a life for each",
  pooled: "a pooled term",
};

export const lifeName = ({ fraction }) => (fraction === 0.5 ? "Median life" : `B${level(fraction).slice(0, -1)} life`);

/** "Oven (°C)" at 55 is "Oven 55 °C", or `briefly` "55 °C". */
export const describeConditions = (conditions, briefly = false) =>
  Object.entries(conditions)
    .filter(([, value]) => value !== undefined)
    .map(([column, value]) => {
      const numeric = typeof value === "number";
      const [, name = column, unit] = (numeric && column.match(/^(.+?)\s*[([](.+)[)\]]$/)) || [];
      return [!briefly && name, numeric ? given(value) : value, unit].filter(Boolean).join(" ");
    })
    .join(", ");

/** A sentence, opened by the conditions under which it holds. */
export function atConditions(conditions, claim) {
  const where = describeConditions(conditions ?? {});
  return where ? `At ${where}, ${claim}` : capital(claim);
}

const WEIBULL = { family: "weibull" };
const DEFAULTS = { prior: { kind: "reference" }, terms: [], life: WEIBULL, parts: [WEIBULL, WEIBULL] };

/** A model without the defaults that the service fills in. */
export const bare = (model) =>
  JSON.parse(JSON.stringify(model), (name, value) =>
    value === null || JSON.stringify(value) === JSON.stringify(DEFAULTS[name]) ? undefined : value,
  );

/** The terms of a model and of the lives inside it, once for each kind and column. */
export function termsOf({ terms, life, parts, modes }) {
  const inner = (parts ?? modes ?? (life ? [life] : [])).flatMap(termsOf);
  return [...new Map([...(terms ?? []), ...inner].map((term) => [`${term.kind} ${term.column}`, term])).values()];
}

function describeTerm({ kind, column, range }) {
  const prior = range ? ` (${given(range[0])} to ${given(range[1])})` : "";
  return `${TERMS[kind]} ${kind === "factor" ? "" : "for "}${column}${prior}`;
}

const describeMode = ({ name, life = WEIBULL }) => (name ? `${name}: ` : "") + describeModel(life);

export function describeModel(model) {
  const { family, prior, life, modes, parts: lives, models, terms, ...known } = bare(model);
  const inner = modes?.map(describeMode) ?? (lives ?? models ?? (life ? [life] : [])).map(describeModel);
  const title = familyName({ family }) + (inner.length ? ` [${inner.join("; ")}]` : "");
  const parts = Object.entries(known).map(([name, value]) => `${words(name)} ${given(value)}`);
  if (prior?.kind === "ranges") {
    const label = `B${level(prior.fraction ?? 0.1).slice(0, -1)} life`;
    for (const [name, ends] of Object.entries({ shape: prior.shape, sigma: prior.sigma, [label]: prior.life })) {
      if (ends) parts.push(`${name} ${given(ends[0])} to ${given(ends[1])}`);
    }
  } else if (prior) {
    parts.push(`${words(prior.kind)} prior`);
  }
  return [title, ...parts].join(", ") + (terms ? ` with ${listed(terms.map(describeTerm))}` : "");
}
