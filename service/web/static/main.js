// Show the view that the address names, under the steps and the project's bar.

import { act } from "./actions.js";
import { retry } from "./answers.js";
import { bar } from "./bar.js";
import { keepImport } from "./data/sample.js";
import { take } from "./data/source.js";
import { dataView } from "./data/view.js";
import { DECISIONS, decisionView, openDecisions } from "./decide/decisions.js";
import { watch } from "./derive.js";
import { button, filePicker, fill, h } from "./dom.js";
import { loadPlotly } from "./figure.js";
import { modelView } from "./model/view.js";
import { clearProject, isProject, openProject, saveProject } from "./project/file.js";
import { events, go, hasSource } from "./project/state.js";
import { reportView } from "./report/view.js";

// A view is an element that follows the project for as long as it is on the page.
const VIEWS = new Map([
  ["data", { step: "data", title: "Data", create: dataView, needsNoData: true }],
  ["model", { step: "model", title: "Model", create: modelView }],
  ...DECISIONS.map((each) => [each.name, { ...each, step: "decide", create: () => decisionView(each) }]),
  ["report", { step: "report", title: "Report", create: reportView, needsNoData: true }],
]);

const byId = (id) => document.getElementById(id);
const main = document.querySelector("main");
let [shown, listed] = [null, null];

const noData = () =>
  h(
    "section.card.empty",
    h("h1", "Start with some data"),
    h("p", "This step works on a file, a pasted table, a typed test or an example."),
    h("a.button.primary", { href: "#data" }, "Choose data"),
  );

function showSteps(name, { step, title }) {
  for (const link of byId("steps").children) link.setAttribute("aria-current", link.hash === `#${step}` && "step");
  document.title = `${title} · Lifecast`;
  byId("decisions").hidden = step !== "decide";
  const open = (step === "decide" && openDecisions.outcome().value) || listed;
  const names = (decisions) => decisions?.map((each) => each.name).join();
  if (names(open) !== names(listed))
    fill(
      byId("decisions"),
      open.map((each) => h("a", { href: `#${each.name}` }, each.title)),
    );
  listed = open;
  for (const link of byId("decisions").children) link.setAttribute("aria-current", link.hash === `#${name}` && "page");
}

function show() {
  let [name] = location.hash.slice(1).split("/");
  // The likeliest decision is known once the data are. The address then names it, so that it stays.
  const likeliest = name === "decide" && openDecisions.outcome().value?.[0].name;
  if (likeliest) history.replaceState(null, "", `#${(name = likeliest)}`);
  const waiting = { step: "decide", title: "Decide", create: () => h("div.output", { "aria-busy": "true" }) };
  const entry = name === "decide" ? waiting : (VIEWS.get(name) ?? VIEWS.get("data"));
  const create = entry.needsNoData || hasSource() ? entry.create : noData;
  showSteps(name, entry);
  if (create !== shown) fill(main, (shown = create)());
  keepImport();
  if (hasSource()) loadPlotly().catch(() => {}); // A chart that needs it says so.
}

function arrive() {
  retry();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("hashchange", arrive);
addEventListener("online", retry);
events.addEventListener("navigate", () => {
  shown = null;
  arrive();
});
events.addEventListener("kept", () => (byId("unkept").hidden = true));
events.addEventListener("lost", () => (byId("unkept").hidden = false));

// A file dropped anywhere else would make the browser leave the page for it.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  act(() => (isProject(files[0]) ? openProject(files[0]) : take(files).then(() => go("data"))));
});

fill(
  byId("project"),
  h(
    "label.button",
    "Open project",
    filePicker(([file]) => act(() => openProject(file))),
  ),
  button("Save project", saveProject),
  button("Clear", clearProject, { "aria-label": "Clear the project from this browser" }),
);
byId("context").prepend(...bar());
watch(show);
