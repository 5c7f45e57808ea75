// The service's warnings and refusals in an engineer's words, with the ways out that they name turned into controls.

import { button, h } from "./dom.js";
import { capital, number, words } from "./format.js";
import { adopt, adoptBest, suited } from "./model/choice.js";
import { describeModel } from "./models.js";

const OFFER = /^(.*?)( Use the model| Use a model such as| such as) (\{"family".*\})\.?$/s;
const COMPARE = / Try \/v1\/compare.*/;

// Messages are written for callers of the API; these parts read better on a page.
const REWORDINGS = [
  [COMPARE, ""],
  ["/v1/compare gives", "“Compare families” gives"],
  [/(with|give) skip_lines/, "$1 “Lines to skip”, under Reading options"],
  [/give \w+_column\b/g, "say so above that column, in the cells"],
  [/give (as_of|log_start)\b/g, "give that date under Reading options"],
  ["Give bad_rows=skip to", "Under Reading options, set “Bad rows” to skip to"],
  ["send a register as assets", "add the asset register"],
  ["use /v1/plan/replacement", "see Replacement"],
  ["unit of period_length", "unit of the periods"],
  ["each has a `reason`", "each has a star"],
  ["; see `skipped`", ""],
  ["submit a fleet_simulation to /v1/jobs", "simulate the fleet under Studies"],
  ["; try /v1/backtest", ""],
  ["The sample has no ended_ago", "The data have no dates"],
  ["give ended_ago, or import a file", "use a file"],
  ["is given as null", "is shown as a dash"],
  ["are past the range of a float and are given as null", "are too large to state, and are shown as dashes"],
  ["past the range of a float", "too large to state"],
  [/\b(there is|leaves?|has|have) no posterior/g, "$1 no bounds"],
  [/Give the term a "unit" of .*?, or/, "Choose Arrhenius with its unit as the effect of that column, or"],
  ["The sampled posterior", "The calculation"],
  ["The quadrature", "The calculation"],
  [/p [=<] [\d.]+e-\d+/g, "p < 0.001"],
  // What is in quotes is the user's own text.
  [/"[^"]*"|“[^”]*”|\b\d(?:\.\d+)?e[+-]\d+\b/g, (text) => (/^\d/.test(text) ? number(Number(text), 4) : text)],
];

const TITLES = {
  extrapolation: "Beyond the data",
  far_tail: "A mean without its far tail",
  mixed_population: "These units are not all alike",
  never_fails: "Some may never fail",
  no_maximum: "No maximum-likelihood fit",
  out_of_range: "Too large to state",
  posterior_improper: "Too little data for bounds",
  prior_conflict: "The data contradict what you know",
  prior_sensitive: "Rests on an assumption",
  robust_disagrees: "The two forecasts disagree",
  check_reading: "Check the reading",
};

function offerIn(message) {
  const [, before, link, json] = message.match(OFFER) ?? [];
  try {
    const model = suited(JSON.parse(json));
    const text = link === " such as" ? `${before} such as this one, and then put in your own numbers.` : before;
    return { text, model, name: describeModel(model) };
  } catch {
    return null;
  }
}

export const worded = (message) =>
  REWORDINGS.reduce((text, [old, better]) => text.replace(old, better), offerIn(message)?.text ?? message);

async function search({ target }) {
  Object.assign(target, { disabled: true, textContent: "Comparing models…" });
  await adoptBest().catch((problem) => target.replaceWith(h("p.fault", { role: "alert" }, worded(problem.message))));
}

/** `searching` is whether a poor fit gets a button of its own. */
export function explained(message, searching = true) {
  const offer = offerIn(message);
  const way = offer
    ? button(`Use ${offer.name}`, () => adopt(offer.model))
    : searching && COMPARE.test(message) && button("Use the model that fits best", search);
  return [worded(message), way && h("span.controls", way)];
}

export function warningList(warnings = []) {
  // Units that differ explain a poor fit, so theirs is the model to try first.
  const searching = !warnings.some(({ code }) => code === "mixed_population");
  const item = ({ code, message }) =>
    h("li", h("strong", `${TITLES[code] ?? capital(words(code))}. `), explained(message, searching));
  return warnings.length > 0 && h("ul.warnings", { "aria-label": "Warnings" }, warnings.map(item));
}

const OWNERS = {
  sample: ["#data", "Go to the data"],
  model: ["#model", "Go to the model"],
  conditions: ["#model", "Go to the model"],
};

/** A refusal that belongs to no field in sight. */
export function refusal(problem, title = "No answer") {
  const { pointer = "", detail = problem.message } = problem.errors?.[0] ?? {};
  const [href, label] = OWNERS[pointer.split("/")[1]] ?? [];
  const link = href && href !== location.hash && h("a.controls", { href }, label);
  return h("section.card.refusal", { role: "alert" }, h("h2", title), h("p", explained(detail)), link);
}
