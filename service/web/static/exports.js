// A result to take away: as CSV, under the answer and what it rests on, or as a command.

import { unit } from "./ages.js";
import { askForCsv, curl } from "./api.js";
import { announce, button, download, fileName, fill, h } from "./dom.js";
import { level } from "./format.js";
import { worded } from "./messages.js";
import { describeConditions, describeModel } from "./models.js";
import { briefly } from "./samples.js";
import { inUse, state } from "./state.js";

// Well inside what a shell takes as one argument.
const LONGEST_INLINE_BODY = 30_000;
// Where a spreadsheet would start a formula, as in the service's own CSV.
const FORMULA = /^(?=[\t\r\n])|(?<![^;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;

/** What the answers of the moment rest on, as `[label, text]`. */
export function stamp() {
  if (!state.data) return [];
  const conditions = describeConditions(inUse().conditions ?? {});
  return [
    ["Data", `${state.data.name}: ${briefly(state.data)}`],
    ["Ages in", unit()],
    ["Model", describeModel(state.model)],
    ...(conditions ? [["In use", conditions]] : []),
    ["Intervals", level(state.level)],
  ];
}

const cell = (value) =>
  typeof value === "string" ? `"${value.replace(FORMULA, "'").replaceAll('"', '""')}"` : (value ?? "");

/**
 * `rows` is the request whose answer is the CSV's table, or null for no CSV. Above the table go the sentence, the
 * `exact` figures behind it, what it `restsOn`, the entries and the warnings; or nothing, where `restsOn` is null.
 */
export function exports({ title, sentence, warnings = [], request, rows = request, exact = [], restsOn = stamp() }) {
  const [fault, command] = [h("div.fault", { role: "alert" }), h("div.command", { hidden: true })];
  const save = async ({ target }) => {
    fill(fault);
    const entries = target.closest(".output:not(.part)").entries ?? [];
    const cautions = warnings.map((warning) => ["Warning", worded(warning.message)]);
    const head = restsOn ? [[title, sentence], ...exact, ...restsOn, ...entries, ...cautions, []] : [];
    try {
      // Excel reads UTF-8 only after a byte-order mark.
      const lines = ["\ufeff", ...head.map((row) => `${row.map(cell).join(",")}\r\n`), await askForCsv(rows)];
      download(fileName(title, "csv"), new Blob(lines, { type: "text/csv" }));
    } catch (problem) {
      fill(fault, problem.message);
    }
  };
  const toggle = ({ target }) => {
    command.hidden = !command.hidden;
    target.setAttribute("aria-expanded", !command.hidden);
    fill(command, !command.hidden && commandFor(request));
  };
  const buttons = [rows && button("Download CSV", save), button("Show as curl", toggle, { "aria-expanded": "false" })];
  return h("footer.controls", h("div.actions", buttons), fault, command);
}

function commandFor(request) {
  const body = JSON.stringify(request.body) ?? "";
  const file = body.length > LONGEST_INLINE_BODY && "request.json";
  const text = h("textarea", { readonly: true, rows: 6, "aria-label": "The request as curl" }, curl(request, file));
  const copy = ({ target }) => {
    text.select();
    // The newer clipboard interface is missing on pages served over plain HTTP.
    target.textContent = document.execCommand("copy") ? "Copied" : "Selected: copy it with the keyboard";
    announce(target.textContent);
  };
  const save = file && button(`Download ${file}`, () => download(file, new Blob([body])));
  return [text, h("div.actions", button("Copy", copy), save)];
}
