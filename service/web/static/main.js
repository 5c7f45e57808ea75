// Show the view that the address names.

import { loadPlotly } from "./charts.js";
import { fill, h } from "./dom.js";
import { describeModel, learnFamilies } from "./families.js";
import { refusal } from "./messages.js";
import { briefly } from "./samples.js";
import { changes, state } from "./state.js";
import { dataView } from "./views/data.js";
import { fleetView } from "./views/fleet.js";
import { modelView } from "./views/model.js";
import { planView } from "./views/plan.js";
import { predictView } from "./views/predict.js";
import { replacementView } from "./views/replacement.js";
import { studiesView } from "./views/studies.js";

// A view is `{element, show}`. It is kept, with what was typed into it, until the data change.
const VIEWS = new Map([
  ["data", { create: dataView, lasting: true }],
  ["model", { create: modelView, needsData: true }],
  ["predict", { create: predictView, needsData: true }],
  ["fleet", { create: fleetView, needsData: true }],
  ["replacement", { create: replacementView, needsData: true }],
  ["plan", { create: planView }],
  ["studies", { create: studiesView }],
]);

const main = document.querySelector("main");

const noData = () => ({
  element: h(
    "section.card.empty",
    h("h1", "Start with some data"),
    h("p", "This step works on a file, a pasted table, a typed test or an example."),
    h("a.button.primary", { href: "#data" }, "Choose data"),
  ),
});

function showContext() {
  const { data, model } = state;
  const item = (label, href, ...text) => h("span", h("small", label), h("a", { href }, text));
  fill(
    document.getElementById("context"),
    data && [item("Data", "#data", data.name, " · ", briefly(data)), item("Model", "#model", describeModel(model))],
  );
}

function addressed() {
  const [asked, detail] = location.hash.slice(1).split("/");
  return { name: VIEWS.has(asked) ? asked : "data", detail };
}

/** Resolves to whether the view is another than before. */
async function render() {
  try {
    // The first screen names no family, so it shows before any key is asked for.
    if (state.data || addressed().name !== "data") await learnFamilies();
  } catch (problem) {
    fill(main, refusal(problem));
    return true;
  }
  const { name, detail } = addressed();
  const entry = VIEWS.get(name);
  if (!entry.view || (entry.data !== state.data && !entry.lasting)) {
    entry.view = entry.needsData && !state.data ? noData() : entry.create();
    entry.data = state.data;
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.hash === `#${name}` ? "page" : "false");
    if (link.hash === `#${name}`) document.title = `${link.lastChild.data} · Lifecast`;
  }
  showContext();
  const arrived = main.firstChild !== entry.view.element;
  if (arrived) fill(main, entry.view.element);
  entry.view.show?.(detail);
  return arrived;
}

addEventListener("hashchange", async () => {
  if (!(await render())) return;
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
// Later, so that a view which changes the state has finished doing so.
changes.addEventListener("change", () => setTimeout(render));
changes.addEventListener("change", loadPlotly, { once: true });
render();
