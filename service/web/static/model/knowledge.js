// What an engineer knows of a part, as fields, and those fields as one life of the API.
//
// A shape means something else in each family, so each family keeps its own entries for it.

import { unit } from "../ages.js";
import { data } from "../data/sample.js";
import { capital, words } from "../format.js";
import { families } from "../models.js";
import { wrong } from "../problem.js";

const knows = (kind) => (entries) => entries.knowledge === kind;

const POWERS = {
  time_power: "Wear is straight against age to this power: 1 for steady wear, 0.5 for diffusion.",
  value_power: "Readings to this power are straight: 1 for themselves, 0 for their logarithm.",
};

/** `baseline` may be known on its own; `ranged` is the parameter that a prior of ranges bounds. */
function traits(family) {
  const { known_alone: baseline, priors = [], required = [], parameters = [] } = families()[family] ?? {};
  const powers = parameters.filter((name) => Object.hasOwn(POWERS, name));
  return { baseline, ranged: priors.includes("ranges") ? baseline : null, priors, required, powers };
}

const givenOf = (values, names) =>
  Object.fromEntries(names.filter((name) => values[name] !== undefined).map((name) => [name, values[name]]));

const HINTS = {
  ranges: "Give either range or both, wide enough that you are 95% sure of it. A Weibull shape above 1 is wear-out.",
  known: "Intervals then leave out any doubt about it.",
  powers: "Give either or both. One that is left empty is learnt from the readings.",
  json: "Any model that the API takes, with any of its priors.",
};

/** `brings` is that of the field which says what is known. */
export function knowledgeFields(family, brings) {
  const { baseline, ranged, required, powers } = traits(family);
  const end = (name, label, ...at) => ({ name, label, at, half: true, optional: true, when: knows("ranges") });
  const options = {
    nothing: "Nothing: the data decide",
    ...(ranged && { ranges: "Likely ranges" }),
    ...(baseline && { known: `The ${baseline}, exactly` }),
    ...(powers.length > 0 && { powers: "How the paths bend" }),
    json: "A model written as JSON",
  };
  return [
    ...required.map((name) => ({
      name,
      label: name === "limit" ? `Longest possible life (${unit()})` : capital(words(name)),
      at: `/model/${name}`,
      when: ({ knowledge }) => knowledge !== "json",
    })),
    {
      name: "knowledge",
      label: "What you know of the part",
      options,
      hint: ({ knowledge }) => HINTS[knowledge],
      at: "/model",
      brings,
    },
    end(`${family} low`, `${capital(ranged ?? "")} from`, `/model/prior/${ranged}`),
    end(`${family} high`, `${capital(ranged ?? "")} to`, `/model/prior/${ranged}/1`),
    end("short", "B10 life from", "/model/prior/life"),
    end("long", "B10 life to", "/model/prior/life/1"),
    {
      name: `${family} known`,
      label: `Known ${baseline}`,
      optional: true,
      at: `/model/${baseline}`,
      when: knows("known"),
    },
    ...powers.map((name) => ({
      name,
      label: capital(words(name)),
      hint: POWERS[name],
      optional: true,
      at: `/model/${name}`,
      when: knows("powers"),
    })),
    { name: "json", label: "Model as JSON", type: "json", rows: 8, at: "/model", when: knows("json") },
  ];
}

function pair(values, low, high) {
  const missing = [low, high].filter((name) => values[name] === undefined);
  if (missing.length === 1) throw wrong(missing[0], "Give both ends of the range.");
  return missing.length ? undefined : [values[low], values[high]];
}

export function lifeOf(values) {
  const { family, knowledge, [`${family} known`]: known } = values;
  const { baseline, ranged, priors, required, powers } = traits(family);
  const model = { family, ...givenOf(values, required) };
  if (knowledge === "powers") return { ...model, ...givenOf(values, powers) };
  if (knowledge === "ranges") {
    const [shape, life] = [pair(values, `${family} low`, `${family} high`), pair(values, "short", "long")];
    return shape || life ? { ...model, prior: { kind: "ranges", [ranged]: shape, life } } : model;
  }
  if (knowledge !== "known" || known === undefined) return model;
  // With no failure, the reference prior has no posterior; this one gives the usual zero-failure bounds.
  const prior = !data().summary.failures && priors.includes("gamma") ? { kind: "gamma", a: 1, b: 0 } : undefined;
  return { ...model, [baseline]: known, prior };
}

/** The entries that give this life, if any do. */
export function entriesOfLife(life) {
  const { family, prior } = life;
  const { baseline, ranged, required, powers } = traits(family);
  const [[low, high], [short, long]] = [prior?.[ranged] ?? [], prior?.life ?? []];
  const known = life[baseline];
  const bends = givenOf(life, powers);
  const exact = known !== undefined ? "known" : Object.keys(bends).length ? "powers" : "nothing";
  const knowledge = prior?.kind === "ranges" ? "ranges" : exact;
  const own = { [`${family} low`]: low, [`${family} high`]: high, [`${family} known`]: known };
  return { family, knowledge, ...givenOf(life, required), ...bends, ...own, short, long };
}

/** A warning, if what is known of the part was typed for another family than this one. */
export function leftAside({ family, knowledge }, typed) {
  const part = { ranges: "low", known: "known" }[typed.knowledge];
  const other = Object.keys(families()).find((each) => String(typed[`${each} ${part}`] ?? "").trim());
  if (!other || knowledge === "json" || String(typed[`${family} ${part}`] ?? "").trim()) return [];
  const amount = part === "low" ? `${typed[`${other} low`]} to ${typed[`${other} high`]}` : typed[`${other} known`];
  const [was, now] = [other, family].map((each) => families()[each].title);
  const message = `Your ${was} ${traits(other).baseline} of ${amount} says nothing of the ${now}. It is kept for the ${was}.`;
  return [{ code: "not_assumed_here", message }];
}
