// The project as one file, to save and to open; and clearing it from the browser.

import { ask } from "./api.js";
import { download, fileName } from "./dom.js";
import { Problem } from "./problem.js";
import { BLANK, go, state, update } from "./state.js";

const FORMAT = "lifecast-project-1";

export function saveProject() {
  const text = JSON.stringify({ format: FORMAT, ...state });
  download(fileName(state.data?.name ?? "project", "lifecast.json"), new Blob([text], { type: "application/json" }));
}

export const isProject = (file) => /\.json$/i.test(file.name);

const kindOf = (value) => value?.constructor;

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** The project in hand is replaced only by one that is whole. */
export async function openProject(file) {
  const saved = parsed(await file.text());
  const refuse = (why) => new Problem({ detail: `“${file.name}” ${why}` });
  if (saved?.format !== FORMAT) throw refuse("is not a project that this version of Lifecast can open.");
  const project = Object.fromEntries(Object.keys(BLANK).map((part) => [part, saved[part]]));
  const fits = ([part, value]) => value === BLANK[part] || kindOf(value) === kindOf(BLANK[part] ?? {});
  const { data, model } = project;
  if (
    !Object.entries(project).every(fits) ||
    (data && !(kindOf(data.name) === String && data.sample && data.summary))
  ) {
    throw refuse("is damaged: a part of the project is missing.");
  }
  if (data) await checked(data.sample, model, refuse);
  update(project);
  go(data ? "model" : "data");
}

/** Any other refusal is for the Model view to show: the project may have been saved with it. */
function checked(sample, model, refuse) {
  return ask({ path: "fit", body: { sample, model, fractions: [] } }).catch((problem) => {
    const [{ pointer, detail } = { pointer: "", detail: problem.message }] = problem.errors ?? [];
    // A project may have been saved with temperatures whose unit is still to be chosen.
    if (problem.code === "invalid_request" && !pointer.endsWith("/unit")) throw refuse(`is damaged: ${detail}`);
  });
}

export function clearProject() {
  if (!confirm("Remove the data and every entry from this browser? Files that you saved are not touched.")) return;
  update(BLANK);
  go("data");
}
