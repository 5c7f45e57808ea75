// What a form says: its fields with what was typed into them, and the values that those entries stand for.

import { BadEntry, READERS } from "./numbers.js";
import { Problem } from "./problem.js";
import { entriesOf } from "./project/state.js";

const resolve = (part, entries) => (typeof part === "function" ? part(entries) : part);

function read({ entry, type, options, optional, rows }) {
  const text = options ? entry : entry.trim();
  // A select always has an entry, even if that is the empty one.
  if (!text && !optional && !options) throw new BadEntry("Fill this in.");
  return text ? (READERS[type]?.(text) ?? (rows ? entry : text)) : undefined;
}

/**
 * A field has a `name`, a `label` and a `type`: number (the default), list, percent, span, json, text or date.
 * It may have
 * - `value`, which it follows until something is typed; or, if it is `pinned`, until it has been shown;
 * - `hint`, `optional`, `options` (a select), `rows` (a text area), `half` (half a line), `folded`;
 * - `shared`: it has one entry in all forms; or `home`: the form whose entry it has, wherever it stands;
 * - `brings(entry)`: other entries to make along with this one;
 * - `at`: the JSON pointers of the request that it feeds;
 * - `when`: whether it applies. This, `label`, `hint`, `optional` and `options` may be functions of the entries.
 */
export class Entries {
  /** Entries are kept under the `form`'s name. Those in `instead` take their place. */
  constructor(form, specs, instead = {}) {
    const home = (spec) => spec.home ?? (spec.shared ? "shared" : form);
    const typed = (spec) => instead[spec.name] ?? entriesOf(home(spec))[spec.name];
    const entries = Object.fromEntries(specs.map((spec) => [spec.name, String(typed(spec) ?? spec.value ?? "")]));
    // In order, as a field may depend on what an earlier one has just become.
    this.fields = specs.map((spec) => {
      const options = resolve(spec.options, entries);
      if (options && !Object.hasOwn(options, entries[spec.name])) entries[spec.name] = Object.keys(options)[0] ?? "";
      const resolved = ["label", "hint", "optional"].map((part) => [part, resolve(spec[part], entries)]);
      return {
        type: options ? "text" : "number",
        ...spec,
        ...Object.fromEntries(resolved),
        options,
        home: home(spec),
        entry: entries[spec.name],
        typed: typed(spec) !== undefined,
        applies: Boolean(resolve(spec.when ?? true, entries)),
      };
    });
    this.applying = this.fields.filter((field) => field.applies);
  }

  /** The values of the fields that apply. Throws a Problem if any can't be read. */
  values() {
    const [values, errors] = [{}, []];
    for (const field of this.applying) {
      try {
        values[field.name] = read(field);
      } catch (error) {
        if (!(error instanceof BadEntry)) throw error;
        errors.push({ field: field.name, detail: error.message, choices: error.choices });
      }
    }
    if (errors.length) throw new Problem({ detail: errors[0].detail, errors });
    return values;
  }

  /** What `work(values)` gives. A refusal that is about one of these fields gains its label. */
  put(work) {
    try {
      return work(this.values());
    } catch (error) {
      const [fault] = error instanceof Problem && !error.view ? this.faults(error) : [];
      throw fault ? new Problem({ ...error, label: fault.field.label }) : error;
    }
  }

  /** The entries that apply, as `[label, text]`. */
  stated() {
    const text = ({ options, entry }) => (options ? options[entry] : entry.trim());
    return this.applying.map((field) => [field.label, text(field)]).filter(([, entry]) => entry);
  }

  /** Those of a refusal's faults that are about these fields, as `{field, detail, choices}`. */
  faults({ errors }) {
    const found = new Map();
    for (const { field: name, pointer, detail, choices = [] } of errors) {
      const field = name ? this.applying.find((each) => each.name === name) : this.#feeding(pointer);
      if (!field || found.has(field)) continue;
      const index = field.type === "list" && pointer?.match(/\/(\d+)$/)?.[1];
      found.set(field, { field, detail: index ? `Entry ${Number(index) + 1}: ${detail}` : detail, choices });
    }
    return [...found.values()];
  }

  /** The field with the longest pointer that leads to this one; of equals, the last. */
  #feeding(pointer) {
    const leads = (at) => `${pointer}/`.startsWith(`${at}/`);
    const reach = ({ at = [] }) =>
      Math.max(
        0,
        ...[at]
          .flat()
          .filter(leads)
          .map((each) => each.length),
      );
    return this.applying
      .filter(reach)
      .sort((a, b) => reach(a) - reach(b))
      .at(-1);
  }
}

/** These fields, applying only where `when(entries)` holds too. */
export const only = (when, fields) =>
  fields.map((field) => ({ ...field, when: (entries) => when(entries) && resolve(field.when ?? true, entries) }));
