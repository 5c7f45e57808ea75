// What the views share: controls on one side, and on the other the answer that belongs to the present entries.

import { derived, eventually, isTyping, outcomeOf, PENDING, valueOf } from "./derive.js";
import { announce, fill, h, live } from "./dom.js";
import { Form } from "./forms.js";
import { refusal } from "./messages.js";
import { Problem } from "./problem.js";

const NO_FAULTS = [];

export const workspace = (title, lead, controls, ...outputs) =>
  h("div.workspace", h("div.panel", h("h1", title), h("p.lead", lead), controls), h("div.outputs", outputs));

/** A part of an answer that the rest need not wait for. `work()` gives its cards. */
export class Later {
  constructor(title, work) {
    Object.assign(this, { title, work });
  }

  /** Its refusal is its own, and leaves the rest of the answer standing. */
  cards() {
    const outcome = outcomeOf(this.work);
    return outcome.error instanceof Problem ? refusal(outcome.error, `${this.title}: no answer`) : valueOf(outcome);
  }
}

/** Shows the cards that `work()` gives, or its refusal. They are marked as stale unless they are what it gives now. */
export class Output {
  #shown = null;

  /**
   * A refusal goes to the field of the `forms` that caused it. `stated()` gives the entries for a CSV. The parts of
   * another output are not announced.
   */
  constructor(work, { forms = [], stated, isPart = false } = {}) {
    Object.assign(this, { forms, stated, isPart, content: derived(() => this.#contentOf(work)) });
    this.element = live(() => this.#show());
    this.element.className = isPart ? "output part" : "output";
    this.element.ariaBusy = "true";
  }

  #contentOf(work) {
    const { value, error } = outcomeOf(work);
    if (!error) return { cards: [value].flat(), faults: [], stated: this.stated?.() };
    if (!(error instanceof Problem)) throw error;
    const faults = this.forms.flatMap((form) => form.faults(error));
    const pointer =
      faults.length && h("p.placeholder", `No answer yet: see the message at “${faults[0].field.label}”.`);
    return { cards: [pointer || refusal(error)], faults };
  }

  #show() {
    // The parts of a stale answer are stale with it, and ask for nothing more.
    if (this.element.parentElement.closest(".stale")) return;
    const outcome = this.content.outcome();
    if (outcome !== this.#shown && outcome.error !== PENDING && !isTyping()) this.#replace(outcome);
    const stale = outcome !== this.#shown;
    for (const form of this.forms) form.mark((!stale && outcome.value?.faults) || NO_FAULTS);
    this.element.classList.toggle("stale", stale);
    this.element.ariaBusy = String(stale);
  }

  #replace(outcome) {
    const { value, error } = (this.#shown = outcome);
    if (error) reportError(error);
    const failure = error && refusal(new Problem({ detail: `The page could not show this answer: ${error.message}` }));
    const { cards, faults } = value ?? { cards: [failure], faults: [] };
    const part = (card) => (card instanceof Later ? new Output(() => card.cards(), { isPart: true }).element : card);
    const focused = this.element.contains(document.activeElement) && document.activeElement.id;
    fill(this.element, cards.map(part));
    this.element.stated = value?.stated;
    if (focused) document.getElementById(focused)?.focus();
    if (!this.isPart) announce(this.element.querySelector(".sentence")?.textContent ?? faults[0]?.detail ?? "");
  }

  /** Lead to the fault, or to the answer, which on a narrow screen is below the controls. */
  async reveal() {
    await eventually(this.content).catch(() => {});
    for (const form of this.forms) form.focusFault();
    const card = this.element.querySelector(".card");
    const top = card?.getBoundingClientRect().top;
    if (top < 0 || top > innerHeight / 2) card.scrollIntoView();
  }
}

/** A view that shows what `answer()` gives beside its form. `after` goes below the answer. */
export function analysis({ title, lead, answer, after, ...layout }) {
  const form = new Form({ ...layout, onsubmit: () => output.reveal() });
  const output = new Output(answer, { forms: [form], stated: () => layout.entries().stated() });
  return workspace(title, lead, form.element, output.element, after);
}
