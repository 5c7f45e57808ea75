// What a column is read as, and the answers that give it another role.

import { fill, h } from "../dom.js";
import { state, update } from "../project/state.js";
import { PREFIXES, roleName, ROLES, rolesIn, SHARED_ROLES } from "./options.js";

const CHOSEN = rolesIn();

const isShared = (role) => Object.hasOwn(SHARED_ROLES, role);

export class RolePicker {
  constructor(part, number, label) {
    Object.assign(this, { part, prefix: PREFIXES[part], number: String(number) });
    const onchange = () => update({ answers: this.#answersFor(this.select.value) });
    this.select = h("select", { "aria-label": label, onchange, disabled: this.prefix === undefined });
    this.element = h("th", { scope: "col" }, this.select);
  }

  #option(role) {
    return `${this.prefix}${role}_column${isShared(role) ? "s" : ""}`;
  }

  #columnsWith(role) {
    return [state.answers[this.#option(role)] ?? []].flat();
  }

  /** The answers that give this column this role, or take its role away. */
  #answersFor(role) {
    const answers = { ...state.answers };
    for (const each of Object.keys(CHOSEN)) {
      const others = this.#columnsWith(each).filter((column) => column !== this.number);
      if (others.length < this.#columnsWith(each).length)
        answers[this.#option(each)] = others.length ? others : undefined;
    }
    if (isShared(role)) answers[this.#option(role)] = [...this.#columnsWith(role), this.number];
    else if (role) answers[this.#option(role)] = this.number;
    if ((!role || isShared(role)) && Object.hasOwn(ROLES, this.role)) answers[this.#option(this.role)] = "none";
    return JSON.parse(JSON.stringify(answers));
  }

  show(reading) {
    const chosen = Object.keys(CHOSEN).find((each) => this.#columnsWith(each).includes(this.number));
    const role = reading?.columns.find(({ number }) => String(number) === this.number)?.role ?? chosen;
    const layout = reading?.layout;
    const known = Object.hasOwn(rolesIn(layout, this.part), role);
    if (role !== this.role || layout !== this.layout || !this.select.length) {
      const none = known ? "None of these" : role ? roleName(role, layout) : "Choose…";
      fill(
        this.select,
        Object.entries({ "": none, ...rolesIn(layout, this.part) }).map(([value, label]) =>
          h("option", { value }, label),
        ),
      );
    }
    [this.role, this.layout, this.select.value] = [role, layout, known ? role : ""];
  }
}
