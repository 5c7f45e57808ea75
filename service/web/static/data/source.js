// Where the data come from, and how other data take their place.
//
// A source has a `name`, and `files`, a `sample` or a `form`. `files` has `{name, content}`, in base64, for each part of
// the import. A `form` is "paste" or "typed": its entries are the data. An example adds its `unit` and `origin`.

import { ask } from "../api.js";
import { outcomeOf } from "../derive.js";
import { intervalLevel } from "../model/fields.js";
import { READERS } from "../numbers.js";
import { replace } from "../project/earlier.js";
import { BLANK } from "../project/format.js";
import { entriesOf, snapshot, state, update } from "../project/state.js";
import { mayNameParts } from "../samples.js";
import { PREFIXES } from "./options.js";
import { isPriceList, takePrices } from "./prices.js";
import { data } from "./sample.js";

// These forms are about no data in particular.
const LASTING = ["paste", "typed", "plan"];

/** A copy, since a browser can no longer read a chosen file once it has changed on the disk. */
export const stored = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: reader.result.replace(/^data:(.*?;base64,)?/, "") });
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

/** Other data start afresh: costs and a model that suited one part would mislead for another. */
export function begin(source, { answers = {}, ...defaults } = {}, was = snapshot()) {
  const lasting = LASTING.filter((form) => was.entries[form]).map((form) => [form, state.entries[form]]);
  const { author } = entriesOf("report");
  const entries = was.source
    ? { ...Object.fromEntries(lasting), ...(author && { report: { author } }) }
    : state.entries;
  const report = state.report.filter(({ name }) => !was.source || LASTING.includes(name));
  const project = { ...BLANK, source, answers, entries, report, defaults: { ...defaults, level: intervalLevel() } };
  // With no data before, nothing is lost.
  if (was.source) replace(project, was);
  else update({ ...project, studies: state.studies });
}

/**
 * A file of the same name is a corrected one, which keeps the model and the entries. Its questions are asked anew, and
 * its lines to skip go, as they may have been mended or have moved.
 */
function takeFiles(files) {
  const own = state.source?.files ?? {};
  const alone = Object.keys(files).length === 1;
  const part = (alone ? Object.keys(own) : ["file"]).find((each) => own[each]?.name === files.file.name);
  if (!part) return begin({ name: files.file.name, files });
  const corrected = alone ? { [part]: files.file } : files;
  const all = { ...(alone && own), ...corrected };
  const reading = { ...entriesOf("reading") };
  for (const [each, prefix] of Object.entries(PREFIXES)) if (corrected[each]) delete reading[`${prefix}skip_lines`];
  const source = { ...(part !== "file" && state.source), name: all.file?.name ?? state.source.name, files: all };
  const isAbout = (key) => Object.values(corrected).some(({ name }) => key.startsWith(`${name} `));
  const edits = Object.fromEntries(Object.entries(state.edits).filter(([key]) => alone && !isAbout(key)));
  const prices = Object.values(corrected).find(({ name }) => name === state.prices?.name) ?? state.prices;
  replace({ source, prices, answers: {}, edits, entries: { ...state.entries, reading } });
}

const RUNNING = /suspen|censor|running|surviv/i;

/** Two files as a log and its register, or as failures and running units: whichever way the service gets furthest. */
async function paired(both) {
  const [large, small] = both.toSorted((a, b) => b.content.length - a.content.length);
  const running = [small, large].find(({ name }) => RUNNING.test(name));
  if (running) return { file: running === small ? large : small, suspensions: running };
  const ways = [
    { file: large, assets: small },
    { file: small, assets: large },
  ];
  const [REFUSED, ASKED, READ] = [0, 1, 2];
  const reach = (files) =>
    ask({ path: "samples/import", files, query: { repair: "as_old" } }).then(
      () => READ,
      ({ code }) => (code === "ambiguous_file" ? ASKED : REFUSED),
    );
  const [first, second] = await Promise.all(ways.map(reach));
  return ways[Number(second > first)];
}

/** The file that is a price list, if there are data for it to go with: those in use, or the other file. */
async function pricesAmong(copies) {
  // One workbook may be both the data and the price list.
  const isData = ({ name }) => name === state.source?.files?.file?.name;
  const corrected = copies.find((file) => file.name === state.prices?.name && !isData(file));
  if (corrected) return corrected;
  if (copies.length === 1 && (isData(copies[0]) || !mayNameParts(data.outcome().value))) return undefined;
  const found = await Promise.all(copies.map(isPriceList));
  return found[0] && found[1] ? undefined : copies[found.indexOf(true)];
}

/** One or two files that were chosen or dropped. */
export async function take(chosen) {
  if (chosen.length > 2)
    throw new Error(
      "Take one file, or two: a log and its register, failures and running units, or data and a price list.",
    );
  const copies = await Promise.all(chosen.map(stored));
  const prices = await pricesAmong(copies);
  const rest = copies.filter((file) => file !== prices);
  if (rest.length) takeFiles(rest.length === 1 ? { file: rest[0] } : await paired(rest));
  if (prices) takePrices(prices);
}

/** Use these files in place of the source's own. The answers were about those. */
export function rearrange(files) {
  const source = { ...state.source, files, name: files.file?.name ?? state.source.name };
  replace({ source, answers: {} });
}

/** Each word is read alone, so that a half-typed one does not change how the others are. */
const timesIn = ({ times = "" }) =>
  times.split(/,?[\s;]+|,$/).flatMap((word) => outcomeOf(() => READERS.list(word)).value ?? word.split(","));

/** `rows` tell one set of data from another. A test in which nothing has failed is known by its `plan`. */
const FORMS = {
  paste: { name: "Pasted cells", rows: ({ cells = "" }) => cells.split("\n").slice(1) },
  typed: {
    name: "Typed test",
    rows: timesIn,
    plan: ({ kind, removals }) => removals?.trim() && `${kind} ${removals.trim()}`,
  },
};

/** Whether these entries are the earlier ones corrected or continued, which is when half of their rows remain. */
function isCorrection(form, before, now) {
  const { rows: rowsOf, plan } = FORMS[form];
  const [old, rows] = [before, now].map((each) =>
    rowsOf(each)
      .map((row) => String(row).trim())
      .filter(Boolean),
  );
  if (!old.length) return !plan?.(before) || plan(before) === plan(now);
  const kept = new Set(rows);
  return 2 * old.filter((row) => kept.has(row)).length >= old.length;
}

/** Use what stands in a form as the data. Once its field has been `left`, that is what later entries are held against. */
export function takeForm(form, left) {
  const [was, now] = [snapshot(), entriesOf(form)];
  const [{ sample, ...source }, { taken }] = [was.source ?? {}, was];
  const fresh = { name: FORMS[form].name, form };
  const before = { ...was, entries: { ...was.entries, [form]: taken } };
  // The edits were made to cells that may now have moved.
  const moved = taken && Object.keys(was.edits).length > 0 && taken.cells !== now.cells;
  if (source.form !== form) begin(fresh);
  else if (taken && !isCorrection(form, taken, now)) begin(fresh, {}, before);
  else if (moved) replace({ source: fresh, edits: {} }, before);
  else if (sample) update({ source });
  // No answer follows this part, so the click that leaves the field still finds its button.
  if (left) update({ taken: now });
}
