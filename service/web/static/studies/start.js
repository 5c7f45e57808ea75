// Start a study as its form stands, and go to it.

import { ask } from "../api.js";
import { eventually } from "../derive.js";
import { keepEntries, state, update } from "../project/state.js";
import { addItem } from "../report/items.js";
import { dataStamp } from "./card.js";
import { relist } from "./jobs.js";
import { nameOf, requestOf } from "./kinds.js";

/** `request()` gives the job. `onrefusal(body, problem)` hears if the service will not take it. */
export async function startStudy(kind, request = () => requestOf(kind), onrefusal) {
  const { body, stamp } = await eventually(() => ({ body: request(), stamp: dataStamp() }));
  const { id } = await ask({ path: "jobs", body }).catch((problem) => {
    onrefusal?.(body, problem);
    throw problem;
  });
  keepEntries("study", { kind });
  update({ studies: { ...state.studies, [id]: { ...stamp, kind, sent: body.model } } });
  const number = state.report.filter(({ name }) => name === "studies").length + 1;
  addItem({ name: "studies", label: `Study ${number}: ${nameOf({ kind })}`, entries: { id } });
  relist();
  location.hash = `studies/${id}`;
}
