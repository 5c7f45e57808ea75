// The parts of a result: its sentence, figures, table and exports.

import { h } from "./dom.js";
import { exports, stamp } from "./exports.js";
import { whole } from "./format.js";
import { warningList } from "./messages.js";

const MOST_ROWS = 100;

// The parts of what an answer rests on that stand beside its figures. The data are named in the bar.
const BESIDE = {
  Model: (text) => text,
  Truth: (text) => `Truth: ${text}`,
  Assumed: (text) => `Assumed: ${text}`,
  "In use": (text) => text,
  Intervals: (text) => (text.endsWith("%") ? `${text} intervals` : text),
};

/** `restsOn` is as `stamp` gives it. With a `request` it gets the buttons of `exports`, which the rest is for. */
export function result({ restsOn = stamp(), ...about }, ...parts) {
  const { title, sentence, warnings, request } = about;
  const basis = (restsOn ?? []).flatMap(([label, text]) => BESIDE[label]?.(text) ?? []).join(" · ");
  const card = h(
    "section.card.result",
    { "aria-label": title },
    h("h2", title),
    h("p.sentence", sentence),
    basis && h("p.basis", basis),
    warningList(warnings),
    parts,
    request && exports({ ...about, restsOn }),
  );
  // In the plot itself, so that it stays with a picture of it.
  for (const chart of card.querySelectorAll("lifecast-chart")) chart.plot.basis = basis;
  return card;
}

/** Each figure is `[label, value, note]`. */
export const figures = (...items) =>
  h(
    "dl.figures",
    items
      .filter(Boolean)
      .map(([label, value, note]) => h("div", h("dt", label), h("dd", h("b", value), h("small", note)))),
  );

/** Each fact is `[label, text]`. */
export const facts = (items) =>
  h(
    "dl.facts",
    items.map(([label, text]) => h("div", h("dt", label), h("dd", String(text)))),
  );

export const note = (...text) => h("p.note", text);

export const folded = (summary, ...parts) => h("details", h("summary", summary), parts);

/**
 * `columns` maps each heading to a function of the row. The first column, and those in `text`, are set as text and
 * the others as numbers. `total` is the number of rows that there are, where `rows` holds only the first.
 */
export function table(
  caption,
  rows,
  columns,
  { text = [], marked = () => false, total = rows.length, most = MOST_ROWS } = {},
) {
  const shown = rows.slice(0, most);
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
    total > shown.length && h("p.note.cut", `The first ${whole(shown.length)} of ${whole(total)} rows.`),
  ];
}
