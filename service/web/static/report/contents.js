// The report: the same cards as the views show, for the data, the model and each decision that it holds.

import { need } from "../answers.js";
import { current } from "../current.js";
import { priceList } from "../data/prices.js";
import { pricesCard } from "../data/pricing.js";
import { readingCard } from "../data/reading.js";
import { dataName } from "../data/sample.js";
import { answerOf, DECISIONS, entriesOfDecision } from "../decide/decisions.js";
import { derived, outcomeOf, unlessRefused, valueOf } from "../derive.js";
import { h } from "../dom.js";
import { Entries } from "../entries.js";
import { stamp } from "../exports.js";
import { worded } from "../messages.js";
import { fitCards } from "../model/fit.js";
import { Problem } from "../problem.js";
import { entryOf, hasSource, state } from "../project/state.js";
import { facts, note } from "../results.js";
import { isIssues } from "../samples.js";
import { Later } from "../workspace.js";

// A longer table is a list of assets, of which the first are what matters.
const MOST_ROWS = 24;

const usualTitle = () => (hasSource() ? `Life analysis of ${dataName()}` : "Test plan");

export const reportEntries = derived(
  () =>
    new Entries("report", [
      { name: "title", label: "Title", type: "text", optional: true, placeholder: usualTitle() },
      { name: "author", label: "Prepared by", type: "text", optional: true },
      { name: "notes", label: "Notes", type: "text", optional: true, rows: 4 },
    ]),
);

const takesNoFit = ({ name }) => DECISIONS.find((each) => each.name === name)?.ownModel;

/** Whether the report can do without the fit of the whole sample, which for many kinds of part is slow and says little. */
export const mayLackFit = () => state.report.some(takesNoFit) || isIssues(unlessRefused(() => current.data));

/** Until the user chooses, that fit is held only if a decision rests on it. */
export function holdsFit() {
  if (!hasSource() || !mayLackFit()) return hasSource();
  return entryOf("report", "fit") ?? state.report.some((item) => item.ticked && !takesNoFit(item));
}

/** Why a chapter has no answer, for a reader who has no form before them. */
function excuse({ view, label, errors, detail }, title) {
  if (label) return `There is no answer, as the entry for “${label}” is missing or can't be used.`;
  if (errors[0]?.pointer === "/parts" && view === "data")
    return "There is no answer, as the price list could not be read.";
  if (view === "data" && title !== "Data" && errors.length) return "There is no answer, as the data could not be read.";
  return `There is no answer. ${worded(errors[0]?.detail ?? detail)}`;
}

/** `work()` gives `{cards, entries}`. Nothing is left for later, and a refusal is told in a sentence. */
function chapter(title, work) {
  const outcome = outcomeOf(work);
  if (outcome.error instanceof Problem)
    return { title, cards: [h("section.card.refusal", h("p", excuse(outcome.error, title)))] };
  const { cards, entries } = valueOf(outcome);
  const all = [cards].flat().flatMap((card) => (card instanceof Later ? card.cards() : card));
  return { title, entries, cards: all.filter((card) => card && !card.matches(".controls")) };
}

function decisionChapter({ name, label, entries: own }) {
  return chapter(label, () => {
    const decision = DECISIONS.find((each) => each.name === name);
    const entries = entriesOfDecision(decision, own);
    // A choice that the data no longer offer would give way to another question.
    if (entries.applying.some((field) => field.options && field.entry !== (own[field.name] ?? field.entry))) {
      throw new Problem({ detail: "This question does not apply to these data." });
    }
    return { cards: answerOf(decision, entries), entries: decision.view ? [] : entries.stated() };
  });
}

/** Paper has no buttons, and can't scroll or unfold. */
function forPaper(report) {
  for (const control of report.querySelectorAll(".controls, details")) control.remove();
  for (const table of report.querySelectorAll(".table")) {
    const rows = [...table.querySelectorAll("tbody tr")];
    for (const row of rows.slice(MOST_ROWS)) row.remove();
    if (rows.length <= MOST_ROWS) continue;
    if (table.nextElementSibling?.matches(".cut")) table.nextElementSibling.remove();
    table.after(note(`The first ${MOST_ROWS} rows.`));
  }
  for (const paged of report.querySelectorAll("lifecast-live.paged")) paged.replaceWith(paged.onPaper());
  // Two cards may have one title, and landmarks may not.
  for (const card of report.querySelectorAll(".card"))
    ["aria-label", "role"].forEach((name) => card.removeAttribute(name));
  return report;
}

/** `{title, element}`. */
export function reportContents() {
  const { title = usualTitle(), author, notes } = reportEntries().values();
  const { version } = need({ path: "../openapi.json" }).info;
  const read = () => ({ cards: [readingCard(), unlessRefused(priceList) && pricesCard()] });
  const data = hasSource() ? [chapter("Data", read)] : [];
  const model = holdsFit() ? [chapter("Model", () => ({ cards: fitCards() }))] : [];
  const held = [...model, ...state.report.filter(({ ticked }) => ticked).map(decisionChapter)];
  const date = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  const summary = held.map(({ title: name, cards: [first] }) => {
    const cautions = [...new Set([...first.querySelectorAll(".warnings strong")].map((each) => each.textContent))];
    const caution = cautions.length > 0 && h("small", `Warnings: ${cautions.join("")}`);
    return h("div", h("dt", name), h("dd", first.querySelector("p").textContent, caution));
  });
  const section = ({ title: name, entries = [], cards }) =>
    h("section.chapter", h("h2", name), entries.length > 0 && facts(entries), cards);
  const chapters = [...data, ...held];
  for (const heading of chapters.flatMap(({ cards }) => cards.flatMap((card) => card.querySelector("h2") ?? []))) {
    heading.replaceWith(h("h3.eyebrow", heading.textContent));
  }
  const element = h(
    "article.report",
    h("h1", title),
    note([author && `Prepared by ${author}`, date, `Lifecast ${version}`].filter(Boolean).join(" · ")),
    facts(unlessRefused(() => current.data && stamp(model.length ? {} : { model: null, conditions: null })) ?? []),
    notes && h("p.notes", notes),
    held.length > 0 && h("section.chapter", h("h2", "In brief"), h("dl.brief", summary)),
    chapters.map(section),
  );
  return { title, element: forPaper(element) };
}
