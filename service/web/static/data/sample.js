// The sample that the source gives, and the unit of its ages.

import { need } from "../answers.js";
import { derived, outcomeOf, PENDING, unlessRefused } from "../derive.js";
import { Entries } from "../entries.js";
import { belongingTo } from "../problem.js";
import { importKey } from "../project/format.js";
import { entriesOf, snapshot, state, update } from "../project/state.js";
import { stepFields, STEPS, withSteps } from "./steps.js";
import { files, importRequest, isEdited, options } from "./tables.js";
import { typedEntries, typedSample } from "./typed.js";

/** `{key, answer}` of the import. */
const imported = derived(() => {
  const key = importKey(files(), state.answers, state.edits, entriesOf("reading"));
  const kept = snapshot().imported;
  return kept?.key === key ? kept : { key, answer: options().put(() => need(importRequest())) };
});

/** Store the import with the project, so that a reload or a later release has the same sample at once. */
export function keepImport() {
  const latest = files.outcome().value && imported.outcome().value;
  if (latest && latest.key !== state.imported?.key) update({ imported: latest });
}

/** For a sample that comes from no file, the cheapest analysis has the service check it and count its units. */
function counted(sample) {
  const { summary } = need({ path: "compare", body: { sample, models: [{ family: "exponential" }] } });
  return { sample, summary };
}

export const dataName = () => state.source.name + (isEdited() ? " (edited)" : "");

/** `{name, sample, summary, unit}`, with an import's `reading`, `warnings` and `model`, and an example's `origin`. */
export const dataAsRead = derived(() =>
  belongingTo("data", () => {
    if (!state.source) return null;
    const { sample, unit, origin } = state.source;
    const found = files()
      ? imported().answer
      : sample
        ? counted(sample)
        : typedEntries().put((values) => counted(typedSample(values)));
    return { name: dataName(), origin, ...found, unit: unit ?? found.sample.time_unit };
  }),
);

export const stepEntries = derived(() => new Entries(STEPS, stepFields(unlessRefused(dataAsRead)?.sample)));

/** The data as they were read, with the steps of a stress in their sample. */
export const data = derived(() => {
  const read = dataAsRead();
  const stepped = (values) =>
    values.stress ? { ...read, sample: counted(withSteps(read.sample, values)).sample } : read;
  return belongingTo("data", () => stepEntries().put(stepped));
});

/** The unit of age that the data name, if they can be read. */
export function unitOfData() {
  const { value, error } = outcomeOf(dataAsRead);
  if (error === PENDING) throw error;
  return value?.unit;
}
