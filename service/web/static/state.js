// The project: all that the user has given, as plain JSON. Every view is made from it, and it outlasts the tab.

import { termsOf } from "./models.js";
import { isRepairs } from "./samples.js";
import { load, save } from "./storage.js";

export const BLANK = {
  /** The files on the Data view, as `data/source.js` describes them. */
  source: null,
  /** `{name, unit, sample, summary}`, with an import's `reading` and `warnings`, and an example's `origin`. */
  data: null,
  model: { family: "weibull" },
  /** The values of the columns for the units in use. */
  conditions: {},
  level: 0.95,
  /** What was typed into each form, by field. A field that was left alone follows its default. */
  entries: {},
  /** The decisions that were looked at, which the report then holds. */
  asked: [],
  /** By the id of a job, the data that it was started on. */
  studies: {},
};

export const state = { ...BLANK, ...(await load()) };

/** Hears `change`; `redraw`, when the view in sight is out of date; and `kept` or `lost` after each save. */
export const changes = new EventTarget();

const tell = (name) => changes.dispatchEvent(new Event(name));
const otherTabs = new BroadcastChannel("lifecast");
// Whether the store differs from this tab's project, so that saving one part would mix two projects.
let apart = false;

otherTabs.onmessage = () => {
  apart = true;
  addEventListener("focus", () => apart && location.reload(), { once: true });
};

export function update(parts) {
  Object.assign(state, parts);
  save(apart ? state : parts).then(
    () => tell("kept"),
    () => {
      apart = true;
      tell("lost");
    },
  );
  apart = false;
  // Not once the save has ended, by when this tab may have gone.
  otherTabs.postMessage("changed");
  tell("change");
}

export const keepEntries = (form, entries) =>
  update({ entries: { ...state.entries, [form]: { ...state.entries[form], ...entries } } });

/** Show this view afresh. */
export function go(view) {
  if (location.hash !== `#${view}`) history.pushState(null, "", `#${view}`);
  tell("redraw");
}

/** What every analysis of the data starts from. */
export const basis = () => ({ sample: state.data.sample, model: state.model });

/** The same, for a question about units in use. */
export const inUse = () => ({ ...basis(), conditions: termsOf(state.model).length ? state.conditions : undefined });

/** The conditions for a unit that is new. A repair log's column `unit` names machines, and it is none of them. */
export function conditionsWhenNew() {
  const { sample, conditions } = inUse();
  return conditions && isRepairs(sample) ? { ...conditions, unit: undefined } : conditions;
}
