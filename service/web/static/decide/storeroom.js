// How many of each part should be in stock, and how many ordered?

import { Calendar, DEFAULT_UNIT, isCalendar, tidy, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { current } from "../current.js";
import { priceList } from "../data/prices.js";
import { pricesPicker } from "../data/pricing.js";
import { unlessRefused } from "../derive.js";
import { h } from "../dom.js";
import { only } from "../entries.js";
import { count } from "../format.js";
import { Problem, wrong } from "../problem.js";
import { state } from "../project/state.js";
import { note, result } from "../results.js";
import { factorsOf, isReadings, mayNameParts } from "../samples.js";
import { factorName, factorOptions, familyField } from "./grouping.js";
import { curveCard, orderCard } from "./orders.js";

const NAMES_SHOWN = 10;

const EMPTY_SHELVES = {
  code: "nothing_on_hand",
  message:
    "No column of the price list was read as what is on hand, so the shelves are taken to be empty. " +
    "If one is, give it as the “On hand column” under Data.",
};

/** The one that has most of the listed names. */
function factorOfParts(factors) {
  const names = new Set(unlessRefused(priceList)?.parts.names.map(String));
  const shared = ({ levels }) => levels.filter((name) => names.has(name)).length;
  return factors.toSorted((a, b) => shared(b) - shared(a))[0]?.name;
}

function fields() {
  const factors = factorsOf(current.data.sample);
  return [
    { name: "aim", label: "Stock for", options: { service: "A service level", budget: "A budget" } },
    {
      name: "service",
      label: "Service level (%)",
      type: "percent",
      value: 95,
      when: ({ aim }) => aim === "service",
      hint: "For each part, the chance that its stock lasts until the next delivery.",
      at: "/service_level",
    },
    {
      name: "budget",
      label: "Budget",
      when: ({ aim }) => aim === "budget",
      hint: "What the whole stock may be worth, with what is on hand and on order.",
      at: "/budget",
    },
    {
      name: "review",
      label: "Review period",
      type: "span",
      optional: true,
      placeholder: "1 month",
      hint: "The time between two orders. Leave it empty if you reorder after each issue.",
      at: "/review_period",
    },
    usageField(),
    ...only(
      () => factors.length > 1,
      [
        {
          name: "by",
          label: "Parts are named by",
          options: factorOptions(factors),
          value: factorOfParts(factors),
          at: "/by",
        },
      ],
    ),
    familyField(),
  ];
}

/** The age that a unit gains in one unit of the lead times. */
function ageInOne(word, calendar) {
  if (!word || word === unit()) return 1;
  const refuse = (detail) => new Problem({ detail, view: "data" });
  if (unit() === DEFAULT_UNIT) throw refuse(`The lead times are in ${word}, so the ages need a “Unit of age”.`);
  if (isCalendar(word)) return calendar.over({ amount: 1, word });
  if (word === current.data.sample.time_unit) return 1;
  throw refuse(`The lead times are in ${word}, and the ages in ${unit()}. Give the lead times in days or weeks.`);
}

/** The service refuses a part with neither a history nor a maker's figure, and a price list often has some. */
function knownParts({ time_unit, ...columns }, { name: factor, levels }) {
  const [seen, names] = [new Set(levels), columns.names.map(String)];
  if (!names.some((name) => seen.has(name)) && !columns.mean_lives?.some(Boolean)) {
    const examples = `The price list has “${names[0]}”, and the column “${factorName(factor)}” has “${levels[0]}”.`;
    throw wrong("by", `No listed part is in the data. ${examples}`);
  }
  const isKnown = (_, row) =>
    seen.has(names[row]) || (columns.mean_lives?.[row] && Number.isFinite(columns.installed?.[row]));
  const unknown = names.filter((name, row) => !isKnown(name, row));
  const some =
    unknown
      .slice(0, NAMES_SHOWN)
      .map((name) => `“${name}”`)
      .join(", ") + (unknown.length > NAMES_SHOWN ? ", …" : "");
  const message =
    `The plan leaves out ${count(unknown.length, "listed part")} with no history: ${some}. ` +
    "To stock such a part, give its number installed and the maker's mean life in the price list.";
  return {
    parts: Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, cells.filter(isKnown)])),
    cautions: unknown.length ? [{ code: "no_history", message }] : [],
  };
}

const noPrices = () =>
  result(
    { title: "Order list", sentence: "An order list needs a price list.", restsOn: null },
    note(
      "It has a line for each part, with its name, price and lead time. It may also have what is on hand and on order, ",
      "an importance, and the number installed with the maker's mean life.",
    ),
    h("div.actions.controls", pricesPicker("Add a price list", { primary: true })),
  );

function answer({ service, budget, review, usage, by, group_family: family }) {
  const list = priceList();
  if (!list) return noPrices();
  const factors = factorsOf(list.sample);
  const factor = factors.find(({ name }) => name === by) ?? factors[0];
  if (!factor) throw new Problem({ detail: "No column of the data says which part each row is of.", view: "data" });
  const calendar = new Calendar(usage);
  const { parts, cautions } = knownParts(list.parts, factor);
  const rate = ageInOne(list.parts.time_unit, calendar);
  const body = {
    sample: list.sample,
    by: factor.name,
    model: family && { family },
    parts: { ...parts, lead_times: parts.lead_times.map((time) => tidy(rate * time)) },
    review_period: calendar.over(review, "review"),
    service_level: service,
    budget,
  };
  const request = { path: "plan/spares", body };
  const plan = need(request);
  const warnings = [...list.warnings, ...cautions, ...(parts.on_hand ? [] : [EMPTY_SHELVES]), ...plan.warnings];
  return [orderCard(request, { ...plan, warnings }), curveCard(request, plan)];
}

export const storeroom = {
  name: "storeroom",
  title: "Storeroom",
  lead: "How many of each part to stock and to order, for a service level or within a budget.",
  action: "Make the order list",
  ownModel: true,
  suits: (data) => mayNameParts(data) || Boolean(data.reading && state.prices && !isReadings(data.sample)),
  fields,
  answer,
};
