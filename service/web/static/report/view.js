// Step 4: say what the report holds, and see it.

import { DECISIONS } from "../decide/decisions.js";
import { h } from "../dom.js";
import { Form } from "../forms.js";
import { state, update } from "../state.js";
import { Output, workspace } from "../workspace.js";
import { reportContents, reportFields } from "./contents.js";
import { reportButton } from "./file.js";

export function reportView() {
  const output = new Output();
  const show = () => output.run(async (signal) => (await reportContents(signal)).element);
  const form = new Form({ name: "report", fields: reportFields() });
  form.element.addEventListener("change", show);

  function choice({ name, title }) {
    const onchange = ({ target }) => {
      update({ asked: target.checked ? [...state.asked, name] : state.asked.filter((each) => each !== name) });
      show();
    };
    return h("label", h("input", { type: "checkbox", checked: state.asked.includes(name), onchange }), title);
  }

  const controls = [
    form.element,
    h("fieldset", h("legend", "Decisions in the report"), DECISIONS.map(choice)),
    reportButton("Download the report", { class: "primary" }),
  ];
  const lead = "One file that opens in any browser, with no internet, and prints to paper or PDF.";
  return { element: workspace("Report", lead, controls, output.element), show, leave: () => output.stop() };
}
