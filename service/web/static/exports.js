// A result to take away: as CSV, under the answer and what it rests on, or as a command.

import { unit } from "./ages.js";
import { askForText, blobOf, curl } from "./api.js";
import { current } from "./current.js";
import { announce, button, download, fileName, fill, h } from "./dom.js";
import { level } from "./format.js";
import { worded } from "./messages.js";
import { describeConditions, describeModel } from "./models.js";
import { briefly } from "./samples.js";

// Well inside what a shell takes as one argument.
const LONGEST_INLINE_BODY = 30_000;
// Where a spreadsheet would start a formula, as in the service's own CSV.
const FORMULA = /^(?=[\t\r\n])|(?<![^;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;

/**
 * What an answer rests on, as `[label, text]`: the data, and the `model`, `conditions` and `level` in use unless
 * others are given. One that is null plays no part, and each may be given in words.
 */
export function stamp({
  model = current.model,
  conditions = current.conditions,
  level: probability = current.level,
} = {}) {
  const words = (part, describe) => (typeof part === "string" ? part : part && describe(part));
  return [
    ["Data", `${current.data.name}: ${briefly(current.data)}`],
    ["Ages in", unit()],
    ["Model", words(model, describeModel)],
    ["In use", words(conditions, describeConditions)],
    ["Intervals", words(probability, level)],
  ].filter(([, text]) => text);
}

const cell = (value) =>
  typeof value === "string" ? `"${value.replace(FORMULA, "'").replaceAll('"', '""')}"` : (value ?? "");

const lines = (rows) => rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");

/**
 * `rows` is the request whose answer is the CSV's table, or that table itself, or null for no CSV. Above it go the
 * sentence, the `exact` figures behind it, what it `restsOn`, the entries and the warnings; or nothing, where `restsOn`
 * is null.
 */
export function exports({ title, sentence, warnings = [], request, rows = request, exact = [], restsOn }) {
  const [fault, command] = [h("div.fault", { role: "alert" }), h("div.command", { hidden: true })];
  const cautions = warnings.map((warning) => ["Warning", worded(warning.message)]);
  const save = async ({ target }) => {
    fill(fault);
    const entries = target.closest(".output:not(.part)").stated ?? [];
    const head = restsOn ? [[title, sentence], ...exact, ...restsOn, ...entries, ...cautions, []] : [];
    try {
      const table = Array.isArray(rows) ? lines(rows) : await askForText(rows, "text/csv");
      // Excel reads UTF-8 only after a byte-order mark.
      download(fileName(title, "csv"), new Blob(["\ufeff", lines(head), table], { type: "text/csv" }));
    } catch (problem) {
      fill(fault, worded(problem.message));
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
  // Pasted and edited cells are in no file of the user's.
  const made = Object.values(request.files ?? {}).filter(({ content }) => content === undefined);
  const copies = made.map((each) => button(`Download ${each.name}`, () => download(each.name, blobOf(each))));
  return [text, h("div.actions", button("Copy", copy), save, copies)];
}
