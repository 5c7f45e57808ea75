// The families by name, and models in words.

import { ask } from "./api.js";
import { given, level, words } from "./format.js";

/** What `GET /v1/families` says of each, by name. It is empty until `learnFamilies` has resolved. */
export const FAMILIES = {};

let learning = null;

export function learnFamilies() {
  learning ??= ask({ path: "families" }).then(
    ({ families }) => families.forEach((family) => (FAMILIES[family.name] = family)),
    (problem) => {
      learning = null;
      throw problem;
    },
  );
  return learning;
}

export const familyName = ({ family }) => FAMILIES[family].title;

const describeMode = ({ name, life = { family: "weibull" } }) => (name ? `${name}: ` : "") + describeModel(life);

export function describeModel({ family, prior, life, modes, parts: lives, models, terms, ...known }) {
  const inner = modes?.map(describeMode) ?? (lives ?? models ?? (life ? [life] : [])).map(describeModel);
  const title = familyName({ family }) + (inner.length ? ` [${inner.join("; ")}]` : "");
  const parts = Object.entries(known).map(([name, value]) => `${name} ${given(value)}`);
  parts.push(...(terms ?? []).map(({ kind, column }) => `${kind} term for ${column}`));
  if (prior?.kind === "ranges") {
    const label = `B${level(prior.fraction ?? 0.1).slice(0, -1)} life`;
    for (const [name, ends] of Object.entries({ shape: prior.shape, sigma: prior.sigma, [label]: prior.life })) {
      if (ends) parts.push(`${name} ${given(ends[0])} to ${given(ends[1])}`);
    }
  } else if (prior && prior.kind !== "reference") {
    parts.push(`${words(prior.kind)} prior`);
  }
  return [title, ...parts].join(", ");
}
