// Take up a model that the service has offered, or the one that fits best.

import { analyse } from "../api.js";
import { bare, FAMILIES, termsOf } from "../models.js";
import { Problem } from "../problem.js";
import { isRepairs, modesOf } from "../samples.js";
import { go, state, update } from "../state.js";

export const USUAL = ["weibull", "lognormal", "loglogistic", "exponential"];
export const TAKE_REPAIRS = ["weibull", "exponential", "gompertz", "flexible"];

const HEAT = /°\s*[CFK]\b|[℃℉]|celsius|kelvin|fahrenheit|\bdeg\.?\s*[CF]\b|\btemp\w*[\s_([]+[CFK]\b/i;

/** The service offers a linear term for any number, as it does not read headings. Heat calls for Arrhenius. */
export function suited(model) {
  const heat = ({ kind, column, range }) => kind === "linear" && !range && HEAT.test(column);
  return { ...model, terms: model.terms?.map((term) => (heat(term) ? { ...term, kind: "arrhenius" } : term)) };
}

/** What was typed for the last model would overrule this one; the conditions in use still hold. */
export function adopt(model) {
  const { model: typed, ...entries } = state.entries;
  update({ model: bare(model), entries });
  go("model");
}

/** The usual families, where they can take the terms in use, with them. */
export function comparison(extended = false) {
  const [{ sample }, terms] = [state.data, termsOf(state.model)];
  if (!terms.length) return { path: "compare", body: { sample, extended } };
  const lasting = isRepairs(sample) || terms.some(({ kind }) => kind === "pooled");
  const families = USUAL.filter((family) => !lasting || TAKE_REPAIRS.includes(family));
  return { path: "compare", body: { sample, models: families.map((family) => ({ family, terms })) } };
}

/** Where no family is better, the flexible one can follow any course. */
export async function adoptBest() {
  const { model } = await analyse(comparison(true));
  if (model?.family === "competing" && modesOf(state.data.sample).length > 1) return adopt({ family: "competing" });
  if (model && model.family !== state.model.family) return adopt(model);
  if (!termsOf(state.model).length) return adopt({ family: "flexible" });
  const title = FAMILIES[state.model.family].title;
  throw new Problem({ detail: `With these terms, no family fits better than the ${title}. Try other kinds of term.` });
}
