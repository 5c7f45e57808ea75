// Take up a model that the service has offered, or the one that fits best.

import { need } from "../answers.js";
import { current } from "../current.js";
import { eventually, unlessRefused } from "../derive.js";
import { bare, familyName, HEAT, TAKE_REPAIRS, termsOf, USUAL } from "../models.js";
import { Problem } from "../problem.js";
import { replace } from "../project/earlier.js";
import { entriesOf, go, keepEntries } from "../project/state.js";
import { isRepairs, modesOf } from "../samples.js";
import { entriesFor, modelEntries } from "./fields.js";

/** The service offers a linear or a log term for any number, as it does not read headings. Heat calls for Arrhenius. */
export function suited(model) {
  const heat = ({ kind, column, range }) => ["linear", "log"].includes(kind) && !range && HEAT.test(column);
  return { ...model, terms: model.terms?.map((term) => (heat(term) ? { ...term, kind: "arrhenius" } : term)) };
}

/** The entries that give this model. What is known of the part stays, unless the model says otherwise. */
function entriesToAdopt(model) {
  const shown = Object.fromEntries(modelEntries().fields.map(({ name, entry }) => [name, entry]));
  const { json, knowledge, ...offered } = entriesFor(bare(model));
  const noTerms = Object.keys(shown)
    .filter((name) => name.startsWith("term "))
    .map((name) => [name, ""]);
  const own = Object.entries(offered).filter(([, value]) => value !== undefined);
  const stays = knowledge === "nothing" && shown.knowledge !== "json";
  const before = Object.entries(shown).filter(
    ([name, entry]) => entry && /^(short|long)$| (low|high|known)$/.test(name),
  );
  return {
    ...Object.fromEntries([...before, ...noTerms, ...own]),
    knowledge: stays ? (entriesOf("model").knowledge ?? shown.knowledge) : knowledge,
    ...(knowledge === "json" && { json }),
  };
}

export async function adopt(model) {
  const entries = await eventually(() => entriesToAdopt(model));
  const overwrites = ([name, entry]) =>
    /^(json|short|long)$| (low|high|known)$/.test(name) && entry && String(entries[name] ?? entry) !== String(entry);
  if (Object.entries(entriesOf("model")).some(overwrites)) replace({});
  keepEntries("model", entries);
  go("model");
}

/** The usual families, where they can take the terms in use, with them. */
export function comparison(extended = false) {
  const [{ sample }, terms] = [current.data, termsOf(unlessRefused(() => current.model) ?? {})];
  if (!terms.length) return { path: "compare", body: { sample, extended } };
  const lasting = isRepairs(sample) || terms.some(({ kind }) => kind === "pooled");
  const families = USUAL.filter((family) => !lasting || TAKE_REPAIRS.includes(family));
  return { path: "compare", body: { sample, models: families.map((family) => ({ family, terms })) } };
}

/** Where no family is better, the flexible one can follow any course. */
function best() {
  const { model } = need(comparison(true));
  if (model?.family === "competing" && modesOf(current.data.sample).length > 1) return { family: "competing" };
  if (model && model.family !== current.model.family) return model;
  if (!termsOf(current.model).length) return { family: "flexible" };
  const title = familyName(current.model);
  throw new Problem({ detail: `With these terms, no family fits better than the ${title}. Try other kinds of term.` });
}

export const adoptBest = () => eventually(best).then(adopt);
