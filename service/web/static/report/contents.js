// The report: the same cards as the views show, for the data, the model and each decision that it holds.

import { analyse, ask } from "../api.js";
import { readingCard } from "../data/reading.js";
import { DECISIONS } from "../decide/decisions.js";
import { h } from "../dom.js";
import { stamp } from "../exports.js";
import { Form } from "../forms.js";
import { fitRequest } from "../model/current.js";
import { fitCards } from "../model/fit.js";
import { facts, note } from "../results.js";
import { state } from "../state.js";
import { Later } from "../workspace.js";

// A longer table is a list of assets, of which the first are what matters.
const MOST_ROWS = 24;

let version = null;

export const reportFields = () => [
  { name: "title", label: "Title", type: "text", optional: true, placeholder: usualTitle() },
  { name: "author", label: "Prepared by", type: "text", optional: true },
  { name: "notes", label: "Notes", type: "text", optional: true, rows: 4 },
];

const usualTitle = () => `Life analysis of ${state.data.name}`;

/** Every card of an answer, with nothing left for later. */
async function allCards(title, work) {
  const parts = [await new Later(title, work).cards()].flat();
  const cards = [];
  for (const part of parts) cards.push(part instanceof Later ? await part.cards() : part);
  return cards.flat().filter((card) => card && !card.matches(".controls"));
}

async function modelSection(signal) {
  const request = fitRequest();
  const cards = await allCards("Model", async () => fitCards(request, await analyse(request, signal)));
  return { title: "Model", cards };
}

async function decisionSection({ name, title, fields, answer }, signal) {
  const form = new Form({ name, fields: await fields() });
  return { title, entries: form.stated(), cards: await allCards(title, async () => answer(form.values(), signal)) };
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
  // Two cards may have one title, and landmarks may not.
  for (const card of report.querySelectorAll(".card"))
    ["aria-label", "role"].forEach((name) => card.removeAttribute(name));
  return report;
}

/** Resolves to `{title, element}`. */
export async function reportContents(signal) {
  const { title = usualTitle(), author, notes } = new Form({ name: "report", fields: reportFields() }).values();
  version ??= (await ask({ path: "../openapi.json" }, signal)).info.version;
  const sections = [await modelSection(signal)];
  for (const decision of DECISIONS.filter(({ name }) => state.asked.includes(name))) {
    sections.push(await decisionSection(decision, signal));
  }
  const held = sections.filter(({ cards }) => cards.length);
  const date = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  const summary = held.map(({ title: name, cards: [first] }) => {
    const cautions = [...new Set([...first.querySelectorAll(".warnings strong")].map((each) => each.textContent))];
    const caution = cautions.length > 0 && h("small", `Warnings: ${cautions.join("")}`);
    return h("div", h("dt", name), h("dd", first.querySelector("p").textContent, caution));
  });
  const section = ({ title: name, entries = [], cards }) =>
    h("section.chapter", h("h2", name), entries.length > 0 && facts(entries), cards);
  const chapters = [{ title: "Data", cards: [readingCard({})] }, ...held];
  for (const heading of chapters.flatMap(({ cards }) => cards.map((card) => card.querySelector("h2")))) {
    heading.replaceWith(h("h3.eyebrow", heading.textContent));
  }
  const element = h(
    "article.report",
    h("h1", title),
    note([author && `Prepared by ${author}`, date, `Lifecast ${version}`].filter(Boolean).join(" · ")),
    facts(stamp()),
    notes && h("p.notes", notes),
    h("section.chapter", h("h2", "In brief"), h("dl.brief", summary)),
    chapters.map(section),
  );
  return { title, element: forPaper(element) };
}
