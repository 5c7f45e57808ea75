// The project as one file, to save and to open; and clearing it from the browser.

import { ask } from "../api.js";
import { outcomeOf } from "../derive.js";
import { download, fileName } from "../dom.js";
import { Problem } from "../problem.js";
import { replace } from "./earlier.js";
import { BLANK, FORMAT, FORMATS, isWhole, upgraded } from "./format.js";
import { go, snapshot, state, update } from "./state.js";

/** Earlier work stays behind, since the file may be handed on. */
export function saveProject() {
  const text = JSON.stringify({ format: FORMAT, ...snapshot() });
  download(fileName(state.source?.name ?? "project", "lifecast.json"), new Blob([text], { type: "application/json" }));
}

export const isProject = (file) => /\.json$/i.test(file.name);

/** The project in hand is replaced only by one that is whole. */
export async function openProject(file) {
  const text = await file.text();
  const saved = outcomeOf(() => JSON.parse(text)).value;
  const refuse = (why) => new Problem({ detail: `“${file.name}” ${why}` });
  if (!FORMATS.includes(saved?.format)) throw refuse("is not a project that this version of Lifecast can open.");
  const project = isWhole(saved) && outcomeOf(() => upgraded(saved)).value;
  const { source, prices } = project || {};
  const lacksFile = prices && ![prices.name, prices.content].every((part) => typeof part === "string");
  if (!project || lacksFile || (source && !(source.name && (source.files || source.sample || source.form)))) {
    throw refuse("is damaged: a part of the project is missing.");
  }
  const sample = source?.sample ?? project.imported?.answer?.sample;
  if (sample) await checked(sample, refuse);
  const parts = Object.keys(BLANK).map((part) => [part, project[part]]);
  replace({ ...Object.fromEntries(parts), earlier: saved.format === FORMAT ? [] : project.earlier });
  go(source ? "model" : "data");
}

/** Any other refusal is for a view to show: the project may have been saved with it. */
const checked = (sample, refuse) =>
  ask({ path: "compare", body: { sample, models: [{ family: "exponential" }] } }).catch((problem) => {
    if (problem.code === "invalid_request") throw refuse(`is damaged: ${problem.errors[0]?.detail ?? problem.detail}`);
  });

export function clearProject() {
  const question = "Remove the data, every entry and all earlier work from this browser? Saved files are not touched.";
  if (!confirm(question)) return;
  update({ ...BLANK, earlier: [] });
  go("data");
}
