// Step 1: take data from a file, a paste, a typed test or an example.

import { ask, Problem } from "../api.js";
import { button, fill, h } from "../dom.js";
import { EXAMPLES } from "../examples.js";
import { Form, wrong } from "../forms.js";
import { DEFAULT_MODEL, state, update } from "../state.js";
import { Output, workspace } from "../workspace.js";
import { questionCard, readingCard, unitIn } from "./reading.js";

const option = (name, label, more) => ({
  name,
  label,
  type: "text",
  optional: true,
  folded: true,
  half: true,
  ...more,
});

const READING_OPTIONS = [
  option("time_column", "Age column", { placeholder: "heading or no." }),
  option("status_column", "Status column"),
  option("count_column", "Count column"),
  option("id_column", "Id column"),
  option("failed_value", "Code for a failure"),
  option("failure_modes", "Modes that count"),
  option("skip_lines", "Lines to skip", { type: "list" }),
  option("as_of", "Running until", { type: "date" }),
].map((field) => ({ ...field, at: `/${field.name}` }));

const isTest = ({ kind }) => kind !== "records";

const REMOVALS_HINTS = {
  progressive: "Count the survivors at the last failure.",
  hybrid: "Give the whole plan, with the failures not reached.",
};

const TEST_FIELDS = [
  {
    name: "kind",
    label: "Kind of test",
    options: {
      progressive: "Run to a number of failures",
      hybrid: "Stopped at a time limit",
      records: "Record values",
    },
  },
  {
    name: "times",
    label: (entries) => (isTest(entries) ? "Failure times" : "Records"),
    type: "list",
    rows: 2,
    placeholder: "0.19 0.78 0.96 1.31 2.78",
    hint: "In increasing order.",
    at: ["/sample/times", "/sample/values"],
    optional: ({ kind }) => kind === "hybrid",
  },
  {
    name: "removals",
    label: "Units withdrawn at each failure",
    type: "list",
    placeholder: "3 0*3 5",
    hint: ({ kind }) => `0*3 is three zeros. ${REMOVALS_HINTS[kind]}`,
    at: "/sample/removals",
    when: isTest,
    optional: ({ kind }) => kind === "progressive",
  },
  { name: "time_limit", label: "Time limit", at: "/sample/time_limit", when: ({ kind }) => kind === "hybrid" },
  {
    name: "group_size",
    label: "Units in each group",
    value: 1,
    hint: "Above 1 if only each group's first failure is seen.",
    at: "/sample/group_size",
    when: isTest,
  },
  {
    name: "k",
    label: "k",
    value: 1,
    hint: "Records of the k-th largest value.",
    at: "/sample/k",
    when: (e) => !isTest(e),
  },
];

function typedSample({ kind, times = [], removals = times.map(() => 0), ...rest }) {
  return kind === "records" ? { kind, values: times, ...rest } : { kind, times, removals, ...rest };
}

function adopt({ model = DEFAULT_MODEL, ...data }, request) {
  update({ data, model });
  return readingCard(request);
}

/** The cheapest analysis has the service check the sample and count its units. */
async function checked(data, signal) {
  const body = { sample: data.sample, models: [{ family: "exponential" }] };
  const { summary } = await ask({ path: "compare", body }, signal);
  return adopt({ ...data, summary });
}

function dropZone(onfile) {
  const chosen = h("span.hint", "CSV, text, Excel or OpenDocument");
  const take = (file) => {
    if (!file) return;
    fill(chosen, file.name);
    onfile(file);
  };
  const onchange = ({ target }) => {
    take(target.files[0]);
    // So that the same file, once corrected, can be chosen again.
    target.value = "";
  };
  const input = h("input.unseen", { type: "file", onchange });
  return { element: h("label.drop", h("strong", "Drop a file here, or choose one"), chosen, input), take };
}

