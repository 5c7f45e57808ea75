// Step 1: take data from a file, a paste, a typed test or an example.

import { button, filePicker, fill, h } from "../dom.js";
import { Form } from "../forms.js";
import { Problem } from "../problem.js";
import { keepEntries, state } from "../state.js";
import { Output, workspace } from "../workspace.js";
import { EXAMPLES } from "./examples.js";
import { Grid } from "./grid.js";
import { DATES, onward, PARTS, questionCard, readingCard } from "./reading.js";
import { amend, begin, importOf, read, stored, takeFile, takeSample } from "./source.js";
import { TEST_FIELDS, typedSample } from "./typed.js";

const READING_OPTIONS = [
  ["failed_value", "Code for a failure"],
  ["failure_modes", "Modes that count"],
  ["skip_lines", "Lines to skip", "list"],
  ["bad_rows", "Bad rows: skip or keep"],
  ["header_line", "Line of headings", "number"],
  ["sheet", "Sheet"],
  ...Object.entries(DATES).map(([name, label]) => [name, label, "date"]),
].map(([name, label, type = "text"]) => ({ name, label, type, optional: true, half: true, at: `/${name}` }));

const PASTE_FIELD = {
  name: "cells",
  label: "Cells from a spreadsheet",
  type: "text",
  rows: 9,
  placeholder: "Hours\tStatus\n1250\tfailed\n2100\trunning",
};

function switcher(parts) {
  const holder = h("div");
  const buttons = Object.keys(parts).map((name) => button(name, () => choose(name, true)));
  function choose(name, keep) {
    for (const each of buttons) each.setAttribute("aria-pressed", each.textContent === name);
    fill(holder, parts[name]);
    if (keep) keepEntries("paste", { tab: name });
  }
  choose(state.entries.paste?.tab ?? "File");
  return [h("div.switcher", { role: "group", "aria-label": "Source of the data" }, buttons), holder];
}

/** A second file, to add or to take away. */
function extraFile(part, onchange) {
  const { [part]: file, ...others } = state.source.files;
  const use = (files) => {
    amend({ files });
    onchange();
  };
  const add = async (chosen) => use({ ...others, [part]: await stored(chosen) });
  const name = PARTS[part].toLowerCase();
  return file
    ? button(`Remove the ${name}, ${file.name}`, () => use(others))
    : h("label.button", `Add the ${name}`, filePicker(add));
}

const welcome = () =>
  h(
    "div.welcome",
    h("h2", "From life data to a decision"),
    h(
      "p",
      "See when the next failures will come, how many spares to stock and when to replace, and hand it over as a ",
      "report. Every answer allows for how little a few failures can tell.",
    ),
  );

export function dataView() {
  const [output, cells] = [new Output(), new Output(true)];
  const grid = new Grid(() => output.run(reading, options));
  const [chosen, extras] = [h("span.hint"), h("div.stack")];
  const run = (work, form) => output.run(work, form).then(() => output.reveal());
  const again = () => run(reading, options);
  const options = new Form({
    name: "reading",
    fields: READING_OPTIONS,
    action: "Read again",
    onedit: () => {
      amend({});
      output.element.classList.add("stale");
    },
    onsubmit: again,
  });
  const adjust = h("div.stack", extras, h("details", h("summary", "Reading options"), options.element));

  function showSource() {
    const { source } = state;
    fill(chosen, source?.files.file.name ?? "CSV, text, Excel or OpenDocument");
    const undo =
      Object.keys(source?.answers ?? {}).length > 0 && button("Undo my answers and roles", () => answered({}));
    fill(extras, undo, source && Object.keys(PARTS).map((part) => extraFile(part, again)));
    adjust.hidden = !source;
    if (!source) grid.element.hidden = true;
  }

  function answered(answers) {
    amend({ answers });
    again();
  }

  async function reading(signal) {
    showSource();
    if (!state.source) return state.data ? readingCard({}, onward()) : welcome();
    const request = importOf(options.values());
    const showCells = (outcome) => cells.run(() => grid.show(request.query, outcome));
    try {
      if (!state.source.read) await read(request, signal);
    } catch (problem) {
      if (problem instanceof Problem) showCells({ problem });
      if (!problem.question || problem.cell) throw problem; // A bad cell is mended in the grid.
      return questionCard(problem, (more) => answered({ ...state.source.answers, ...more }));
    }
    showCells({ reading: state.data.reading });
    return readingCard({ request }, onward());
  }

  /** `take(signal)` puts other data in the project. */
  const start = (take, form) =>
    run(async (signal) => {
      await take(signal);
      for (const field of options.fields) field.control.value = state.entries.reading?.[field.name] ?? "";
      return reading(signal);
    }, form);

  function source(layout, take) {
    const form = new Form({ ...layout, onsubmit: () => start((signal) => take(form.values(), signal), form) });
    return form.element;
  }

  const picker = filePicker((file) => start(() => takeFile(file)));
  const sources = switcher({
    File: h("label.drop", h("strong", "Drop a file here, or choose one"), chosen, picker),
    Paste: source({ name: "paste", fields: [PASTE_FIELD], action: "Read the cells" }, (values) =>
      begin(new File([values.cells], "pasted.txt"), "Pasted cells"),
    ),
    "Type a test": source({ name: "typed", fields: TEST_FIELDS, action: "Use this test" }, (values, signal) =>
      takeSample({ name: "Typed test", sample: typedSample(values) }, signal),
    ),
  });

  async function example({ file, about, answers = {}, ...knows }, signal) {
    if (!file) return takeSample(knows, signal);
    const content = await (await fetch(`page/examples/${file}`, { signal })).blob();
    const { name, ...rest } = knows;
    await begin(new File([content], file), name, rest);
    amend({ answers });
  }

  const pick = (each) => button([h("strong", each.name), h("span", each.about)], () => start((s) => example(each, s)));
  const examples = h("section.card", h("h2", "Or try an example"), h("div.examples", EXAMPLES.map(pick)));
  const lead = "The ages at which units failed or were repaired, and the ages that the others have reached.";
  return {
    element: workspace("Data", lead, [sources, adjust], output.element, grid.element, cells.element, examples),
    show: () => output.run(reading, options),
    leave: () => output.stop(),
  };
}
