// A table's cells as a grid to edit or paste into, with each column's role above it. The service splits the cells.

import { act } from "../actions.js";
import { ask } from "../api.js";
import { startTyping, stopTyping } from "../derive.js";
import { arrange, button, fill, h } from "../dom.js";
import { upTo, whole } from "../format.js";
import { state, update } from "../project/state.js";
import { note } from "../results.js";
import { PARTS } from "./options.js";
import { RolePicker } from "./roles.js";
import { editsOf } from "./tables.js";

const PAGE = 12;
const MOST_COLUMNS = 60;
const MOVES = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };

export class Grid {
  #place = h("span.hint", { role: "status" });
  #earlier = button("Earlier lines", () => this.#turn(this.#first - PAGE));
  #later = button("Later lines", () => this.#turn(this.#first + PAGE));
  #heads = h("tr");
  #body = h("tbody");
  // What is on the page is kept and brought up to date, since the user may be typing in it.
  #lines = new Map();
  #pickers = [];
  #first = 0;

  constructor(part) {
    this.part = part;
    this.of = part === "file" ? "" : ` of the ${PARTS[part].toLowerCase()}`;
    this.corner = h("th", { scope: "col" }, "Line");
    this.element = h(
      "section.card",
      { "aria-label": `The cells${this.of}` },
      h("h2", `The cells${this.of}`),
      part === "file" &&
        note("Type or paste into any cell, or change what a column is read as. Your file itself is not changed."),
      h(
        "div.table.grid",
        { role: "group", "aria-label": `Cells${this.of}` },
        h("table", h("thead", this.#heads), this.#body),
      ),
      h("div.actions.pager", this.#place, this.#earlier, this.#later),
    );
  }

  /** `reading` is how this table was read, and `fault` its cell that was refused, if either is known. */
  show(table, { reading, fault }) {
    if (table.cells !== this.table?.cells)
      this.widest = table.cells.rows.reduce((most, row) => Math.max(most, row.length), 1);
    if (table.key !== this.table?.key) this.#first = 0;
    const line = fault && fault !== this.fault && !this.#body.contains(document.activeElement) && fault.line - 1;
    if (line !== false && (line < this.#first || line >= this.#first + PAGE)) this.#first = line - 2;
    Object.assign(this, { table, reading, fault });
    this.#turn(this.#first);
  }

  /** One empty line follows the last, to add to. */
  #turn(first) {
    const edits = editsOf(this.table);
    const length = edits.reduce((most, { row }) => Math.max(most, row + 1), this.table.cells.rows.length);
    const widest = edits.reduce((most, { column }) => Math.max(most, column + 1), this.widest);
    const columns = upTo(Math.min(widest, Math.max(MOST_COLUMNS, this.fault?.column ?? 0)));
    this.#first = Math.max(0, Math.min(first, length));
    const last = Math.min(this.#first + PAGE, length + 1);
    const rows = upTo(last - this.#first).map((step) => this.#first + step - 1);
    this.#lines = new Map(rows.map((row) => [row, this.#line(row, columns)]));
    arrange(
      this.#body,
      [...this.#lines.values()].map(({ element }) => element),
    );
    arrange(this.#heads, [this.corner, ...columns.map((number) => this.#head(number))]);
    fill(this.#place, `From line ${whole(this.#first + 1)}, of ${whole(length)}`);
    this.#earlier.disabled = this.#first === 0;
    this.#later.disabled = last > length;
  }

  #head(number) {
    const picker = (this.#pickers[number] ??= new RolePicker(
      this.part,
      number,
      `Column ${number}${this.of} is read as`,
    ));
    picker.show(this.reading);
    return picker.element;
  }

  #line(row, columns) {
    const line = this.#lines.get(row) ?? {
      element: h("tr"),
      head: h("th", { scope: "row" }, whole(row + 1)),
      inputs: [],
    };
    const cells = columns.map((number) => {
      const input = (line.inputs[number - 1] ??= this.#cell(row, number - 1));
      const text = state.edits[this.table.key]?.[`${row} ${number - 1}`] ?? this.#original(row, number - 1);
      if (input.value !== text) input.value = text;
      input.ariaInvalid = this.fault?.line === row + 1 && this.fault.column === number ? "true" : null;
      return input.parentElement;
    });
    arrange(line.element, [line.head, ...cells]);
    return line;
  }

  #original(row, column) {
    return this.table.cells.rows[row]?.[column] ?? "";
  }

  #cell(row, column) {
    const input = h("input", {
      "aria-label": `Line ${row + 1}, column ${column + 1}${this.of}`,
      autocomplete: "off",
      oninput: () => {
        startTyping();
        this.#write(row, column, [[input.value]]);
      },
      onpaste: (event) => this.#paste(event, row, column),
      onkeydown: ({ key }) => Object.hasOwn(MOVES, key) && this.#move(Math.max(0, row + MOVES[key]), column),
    });
    h("td", input);
    return input;
  }

  #move(row, column) {
    stopTyping();
    if (!this.#lines.has(row) && (row < this.#first || !this.#later.disabled))
      this.#turn(this.#first + Math.sign(row - this.#first));
    this.#lines.get(row)?.inputs[column].focus();
  }

  async #paste(event, row, column) {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n]/.test(text.trimEnd())) return;
    event.preventDefault();
    const request = {
      path: "samples/cells",
      files: { file: { name: "pasted.txt", text } },
      query: { separator: "tab" },
    };
    await act(async () => this.#write(row, column, (await ask(request)).rows));
  }

  /** A cell that is as in the file again is no longer an edit. */
  #write(top, left, block) {
    const { [this.table.key]: before, ...edits } = state.edits;
    const own = { ...before };
    for (const [down, cells] of block.entries()) {
      for (const [across, text] of cells.entries()) {
        const [row, column] = [top + down, left + across];
        if (text === this.#original(row, column)) delete own[`${row} ${column}`];
        else own[`${row} ${column}`] = text;
      }
    }
    // This cell may have been all that told how to read the others' numbers or dates.
    const settled = ["decimal_mark", "date_order"].filter((name) => this.reading?.[name] && this.part === "file");
    const answers = { ...Object.fromEntries(settled.map((name) => [name, this.reading[name]])), ...state.answers };
    update({ answers, edits: Object.keys(own).length ? { ...edits, [this.table.key]: own } : edits });
  }
}
