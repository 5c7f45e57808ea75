// The parts of a project, and how one of an earlier format becomes one of the present.

import { fingerprint } from "../answers.js";

export const FORMAT = "lifecast-project-2";
export const FORMATS = ["lifecast-project-1", FORMAT];

export const BLANK = {
  /** Where the data come from, as `data/source.js` describes it. */
  source: null,
  /** Where a form is the source, its entries when a field was last left; null while they are first typed. */
  taken: null,
  /** The options of the import that questions and columns' roles have set. */
  answers: {},
  /** For each table of the files, the text of each cell that was edited, under "row column", both from 0. */
  edits: {},
  /** The file of the price list, as `{name, content}`. A saved project may lack this part. */
  prices: null,
  /** What was typed into each form, by field. A field that was left alone follows its default. */
  entries: {},
  /** The `model`, `conditions` and `level` that the Model form starts from, where the project brings its own. */
  defaults: {},
  /** The last import's `answer`, which serves while `importKey` gives its `key`, even if files are read otherwise now. */
  imported: null,
  /** The questions that were looked at: each has a decision's `name`, its own `entries`, a `label` and `ticked`. */
  report: [],
  /** By the id of each job that was started here: its `kind`, the model `sent`, and its data's `name`, `size`, `unit`. */
  studies: {},
};

/** A text that stands for all that an import depends on. */
export const importKey = (files, answers, edits, options = {}) =>
  fingerprint([Object.entries(files).map(([part, file]) => [part, fingerprint(file)]), answers, edits, options]);

// The title of each decision of the first format, and the entries that told its questions apart.
const FIRST_DECISIONS = {
  fleet: ["Fleet"],
  replacement: ["Replacement"],
  reliability: ["Reliability"],
  predict: ["Next failures", "kind"],
  plan: ["Plan a test", "aim", "find"],
};

/** The report held each view that was opened, and the latest study of each kind on the data in use. */
function firstReport({ asked, entries, studies, data }) {
  const item = (name, label, own) => ({ name, label, entries: own, ticked: true });
  const onTheseData = ([, { name, total }]) => name === data?.name && total === data?.summary.total_time;
  const latest = new Map(
    Object.entries(studies)
      .filter(onTheseData)
      .map(([id, { kind }]) => [kind, id]),
  );
  return asked.flatMap((name) => {
    if (name === "studies") return [...latest.values()].map((id) => item(name, "Study", { id }));
    const [title, ...asks] = FIRST_DECISIONS[name];
    const own = asks.filter((field) => entries[name]?.[field]).map((field) => [field, entries[name][field]]);
    return item(name, title, Object.fromEntries(own));
  });
}

/** What is known of a part was typed into one set of fields, whatever the family. */
function firstEntries({ entries, model, data, source }) {
  const { low, high, known, ...rest } = entries.model ?? {};
  const family =
    rest.family ?? model.modes?.[0]?.life?.family ?? (model.family === "competing" ? "weibull" : model.family);
  const own = { [`${family} low`]: low, [`${family} high`]: high, [`${family} known`]: known };
  // The text that an edit made of a workbook has no sheets.
  const reading = { ...entries.reading, ...(source?.dialect && { sheet: undefined }) };
  const unit = data?.unit === undefined ? {} : { name: data.unit };
  return JSON.parse(JSON.stringify({ ...entries, model: { ...rest, ...own }, reading, unit }));
}

function fromFirst(old) {
  const { source, data, model, conditions, level, studies } = old;
  const common = { ...BLANK, entries: firstEntries(old), defaults: { model, conditions, level }, studies };
  common.report = firstReport(old);
  const { name, sample, summary, reading, warnings, origin } = data ?? {};
  const typed = name === "Typed test" && { form: "typed" };
  const fixed = {
    ...common,
    taken: typed ? (common.entries.typed ?? {}) : null,
    source: data && { name, sample, origin, ...typed },
  };
  if (!source) return fixed;
  const { files, dialect, knows } = source;
  const answers = JSON.parse(
    JSON.stringify({ ...dialect, ...source.answers, ...(dialect && { separator: "tab", sheet: undefined }) }),
  );
  const answer = { sample, summary, reading, warnings };
  return {
    ...common,
    source: {
      name: source.edited ? `${source.name} (edited)` : source.name,
      files,
      unit: knows?.unit,
      origin: knows?.origin,
    },
    answers,
    imported: source.read ? { key: importKey(files, answers, {}, common.entries.reading), answer } : null,
    // A file that was refused had not yet taken the place of the data before it.
    earlier: data && data.id !== source.id ? [fixed] : [],
  };
}

const FIRST_BLANK = {
  source: null,
  data: null,
  model: { family: "weibull" },
  conditions: {},
  level: 0.95,
  entries: {},
  asked: [],
  studies: {},
};

/** A project in the present format. In the browser's store, one of the first has only the parts that were changed. */
export const upgraded = (saved) =>
  saved.format === FORMAT ? { prices: null, ...saved } : fromFirst({ ...FIRST_BLANK, ...saved });

/** Whether a saved project has every part of its format, each of the right kind. */
export function isWhole(saved) {
  const kindOf = (value) => value?.constructor;
  const parts = { prices: null, ...saved };
  const fits = ([part, blank]) => parts[part] === blank || kindOf(parts[part]) === kindOf(blank ?? {});
  return Object.entries(saved.format === FORMAT ? BLANK : FIRST_BLANK).every(fits);
}
