// Forms made from lists of fields. They keep what is typed, and show a refusal at the field that caused it.

import { fill, h } from "./dom.js";
import { BadEntry, READERS } from "./entries.js";
import { explained } from "./messages.js";
import { Problem } from "./problem.js";
import { keepEntries, state } from "./state.js";

let serial = 0;

const resolve = (part, entries) => (typeof part === "function" ? part(entries) : part);

/**
 * A field has a `name`, a `label` and a `type`: number (the default), list, percent, span, json, text or date.
 * It may have
 * - `value`, `hint`, `optional`, `options` (a select), `rows` (a text area), `half` (half a line), `folded`;
 * - `shared`: it has one entry in all forms;
 * - `at`: the JSON pointers of the request that it feeds;
 * - `when`: whether it applies. This, `label`, `hint`, `optional` and `options` may be functions of the entries.
 */
class Field {
  constructor(spec, form) {
    Object.assign(this, { type: spec.options ? "text" : "number", when: true, at: [] }, spec);
    const id = `field-${++serial}`;
    this.control = this.#control({ id, name: spec.name, "aria-describedby": `${id}-hint ${id}-fault` });
    this.caption = h("label", { for: id });
    this.help = h("p.hint", { id: `${id}-hint` });
    this.fault = h("div.fault", { id: `${id}-fault` });
    this.element = h(spec.half ? "div.field.half" : "div.field", this.caption, this.control, this.help, this.fault);
    this.home = spec.shared ? "shared" : form;
    this.wanted = state.entries[this.home]?.[spec.name] ?? spec.value;
  }

  #control(properties) {
    if (this.options) return h("select", properties);
    const text = { ...properties, placeholder: this.placeholder, autocomplete: "off", spellcheck: "false" };
    if (this.rows) return h("textarea", { ...text, rows: this.rows });
    return h("input", { ...text, type: this.type === "date" ? "date" : "text" });
  }

  get entry() {
    return this.wanted === undefined ? this.control.value : String(this.wanted);
  }

  refresh(entries) {
    const entry = this.entry;
    this.element.hidden = !resolve(this.when, entries);
    const optional = resolve(this.optional, entries);
    // A select always has an entry, even if that is the empty one.
    this.needed = !optional && !this.options;
    fill(this.caption, resolve(this.label, entries), optional && !this.half && h("small", " optional"));
    fill(this.help, resolve(this.hint, entries));
    const options = resolve(this.options, entries);
    if (options && JSON.stringify(options) !== this.listed) {
      this.listed = JSON.stringify(options);
      fill(
        this.control,
        Object.entries(options).map(([value, label]) => h("option", { value }, label)),
      );
    }
    if (this.control.value !== entry && (!options || Object.hasOwn(options, entry))) this.control.value = entry;
    this.wanted = undefined;
  }

  read() {
    const entry = this.options ? this.entry : this.entry.trim();
    if (!entry && this.needed) throw new BadEntry("Fill this in.");
    // Pasted cells keep their leading tabs, which stand for empty cells.
    return entry ? (READERS[this.type]?.(entry) ?? (this.rows ? this.entry : entry)) : undefined;
  }

  keep() {
    if (this.home) keepEntries(this.home, { [this.name]: this.entry });
  }

  mark(detail) {
    fill(this.fault, detail && explained(detail));
    this.control.setAttribute("aria-invalid", Boolean(detail));
    if (detail) this.element.closest("details")?.setAttribute("open", "");
  }
}

export class Form {
  /** Entries are kept under `name`. `also` goes beside the button. `onchoose` hears a change of any select. */
  constructor({ name, fields, action, fold = "More options", also, onsubmit, onedit, onchoose }) {
    this.fields = fields.map((spec) => new Field(spec, name));
    const grid = (folded) =>
      h(
        "div.fields",
        this.fields.filter((f) => !f.folded !== folded).map((f) => f.element),
      );
    // An entry that changes the answer must not come back out of sight.
    const [folded, typed] = [fields.filter((spec) => spec.folded), (spec) => Boolean(state.entries[name]?.[spec.name])];
    const listeners = {
      onsubmit: (event) => {
        event.preventDefault();
        onsubmit?.();
      },
      oninput: ({ target }) => {
        const field = this.fields.find((each) => each.control === target);
        field.mark(null);
        field.keep();
        this.#refresh();
        onedit?.();
      },
      onchange: ({ target }) => target.matches("select") && this.#complete && onchoose?.(),
    };
    this.element = h(
      "form",
      listeners,
      grid(false),
      folded.length > 0 && h("details", { open: folded.some(typed) }, h("summary", fold), grid(true)),
      action && h("div.actions", h("button.primary", action), also),
    );
    this.#refresh();
  }

  get #shown() {
    return this.fields.filter((field) => !field.element.hidden);
  }

  get #complete() {
    return this.#shown.every((field) => !field.needed || field.entry.trim());
  }

  set(values) {
    for (const field of this.fields.filter((each) => each.name in values)) {
      field.wanted = values[field.name] ?? "";
      field.keep();
    }
    this.#refresh();
  }

  #refresh() {
    // In order, as a field may depend on what an earlier one has just become.
    for (const field of this.fields) field.refresh(Object.fromEntries(this.fields.map((f) => [f.name, f.entry])));
  }

  clear() {
    for (const field of this.fields) field.mark(null);
  }

  /** The values of the fields that apply. Throws a Problem if any can't be read. */
  values() {
    const [values, errors] = [{}, []];
    for (const field of this.#shown) {
      try {
        values[field.name] = field.read();
      } catch (error) {
        if (!(error instanceof BadEntry)) throw error;
        errors.push({ field: field.name, detail: error.message });
      }
    }
    if (errors.length) throw new Problem({ detail: errors[0].detail, errors });
    return values;
  }

  /** The entries that apply, as `[label, text]`. */
  stated() {
    const text = ({ control, options, entry }) => (options ? control.selectedOptions[0]?.text : entry.trim());
    return this.#shown.map((field) => [field.caption.firstChild.data, text(field)]).filter(([, entry]) => entry);
  }

  /** Show each fault at its field, and return the fields that are marked. */
  refuse({ errors }) {
    const marked = new Set();
    for (const { field: name, pointer, detail } of errors) {
      const field = name ? this.#shown.find((each) => each.name === name) : this.#feeding(pointer);
      if (!field || marked.has(field)) continue;
      const index = field.type === "list" && pointer?.match(/\/(\d+)$/)?.[1];
      field.mark(index ? `Entry ${Number(index) + 1}: ${detail}` : detail);
      marked.add(field);
    }
    return [...marked];
  }

  /** The field with the longest pointer that leads to this one; of equals, the last. */
  #feeding(pointer) {
    const leads = (at) => `${pointer}/`.startsWith(`${at}/`);
    const reach = (field) =>
      Math.max(
        0,
        ...[field.at]
          .flat()
          .filter(leads)
          .map((at) => at.length),
      );
    return this.#shown
      .filter(reach)
      .sort((a, b) => reach(a) - reach(b))
      .at(-1);
  }
}

/** These fields, applying only where `when(entries)` holds too. */
export const only = (when, fields) =>
  fields.map((field) => ({ ...field, when: (entries) => when(entries) && resolve(field.when ?? true, entries) }));
