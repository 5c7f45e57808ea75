// What the views share: controls on one side, and on the other the answer to the latest question.

import { Problem } from "./api.js";
import { announce, fill, h } from "./dom.js";
import { Form } from "./forms.js";
import { refusal } from "./messages.js";
import { state } from "./state.js";

export const workspace = (title, lead, controls, ...outputs) =>
  h("div.workspace", h("div.panel", h("h1", title), h("p.lead", lead), controls), h("div.outputs", outputs));

export class Output {
  element = h("div.output", { "aria-busy": "false" });
  #running = null;

  /** Show what `work(signal)` returns, or its refusal, unless a later run has begun. */
  async run(work, form) {
    this.#running?.abort();
    const { signal } = (this.#running = new AbortController());
    this.element.setAttribute("aria-busy", "true");
    form?.clear();
    try {
      const parts = await work(signal);
      if (signal.aborted) return;
      fill(this.element, parts);
      announce(this.element.querySelector(".sentence")?.textContent ?? "");
    } catch (error) {
      if (signal.aborted) return;
      this.#refuse(error, form);
    } finally {
      if (!signal.aborted) this.#settle();
    }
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

/** A view that answers its form with `answer(values, signal)`, and again whenever the model has changed. */
export function analysis({ title, lead, answer, prepare, ...layout }) {
  const output = new Output();
  let answered = null;
  const inUse = () => JSON.stringify([state.model, state.level]);
  const run = () =>
    output.run(async (signal) => {
      answered = inUse();
      const parts = await answer(form.values(), signal);
      answered = inUse();
      return parts;
    }, form);
  const form = new Form({
    ...layout,
    onsubmit: () => run().then(() => output.reveal()),
    onchoose: run,
    onedit: () => output.element.classList.add("stale"),
  });
  const show = () => {
    if (answered === inUse()) return;
    prepare?.(form);
    run();
  };
  return { element: workspace(title, lead, form.element, output.element), show, output, form };
}
