// How the data were read, and the question that an ambiguous file raises.

import { button, h } from "../dom.js";
import { capital, count, given, whole, words } from "../format.js";
import { Form } from "../forms.js";
import { folded, note, result, table } from "../results.js";
import { describeSample, rowsOf } from "../samples.js";
import { DEFAULT_UNIT, state, unit, update } from "../state.js";

const PREVIEW_ROWS = 50;
const UNITS = /\b(hours|days|weeks|months|years|minutes|seconds|cycles|miles|km)\b/i;

const ROLES = {
  time: "Age",
  status: "Failed or running",
  count: "Units in the row",
  id: "Name of the unit",
  entry: "Age when watching began",
  lower: "Last seen working",
  upper: "First seen failed",
  mode: "Failure mode",
  removals: "Units withdrawn",
  in_service: "In service or not",
  ended_ago: "Time since its last age",
  ignored: "Not used",
};

/** The unit that the cells show, or that the heading of the ages names. */
export function unitIn({ time_unit, columns }) {
  const heading = columns.find(({ role }) => role === "time")?.name ?? "";
  return time_unit ?? words(heading).match(UNITS)?.[0].toLowerCase();
}

/** `answer` takes the options of the import that settle the question. */
export function questionCard({ message, question: { option, choices } }, answer) {
  // The message ends by telling a caller of the API what to send; here the buttons do that.
  const doubt = message.slice(0, message.lastIndexOf(` Give ${option}=`)) || message;
  const [asked, ignorable] = doubt.split(" If the column is no status, status_column=none ignores it.");
  const free = option === "as_of" ? { label: "Running until", type: "date" } : { label: capital(words(option)) };
  const form = new Form({
    fields: [{ name: "answer", type: "text", ...free }],
    action: "Read it so",
    onsubmit: () => form.fields[0].entry && answer({ [option]: form.values().answer }),
  });
  const buttons = choices.map(({ value, label }) => button(capital(label), () => answer({ [option]: value })));
  if (ignorable !== undefined)
    buttons.push(button("That column is no status", () => answer({ status_column: "none" })));
  return result(
    { title: "A question about this file", sentence: asked + (ignorable ?? "") },
    choices.length ? h("div.actions.choices", buttons) : form.element,
  );
}

function account(reading) {
  const facts = [
    `${count(reading.rows, "line")} of data`,
    reading.sheet && `sheet “${reading.sheet}”`,
    reading.header_line ? `headings on line ${reading.header_line}` : "no headings",
    reading.separator && reading.separator !== "none" && `${reading.separator} between cells`,
    reading.decimal_mark && `decimal ${reading.decimal_mark}`,
    reading.date_order && `dates as ${[...reading.date_order].join("/")}`,
    reading.as_of && `as of ${reading.as_of}`,
    reading.encoding,
  ];
  const columns = table(
    "Columns",
    reading.columns,
    {
      Column: (each) => each.name || `No. ${each.number}`,
      "Read as": ({ role }) => ROLES[role] ?? capital(words(role)),
    },
    { text: ["Read as"] },
  );
  const codes = table(
    "Codes",
    reading.codes,
    {
      Code: (each) => each.value,
      Means: (each) => (each.failed ? "Failed" : "Not failed"),
      Rows: (each) => whole(each.rows),
    },
    { text: ["Means"] },
  );
  const skipped = table(
    "Lines left out",
    reading.skipped,
    {
      "Line left out": (each) => whole(each.line),
      Why: (each) => capital(words(each.reason)),
      Text: (each) => each.text,
    },
    { text: ["Why", "Text"] },
  );
  return [
    reading.source === "suspensions" && h("h3", "The running units"),
    note(facts.filter(Boolean).join(" · ")),
    h("div.pair", h("div", columns), reading.codes.length > 0 && h("div", codes)),
    reading.skipped.length > 0 && skipped,
    reading.suspensions && account(reading.suspensions),
  ];
}

function preview(sample) {
  const rows = rowsOf(sample);
  const columns = {
    Id: sample.ids && ((row) => row.id),
    Outcome: (row) => capital(row.outcome),
    Age: (row) => given(row.age),
    "Last seen working": sample.last_working && ((row) => given(row.working)),
    "Watched from": sample.entry_ages && ((row) => given(row.entry)),
    "Ended ago": sample.ended_ago && ((row) => given(row.ago)),
    Units: (row) => whole(row.count),
  };
  return table("Rows", rows.slice(0, PREVIEW_ROWS), columns, { text: ["Outcome"], total: rows.length });
}

/** `request` is the import that gave the data, while its file is at hand. */
export function readingCard(request) {
  const { sample, reading, warnings, source } = state.data;
  const onchange = ({ target }) => update({ data: { ...state.data, unit: target.value.trim() } });
  const unitField = h(
    "div.field",
    h("label", { for: "unit" }, "Unit of age"),
    h("input", { id: "unit", value: state.data.unit, placeholder: DEFAULT_UNIT, maxlength: 30, onchange }),
  );
  return result(
    { title: "How the data were read", sentence: describeSample(state.data, unit()), warnings, request },
    source && note(source),
    reading ? [account(reading), folded("The rows", preview(sample))] : preview(sample),
    h("div.onward", unitField, h("a.button.primary", { href: "#model" }, "Next: fit a model")),
  );
}
