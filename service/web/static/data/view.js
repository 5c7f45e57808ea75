// Step 1: take data from a file, a paste, a typed test or an example.

import { act } from "../actions.js";
import { DEFAULT_UNIT } from "../ages.js";
import { changed, derived, outcomeOf, PENDING, valueOf } from "../derive.js";
import { arrange, button, filePicker, fill, h, live } from "../dom.js";
import { Entries } from "../entries.js";
import { Form } from "../forms.js";
import { refusal } from "../messages.js";
import { earlierCard, replace } from "../project/earlier.js";
import { isProject, openProject } from "../project/file.js";
import { entryOf, keepEntries, state } from "../project/state.js";
import { isIssues, isReadings } from "../samples.js";
import { Output, workspace } from "../workspace.js";
import { EXAMPLES } from "./examples.js";
import { Grid } from "./grid.js";
import { CONDITION_FIELDS, OPTION_FIELDS, PARTS } from "./options.js";
import { priceOptions, takePrices } from "./prices.js";
import { pricesPicker, pricesReading } from "./pricing.js";
import { questionCard, readingCard } from "./reading.js";
import { data, dataAsRead, stepEntries, unitOfData } from "./sample.js";
import { begin, rearrange, stored, take, takeForm } from "./source.js";
import { STEPS } from "./steps.js";
import { files, isEdited, tables } from "./tables.js";
import { typedEntries } from "./typed.js";

// Characters of a stored file, about 50,000 lines. The cells of a larger one are fetched only if they are wanted.
const LARGE = 2e6;

const PASTE_FIELD = {
  name: "cells",
  label: "Cells from a spreadsheet",
  type: "text",
  rows: 9,
  placeholder: "Hours\tStatus\n1250\tfailed\n2100\trunning",
};

const pasted = derived(() => new Entries("paste", [PASTE_FIELD]));

const unitEntry = derived(() => {
  const value = outcomeOf(unitOfData).value;
  return new Entries("unit", [{ name: "name", label: "Unit of age", type: "text", value, placeholder: DEFAULT_UNIT }]);
});

const generalOptions = derived(() => new Entries("reading", OPTION_FIELDS));

/** Until something is typed, each shows the answer that was given to the import's question. */
const conditionOptions = derived(
  () =>
    new Entries(
      "reading",
      CONDITION_FIELDS.map((field) => ({
        ...field,
        value: state.answers[field.name],
        placeholder: "As the file shows",
      })),
    ),
);

const part = (work) => new Output(work, { isPart: true }).element;

function switcher(parts) {
  const holder = h("div");
  const buttons = Object.keys(parts).map((name) => button(name, () => keepEntries("paste", { tab: name })));
  const show = () => {
    const chosen = entryOf("paste", "tab") ?? "File";
    for (const each of buttons) each.ariaPressed = String(each.textContent === chosen);
    arrange(holder, [parts[chosen]].flat());
  };
  return live(show, h("div.switcher", { role: "group", "aria-label": "Source of the data" }, buttons), holder);
}

/** A form whose entries are the data. Until its button is pressed, it leaves other data in use. */
function sourceForm(name, entries, action) {
  const isLive = () => !state.source || state.source.form === name;
  const onsubmit = () => takeForm(name, true);
  const form = new Form({ view: "data", entries, action, onsubmit, onentry: () => isLive() && takeForm(name, false) });
  form.element.addEventListener("change", () => isLive() && takeForm(name, true));
  // A reload takes the user out of a field with no such event.
  form.element.addEventListener("focusin", () => state.source?.form === name && !state.taken && takeForm(name, true));
  const notice = part(() => !isLive() && h("p.hint", `Not in use until you press “${action}”.`));
  return { form, parts: [form.element, notice] };
}

