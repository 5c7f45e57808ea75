// Forms on the page. They show the project's entries, write each keystroke to it, and show faults at their fields.

import { retry } from "./answers.js";
import { isTyping, PENDING, startTyping, stopTyping } from "./derive.js";
import { arrange, button, fill, h, live } from "./dom.js";
import { explained } from "./messages.js";
import { keepEntries } from "./project/state.js";

let serial = 0;

class Field {
  /** `enter(text)` makes an entry in it. */
  constructor({ name, options, rows, type, half }, enter) {
    const id = `field-${++serial}`;
    const properties = { id, name, "aria-describedby": `${id}-hint ${id}-fault` };
    const text = { ...properties, autocomplete: "off", spellcheck: "false" };
    if (options) this.control = h("select", properties);
    else if (rows) this.control = h("textarea", { ...text, rows });
    else this.control = h("input", { ...text, type: type === "date" ? "date" : "text" });
    this.control.addEventListener("input", () => {
      (options ? stopTyping : startTyping)();
      enter(this.control.value);
    });
    this.enter = enter;
    this.caption = h("label", { for: id });
    this.help = h("p.hint", { id: `${id}-hint` });
    this.fault = h("div.fault", { id: `${id}-fault` });
    this.element = h(half ? "div.field.half" : "div.field", this.caption, this.control, this.help, this.fault);
  }

  show({ applies, label, optional, half, hint, placeholder = "", options, entry }) {
    this.element.hidden = !applies;
    fill(this.caption, label, optional && !half && h("small", " optional"));
    fill(this.help, hint);
    if (!options) this.control.placeholder = placeholder;
    else if (JSON.stringify(options) !== this.listed) {
      this.listed = JSON.stringify(options);
      fill(
        this.control,
        Object.entries(options).map(([value, text]) => h("option", { value }, text)),
      );
    }
    if (this.control.value !== entry) this.control.value = entry;
  }

  mark(message, choices = []) {
    const choose = (choice) => () => {
      this.enter(choice);
      this.control.focus();
    };
    const ways = choices.map((choice) => button(choice, choose(choice)));
    fill(this.fault, message, ways.length > 0 && h("span.controls.actions", ways));
    this.control.setAttribute("aria-invalid", Boolean(message));
    if (message) this.element.closest("details")?.setAttribute("open", "");
  }
}

export class Form {
  #fields = new Map();
  #shown = null;

  /**
   * `entries` is a derived value that gives its `Entries`, and `view` is where it stands. `also` goes beside the
   * button. Every entry applies as it is typed, so the button need only end the wait and call `onsubmit`.
   */
  constructor({ view, entries, action, fold = "More options", also, onsubmit, onentry }) {
    Object.assign(this, { view, entries, onentry, plain: h("div.fields"), folded: h("div.fields") });
    this.fold = h("details", h("summary", fold), this.folded);
    const submit = (event) => {
      event.preventDefault();
      retry();
      onsubmit?.();
    };
    const actions = action && h("div.actions", h("button.primary", action), also);
    this.form = h("form", { onsubmit: submit, hidden: true }, this.plain, this.fold, actions);
    this.element = live(() => this.#show(), this.form);
  }

  #show() {
    const { value: entries, error } = this.entries.outcome();
    // The last fields may be those of another project.
    if (error && error !== PENDING) [this.form.hidden, this.#shown] = [true, null];
    // While the fields wait for an answer, the last ones stay, so that typing can go on.
    if (!entries || entries === this.#shown) return;
    const { fields } = (this.#shown = entries);
    const elements = (folded) =>
      fields.filter((each) => !each.folded !== folded).map((each) => this.#field(each).element);
    // An entry that changes the answer must not come back out of sight.
    if (this.form.hidden) this.fold.open = fields.some(({ folded, typed, entry }) => folded && typed && entry);
    arrange(this.plain, elements(false));
    arrange(this.folded, elements(true));
    for (const field of fields) this.#field(field).show(field);
    this.form.hidden = false;
    this.fold.hidden = !fields.some(({ folded, applies }) => folded && applies);
    for (const { pinned, applies, typed, home, name, entry } of fields) {
      if (pinned && applies && !typed) keepEntries(home, { [name]: entry });
    }
  }

  #field(spec) {
    const key = `${spec.home} ${spec.name} ${Boolean(spec.options)}`;
    const enter = (entry) => {
      const { brings } = this.#shown.fields.find(({ name }) => name === spec.name);
      keepEntries(spec.home, { ...brings?.(entry), [spec.name]: entry });
      this.onentry?.();
    };
    if (!this.#fields.has(key)) this.#fields.set(key, new Field(spec, enter));
    return this.#fields.get(key);
  }

  /** Those of a refusal's faults that belong at these fields, each with its `message` ready to show. */
  faults(problem) {
    const entries = (problem.view ?? this.view) === this.view && this.entries.outcome().value;
    return (entries ? entries.faults(problem) : []).map((each) => ({
      ...each,
      form: this,
      message: explained(each.detail),
    }));
  }

  mark(faults) {
    if (faults === this.marked) return;
    this.marked = faults;
    this.#show();
    for (const field of this.#fields.values()) field.mark(null);
    for (const { form, field, message, choices } of faults)
      if (form === this) this.#field(field).mark(message, choices);
  }

  focusFault() {
    if (!isTyping()) this.form.querySelector("[aria-invalid=true]")?.focus();
  }
}
