// What an engineer knows of a part, as fields, and those fields as one life of the API.

import { unit } from "../ages.js";
import { capital, words } from "../format.js";
import { FAMILIES } from "../models.js";
import { wrong } from "../problem.js";
import { state } from "../state.js";

const knows = (kind) => (entries) => entries.knowledge === kind;

/** `baseline` may be known on its own; `ranged` is the parameter that a prior of ranges bounds. */
function traits(family) {
  const { known_alone: baseline, priors, required } = FAMILIES[family];
  return { baseline, ranged: priors.includes("ranges") ? baseline : null, priors, required };
}

const givenOf = (values, names) =>
  Object.fromEntries(names.filter((name) => values[name] !== undefined).map((name) => [name, values[name]]));

function kindsOfKnowledge({ family }) {
  const { baseline, ranged } = traits(family);
  return {
    nothing: "Nothing: the data decide",
    ...(ranged && { ranges: "Likely ranges" }),
    ...(baseline && { known: `The ${baseline}, exactly` }),
    json: "A model written as JSON",
  };
}

const HINTS = {
  ranges: "Give either range or both, wide enough that you are 95% sure of it. A Weibull shape above 1 is wear-out.",
  known: "Intervals then leave out any doubt about it.",
  json: "Any model that the API takes, with any of its priors.",
};

export function knowledgeFields() {
  const end = (name, label, ...at) => ({ name, label, at, half: true, optional: true, when: knows("ranges") });
  const ranged = ({ family }) => capital(traits(family).ranged ?? "");
  const required = new Set(Object.values(FAMILIES).flatMap((family) => family.required));
  return [
    ...[...required].map((name) => ({
      name,
      label: name === "limit" ? `Longest possible life (${unit()})` : capital(words(name)),
      at: `/model/${name}`,
      when: ({ family, knowledge }) => traits(family).required.includes(name) && knowledge !== "json",
    })),
    {
      name: "knowledge",
      label: "What you know of the part",
      options: kindsOfKnowledge,
      hint: ({ knowledge }) => HINTS[knowledge],
      at: "/model",
    },
    end("low", (entries) => `${ranged(entries)} from`, "/model/prior/shape", "/model/prior/sigma"),
    end("high", (entries) => `${ranged(entries)} to`, "/model/prior/shape/1", "/model/prior/sigma/1"),
    end("short", "B10 life from", "/model/prior/life"),
    end("long", "B10 life to", "/model/prior/life/1"),
    {
      name: "known",
      label: ({ family }) => `Known ${traits(family).baseline}`,
      at: Object.values(FAMILIES).map(({ known_alone }) => `/model/${known_alone}`),
      when: knows("known"),
    },
    { name: "json", label: "Model as JSON", type: "json", rows: 8, at: "/model", when: knows("json") },
  ];
}

function pair(values, low, high) {
  const missing = [low, high].filter((name) => values[name] === undefined);
  if (missing.length === 1) throw wrong(missing[0], "Give both ends of the range.");
  return missing.length ? undefined : [values[low], values[high]];
}

export function lifeOf(values) {
  const { family, knowledge } = values;
  const { baseline, ranged, priors, required } = traits(family);
  const model = { family, ...givenOf(values, required) };
  if (knowledge === "ranges") {
    const [shape, life] = [pair(values, "low", "high"), pair(values, "short", "long")];
    return shape || life ? { ...model, prior: { kind: "ranges", [ranged]: shape, life } } : model;
  }
  if (knowledge === "known") {
    // With no failure, the reference prior has no posterior; this one gives the usual zero-failure bounds.
    const prior = !state.data.summary.failures && priors.includes("gamma") ? { kind: "gamma", a: 1, b: 0 } : undefined;
    return { ...model, [baseline]: values.known, prior };
  }
  return model;
}

/** The entries that give this life, if any do. */
export function entriesOfLife(life) {
  const { family, prior } = life;
  const { baseline, ranged, required } = traits(family);
  const [[low, high], [short, long]] = [prior?.[ranged] ?? [], prior?.life ?? []];
  const known = life[baseline];
  const knowledge = prior?.kind === "ranges" ? "ranges" : known === undefined ? "nothing" : "known";
  return { family, knowledge, ...givenOf(life, required), low, high, short, long, known };
}