function switcher(forms) {
  const holder = h("div");
  const buttons = Object.keys(forms).map((name) => button(name, () => choose(name)));
  function choose(name) {
    for (const each of buttons) each.setAttribute("aria-pressed", each.textContent === name);
    fill(holder, forms[name].element);
  }
  choose("File");
  return {
    element: [h("div.switcher", { role: "group", "aria-label": "Source of the data" }, buttons), holder],
    choose,
  };
}

export function dataView() {
  const output = new Output();
  const run = (work, form) => output.run(work, form).then(() => output.reveal());

  /** `source` is `{data, files, query}`; `field` is where a refusal of its content belongs. */
  async function read(source, signal) {
    const { data, files, query, field, form } = source;
    const request = { path: "samples/import", files, query };
    try {
      const answer = await ask(request, signal);
      return adopt({ unit: unitIn(answer.reading), ...data, ...answer }, request);
    } catch (problem) {
      if (problem.question) {
        const settled = (options) => ({ ...source, query: { ...query, ...options } });
        return questionCard(problem, (options) => run((signal) => read(settled(options), signal), form));
      }
      throw field && problem.code === "unreadable_file" ? wrong(field, problem.message) : problem;
    }
  }

  function source(layout, work) {
    const onsubmit = () => run((signal) => work(form.values(), signal, form), form);
    const form = new Form({ fold: "Reading options", ...layout, onsubmit });
    return form;
  }

  let file = null;
  const zone = dropZone((dropped) => {
    // Options that suited one file would misread another.
    if (file && dropped.name !== file.name) forms.File.element.reset();
    file = dropped;
    sources.choose("File");
    forms.File.element.requestSubmit();
  });
  const fileFields = [
    ...READING_OPTIONS,
    option("sheet", "Sheet", { half: false }),
    option("suspensions", "Second file, of running units", { type: "file", half: false }),
  ];
  const pasteField = { name: "cells", label: "Cells from a spreadsheet", type: "text", rows: 9 };
  const forms = {
    File: source({ before: zone.element, fields: fileFields, action: "Read the file" }, (values, signal, form) => {
      if (!file) throw new Problem({ detail: "Choose a file first." });
      const { suspensions, ...query } = values;
      const files = { file, ...(suspensions && { suspensions }) };
      return read({ data: { name: file.name }, files, query, form }, signal);
    }),
    Paste: source(
      {
        fields: [{ ...pasteField, placeholder: "Hours\tStatus\n1250\tfailed\n2100\trunning" }, ...READING_OPTIONS],
        action: "Read the cells",
      },
      ({ cells, ...query }, signal, form) => {
        const files = { file: new File([cells], "pasted.txt") };
        return read({ data: { name: "Pasted cells" }, files, query, form, field: "cells" }, signal);
      },
    ),
    "Type a test": source({ fields: TEST_FIELDS, action: "Use this test" }, (values, signal) =>
      checked({ name: "Typed test", sample: typedSample(values) }, signal),
    ),
  };
  const sources = switcher(forms);

  async function example({ file: name, about, ...data }, signal) {
    if (!name) return checked(data, signal);
    const content = await (await fetch(`page/${name}`, { signal })).blob();
    return read({ data, files: { file: new File([content], name) } }, signal);
  }

  const pick = (each) => button([h("strong", each.name), h("span", each.about)], () => run((s) => example(each, s)));
  const examples = h("section.card", h("h2", "Or try an example"), h("div.examples", EXAMPLES.map(pick)));
  fill(output.element, state.data ? readingCard() : welcome());

  // A file dropped anywhere else would make the browser leave the page for it.
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length || event.target.matches?.("[name=suspensions]")) return;
    event.preventDefault();
    location.hash = "data";
    zone.take(event.dataTransfer.files[0]);
  });

  const lead = "The ages at which units failed, and the ages that the others have reached.";
  return { element: workspace("Data", lead, sources.element, output.element, examples) };
}

const welcome = () =>
  h(
    "div.welcome",
    h("h2", "From life data to a decision"),
    h(
      "p",
      "See when the next failures will come, how many spares to stock and when to replace. ",
      "Every answer allows for how little a few failures can tell.",
    ),
  );
