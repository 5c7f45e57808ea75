// A table that may have thousands of rows: a page of them at a time, and a search by name.

import { button, fill, h, live } from "./dom.js";
import { whole } from "./format.js";
import { entryOf, keepEntries } from "./project/state.js";
import { table } from "./results.js";

const PAGE = 24;

let serial = 0;

/**
 * As `table`, for rows that have a `name`. Its `onPaper()` gives what a report shows in place of a long one: the first
 * page or, if it is `unabridged`, every row.
 */
export function pagedTable(caption, rows, columns, { unabridged = false } = {}) {
  const draw = (some, more) => table(caption, some, columns, more);
  if (rows.length <= PAGE) return h("div.paged", draw(rows));
  let [first, found, sought] = [0, rows, null];
  const id = `find-${++serial}`;
  const search = h("input", { id, type: "search", oninput: () => keepEntries("find", { [caption]: search.value }) });
  const [holder, place] = [h("div"), h("span.hint", { role: "status" })];
  const [earlier, later] = [button("Previous", () => turn(first - PAGE)), button("Next", () => turn(first + PAGE))];
  function turn(to) {
    const shown = found.slice((first = to), to + PAGE);
    fill(holder, draw(shown));
    fill(
      place,
      shown.length ? `${whole(to + 1)} to ${whole(to + shown.length)} of ${whole(found.length)}` : "No name matches.",
    );
    [earlier.disabled, later.disabled] = [to === 0, to + PAGE >= found.length];
  }
  const show = () => {
    const entry = entryOf("find", caption) ?? "";
    if (entry === sought) return;
    if (search.value !== (sought = entry)) search.value = entry;
    found = rows.filter(({ name }) => name.toLowerCase().includes(entry.trim().toLowerCase()));
    turn(0);
  };
  const field = h("div.field.inline", h("label", { for: id }, "Find"), search);
  const element = live(show, field, holder, h("div.actions.pager", place, earlier, later));
  element.className = "paged";
  element.onPaper = () =>
    h("div.paged", unabridged ? draw(rows, { most: Infinity }) : draw(rows.slice(0, PAGE), { total: rows.length }));
  return element;
}