/** The buttons that add, remove and swap files, and that undo. `onprices` follows the choice of a price list. */
function fileButtons(onprices) {
  if (!files()) return null;
  const own = state.source.files ?? {};
  const found = outcomeOf(data).value;
  const ofReadings = Boolean(found) && isReadings(found.sample);
  const extra = ([name, title]) => {
    const { [name]: file, ...others } = own;
    const add = ([chosen]) => act(async () => rearrange({ ...own, [name]: await stored(chosen) }));
    if (file) return button(`Remove the ${title.toLowerCase()}, ${file.name}`, () => rearrange(others));
    return (
      !isIssues(found) &&
      !(ofReadings && name === "suspensions") &&
      !Object.keys(PARTS).some((each) => own[each]) &&
      h("label.button", `Add the ${title.toLowerCase()}`, filePicker(add))
    );
  };
  const second = own.file && Object.keys(PARTS).find((name) => own[name]);
  return h(
    "div.stack",
    Object.keys(state.answers).length > 0 && button("Undo my answers and roles", () => replace({ answers: {} })),
    isEdited() && button("Undo my edits", () => replace({ edits: {} })),
    Object.entries(PARTS).map(extra),
    second && button("Swap the two files", () => rearrange({ file: own[second], [second]: own.file })),
    !ofReadings && pricesPicker(state.prices ? "Change the price list" : "Add a price list", { then: onprices }),
    state.prices && button(`Remove the price list, ${state.prices.name}`, () => takePrices(null)),
  );
}

const welcome = () =>
  h(
    "div.welcome",
    h("h2", "From life data to a decision"),
    h(
      "p",
      "See when the next failures will come, how many spares to stock and when to replace, and hand it over as a ",
      "report. Every answer allows for how little a few failures can tell.",
    ),
  );

const next = (href, label) => h("div.actions.end", h("a.button.primary", { href }, label));

function reading(onprices) {
  if (!state.source) return welcome();
  const outcome = outcomeOf(data);
  const { question, cell } = outcome.error ?? {};
  // A bad cell is best mended in the grid, so its refusal leads.
  if (question)
    return cell
      ? [
          refusal(outcome.error),
          questionCard(outcome.error, { instead: "Mend the cells below, or do without these rows." }),
        ]
      : questionCard(outcome.error);
  valueOf(outcome);
  if (!isIssues(data())) return readingCard(next("#model", "Next: fit a model"));
  return readingCard(
    !state.prices && h("div.actions.end", pricesPicker("Next: add a price list", { then: onprices, primary: true })),
  );
}

function grids() {
  const each = Object.fromEntries(["file", ...Object.keys(PARTS)].map((name) => [name, new Grid(name)]));
  let [wanted, ofFiles, known, shown] = [false, null, {}, []];
  const offer = button("Show the cells", () => {
    wanted = true;
    changed();
  });
  const element = live(() => {
    const [own, outcome] = [files.outcome().value, dataAsRead.outcome()];
    const all = Object.values(own ?? {});
    // While the same files are read again, the cells and roles stay as they were, so that typing can go on.
    if (own !== ofFiles) [ofFiles, known, shown] = [own, {}, []];
    if (outcome.error !== PENDING) known = outcome;
    const { value: { reading: found } = {}, error } = known.value === null ? {} : known;
    const large =
      all.some(({ content }) => content?.length > LARGE) && !(wanted ||= Boolean(error?.cell) || isEdited());
    const { value = [], error: waiting } = all.length && !large ? tables.outcome() : {};
    if (waiting !== PENDING) shown = value;
    const blamed = error?.errors?.[0]?.pointer?.slice(1);
    for (const table of shown) {
      const fault = table.part === (Object.hasOwn(PARTS, blamed) ? blamed : "file") ? error?.cell : undefined;
      each[table.part].show(table, { reading: table.part === "file" ? found : found?.[table.part], fault });
    }
    arrange(element, large ? [offer] : shown.map((table) => each[table.part].element));
    element.ariaBusy = String(waiting === PENDING);
  });
  return element;
}

