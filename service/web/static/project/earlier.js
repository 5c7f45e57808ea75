// The way back: whatever takes the place of the user's work sets that work aside first.

import { button, h } from "../dom.js";
import { BLANK } from "./format.js";
import { snapshot, state, update } from "./state.js";

const isEmpty = (part) => Object.keys(part).length === 0;

const hasWork = ({ source, prices, answers, edits, entries }) =>
  Boolean(source?.form || prices) || !isEmpty(answers) || !isEmpty(edits) || !Object.values(entries).every(isEmpty);

/**
 * Put these parts in the project, and keep it as it `was`. A project in which nothing was entered is kept only until
 * the next is set aside. Studies stay listed, as they stay on the service.
 */
export function replace(parts, was = snapshot()) {
  const aside = was.source || hasWork(was) ? [{ ...was, at: Date.now() }] : [];
  const earlier = [...aside, ...(parts.earlier ?? []), ...state.earlier.filter(hasWork)];
  update({ ...parts, studies: { ...state.studies, ...parts.studies }, earlier });
}

const without = (project) => update({ earlier: state.earlier.filter((each) => each !== project) });

function restore(project) {
  const { at, ...parts } = project;
  without(project);
  replace({ ...BLANK, ...parts });
}

const nameOf = ({ source, edits }) => (source?.name ?? "the work with no data") + (isEmpty(edits) ? "" : " (edited)");

export function wayBack() {
  const [last] = state.earlier;
  return last && button(`Go back to ${nameOf(last)}`, () => restore(last), { id: "way-back" });
}

export function earlierCard() {
  const when = (at) => new Date(at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const discard = (project) => confirm("Discard this earlier work for good?") && without(project);
  const row = (project) =>
    h(
      "li",
      h("div", nameOf(project), project.at && h("p.hint", `Set aside ${when(project.at)}`)),
      button("Go back", () => restore(project), { "aria-label": `Go back to ${nameOf(project)}` }),
      button("Discard", () => discard(project), { "aria-label": `Discard ${nameOf(project)}` }),
    );
  return (
    state.earlier.length > 0 &&
    h(
      "section.card",
      { "aria-label": "Earlier work" },
      h("h2", "Earlier work"),
      h("ul.jobs.earlier", state.earlier.map(row)),
    )
  );
}
