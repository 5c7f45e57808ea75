// The bar at the top: the data and the model that the answers below rest on, and the way back to earlier work.

import { unit } from "./ages.js";
import { current } from "./current.js";
import { dataName } from "./data/sample.js";
import { unlessRefused } from "./derive.js";
import { h, live } from "./dom.js";
import { describeConditions, describeModel } from "./models.js";
import { wayBack } from "./project/earlier.js";
import { hasSource, state } from "./project/state.js";
import { reportButton } from "./report/file.js";
import { briefly, isIssues } from "./samples.js";
import { Output } from "./workspace.js";

const item = (label, href, text) => h("span", h("small", label), h("a", { href }, text));

function inUse() {
  if (!hasSource()) return null;
  const data = unlessRefused(() => current.data);
  if (!data) return item("Data", "#data", `${dataName()} · not read, so there are no answers`);
  const source = item("Data", "#data", `${data.name} · ${briefly(data)} · ${unit()}`);
  const prices = state.prices && item("Price list", "#data", state.prices.name);
  if (isIssues(data)) return [source, prices];
  const model = unlessRefused(() => current.model);
  const conditions = model && describeConditions(current.conditions ?? {});
  return [
    source,
    prices,
    item("Model", "#model", model ? describeModel(model) : "to be corrected"),
    conditions && item("In use", "#model", conditions),
  ];
}

export function bar() {
  const [summary, back] = [inUse, wayBack].map((work) => new Output(work, { isPart: true }).element);
  const reporter = reportButton("Download report");
  summary.id = "in-use";
  return [
    summary,
    live(() => (reporter.hidden = !hasSource() && !state.report.length), h("div.actions", back, reporter)),
  ];
}
