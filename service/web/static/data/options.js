// The import's files, options and roles, under the labels that the page gives them.

import { capital, words } from "../format.js";

export const PARTS = { suspensions: "File of running units", assets: "Asset register" };

/** The prefix of the options that are about each table. The file of running units has none of its own. */
export const PREFIXES = { file: "", assets: "assets_" };

const choice = (options) => ({ options: { "": "As the file shows", ...options } });

export const OPTION_FIELDS = Object.entries({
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
}).map(([name, [label, more]]) => ({ name, label, type: "text", optional: true, half: true, at: `/${name}`, ...more }));

export const optionField = (option) => OPTION_FIELDS.find(({ name }) => name === option);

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
};

/** Any number of columns may have these. */
export const SHARED_ROLES = { covariate: "Other number", factor: "Other label" };

export const roleName = (role) => ({ ...ROLES, ...SHARED_ROLES, ignored: "Not used" })[role] ?? capital(words(role));
