// The families by name, and models in words.

import { given, level, words } from "./format.js";

/** `baseline` may be known on its own; `ranged` is the parameter that a prior of ranges bounds. */
export const FAMILIES = {
  weibull: { name: "Weibull", baseline: "shape", ranged: "shape" },
  lognormal: { name: "Lognormal", baseline: "sigma", ranged: "sigma" },
  loglogistic: { name: "Loglogistic", baseline: "shape", ranged: "shape" },
  exponential: { name: "Exponential" },
  gompertz: { name: "Gompertz", baseline: "growth" },
  lomax: { name: "Lomax", baseline: "scale" },
  pareto: { name: "Pareto", baseline: "scale" },
  burr12: { name: "Burr XII", baseline: "c" },
  beta: { name: "Beta" },
};

export const familyName = ({ family }) => FAMILIES[family].name;

export function describeModel({ family, prior, ...known }) {
  const parts = Object.entries(known).map(([name, value]) => `${name} ${given(value)}`);
  if (prior?.kind === "ranges") {
    const life = `B${level(prior.fraction ?? 0.1).slice(0, -1)} life`;
    for (const [name, ends] of Object.entries({ shape: prior.shape, sigma: prior.sigma, [life]: prior.life })) {
      if (ends) parts.push(`${name} ${given(ends[0])} to ${given(ends[1])}`);
    }
  } else if (prior && prior.kind !== "reference") {
    parts.push(`${words(prior.kind)} prior`);
  }
  return [FAMILIES[family].name, ...parts].join(", ");
}
