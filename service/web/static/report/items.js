// The questions that the report holds. Each is answered afresh from the project, under its own entries.

import { announce, button, h, live } from "../dom.js";
import { state, update } from "../project/state.js";

const idOf = ({ name, entries }) => JSON.stringify([name, Object.entries(entries).sort()]);

/** A question that is already listed stays as it is, ticked or not. */
export function addItem(item) {
  if (!state.report.some((each) => idOf(each) === idOf(item)))
    update({ report: [...state.report, { ...item, ticked: true }] });
}

export const tick = (item, ticked) =>
  update({ report: state.report.map((each) => (idOf(each) === idOf(item) ? { ...each, ticked } : each)) });

const entriesIn = (fields) => Object.fromEntries(fields.map(({ name, entry }) => [name, entry]));

function questionOf({ name, title, asks = [] }, { applying }) {
  const choices = applying.filter((field) => asks.includes(field.name));
  const last = choices.at(-1);
  return { name, label: last ? `${title}: ${last.options[last.entry]}` : title, entries: entriesIn(choices) };
}

/** Below a decision: lists each question that is looked at, and offers to keep the present entries as one more. */
export function reportControls(decision, entries) {
  const keep = button("Keep these entries in the report", () => {
    const { label, name } = questionOf(decision, entries());
    const kept = state.report.filter((each) => each.name === name && each.kept).length;
    addItem({ name, label: `${label} (kept ${kept + 1})`, entries: entriesIn(entries().applying), kept: true });
    announce("The report keeps this answer beside any other.");
  });
  const show = () => {
    const { value } = entries.outcome();
    const own = value && idOf({ name: decision.name, entries: entriesIn(value.applying) });
    keep.disabled = !value || state.report.some((each) => idOf(each) === own);
    keep.hidden = !decision.fields;
    if (value) addItem(questionOf(decision, value));
  };
  return live(show, h("div.actions.end", keep, h("a.button.primary", { href: "#report" }, "Next: the report")));
}
