// The service's warnings and refusals in an engineer's words, with the ways out that they name turned into controls.

import { retry } from "./answers.js";
import { current } from "./current.js";
import { optionField, PARTS, ROLES } from "./data/options.js";
import { outcomeOf } from "./derive.js";
import { button, h } from "./dom.js";
import { capital, given, number, words } from "./format.js";
import { adopt, adoptBest, suited } from "./model/choice.js";
import { describeModel } from "./models.js";

const OFFER = /^(.*?)( Use the model| Use a model such as| such as) (\{"family".*\})\.?$/s;
const COMPARE = / Try \/v1\/compare.*/;

/** An option of the import, under its label. */
function option(name) {
  const role = ROLES[name.match(/^(?:assets_)?(\w+)_column$/)?.[1]];
  return role ? `the column “${role}”` : optionField(name) ? `“${optionField(name).label}”` : words(name);
}

/** A row of a sample of readings, as an engineer would look for it in the file. */
function readingAt(row) {
  const { sample, reading } = current.data;
  return `${given(sample.values[row])} on line ${reading.lines[row]}`;
}

// Messages are written for callers of the API; these parts read better on a page.
const REWORDINGS = [
  [COMPARE, ""],
  ["/v1/compare gives", "“Compare families” gives"],
  // A question ends by telling a caller what to send. On the page, buttons do that.
  [/ Give \w+=(?!.* Give \w+=).*$/s, ""],
  [/ If the column is no status, status_column=none ignores it\./, ""],
  ["give value_column=none", "set the column of readings to “None of these”"],
  ["give time_column=none", "set the column “Age” to “None of these”"],
  ["entry_column=subtract", "Subtracting a first reading"],
  ["skip_lines=0 keeps it", "0 as the “Lines to skip” keeps it"],
  [/give (?!parts_)(?:assets_)?(\w+)_column\b/g, (_, role) => `choose “${ROLES[role]}” above that column`],
  ["as entry_column", "in a column read as “Age when watching began”"],
  ["headed in_service", "headed In service"],
  ["send it as assets, or name its sheet as assets_sheet", "add it, or name the “Register's sheet”"],
  [
    /([Ss]end) a register(.*?),? as assets/,
    (_, verb, rest) => `${verb === "Send" ? "Add" : "add"} an asset register${rest}`,
  ],
  [/Send the lots(.*?) as assets/, "Add the lots$1 as the asset register"],
  ["Send it as file, by itself", "Choose it by itself"],
  [/^In the (assets|suspensions):/, (_, part) => `In the ${PARTS[part].toLowerCase()}:`],
  [/^In the parts:/, "In the price list:"],
  [/them out with (\w+_column)=none/, "them out with “none” as the $1"],
  [/ Give the shape, as in \{.*/s, " Give the shape."],
  [/Give a fleet, such as \{.*/s, "List the units yourself."],
  [/ For a fleet, use \/v1.*/s, ""],
  ["ended_ago is the time since a row's last age: 0 for a unit in service. ", ""],
  [/must be null/g, "must be empty"],
  ["use /v1/plan/replacement", "see Replacement"],
  ["unit of period_length", "unit of the periods"],
  ["each has a `reason`", "each has a star"],
  ["; see `skipped`", ""],
  ["submit a fleet_simulation to /v1/jobs", "simulate the fleet under Studies"],
  ["; try /v1/backtest", ""],
  ["The sample has no ended_ago", "The data have no dates"],
  ["give ended_ago, or import a file", "use a file"],
  ["a life that has no upper bound is given as null", "a life may have no upper bound"],
  [
    /the sample's (readings?) at the index (.*?) \(from 0\)/,
    (_, noun, rows) => `the ${noun} of ${rows.replace(/\d+/g, readingAt)}`,
  ],
  // A unit with no id is the only one, and its row's index would say nothing.
  [/(are left out|since their last reading): \d+\.$/, "$1."],
  [
    /^For these units, the time to act has passed since their last reading/,
    "Inspect these units now. Since they were last read, their chance of reaching the threshold has passed your risk",
  ],
  [
    /^(Some units are worth replacing, but cost more than any period's budget.*)$/s,
    "$1 To take them in, raise the budget of one period.",
  ],
  [/^(These units have reached the threshold.* left out.*)$/s, "$1 If any is still in use, see to it first."],
  [/ Use an arrhenius term for a temperature, or else a model such as .*/s, ""],
  ["removals is the whole plan", "This is the whole plan"],
  ["The plan in removals", "The plan of withdrawals"],
  [/^As least_failures is \d+, the test/, "By its rule the test"],
  [/^As stop is "\w+", the test/, "By its rule the test"],
  [/(goes on until failure \d+, but there are \d+) times\./, "$1 failure times."],
  [/\bstarts must rise/, "The ages must rise"],
  ["A profile starts at 0", "The first step starts at 0"],
  [/ values and starts has (\d+);/, " values for $1 steps;"],
  [
    "is a covariate of the profiles; give each column a name of its own",
    "is a column of labels. Give the stress another name",
  ],
  ["run the study to see", "simulate the plan to see"],
  ["give a model with the shape that you expect", "give the shape that you expect"],
  ["is given as null", "is shown as a dash"],
  ["are past the range of a float and are given as null", "are too large to state, and are shown as dashes"],
  ["past the range of a float", "too large to state"],
  [/\b(there is|leaves?|has|have) no posterior/g, "$1 no bounds"],
  [/Give the term a "unit" of .*?, or/, "Choose Arrhenius with its unit as the effect of that column, or"],
  ["The sampled posterior", "The calculation"],
  ["The quadrature", "The calculation"],
  [/p [=<] [\d.]+e-\d+/g, "p < 0.001"],
  [/ \(LIFECAST_\w+\)/g, ""],
  // What is in quotes is the user's own text.
  [/"[^"]*"|“[^”]*”|\b\d(?:\.\d+)?e[+-]\d+\b/g, (text) => (/^\d/.test(text) ? number(Number(text), 4) : text)],
  [/"[^"]*"|“[^”]*”|\b[a-z]+(?:_[a-z]+)+\b/g, (text) => (/^[a-z]/.test(text) ? option(text) : text)],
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
  overdue: "Inspections are overdue",
  threshold_reached: "Already at the threshold",
  over_budget: "Too dear for the budget",
  check_reading: "Check the reading",
  no_history: "Parts left out",
  unlisted_parts: "Parts with no price",
  an_earlier_study: "Out of date",
};

function offerIn(message) {
  const [, before, link, json] = message.match(OFFER) ?? [];
  const model = outcomeOf(() => suited(JSON.parse(json))).value;
  return (
    model && {
      text: link === " such as" ? `${before} such as this one, and then put in your own numbers.` : before,
      model,
    }
  );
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
    ? button(`Use ${describeModel(offer.model)}`, () => adopt(offer.model))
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

const OWNERS = { sample: "data", model: "model", conditions: "model" };
const WAYS = { data: "Go to the data", model: "Go to the model" };

/** A refusal that belongs to no field in sight. */
export function refusal(problem, title = "No answer") {
  const { pointer = "", detail = problem.message } = problem.errors[0] ?? {};
  const view = WAYS[problem.view] ? problem.view : OWNERS[pointer.split("/")[1]];
  const elsewhere = view && `#${view}` !== (location.hash || "#data");
  const cause = problem.label
    ? `See “${problem.label}”: `
    : elsewhere && problem.view === "data" && pointer !== "/parts" && "The data can't be used yet. ";
  return h(
    "section.card.refusal",
    { role: "alert" },
    h("h2", title),
    h("p", cause, explained(detail)),
    elsewhere && h("a.controls", { href: `#${view}` }, WAYS[view]),
    problem.mayPass && h("div.controls", button("Try again", retry)),
  );
}
