// The model as a form: a family, the modes and columns that the data brought, and the conditions in use.

import { capital, given } from "../format.js";
import { bare, FAMILIES, termsOf } from "../models.js";
import { wrong } from "../problem.js";
import { columnsOf, isRepairs, modesOf } from "../samples.js";
import { state } from "../state.js";
import { TAKE_REPAIRS, USUAL } from "./choice.js";
import { entriesOfLife, knowledgeFields, lifeOf } from "./knowledge.js";

// An option's value is the kind of its term, and then any unit.
const NUMBER_TERMS = {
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
const NO_TERMS = ["flexible", "average", "competing", "mixture"];

const columns = () => columnsOf(state.data.sample);
const modes = () => modesOf(state.data.sample);
const byFields = ({ knowledge }) => knowledge !== "json";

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
        value: state.conditions[name],
      }
    : { value: state.conditions[name] ?? low, hint: `The data run from ${given(low)} to ${given(high)}.` };
  const options = { "": "Left out", ...(levels ? LABEL_TERMS : NUMBER_TERMS) };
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

export function modelOf(values) {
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

export const conditionsOf = (values) =>
  Object.fromEntries(
    columns().flatMap(({ name }) => (values[`at ${name}`] === undefined ? [] : [[name, values[`at ${name}`]]])),
  );

/** The entries that give this model: the plain fields where they can say it, and otherwise its JSON. */
function entriesFor(model) {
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
  return text(modelOf(entries)) === text(model) ? entries : { ...entries, knowledge: "json" };
}

export function modelFields() {
  const suits = ({ name }) => !isRepairs(state.data.sample) || TAKE_REPAIRS.includes(name);
  const families = Object.values(FAMILIES).filter(suits);
  const entries = { ...entriesFor(state.model), level: state.level };
  return [
    {
      name: "family",
      label: "Family",
      options: Object.fromEntries(families.map(({ name, title }) => [name, title])),
      when: byFields,
    },
    {
      name: "modes",
      label: `The ${modes().length} failure modes`,
      options: { "": "One life for all", each: "A life for each" },
      when: (each) => modes().length > 1 && byFields(each) && TAKE_MODES.includes(each.family),
    },
    ...columns().flatMap(columnFields),
    ...knowledgeFields(),
    {
      name: "level",
      label: "Probability of every interval",
      options: { 0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%" },
    },
  ].map((field) => ({ value: entries[field.name], ...field }));
}
