// What the kinds of study share: a truth to simulate from, a test to simulate, and simulated figures.

import { h } from "../dom.js";
import { only } from "../entries.js";
import { MISSING, number, roundish } from "../format.js";
import { currentFit, currentWeibull } from "../model/fitted.js";
import { families, termsOf } from "../models.js";
import { ruleFields } from "../rules.js";

const TRUTHS = {
  weibull: { shape: 2, scale: 1000 },
  lognormal: { mu: 7, sigma: 0.5 },
  loglogistic: { shape: 2, scale: 1000 },
  exponential: { rate: 0.001 },
};
const PARAMETERS = Object.assign({}, ...Object.values(TRUTHS));

/** The fit in use where it is one of these, and otherwise a Weibull fit. */
function currentTruth() {
  const fit = currentFit();
  const family = fit?.model.family;
  const posterior = Object.hasOwn(TRUTHS, family) && !termsOf(fit.model).length && fit.posterior;
  if (!posterior) return { family: "weibull", ...currentWeibull() };
  return { family, ...Object.fromEntries(Object.entries(posterior).map(([name, { median }]) => [name, median])) };
}

export function truthFields() {
  const truth = currentTruth();
  return [
    {
      name: "family",
      label: "True family",
      value: truth.family,
      options: Object.fromEntries(Object.keys(TRUTHS).map((family) => [family, families()[family].title])),
      hint: Object.keys(truth).length > 1 && "This starts from a fit to your data.",
      at: "/truth",
    },
    ...Object.entries(PARAMETERS).map(([name, value]) => ({
      name,
      label: `True ${name}`,
      value: roundish(truth[name] ?? value, 3),
      half: true,
      at: `/truth/${name}`,
      when: ({ family }) => name in TRUTHS[family],
    })),
  ];
}

export function truthOf(values) {
  const parameters = Object.keys(TRUTHS[values.family]).map((name) => [name, values[name]]);
  return { family: values.family, ...Object.fromEntries(parameters) };
}

export const designFields = () => [
  {
    name: "removals",
    label: "Units withdrawn at each failure",
    type: "list",
    value: "0 0 3 0 3 0 0 5",
    hint: "One entry for each failure; 0*3 is three zeros.",
    // A model that has no posterior here needs a test with more failures.
    at: ["/design", "/model"],
  },
  { name: "time_limit", label: "Time limit", optional: true, half: true, folded: true, at: "/design/time_limit" },
  { name: "group_size", label: "Units in a group", value: 1, half: true, folded: true, at: "/design/group_size" },
  ...only(({ time_limit }) => time_limit.trim(), ruleFields("/design")).map((field) => ({ ...field, folded: true })),
];

export const designOf = ({ removals, time_limit, group_size, stop, least_failures }) => ({
  kind: time_limit === undefined ? "progressive" : "hybrid",
  removals,
  time_limit,
  group_size,
  stop,
  least_failures,
});

export const share = (figure) => (figure?.value == null ? MISSING : `${(100 * figure.value).toFixed(1)}%`);

/** A simulated figure and its standard error, with no more digits than that error leaves meaningful. */
export function estimate(figure, asShare = false) {
  const { value = null, standard_error: error, reason } = figure ?? {};
  const size = Math.abs(value);
  const digits = error ? Math.min(4, Math.max(1, Math.floor(Math.log10(size)) - Math.floor(Math.log10(error)) + 1)) : 3;
  const text = asShare ? share(figure) : number(value, digits);
  const margin = error > 0 && h("small", ` ± ${number(asShare ? 100 * error : error, 1)}`);
  return h("span", { title: reason }, text, margin, reason && "*");
}

/** Why the starred figures are in doubt. */
export function doubts(...figures) {
  const reasons = new Set(figures.map((figure) => figure?.reason).filter(Boolean));
  return reasons.size > 0 && ` * ${[...reasons].join(" ")}`;
}
