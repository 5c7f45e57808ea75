// Step 2: choose the model that the data call for, and hold its fit against them.

import { need } from "../answers.js";
import { current } from "../current.js";
import { nextDecisions } from "../decide/decisions.js";
import { changed, outcomeOf, tracked, unlessRefused } from "../derive.js";
import { button, h, live } from "../dom.js";
import { Form } from "../forms.js";
import { isIssues, isReadings } from "../samples.js";
import { Output, workspace } from "../workspace.js";
import { comparison } from "./choice.js";
import { comparisonCard } from "./compare.js";
import { modelEntries } from "./fields.js";
import { fitCards } from "./fit.js";
import { keptFit } from "./kept.js";

const notForIssues = () =>
  isIssues(unlessRefused(() => current.data)) &&
  h(
    "section.card",
    h("h2", "Issues from stores need no model"),
    h(
      "p",
      "The order list and the ranking take each part by itself. The fit below treats the parts as machines, and their issues as repairs.",
    ),
    h("div.actions", h("a.button.primary", { href: "#storeroom" }, "Go to the order list")),
  );

/** Readings have one family, so there is none to compare it with. */
function hasRivals() {
  const data = unlessRefused(() => current.data);
  return !data || !isReadings(data.sample);
}

export function modelView() {
  let comparing = false;
  const show = (wanted) => () => {
    comparing = wanted;
    changed();
    (wanted ? ranking : fit).reveal();
  };
  const compare = button("Compare families", show(true));
  const also = live(() => (compare.hidden = !outcomeOf(hasRivals).value), compare);
  const form = new Form({ view: "model", entries: modelEntries, action: "Fit", also, onsubmit: show(false) });
  const ranking = new Output(
    () => tracked(() => comparing) && hasRivals() && comparisonCard(comparison(), need(comparison())),
  );
  const fit = new Output(fitCards, { forms: [form] });
  const lead = "Points that follow the line say that the model suits the data. Every later answer rests on it.";
  return workspace(
    "Model",
    lead,
    form.element,
    new Output(notForIssues, { isPart: true }).element,
    ranking.element,
    fit.element,
    new Output(nextDecisions, { isPart: true }).element,
    new Output(() => unlessRefused(keptFit), { isPart: true }).element,
  );
}
