// How the data were read, and the question that an ambiguous file raises.

import { unit } from "../ages.js";
import { unlessRefused } from "../derive.js";
import { button, h } from "../dom.js";
import { capital, count, given, number, whole, words } from "../format.js";
import { worded } from "../messages.js";
import { state, update } from "../project/state.js";
import { figures, folded, note, result, table } from "../results.js";
import { describeRule } from "../rules.js";
import { describeSample, isIssues, isReadings, partsIssued, rowsOf, timeObserved } from "../samples.js";
import { optionField, PARTS, roleName } from "./options.js";
import { data } from "./sample.js";
import { stepsTable } from "./steps.js";
import { files, importRequest } from "./tables.js";

const PREVIEW_ROWS = 50;

/** What a choice would give: `summed` puts its counts in words. */
function choiceHint({ outcome, asks, refusal }, summed) {
  if (!outcome) return (asks || refusal) && h("span", refusal ? worded(refusal) : "Leads to another question");
  return summed && h("span", summed(outcome));
}

const unitsFailed = ({ units, failures, oldest_age }) =>
  `${count(units, "unit")}, ${count(failures, "failure")}, oldest age ${number(oldest_age, 5)}`;

/** A refusal has no layout, so only its wording tells of issues. A choice in the price list changes no count. */
function summaryFor({ detail, errors, question: { option } }, value) {
  if (errors[0]?.pointer === "/parts") return null;
  const ofIssues = option === "issues" ? value === "yes" : /\bissue[ds]\b/.test(detail);
  return ofIssues ? partsIssued : unitsFailed;
}

export const answer = (option, value) => update({ answers: { ...state.answers, [option]: value } });

/** For an answer that is none of the choices. */
function freeAnswer(option, onanswer, also) {
  const { label = capital(words(option)), type = "text" } = optionField(option) ?? {};
  const input = h("input", { id: "answer", type: type === "date" ? type : "text", required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    onanswer(option, input.value);
  };
  const field = h("div.field", h("label", { for: "answer" }, label), input);
  return h("form", { onsubmit }, field, h("div.actions", h("button.primary", "Read it so"), also));
}

// A question may name a way out that is none of its choices. Each is its words, a button's label, and the option to decline.
const WAYS_OUT = [
  [" If the column is no status, status_column=none ignores it.", "That column is no status", "status_column"],
  [" If they are no readings, give value_column=none.", "These are no readings of condition", "value_column"],
];

/** `instead` takes the place of the doubt, where that has been told already. */
export function questionCard(problem, { instead, title = "A question about this file", onanswer = answer } = {}) {
  const {
    detail,
    question: { option, choices },
  } = problem;
  const [said = "", wayOut, declined] = WAYS_OUT.find(([text]) => detail.includes(text)) ?? [];
  const buttons = choices.map(({ value, label, ...rest }) =>
    button([h("strong", capital(worded(label))), choiceHint(rest, summaryFor(problem, value))], () =>
      onanswer(option, value),
    ),
  );
  const decline = wayOut && button(wayOut, () => answer(declined, "none"));
  return result(
    { title, sentence: instead ?? worded(detail.replace(said, "")), restsOn: null },
    choices.length > 0 && h("div.examples", buttons, decline),
    (!choices.length || optionField(option)?.type === "date") &&
      freeAnswer(option, onanswer, !choices.length && decline),
  );
}

export const skippedLines = ({ skipped }, caption) =>
  table(
    caption,
    skipped,
    {
      "Line left out": (each) => whole(each.line),
      Why: (each) => capital(words(each.reason)),
      Text: (each) => each.text,
    },
    { text: ["Why", "Text"] },
  );

function withPeriodsAsOne(columns) {
  const periods = columns.filter(({ role }) => role === "issues");
  const all = periods.length > 0 && { role: "issues", name: `${periods[0].name} to ${periods.at(-1).name}` };
  return columns.flatMap((each) => (each === periods[0] ? all : each.role === "issues" ? [] : each));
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
    withPeriodsAsOne(reading.columns),
    {
      Column: (each) => each.name || `No. ${each.number}`,
      "Read as": ({ role }) => roleName(role, reading.layout),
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
  return [
    PARTS[reading.source] && h("h3", PARTS[reading.source]),
    note(facts.filter(Boolean).join(" · ")),
    h("div.pair", h("div", columns), reading.codes.length > 0 && h("div", codes)),
    reading.skipped.length > 0 && skippedLines(reading, "Lines left out"),
    Object.keys(PARTS).map((part) => reading[part] && account(reading[part])),
  ];
}

function issuesPreview(sample) {
  const rows = rowsOf(sample).filter((row) => row.outcome === "repaired");
  const columns = { Part: (row) => row.id, Period: (row) => given(row.age), Issued: (row) => whole(row.count) };
  return table("Rows", rows.slice(0, PREVIEW_ROWS), columns, { total: rows.length });
}

function preview(sample) {
  if (isIssues(data())) return issuesPreview(sample);
  const rows = rowsOf(sample);
  const columns = {
    Id: sample.ids && ((row) => row.id),
    Outcome: !isReadings(sample) && ((row) => capital(row.outcome)),
    Age: (row) => given(row.age),
    Reading: isReadings(sample) && ((row) => given(row.value)),
    "Last seen working": sample.last_working && ((row) => given(row.working)),
    "Watched from": sample.entry_ages && ((row) => given(row.entry)),
    "Ended ago": sample.ended_ago && ((row) => given(row.ago)),
    Units: !isReadings(sample) && ((row) => whole(row.count)),
  };
  return table("Rows", rows.slice(0, PREVIEW_ROWS), columns, { text: ["Outcome"], total: rows.length });
}

/** Its CSV is bare, so that it can be read again. */
export function readingCard(controls) {
  const { sample, summary, reading, warnings, origin } = data();
  const request = files() && unlessRefused(importRequest);
  return result(
    { title: "How the data were read", sentence: describeSample(data(), unit()), warnings, request, restsOn: null },
    sample.kind !== "records" &&
      !isIssues(data()) &&
      figures(
        ["Units", whole(summary.units)],
        ...(isReadings(sample)
          ? [
              ["Readings", whole(sample.values.length)],
              ["Threshold", given(sample.threshold), `reached by ${count(summary.failures, "unit")}`],
            ]
          : [
              ["Failures", whole(summary.failures)],
              ["Total time observed", given(timeObserved(data())), unit()],
            ]),
      ),
    origin && note(origin),
    sample.kind === "hybrid" && note(`The rule was to stop ${describeRule(sample)}.`),
    stepsTable(sample),
    reading ? [account(reading), h("div.controls", folded("The rows", preview(sample)))] : preview(sample),
    controls,
  );
}