const exampleFile = async (name) => stored(new File([await (await fetch(`page/examples/${name}`)).blob()], name));

async function example({ name, unit, origin, sample, file, prices, model, conditions, answers }) {
  const [own, list] = await Promise.all([file, prices].map((each) => each && exampleFile(each)));
  begin({ name, unit, origin, sample, files: own && { file: own } }, { model, conditions, answers });
  if (list) takePrices(list);
}

export function dataView() {
  const [paste, typed] = [
    sourceForm("paste", pasted, "Read the cells"),
    sourceForm("typed", typedEntries, "Use this test"),
  ];
  const onsubmit = () => output.reveal();
  const adjusting = new Form({ view: "data", entries: generalOptions, action: "Read again", onsubmit });
  const gauging = new Form({ view: "data", entries: conditionOptions, onsubmit });
  const stepping = new Form({ view: "data", entries: stepEntries, onsubmit });
  const onprices = () => priced.reveal();
  const output = new Output(() => reading(onprices), { forms: [typed.form, adjusting, gauging, stepping] });
  const pricing = new Form({ view: "data", entries: priceOptions, action: "Read the list again", onsubmit: onprices });
  const priced = new Output(() => pricesReading(next("#storeroom", "Next: the order list")), {
    forms: [pricing],
    isPart: true,
  });
  const choose = (work) => act(work).then(() => output.reveal());
  for (const { form } of [paste, typed]) form.element.addEventListener("submit", () => output.reveal());

  const chosen = h("span.hint");
  const picker = filePicker(
    (some) => (isProject(some[0]) ? act(() => openProject(some[0])) : choose(() => take(some))),
    { multiple: true },
  );
  const sources = switcher({
    File: h("label.drop", h("strong", "Drop a file here, or choose one"), chosen, picker),
    Paste: paste.parts,
    "Type a test": typed.parts,
  });
  const unit = h("div", new Form({ view: "unit", entries: unitEntry }).element);
  const adjust = h("details", h("summary", "Reading options"), adjusting.element);
  const gauge = h("details", h("summary", "Readings of condition"), gauging.element);
  const steps = h("details", { hidden: true }, h("summary", "Steps of a stress"), stepping.element);
  let [gauged, stepped] = [false, false];
  const adjustPrices = h("details", h("summary", "Price list options"), pricing.element);
  const show = () => {
    const names = Object.values(state.source?.files ?? {}).map(({ name }) => name);
    fill(
      chosen,
      names.join(" and ") || "CSV, text, Excel or OpenDocument. A register or a price list may come with it.",
    );
    [unit.hidden, adjust.hidden, adjustPrices.hidden] = [!state.source, !files.outcome().value, !state.prices];
    gauge.hidden = adjust.hidden;
    // It opens once for readings, and may then be closed.
    const sample = data.outcome().value?.sample;
    const wanted = Boolean(state.answers.threshold || (sample && isReadings(sample)));
    gauge.open ||= wanted && !gauged;
    gauged = wanted;
    const { value: fields } = stepEntries.outcome();
    if (fields) steps.hidden = !fields.applying.length;
    // Steps change every answer, so they must not come back out of sight.
    const named = Boolean(entryOf(STEPS, "stress"));
    steps.open ||= named && !stepped;
    stepped = named;
  };
  const pick = (each) => button([h("strong", each.name), h("span", each.about)], () => choose(() => example(each)));
  const examples = h("section.card", h("h2", "Or try an example"), h("div.examples", EXAMPLES.map(pick)));
  const lead =
    "The ages at which units failed or were repaired, and the ages that the others have reached. Or readings of wear, or issues from stores.";
  return workspace(
    "Data",
    lead,
    [
      sources,
      live(
        show,
        unit,
        gauge,
        steps,
        part(() => fileButtons(onprices)),
        adjust,
        adjustPrices,
      ),
    ],
    output.element,
    priced.element,
    grids(),
    part(earlierCard),
    examples,
  );
}
