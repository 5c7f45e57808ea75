// Show the view that the address names, under the steps and the project's bar.

import { unit } from "./ages.js";
import { takeFile } from "./data/source.js";
import { dataView } from "./data/view.js";
import { DECISIONS, decisionView, openDecisions } from "./decide/decisions.js";
import { button, filePicker, fill, h } from "./dom.js";
import { loadPlotly } from "./figure.js";
import { refusal } from "./messages.js";
import { modelView } from "./model/view.js";
import { describeConditions, describeModel, learnFamilies } from "./models.js";
import { Problem } from "./problem.js";
import { clearProject, isProject, openProject, saveProject } from "./project.js";
import { reportButton } from "./report/file.js";
import { reportView } from "./report/view.js";
import { briefly } from "./samples.js";
import { changes, go, inUse, state } from "./state.js";

// A view is `{element, show, leave}`. It is made afresh from the project at each visit.
const VIEWS = new Map([
  ["data", { step: "data", title: "Data", create: dataView }],
  ["model", { step: "model", title: "Model", create: modelView, needsData: true }],
  ...DECISIONS.map((each) => [each.name, { ...each, step: "decide", create: () => decisionView(each) }]),
  ["report", { step: "report", title: "Report", create: reportView, needsData: true }],
]);

const byId = (id) => document.getElementById(id);
const main = document.querySelector("main");
let shown = {};

const noData = () => ({
  element: h(
    "section.card.empty",
    h("h1", "Start with some data"),
    h("p", "This step works on a file, a pasted table, a typed test or an example."),
    h("a.button.primary", { href: "#data" }, "Choose data"),
  ),
});

/** Do something with the whole project, and say under the bar if it is refused. */
async function attempt(work) {
  fill(byId("fault"));
  try {
    await work();
  } catch (error) {
    fill(byId("fault"), error.message);
    if (!(error instanceof Problem)) throw error;
  }
}

const reporter = reportButton("Download report");

function showContext() {
  const { data, model } = state;
  const item = (label, href, text) => h("span", h("small", label), h("a", { href }, text));
  const conditions = data && describeConditions(inUse().conditions ?? {});
  fill(
    byId("in-use"),
    data && [
      item("Data", "#data", `${data.name} · ${briefly(data)} · ${unit()}`),
      item("Model", "#model", describeModel(model)),
      conditions && item("In use", "#model", conditions),
    ],
  );
  reporter.hidden = !data;
}

function addressed() {
  const [asked, detail] = location.hash.slice(1).split("/");
  const name = asked === "decide" ? openDecisions()[0].name : asked;
  return { name: VIEWS.has(name) ? name : "data", detail };
}

function showSteps(name, { step, title }) {
  for (const link of byId("steps").children) link.setAttribute("aria-current", link.hash === `#${step}` && "step");
  const link = (each) => h("a", { href: `#${each.name}`, "aria-current": each.name === name && "page" }, each.title);
  fill(byId("decisions"), openDecisions().map(link)).hidden = step !== "decide";
  document.title = `${title} · Lifecast`;
}

async function render() {
  const { name, detail } = addressed();
  const entry = VIEWS.get(name);
  shown.view?.leave?.();
  const mine = (shown = { name });
  showSteps(name, entry);
  fill(main, h("div.output", { "aria-busy": "true" }));
  try {
    // The first screen names no family, so it shows before any key is asked for.
    if (state.data || name !== "data") await learnFamilies();
    showContext();
    mine.view = entry.needsData && !state.data ? noData() : await entry.create();
  } catch (error) {
    if (mine === shown) fill(main, refusal(error));
    if (error instanceof Problem) return;
    throw error;
  }
  if (mine !== shown) return;
  fill(main, mine.view.element);
  mine.view.show?.(detail);
}

function arrive() {
  render();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("hashchange", () => {
  const { name, detail } = addressed();
  if (name === shown.name && shown.view) shown.view.show?.(detail);
  else arrive();
});
changes.addEventListener("redraw", arrive);
changes.addEventListener("change", () => (state.data ? learnFamilies().then(showContext, () => {}) : showContext()));
changes.addEventListener("change", loadPlotly, { once: true });
changes.addEventListener("kept", () => (byId("unkept").hidden = true));
changes.addEventListener("lost", () => (byId("unkept").hidden = false));

// A file dropped anywhere else would make the browser leave the page for it.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (!file) return;
  event.preventDefault();
  attempt(() => (isProject(file) ? openProject(file) : takeFile(file).then(() => go("data"))));
});

const opener = filePicker((file) => attempt(() => openProject(file)));
reporter.hidden = true;
fill(
  byId("project"),
  h("label.button", "Open project", opener),
  button("Save project", saveProject),
  button("Clear", clearProject, { "aria-label": "Clear the project from this browser" }),
);
byId("in-use").after(reporter);
render();
