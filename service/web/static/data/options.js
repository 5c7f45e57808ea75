// The import's files, options and roles, under the labels that the page gives them.

import { capital, words } from "../format.js";

export const PARTS = { suspensions: "File of running units", assets: "Asset register" };

/** The prefix of the options that are about each table. The file of running units has none of its own. */
export const PREFIXES = { file: "", assets: "assets_" };

const choice = (options) => ({ options: { "": "As the file shows", ...options } });

const fieldsOf = (options) =>
  Object.entries(options).map(([name, [label, more]]) => ({
    name,
    label,
    type: "text",
    optional: true,
    half: true,
    at: `/${name}`,
    ...more,
  }));

export const OPTION_FIELDS = fieldsOf({
  failed_value: ["Code for a failure"],
  failure_modes: ["Modes that count"],
  skip_lines: ["Lines to skip", { type: "list" }],
  assets_skip_lines: ["Register's lines to skip", { type: "list" }],
  header_line: ["Line of headings", { type: "number" }],
  bad_rows: ["Bad rows", { options: { "": "Skip a few", skip: "Skip all", keep: "Keep all" } }],
  sheet: ["Sheet"],
  assets_sheet: ["Register's sheet"],
  as_of: ["Running until", { type: "date" }],
  log_start: ["The log begins", { type: "date" }],
  date_order: ["Order of dates", choice({ dmy: "Day first", mdy: "Month first", ymd: "Year first" })],
  decimal_mark: ["Decimal mark", choice({ point: "Point", comma: "Comma" })],
  encoding: ["Encoding", { placeholder: "cp1252" }],
  issues: ["Issues from stores", choice({ yes: "Yes", no: "No" })],
  issue_sign: ["Sign of an issue", choice({ positive: "Positive", negative: "Negative" })],
});

/** The options for readings of condition. */
export const CONDITION_FIELDS = fieldsOf({
  threshold: ["Threshold", { hint: "The reading at which a unit counts as failed." }],
  value_column: ["Column of readings", { hint: "A heading or a number; “all” if each unit has a column; or “none”." }],
}).map((field) => ({ ...field, half: false }));

/** What a column of the price list may hold. */
export const PRICE_ROLES = {
  name: "Part",
  price: "Price",
  lead_time: "Lead time",
  on_hand: "On hand",
  on_order: "On order",
  importance: "Importance",
  installed: "Number installed",
  mean_life: "Mean life",
};

export const PRICE_FIELDS = fieldsOf({
  parts_lead_time_unit: ["Lead times are in", choice({ days: "Days", weeks: "Weeks", months: "Months" })],
  parts_skip_lines: ["List's lines to skip", { type: "list" }],
  parts_sheet: ["List's sheet"],
  parts_header_line: ["List's heading line", { type: "number" }],
  ...Object.fromEntries(
    Object.entries(PRICE_ROLES).map(([role, label]) => [
      `parts_${role}_column`,
      [`${label} column`, { placeholder: "A heading, a number or none" }],
    ]),
  ),
  parts_daily_usage: [
    "Usage in a day",
    { type: "number", hint: "For mean lives in hours, km or cycles, beside a history by the calendar." },
  ],
}).map((field) => ({ ...field, half: false }));

export const optionField = (option) =>
  [...OPTION_FIELDS, ...CONDITION_FIELDS, ...PRICE_FIELDS].find(({ name }) => name === option);

/** Each of these has an option of the import, by which one column can be given the role. */
export const ROLES = {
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
  value: "Reading of condition",
};

/** Any number of columns may have these. */
export const SHARED_ROLES = { covariate: "Other number", factor: "Other label" };

const ISSUE_ROLES = { id: "Part", failure_date: "Date of issue", count: "Quantity issued" };

const READING_ROLES = {
  time: "Age or date",
  ...Object.fromEntries(
    ["value", "id", "install_date", "status", "in_service", "ended_ago"].map((role) => [role, ROLES[role]]),
  ),
  ...SHARED_ROLES,
};

/** The roles that can be chosen in a table of this layout. A register holds no readings. */
export function rolesIn(layout, part = "file") {
  const all = { issues: ISSUE_ROLES, readings: READING_ROLES }[layout] ?? { ...ROLES, ...SHARED_ROLES };
  const { value, ...others } = all;
  return part === "file" ? all : others;
}

export const roleName = (role, layout) =>
  ({ ...rolesIn(), ...rolesIn(layout), issues: "Issued in a period", ignored: "Not used" })[role] ??
  capital(words(role));
