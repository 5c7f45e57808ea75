// The service's warnings and refusals, with the ways out that they name turned into controls.

import { button, h } from "./dom.js";
import { describeModel } from "./families.js";
import { capital, words } from "./format.js";
import { update } from "./state.js";

const OFFER = /^(.*?)( such as| Use the model) (\{"family".*\})\.?$/s;

// Messages are written for callers of the API; these parts read better on a page.
const REWORDINGS = [
  ['Try /v1/compare with "extended": true, which adds', "Compare the families, or choose one that allows for"],
  ["/v1/compare gives", "“Compare families” gives"],
  ["with skip_lines", "with “Lines to skip”, under Reading options"],
  ["use /v1/plan/replacement", "see Replacement"],
  ["each has a `reason`", "each has a star"],
  ["; see `skipped`", ""],
  ["submit a fleet_simulation to /v1/jobs", "simulate the fleet under Studies"],
  ["; try /v1/backtest", ""],
  ["is given as null", "is shown as a dash"],
];

// The other codes read well as they are.
const TITLES = { never_fails: "Some may never fail", robust_disagrees: "The two forecasts disagree" };
const titleOf = (code) => TITLES[code] ?? capital(words(code));

function offerIn(message) {
  const [, before, link, json] = message.match(OFFER) ?? [];
  try {
    const model = JSON.parse(json);
    const text = link === " such as" ? `${before} such as this one, and then put in your own numbers.` : before;
    return { text, model, name: describeModel(model) };
  } catch {
    return null;
  }
}

export function explained(message) {
  const offer = offerIn(message);
  if (!offer) return REWORDINGS.reduce((text, [old, better]) => text.replace(old, better), message);
  const adopt = () => {
    update({ model: offer.model });
    location.hash = "model";
  };
  return [offer.text, button(`Use ${offer.name}`, adopt)];
}

export const warningList = (warnings = []) =>
  warnings.length > 0 &&
  h(
    "ul.warnings",
    { "aria-label": "Warnings" },
    warnings.map(({ code, message }) => h("li", h("strong", `${titleOf(code)}. `), explained(message))),
  );

const OWNERS = { sample: ["#data", "Go to the data"], model: ["#model", "Go to the model"] };

/** A refusal that belongs to no field in sight. */
export function refusal(problem) {
  const { pointer = "", detail = problem.message } = problem.errors[0] ?? {};
  const [href, label] = OWNERS[pointer.split("/")[1]] ?? [];
  const link = href && href !== location.hash && h("a", { href }, label);
  return h("section.card.refusal", { role: "alert" }, h("h2", "No answer"), h("p", explained(detail)), link);
}
