// The cells of a file as a grid to edit or paste into, with each column's role above it. The service splits the cells.

import { ask } from "../api.js";
import { button, fill, h } from "../dom.js";
import { upTo, whole } from "../format.js";
import { note } from "../results.js";
import { state } from "../state.js";
import { CHOSEN_ROLES, PARTS, roleName } from "./reading.js";
import { amend, restored, stored } from "./source.js";

const PAGE = 12;
const MOST_COLUMNS = 60;
// Characters of a stored file, about 50,000 lines. The cells of a larger one are fetched only if they are wanted.
const LARGE = 2e6;
const MOVES = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };

async function cellsOf(file, { sheet, separator, encoding, decimal_mark } = {}) {
  return ask({ path: "samples/cells", files: { file }, query: { sheet, separator, encoding, decimal_mark } });
}

/** Quoted, with tabs, and a line for each row, so that lines keep their numbers. */
function asFile(rows, name) {
  const quoted = (cell) => (cell ? `"${cell.replaceAll('"', '""').replace(/[\r\n]+/g, " ")}"` : "");
  const text = Array.from(rows, (row = []) => Array.from(row, quoted).join("\t")).join("\n");
  return stored(new File([`\ufeff${text}\n`], name));
}

/** The answers that give this column this role, or take its role away. */
function withRole(number, role, before) {
  const others = Object.entries(state.source.answers).filter(
    ([option, value]) => !(option.endsWith("_column") && value === String(number)),
  );
  const change = role ? [`${role}_column`, String(number)] : [`${before}_column`, "none"];
  return Object.fromEntries(role || CHOSEN_ROLES.includes(before) ? [...others, change] : others);
}

