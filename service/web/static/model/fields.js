// The model as a form: a family, the modes and columns that the data brought, and the conditions in use.

import { data } from "../data/sample.js";
import { derived, outcomeOf } from "../derive.js";
import { Entries } from "../entries.js";
import { capital, given } from "../format.js";
import { bare, DEGRADATION, families, HEAT, takes, termsOf, USUAL } from "../models.js";
import { belongingTo, wrong } from "../problem.js";
import { entriesOf, entryOf, state } from "../project/state.js";
import { columnsOf, isReadings, modesOf } from "../samples.js";
import { entriesOfLife, knowledgeFields, leftAside, lifeOf } from "./knowledge.js";

// An option's value is the kind of its term, and then any unit.
export const NUMBER_TERMS = {
  linear: "Linear in log life",
  log: "Inverse power law",
  arrhenius: "Arrhenius (unit as in the heading, or °C)",
  "arrhenius celsius": "Arrhenius (°C)",
  "arrhenius kelvin": "Arrhenius (K)",
  "arrhenius fahrenheit": "Arrhenius (°F)",
};
const LABEL_TERMS = { factor: "A life for each", pooled: "Pooled, for many levels" };
const TAKE_MODES = [...USUAL, "gamma"];
const WRAPPERS = ["delayed", "defective"];
const LEVELS = { 0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%" };
const NO_TERMS = ["flexible", "average", "competing", "mixture"];

const columns = () => columnsOf(data().sample);
const modes = () => modesOf(data().sample);
const byFields = ({ knowledge }) => knowledge !== "json";

/** The kinds of term for a column. Under readings each unit has a rate of its own already, so none is pooled. */
function termsFor(levels) {
  if (!levels) return NUMBER_TERMS;
  return isReadings(data().sample) ? { factor: LABEL_TERMS.factor } : LABEL_TERMS;
}

/** The kind of term that the entries give a column, if any. */
function kindFor(column, entries) {
  if (byFields(entries)) return entries[`term ${column}`];
  try {
    const model = typeof entries.json === "string" ? JSON.parse(entries.json) : entries.json;
    return termsOf(model).find((term) => term.column === column).kind;
  } catch {
    return undefined;
  }
}

function columnFields({ name, levels, low, high }) {
  const each = Object.fromEntries((levels ?? []).map((label) => [label, label]));
  const condition = levels
    ? {
        options: (entries) => (kindFor(name, entries) === "factor" ? each : { "": "A new one", ...each }),
        value: state.defaults.conditions?.[name],
      }
    : { value: state.defaults.conditions?.[name] ?? low, hint: `The data run from ${given(low)} to ${given(high)}.` };
  const options = { "": "Left out", ...termsFor(levels) };
  return [
    { name: `term ${name}`, label: `Effect of ${name}`, options, when: byFields, at: "/model/terms" },
    {
      name: `at ${name}`,
      label: `${capital(name)} in use`,
      when: (entries) => Boolean(kindFor(name, entries)),
      at: `/conditions/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`,
      ...condition,
    },
  ];
}

function modelOf(values) {
  if (!byFields(values)) return values.json;
  const plain = lifeOf(values);
  const terms = columns().flatMap(({ name: column }) => {
    const [kind, unit] = kindFor(column, values)?.split(" ") ?? [];
    return kind ? { kind, column, unit } : [];
  });
  if (terms.length && NO_TERMS.includes(plain.family)) {
    throw wrong("family", "This family takes no effect of a column here. Take a plain one, such as the Weibull.");
  }
  const inside = WRAPPERS.includes(plain.family) ? { life: { family: "weibull", terms } } : { terms };
  const life = bare({ ...plain, ...inside });
  if (!values.modes) return life;
  const usual = JSON.stringify(life) === '{"family":"weibull"}';
  return bare({ family: "competing", modes: usual ? null : modes().map((name) => ({ name, life })) });
}

const conditionsOf = (values) =>
  Object.fromEntries(
    columns().flatMap(({ name }) => (values[`at ${name}`] === undefined ? [] : [[name, values[`at ${name}`]]])),
  );

/** The entries that give this model: the plain fields where they can say it, and otherwise its JSON. */
export function entriesFor(model) {
  const byMode = model.family === "competing" && modes().length > 1;
  const life = byMode ? (model.modes?.[0]?.life ?? { family: "weibull" }) : model;
  const option = ({ kind, column, unit }) => [`term ${column}`, unit ? `${kind} ${unit}` : kind];
  const terms = Object.fromEntries(termsOf(model).map(option));
  const entries = {
    ...entriesOfLife(life),
    ...terms,
    modes: byMode ? "each" : "",
    json: JSON.stringify(model, null, 1),
  };
  // The order of the terms means nothing.
  // Nor does listing a Weibull for each mode, which is the default.
  const usual = JSON.stringify(bare(model).modes) === JSON.stringify(modes().map((name) => ({ name })));
  const text = (each) =>
    JSON.stringify(bare({ ...each, modes: usual ? null : each.modes, terms: each.terms?.map(JSON.stringify).sort() }));
  const again = outcomeOf(() => modelOf(entries)).value;
  return again && text(again) === text(model) ? entries : { ...entries, knowledge: "json" };
}

export const intervalLevel = () => Number(entryOf("model", "level") ?? state.defaults.level ?? 0.95);

/** The service's default for these data. */
const usualModel = () => bare(data().model ?? { family: isReadings(data().sample) ? DEGRADATION : "weibull" });

/** The terms that were chosen for columns which the data now lack, or hold otherwise, as after a typo in a cell. */
function strandedFields(entries) {
  const stranded = Object.entries(entries).filter(([name, kind]) => {
    const column = columns().find((each) => name === `term ${each.name}`);
    return name.startsWith("term ") && kind && !(column && Object.hasOwn(termsFor(column.levels), kind));
  });
  return stranded.map(([name, kind]) => ({
    name,
    label: `Effect of ${name.slice("term ".length)}`,
    options: { "": "Left out", [kind]: { ...NUMBER_TERMS, ...LABEL_TERMS }[kind] },
    when: byFields,
    stranded: true,
  }));
}

/** A stress that changes starts with a term, since without one the fit is of no one stress. */
function steppedTerms() {
  const stepped = columns().filter(({ name }) =>
    Object.hasOwn(data().sample.stress_profiles?.[0].covariates ?? {}, name),
  );
  const kindOf = ({ name, low }) => (HEAT.test(name) ? "arrhenius" : low > 0 ? "log" : "linear");
  return Object.fromEntries(stepped.map((column) => [`term ${column.name}`, kindOf(column)]));
}

function modelFields() {
  const suits = ({ name }) => takes(data().sample, name);
  const options = Object.fromEntries(
    Object.values(families())
      .filter(suits)
      .map(({ name, title }) => [name, title]),
  );
  const start = {
    ...steppedTerms(),
    ...entriesFor(bare(state.defaults.model ?? usualModel())),
    level: intervalLevel(),
  };
  const entries = { ...start, ...entriesOf("model") };
  const family = Object.hasOwn(options, entries.family) ? entries.family : Object.keys(options)[0];
  const stranded = strandedFields(entries);
  // The JSON starts from the model that the other fields gave.
  const brings = (knowledge) => {
    const model = knowledge === "json" && !entryOf("model", "json") && chosen.outcome().value?.model;
    return model && { json: JSON.stringify(model, null, 1) };
  };
  return [
    { name: "family", label: "Family", options, when: byFields },
    {
      name: "modes",
      label: `The ${modes().length} failure modes`,
      options: { "": "One life for all", each: "A life for each" },
      when: (each) => modes().length > 1 && byFields(each) && TAKE_MODES.includes(each.family),
    },
    ...columns()
      .filter(({ name }) => stranded.every((field) => field.name !== `term ${name}`))
      .flatMap(columnFields),
    ...stranded,
    ...knowledgeFields(family, brings),
    { name: "level", label: "Probability of every interval", options: LEVELS },
  ].map((field) => ({ value: start[field.name], ...field }));
}

export const modelEntries = derived(() => new Entries("model", modelFields()));

function choiceOf(values) {
  const stranded = modelEntries().applying.find((field) => field.stranded);
  const detail = "The data no longer have this column as they did. Correct its cells under Data, or leave it out.";
  if (stranded) throw wrong(stranded.name, detail);
  const model = modelOf(values);
  const described = outcomeOf(
    () => Object.hasOwn(families(), model.family) && termsOf(model).every(({ column }) => column),
  );
  if (!described.value) throw wrong("json", 'Name a family that the service has, as in {"family": "weibull"}.');
  const warnings = leftAside(values, entriesOf("model"));
  return { model, conditions: termsOf(model).length ? conditionsOf(values) : undefined, warnings };
}

/** What the Model form says: `{model, conditions, warnings}`. */
export const chosen = derived(() => belongingTo("model", () => modelEntries().put(choiceOf)));

export function isUsualModel() {
  const text = (model) => JSON.stringify(entriesFor(model), (name, value) => (name === "json" ? undefined : value));
  const [own, usual] = [bare(chosen().model), usualModel()];
  return entriesFor(usual).knowledge === "json"
    ? JSON.stringify(own) === JSON.stringify(usual)
    : text(own) === text(usual);
}
