// How the data were read, and the question that an ambiguous file raises.

import { DEFAULT_UNIT, unit } from "../ages.js";
import { button, h } from "../dom.js";
import { capital, count, given, number, whole, words } from "../format.js";
import { Form } from "../forms.js";
import { worded } from "../messages.js";
import { folded, note, result, table } from "../results.js";
import { describeSample, rowsOf } from "../samples.js";
import { state, update } from "../state.js";

const PREVIEW_ROWS = 50;

export const PARTS = { suspensions: "File of running units", assets: "Asset register" };

export const DATES = { as_of: "Running until", log_start: "The log begins" };

// Each of these has an option of the import, by which a column can be given the role.
const ROLES = {
  time: "Age",
  status: "Failed or running",
  count: "Units in the row",
  id: "Name of the unit",
  mode: "Failure mode",
  entry: "Age when watching began",
  lower: "Last seen working",
  upper: "First seen failed",
  install_date: "Install date",
  failure_date: "Failure date",
  end_date: "End date",
  failures: "Failures",
  suspensions: "Suspensions",
  at_risk: "Units at risk",
  removals: "Units withdrawn",
  in_service: "In service or not",
  ended_ago: "Time since its last age",
};
const OTHER_ROLES = { covariate: "Other number", factor: "Other label", ignored: "Not used" };

export const CHOSEN_ROLES = Object.keys(ROLES);

export const roleName = (role) => ROLES[role] ?? OTHER_ROLES[role] ?? capital(words(role));

/** What a choice would give. */
function outcomeOf({ outcome, asks, refusal }) {
  if (!outcome) return (asks || refusal) && h("span", refusal ? worded(refusal) : "Leads to another question");
  const { units, failures, oldest_age } = outcome;
  return h("span", `${count(units, "unit")}, ${count(failures, "failure")}, oldest age ${number(oldest_age, 5)}`);
}

/** `answer` takes the options of the import that settle the question. */
export function questionCard({ message, question: { option, choices } }, answer) {
  // The message ends by telling a caller of the API what to send; here the buttons do that.
  const doubt = message.slice(0, Math.max(0, message.lastIndexOf(` Give ${option}=`))) || message;
  const [asked, ignorable] = doubt.split(" If the column is no status, status_column=none ignores it.");
  const free = option in DATES ? { label: DATES[option], type: "date" } : { label: capital(words(option)) };
  const form = new Form({
    fields: [{ name: "answer", type: "text", ...free }],
    action: "Read it so",
    onsubmit: () => form.fields[0].entry && answer({ [option]: form.values().answer }),
  });
  const buttons = choices.map(({ value, label, ...rest }) =>
    button([h("strong", capital(label)), outcomeOf(rest)], () => answer({ [option]: value })),
  );
  if (ignorable !== undefined)
    buttons.push(button("That column is no status", () => answer({ status_column: "none" })));
  return result(
    { title: "A question about this file", sentence: worded(asked + (ignorable ?? "")) },
    choices.length > 0 && h("div.examples", buttons),
    (!choices.length || option in DATES) && form.element,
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
      "Read as": ({ role }) => roleName(role),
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
    PARTS[reading.source] && h("h3", PARTS[reading.source]),
    note(facts.filter(Boolean).join(" · ")),
    h("div.pair", h("div", columns), reading.codes.length > 0 && h("div", codes)),
    reading.skipped.length > 0 && skipped,
    Object.keys(PARTS).map((part) => reading[part] && account(reading[part])),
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

/** The unit of age, and the way on. */
export function onward() {
  const oninput = ({ target }) => update({ data: { ...state.data, unit: target.value.trim() } });
  const input = h("input", { id: "unit", value: state.data.unit, placeholder: DEFAULT_UNIT, maxlength: 30, oninput });
  return h(
    "div.onward",
    h("div.field", h("label", { for: "unit" }, "Unit of age"), input),
    h("a.button.primary", { href: "#model" }, "Next: fit a model"),
  );
}

/** `request` is the import that gave the data. Its CSV is bare, so that it can be read again. */
export function readingCard({ request }, controls) {
  const { sample, reading, warnings, origin } = state.data;
  return result(
    { title: "How the data were read", sentence: describeSample(state.data, unit()), warnings, request, restsOn: null },
    origin && note(origin),
    reading ? [account(reading), h("div.controls", folded("The rows", preview(sample)))] : preview(sample),
    controls,
  );
}
