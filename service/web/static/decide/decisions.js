// Step 3: the questions that can be put to the data in hand, the likeliest first.

import { current } from "../current.js";
import { derived, unlessRefused } from "../derive.js";
import { h } from "../dom.js";
import { Entries } from "../entries.js";
import { belongingTo, Problem } from "../problem.js";
import { hasSource, state } from "../project/state.js";
import { reportControls } from "../report/items.js";
import { isIssues, isLives } from "../samples.js";
import { studies } from "../studies/view.js";
import { analysis } from "../workspace.js";
import { calculator } from "./calculator.js";
import { fleet, hasFleet } from "./fleet.js";
import { groups } from "./groups.js";
import { hidden } from "./hidden.js";
import { modes } from "./modes.js";
import { plan } from "./plan.js";
import { predict } from "./predict.js";
import { programme } from "./programme.js";
import { ranking } from "./ranking.js";
import { replacement } from "./replacement.js";
import { storeroom } from "./storeroom.js";

/**
 * A decision has a `name`, a `title` and a `lead`; and `answer(values)`, which gives its cards, for its view and for
 * the report alike. It may have
 * - `fields()`, with the `action` on their button and the `fold` over the folded ones;
 * - `asks`: the fields that choose among its questions, each of which has its own place in the report;
 * - `suits(data)`, if not all data do; or `needsNoData`;
 * - `ownModel`, if it takes nothing from the Model step's fit;
 * - a `view()` of its own.
 */
export const DECISIONS = [
  fleet,
  replacement,
  programme,
  hidden,
  calculator,
  predict,
  groups,
  ranking,
  modes,
  storeroom,
  plan,
  studies,
];

function likeliest(data) {
  const { sample } = data;
  if (isIssues(data) || (state.prices && storeroom.suits(data))) return storeroom;
  if (isLives(sample) && sample.kind !== "field") return predict;
  return (unlessRefused(hasFleet) ?? true) ? fleet : calculator;
}

export const openDecisions = derived(() => {
  if (!hasSource()) return DECISIONS.filter((each) => each.needsNoData);
  const data = unlessRefused(() => current.data);
  // One fit of all the parts in a store, as if they were machines, answers no question.
  const offered = isIssues(data) ? DECISIONS.filter((each) => each.ownModel || each.needsNoData) : DECISIONS;
  const open = offered.filter(({ suits }) => !suits || (data && suits(data)));
  return data ? [...new Set([likeliest(data), ...open])] : open;
});

export const nextDecisions = () =>
  h(
    "section.card",
    h("h2", "Next: what do you need to decide?"),
    h(
      "div.examples",
      openDecisions().map(({ name, title, lead }) =>
        h("a.button", { href: `#${name}` }, h("strong", title), h("span", lead)),
      ),
    ),
  );

/** A decision's entries, with those in `instead` in the place of what was typed. */
export function entriesOfDecision({ name, fields, suits, needsNoData }, instead) {
  if (!needsNoData && !(current.data && (suits?.(current.data) ?? true))) {
    throw new Problem({ detail: "This question does not apply to these data." });
  }
  return new Entries(name, fields?.() ?? [], instead);
}

export const answerOf = ({ name, answer }, entries) => belongingTo(name, () => entries.put(answer));

export function decisionView(decision) {
  if (decision.view) return decision.view();
  const entries = derived(() => entriesOfDecision(decision));
  const answer = () => answerOf(decision, entries());
  return analysis({ ...decision, view: decision.name, entries, answer, after: reportControls(decision, entries) });
}
