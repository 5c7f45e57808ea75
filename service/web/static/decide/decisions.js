// Step 3: the questions that can be put to the data in hand, the likeliest first.

import { h } from "../dom.js";
import { isRepairs } from "../samples.js";
import { state, update } from "../state.js";
import { studies } from "../studies/view.js";
import { analysis } from "../workspace.js";
import { calculator } from "./calculator.js";
import { fleet, hasFleet } from "./fleet.js";
import { plan } from "./plan.js";
import { predict } from "./predict.js";
import { replacement } from "./replacement.js";

/**
 * A decision has a `name`, a `title` and a `lead`; `fields()`, which may be asynchronous; and `answer(values, signal)`,
 * which gives its cards, for its view and for the report alike. One with a `view()` of its own lays itself out.
 */
export const DECISIONS = [fleet, replacement, calculator, predict, plan, studies];

function likeliest({ sample }) {
  if (!isRepairs(sample) && sample.kind !== "field") return predict;
  return hasFleet() ? fleet : calculator;
}

export const openDecisions = () =>
  state.data ? [...new Set([likeliest(state.data), ...DECISIONS])] : DECISIONS.filter((each) => !each.needsData);

export const nextDecisions = () =>
  h(
    "section.card",
    h("h2", "Next: what do you need to decide?"),
    h(
      "div.examples",
      DECISIONS.map(({ name, title, lead }) =>
        h("a.button", { href: `#${name}` }, h("strong", title), h("span", lead)),
      ),
    ),
  );

export async function decisionView(decision) {
  if (!state.asked.includes(decision.name)) update({ asked: [...state.asked, decision.name] });
  if (decision.view) return decision.view();
  const after = state.data && h("div.actions.end", h("a.button.primary", { href: "#report" }, "Next: the report"));
  return analysis({ ...decision, fields: await decision.fields(), after });
}
