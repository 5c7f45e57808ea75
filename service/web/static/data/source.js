// The files that the data come from, kept in the project so that they can be edited and read again.
//
// A source is `{id, name, files, answers, read}`. `files` has `{name, content}` in base64 for each part of the import's
// form. `answers` are the options that questions and columns' roles have set. `read` is whether the project's data are
// this source's. An example adds what it `knows`. The grid adds that it was `edited`, the `dialect` of its text, and
// the `onlySheet` that is left of a workbook.

import { ask } from "../api.js";
import { words } from "../format.js";
import { bare, termsOf } from "../models.js";
import { columnsOf } from "../samples.js";
import { BLANK, state, update } from "../state.js";

const UNITS = /\b(hours|days|weeks|months|years|minutes|seconds|cycles|miles|km)\b/i;
const SHORT_UNITS = { h: "hours", hr: "hours", hrs: "hours", d: "days", min: "minutes", mi: "miles" };

/** A copy, since a browser can no longer read a chosen file once it has changed on the disk. */
export const stored = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: reader.result.replace(/^data:(.*?;base64,)?/, "") });
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

export function restored({ name, content }) {
  const text = atob(content);
  return new File([new Uint8Array(text.length).map((_, index) => text.charCodeAt(index))], name);
}

export const amend = (parts) => update({ source: { ...state.source, ...parts, read: false } });

/** Start from this file. Options that suited another would misread it. */
export async function begin(file, name, knows) {
  const { reading, ...entries } = state.entries;
  update({ source: { id: Date.now(), name, files: { file: await stored(file) }, answers: {}, knows }, entries });
}

/** A file of the same name is a corrected one, which keeps the model and the entries. Its questions are asked anew. */
export async function takeFile(file) {
  if (file.name !== state.source?.name) return begin(file, file.name);
  const files = { ...state.source.files, file: await stored(file) };
  update({ source: { id: state.source.id, name: file.name, files, answers: {} } });
}

/** The unit that the cells show, or that the heading of the ages names. */
function unitIn({ time_unit, columns }) {
  const heading = words(columns.find(({ role }) => role === "time")?.name ?? "").toLowerCase();
  const short = Object.keys(SHORT_UNITS).find((each) => new RegExp(`[([]${each}[)\\]]|^${each}$`).test(heading));
  return time_unit ?? heading.match(UNITS)?.[0] ?? SHORT_UNITS[short];
}

function stillSuits({ sample }) {
  const columns = columnsOf(sample).map(({ name }) => name);
  const { kind, modes } = state.data.sample;
  const terms = termsOf(state.model);
  return sample.kind === kind && !sample.modes === !modes && terms.every(({ column }) => columns.includes(column));
}

/** Other data start afresh: costs and a model that suited one part would mislead for another. */
function adoptData({ model = BLANK.model, conditions = {}, ...data }) {
  if (data.id === state.data?.id && stillSuits(data)) {
    const named = data.unit === state.data.unitRead ? state.data.unit : data.unit;
    return update({ data: { ...data, unit: named, unitRead: data.unit } });
  }
  const { reading, paste, typed } = state.entries;
  const entries = { reading, paste, typed };
  update({ data: { ...data, unitRead: data.unit }, model: bare(model), conditions, entries, asked: [] });
}

/** `options` are those that the user typed, which overrule any answer. */
export function importOf(options) {
  const { files, answers, dialect } = state.source;
  const typed = Object.entries(options).filter(([, value]) => value !== undefined);
  const query = { ...answers, ...Object.fromEntries(typed), ...dialect };
  const parts = Object.entries(files).map(([part, file]) => [part, restored(file)]);
  return { path: "samples/import", files: Object.fromEntries(parts), query };
}

export async function read(request, signal) {
  const { id, name, edited, onlySheet, knows } = state.source;
  const answer = await ask(request, signal);
  const message = `Since its cells were edited, only the sheet “${onlySheet}” of the workbook is read.`;
  if (onlySheet) answer.warnings.push({ code: "check_reading", message });
  adoptData({ id, name: edited ? `${name} (edited)` : name, unit: unitIn(answer.reading), ...knows, ...answer });
  update({ source: { ...state.source, read: true } });
}

/** For a sample that comes from no file. The cheapest analysis has the service check it and count its units. */
export async function takeSample(data, signal) {
  const body = { sample: data.sample, models: [{ family: "exponential" }] };
  const { summary } = await ask({ path: "compare", body }, signal);
  update({ source: null });
  adoptData({ id: data.name, ...data, summary });
}
