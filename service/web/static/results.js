// The parts of a result: its sentence, figures, table and exports.

import { askForCsv, curl } from "./api.js";
import { announce, button, download, fill, h } from "./dom.js";
import { whole } from "./format.js";
import { warningList } from "./messages.js";

const MOST_ROWS = 100;
// Well inside what a shell takes as one argument.
const LONGEST_INLINE_BODY = 30_000;

/** `rows` is the request whose answer is the CSV, where that is not `request`. */
export function result({ title, sentence, warnings, request, rows = request }, ...parts) {
  return h(
    "section.card.result",
    { "aria-label": title },
    h("h2", title),
    h("p.sentence", sentence),
    warningList(warnings),
    parts,
    request && exports(title.toLowerCase().replaceAll(" ", "-"), request, rows),
  );
}

/** Each figure is `[label, value, note]`. */
export const figures = (...items) =>
  h(
    "dl.figures",
    items
      .filter(Boolean)
      .map(([label, value, note]) => h("div", h("dt", label), h("dd", h("b", value), h("small", note)))),
  );

export const note = (...text) => h("p.note", text);

export const folded = (summary, ...parts) => h("details", h("summary", summary), parts);

/**
 * `columns` maps each heading to a function of the row. The first column, and those in `text`, are set as text and
 * the others as numbers. `total` is the number of rows that there are, where `rows` holds only the first.
 */
export function table(caption, rows, columns, { text = [], marked = () => false, total = rows.length } = {}) {
  const shown = rows.slice(0, MOST_ROWS);
  const kept = Object.entries(columns).filter(([, cell]) => cell);
  const kind = (heading, index) => (index === 0 || text.includes(heading) ? ".text" : "");
  const line = (row) =>
    h(
      marked(row) ? "tr.marked" : "tr",
      kept.map(([heading, cell], at) => h(`td${kind(heading, at)}`, cell(row))),
    );
  return [
    h(
      "div.table",
      { tabindex: 0, role: "group", "aria-label": caption },
      h(
        "table",
        h("caption.unseen", caption),
        h(
          "thead",
          h(
            "tr",
            kept.map(([heading], at) => h(`th${kind(heading, at)}`, { scope: "col" }, heading)),
          ),
        ),
        h("tbody", shown.map(line)),
      ),
    ),
    total > shown.length && note(`The first ${whole(shown.length)} of ${whole(total)} rows.`),
  ];
}

function exports(name, request, rows) {
  const [fault, command] = [h("div.fault", { role: "alert" }), h("div.command", { hidden: true })];
  const save = async () => {
    fill(fault);
    try {
      download(`${name}.csv`, await askForCsv(rows));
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
  return h("footer", h("div.actions", buttons), fault, command);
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