export class Grid {
  #body = h("div.table.grid", { role: "group", "aria-label": "Cells" });
  #place = h("span.hint", { role: "status" });
  #earlier = button("Earlier lines", () => this.#turn(this.#first - PAGE));
  #later = button("Later lines", () => this.#turn(this.#first + PAGE));
  #title = h("h2");
  #roles = h("tr");
  #first = 0;
  element = h(
    "section.card",
    { "aria-label": "The cells", hidden: true },
    this.#title,
    note("Type or paste into any cell, or change what a column is read as. Your file itself is not changed."),
    this.#body,
    h("div.actions.pager", this.#place, this.#earlier, this.#later),
  );

  /** `onedit` hears that the source has changed. */
  constructor(onedit) {
    this.onedit = onedit;
  }

  /** After an import with this `query`, which gave a `reading`, or else a `problem`. */
  async show(query, { reading, problem }, wanted = false) {
    const blamed = problem?.errors[0]?.pointer?.slice(1);
    const part = Object.hasOwn(PARTS, blamed) ? blamed : "file";
    const file = state.source.files[part];
    Object.assign(this, { reading, fault: problem?.cell, latest: file });
    const own = { file: { ...query, sheet: reading?.sheet ?? query.sheet }, assets: { sheet: query.assets_sheet } };
    const options = { encoding: query.encoding, ...own[part] };
    const other = file !== this.file || (this.cells?.format !== "text" && options.sheet !== this.sheet);
    if (other && file?.content.length > LARGE && !wanted && !this.fault) {
      this.element.hidden = true;
      return button("Show the cells", ({ target }) =>
        this.show(query, { reading, problem }, true).then(() => target.remove()),
      );
    }
    if (other) {
      // What has no cells to show, the import has already explained.
      const cells = file && (await cellsOf(restored(file), options).catch(() => null));
      if (this.latest !== file) return;
      Object.assign(this, { part, file, cells, sheet: options.sheet });
      this.#first = 0;
    }
    this.element.hidden = !this.cells;
    if (!this.cells) return;
    fill(this.#title, part === "file" ? "The cells" : `The cells of the ${PARTS[part].toLowerCase()}`);
    const line = this.fault && this.fault.line - 1;
    if (line < this.#first || line >= this.#first + PAGE) this.#turn(line - 2);
    else if (other) this.#turn(0);
    else this.#mark();
  }

  get #width() {
    const widest = this.cells.rows.reduce((most, row) => Math.max(most, row.length), 1);
    return Math.min(widest, Math.max(MOST_COLUMNS, this.fault?.column ?? 0));
  }

  #input(row, column) {
    return this.#body.querySelector(`[data-row="${row}"][data-column="${column}"]`);
  }

  /** One empty line follows the last, to add to. */
  #turn(first) {
    const { rows } = this.cells;
    this.#first = Math.max(0, Math.min(first, rows.length));
    const [last, columns] = [Math.min(this.#first + PAGE, rows.length + 1), upTo(this.#width)];
    const line = (row) =>
      h(
        "tr",
        h("th", { scope: "row" }, whole(row + 1)),
        columns.map((number) => h("td", this.#cell(row, number - 1))),
      );
    const lines = upTo(last - this.#first).map((step) => line(this.#first + step - 1));
    fill(this.#body, h("table", h("thead", this.#roles), h("tbody", lines)));
    fill(this.#place, `From line ${whole(this.#first + 1)}, of ${whole(rows.length)}`);
    this.#earlier.disabled = this.#first === 0;
    this.#later.disabled = last > rows.length;
    this.#mark();
  }

  #cell(row, column) {
    return h("input", {
      value: this.cells.rows[row]?.[column] ?? "",
      "aria-label": `Line ${row + 1}, column ${column + 1}`,
      "data-row": row,
      "data-column": column,
      autocomplete: "off",
      onchange: ({ target }) => this.#write(row, column, [[target.value]]),
      onpaste: (event) => this.#paste(event, row, column),
      onkeydown: ({ key }) => key in MOVES && this.#move(row + MOVES[key], column),
    });
  }

  #move(row, column) {
    // Leaving the cell enters what was typed, which may add a line.
    document.activeElement.blur();
    const next = Math.max(0, Math.min(row, this.cells.rows.length));
    if (!this.#input(next, column)) this.#turn(this.#first + Math.sign(next - this.#first));
    this.#input(next, column).focus();
  }

  async #paste(event, row, column) {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n]/.test(text.trimEnd())) return;
    event.preventDefault();
    const { rows } = await cellsOf(new File([text], "pasted.txt"), { separator: "tab" });
    event.target.blur();
    const written = this.#write(row, column, rows);
    this.#turn(this.#first);
    this.#input(row, column).focus();
    await written;
  }

  async #write(top, left, block) {
    const { rows } = this.cells;
    while (rows.length < top + block.length) rows.push([]);
    block.forEach((cells, down) => cells.forEach((cell, across) => (rows[top + down][left + across] = cell)));
    const first = this.part === "file" && !state.source.dialect;
    const source = { ...state.source, ...(first && (await this.#asText())) };
    this.file = await asFile(rows, source.files[this.part].name);
    this.cells.format = "text";
    const answers = this.part === "assets" ? { ...source.answers, assets_sheet: undefined } : source.answers;
    amend({ ...source, files: { ...source.files, [this.part]: this.file }, answers, edited: true });
    this.onedit();
  }

  /** What the source needs so as to read the same once the grid's text has taken the place of its file. */
  async #asText() {
    const [{ format, sheet }, { files }] = [this.cells, state.source];
    const dialect = {
      separator: "tab",
      sheet: null,
      decimal_mark: format === "text" ? this.reading?.decimal_mark : "point",
    };
    const second = !files.suspensions && this.reading?.suspensions?.sheet;
    if (!second) return { dialect, onlySheet: sheet };
    const { rows } = await cellsOf(restored(files.file), { sheet: second });
    return { dialect, files: { ...files, suspensions: await asFile(rows, second) } };
  }

  /** The roles and the refused cell change with each reading, while the user may be typing in the next cell. */
  #mark() {
    const focused = [...this.#roles.querySelectorAll("select")].indexOf(document.activeElement);
    const heads = upTo(this.#width).map((number) => h("th", { scope: "col" }, this.#role(number)));
    fill(this.#roles, h("th", { scope: "col" }, "Line"), heads)
      .querySelectorAll("select")
      [focused]?.focus();
    for (const input of this.#body.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
    if (this.fault) this.#input(this.fault.line - 1, this.fault.column - 1)?.setAttribute("aria-invalid", "true");
  }

  #role(number) {
    if (this.part !== "file") return `Column ${number}`;
    const chosen = CHOSEN_ROLES.find((each) => state.source.answers[`${each}_column`] === String(number));
    const role = this.reading?.columns.find((column) => column.number === number)?.role ?? chosen;
    const onchange = ({ target }) => {
      amend({ answers: withRole(number, target.value, role) });
      this.onedit();
    };
    const none = CHOSEN_ROLES.includes(role) ? "None of these" : role ? roleName(role) : "Choose…";
    return h(
      "select",
      { "aria-label": `Column ${number} is read as`, onchange },
      h("option", { value: "" }, none),
      CHOSEN_ROLES.map((value) => h("option", { value, selected: value === role }, roleName(value))),
    );
  }
}
