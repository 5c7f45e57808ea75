// Step 4: say what the report holds, and see it.

import { h } from "../dom.js";
import { Form } from "../forms.js";
import { keepEntries, state } from "../project/state.js";
import { Output, workspace } from "../workspace.js";
import { holdsFit, mayLackFit, reportContents, reportEntries } from "./contents.js";
import { reportButton } from "./file.js";
import { tick } from "./items.js";

function choices() {
  const choice = (item, index) => {
    const onchange = ({ target }) => tick(item, target.checked);
    return h(
      "label",
      h("input", { id: `item-${index}`, type: "checkbox", checked: item.ticked, onchange }),
      item.label,
    );
  };
  const none = !state.report.length && h("p.hint", "Each question that you look at under Decide is listed here.");
  const onchange = ({ target }) => keepEntries("report", { fit: target.checked });
  const fit =
    mayLackFit() &&
    h(
      "label",
      h("input", { id: "item-fit", type: "checkbox", checked: holdsFit(), onchange }),
      "Model: one fit of all the data",
    );
  return h("fieldset", h("legend", "Decisions in the report"), fit, state.report.map(choice), none);
}

export function reportView() {
  const controls = [
    new Form({ view: "report", entries: reportEntries }).element,
    new Output(choices, { isPart: true }).element,
    reportButton("Download the report", { class: "primary" }),
  ];
  const lead = "One file that opens in any browser, with no internet, and prints to paper or PDF.";
  return workspace("Report", lead, controls, new Output(() => reportContents().element).element);
}
