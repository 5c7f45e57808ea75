// The project: all that the user has given, as plain JSON that is replaced and never changed. It outlasts the tab.

import { changed, derived, stopTyping, tracked } from "../derive.js";
import { BLANK, FORMAT, upgraded } from "./format.js";
import { load, save } from "./storage.js";

const NONE = {};
const stored = await load();
/** Beside the project's parts it has `earlier`: the projects that were set aside in this browser, the latest first. */
const project = { ...BLANK, earlier: [], ...(Object.keys(stored).length > 0 && upgraded(stored)), format: FORMAT };

/** The project's parts. Whatever is derived from one follows its changes. */
export const state = new Proxy(project, { get: (_, part) => tracked(() => project[part]) });

/** The project as it is, which nothing follows. */
export const snapshot = () => Object.fromEntries(Object.keys(BLANK).map((part) => [part, project[part]]));

export const entriesOf = (form) => tracked(() => project.entries[form] ?? NONE);

/** One entry, for a value that should not be worked out again when its neighbours change. */
export const entryOf = (form, name) => tracked(() => project.entries[form]?.[name]);

export const hasSource = derived(() => state.source !== null);

/** Hears `navigate`; and `kept` or `lost` after each save. */
export const events = new EventTarget();

const tell = (name) => events.dispatchEvent(new Event(name));
const otherTabs = new BroadcastChannel("lifecast");
// Whether the store differs from this tab's project, so that saving one part would mix two projects.
let apart = stored.format !== FORMAT;

otherTabs.onmessage = () => {
  apart = true;
  addEventListener("focus", () => apart && location.reload(), { once: true });
};

export function update(parts) {
  Object.assign(project, parts);
  save(apart ? project : parts, apart).then(
    () => tell("kept"),
    () => {
      apart = true;
      tell("lost");
    },
  );
  apart = false;
  // Not once the save has ended, by when this tab may have gone.
  otherTabs.postMessage("changed");
  changed();
}

export const keepEntries = (form, entries) =>
  update({ entries: { ...project.entries, [form]: { ...project.entries[form], ...entries } } });

/** Show this view afresh. */
export function go(view) {
  if (location.hash !== `#${view}`) history.pushState(null, "", `#${view}`);
  stopTyping();
  tell("navigate");
}
