// What the views share: controls on one side, and on the other the answer to the latest question.

import { announce, fill, h } from "./dom.js";
import { Form } from "./forms.js";
import { refusal } from "./messages.js";
import { Problem } from "./problem.js";

export const workspace = (title, lead, controls, ...outputs) =>
  h("div.workspace", h("div.panel", h("h1", title), h("p.lead", lead), controls), h("div.outputs", outputs));

/** A part of an answer that the rest need not wait for. `work()` resolves to its cards. */
export class Later {
  constructor(title, work) {
    Object.assign(this, { title, work });
  }

  /** Its refusal is its own, and leaves the rest of the answer standing. */
  cards() {
    return this.work().catch((error) => {
      if (!(error instanceof Problem)) throw error;
      return refusal(error, `${this.title}: no answer`);
    });
  }
}

export class Output {
  #running = null;

  /** The parts of another output are not announced. */
  constructor(isPart = false) {
    this.element = h(isPart ? "div.output.part" : "div.output", { "aria-busy": "false" });
  }

  /** Show what `work(signal)` returns, or its refusal, unless a later run has begun. */
  async run(work, form) {
    this.stop();
    const { signal } = (this.#running = new AbortController());
    this.element.setAttribute("aria-busy", "true");
    form?.clear();
    try {
      const entries = form?.stated();
      const parts = [await work(signal)].flat();
      if (signal.aborted) return;
      // For a CSV, which must state the entries as they were when it was answered.
      this.element.entries = entries;
      fill(
        this.element,
        parts.map((part) => (part instanceof Later ? this.#begin(part, signal) : part)),
      );
      if (!this.element.matches(".part")) announce(this.element.querySelector(".sentence")?.textContent ?? "");
    } catch (error) {
      if (signal.aborted) return;
      this.#refuse(error, form);
    } finally {
      if (!signal.aborted) this.#settle();
    }
  }

  stop() {
    this.#running?.abort();
  }

  #begin(later, signal) {
    const output = new Output(true);
    signal.addEventListener("abort", () => output.stop());
    output.run(() => later.cards());
    return output.element;
  }

  #settle() {
    this.element.classList.remove("stale");
    this.element.setAttribute("aria-busy", "false");
  }

  #refuse(error, form) {
    if (!(error instanceof Problem)) {
      fill(this.element, refusal(new Problem({ detail: `The page could not show this answer: ${error.message}` })));
      throw error;
    }
    const [field] = form?.refuse(error) ?? [];
    if (!field) return fill(this.element, refusal(error));
    fill(this.element, h("p.placeholder", `No answer yet: see the message at “${field.caption.firstChild.data}”.`));
    field.control.focus();
  }

  /** On a narrow screen the answer is below the controls, out of sight. */
  reveal() {
    const card = this.element.querySelector(".card");
    const top = card?.getBoundingClientRect().top;
    if (top < 0 || top > innerHeight / 2) card.scrollIntoView();
  }
}

/** A view that answers its form with `answer(values, signal)`. `after` goes below the answer. */
export function analysis({ title, lead, answer, after, ...layout }) {
  const output = new Output();
  const run = () => output.run((signal) => answer(form.values(), signal), form);
  const form = new Form({
    ...layout,
    onsubmit: () => run().then(() => output.reveal()),
    onchoose: run,
    onedit: () => output.element.classList.add("stale"),
  });
  const element = workspace(title, lead, form.element, output.element, after);
  return { element, show: run, leave: () => output.stop(), output, form };
}
