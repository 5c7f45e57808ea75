// Which fleet, and over what time: the question behind the forecast, its back-test and the assets at risk.

import { Calendar, roundSpan, spanWords, tidy, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { basis, basisByDefault, conditionsWhenNew, current, fleetInUse, inUse } from "../current.js";
import { outcomeOf, valueOf } from "../derive.js";
import { only } from "../entries.js";
import { stamp } from "../exports.js";
import { count, level, upTo } from "../format.js";
import { wrong } from "../problem.js";
import { beyondData, inService, isReadings, isRepairs, oldest } from "../samples.js";
import { Later } from "../workspace.js";
import { assetsCard, assetsRequest, LISTED } from "./assets.js";
import { backtestCard, tooShort } from "./backtest.js";
import { forecastCard, periodsCard } from "./forecast.js";
import { inspectionsCard } from "./inspections.js";

// Of the forecast's chart and table, whatever the periods.
const STEPS = 10;
export const MOST_PERIODS = 120;
// Of the oldest age: further on, the service warns that a forecast lies beyond the data.
export const USUAL_HORIZON = 1 / 4;

/** Whether the sample's own units are a fleet. Those of an accelerated test are in its ovens. */
export const hasFleet = () => inService(current.data) > 0 && !beyondData(current.data.sample, inUse().conditions);

/** Which units are in service. The entries are the same for every decision that asks. */
export function fleetFields() {
  const { sample } = current.data;
  const [running, repairs] = [inService(current.data), isRepairs(sample)];
  const options = {
    ...(running && { running: `The ${count(running, repairs ? "machine" : "unit")} still in service` }),
    typed: "Units that I list",
  };
  const column = (name, label, more) => ({ name, label, type: "list", at: `/fleet/${name}`, ...more });
  return [
    { name: "fleet", label: "Units in service", options, value: hasFleet() ? "running" : "typed", at: "/fleet" },
    ...only(
      ({ fleet }) => fleet === "typed",
      [
        column("ages", "Ages now", { value: 0, hint: "One for each group of units; 0 is new." }),
        column("counts", "Units at each age", { value: repairs ? 1 : 100, optional: true }),
        column("usage_rates", "Usage at each age", { optional: true, hint: "1 is the usual usage, 0.5 half of it." }),
      ],
    ),
  ].map((field) => ({ ...field, home: "fleet" }));
}

/** The fleet that the values of `fleetFields` list; undefined for the data's own units. */
export const fleetOf = ({ fleet: which, ages, counts, usage_rates }) =>
  which === "typed" ? fleetInUse({ ages, counts, usage_rates }) : undefined;

/** As `stamp`, for an answer about this fleet. */
export function fleetStamp(fleet, parts) {
  const conditions = fleet ? conditionsWhenNew() : current.conditions && "Each unit at its own conditions";
  return stamp({ conditions: conditions ?? null, ...parts });
}

function fields() {
  const { sample } = current.data;
  const extra = (name, label, more) => ({ name, label, optional: true, folded: true, type: "span", ...more });
  return [
    ...fleetFields(),
    {
      name: "horizon",
      label: "Look ahead",
      type: "span",
      value: roundSpan(beyondData(sample, inUse().conditions) ? 100 * oldest(sample) : USUAL_HORIZON * oldest(sample)),
      hint: `Such as “1 year” or “6 months”, or a number of ${unit()}.`,
      at: ["/horizons", "/horizon"],
    },
    usageField(),
    {
      name: "service",
      label: "Service level (%)",
      type: "percent",
      value: 95,
      hint: "The chance that the spares cover every failure.",
      at: "/service_levels",
    },
    {
      name: "risk",
      label: "Risk before an inspection (%)",
      type: "percent",
      value: 5,
      hint: "The chance that you accept of a unit failing before it is next inspected.",
      at: "/risk",
    },
    extra("period", "In periods of", { placeholder: "1 month" }),
    extra("joining", "New units in each period", {
      type: "list",
      hint: "They join as it starts. Give one number for all periods, or one for each.",
      at: "/additions",
    }),
    extra("limit", "Warranty limit", {
      placeholder: "2 years",
      hint: "Failures past this age are not counted.",
      at: "/age_limit",
    }),
  ];
}

/** The last period is cut short at the horizon. */
function periodEnds(horizon, period = horizon) {
  const periods = Math.ceil(horizon / period - 1e-9);
  if (periods > MOST_PERIODS) throw wrong("period", `That makes over ${MOST_PERIODS} periods. Take longer ones.`);
  return upTo(periods).map((index) => (index < periods ? tidy(index * period) : horizon));
}

function additionsOf(joining, ends) {
  if (joining?.length > 1 && joining.length !== ends.length) {
    throw wrong("joining", `The horizon has ${count(ends.length, "period")}. Give one number, or one for each.`);
  }
  const conditions = conditionsWhenNew();
  const addition = (_, index) => ({ start: ends[index - 1] ?? 0, count: joining[index] ?? joining[0], conditions });
  return joining && ends.map(addition);
}

function answer({ usage, service, risk, joining, ...values }) {
  const calendar = new Calendar(usage);
  const [horizon, period, age_limit] = ["horizon", "period", "limit"].map((name) => calendar.over(values[name], name));
  const ends = periodEnds(horizon, period);
  const fleet = fleetOf(values);
  const shared = { ...basis(), level: current.level };
  const asking = {
    ...basisByDefault(),
    level: current.level,
    fleet,
    service_levels: [service],
    additions: additionsOf(joining, ends),
    age_limit,
  };
  const forecast = { path: "forecast", body: { ...asking, horizons: periodEnds(horizon, horizon / STEPS) } };
  const periods = { path: "forecast", body: { ...asking, horizons: ends, per_period: true } };
  const found = need(forecast);

  // Times go back to the user in the unit in which they were asked.
  const clock = (span, length) => ({
    words: spanWords(span),
    next: `the next ${spanWords(span).replace(/^1 (?=.*[^s]$)/, "")}`,
    word: span.word,
    of: (age) => tidy((age * span.amount) / length),
  });
  const [overall, perPeriod] = [clock(values.horizon, horizon), period && clock(values.period, period)];
  const restsOn = fleetStamp(fleet, { model: found.model, level: `Robust ${level(current.level)} intervals` });
  const fresh = (warnings) => warnings.filter(({ code }) => found.warnings.every((known) => known.code !== code));
  const later = (title, request, card, time, otherwise) =>
    new Later(title, () => {
      const outcome = outcomeOf(() => need(request));
      const reply = otherwise?.(outcome.error) ?? valueOf(outcome);
      return card({ request, restsOn }, { ...reply, warnings: fresh(reply.warnings) }, time);
    });
  // The units' own readings say when to inspect each, which is what they were taken for, so that list leads.
  const inspections = !fleet && isReadings(current.data.sample) && assetsRequest(fleet, { horizon, risk });
  return [
    inspections && inspectionsCard({ request: inspections, restsOn: fleetStamp(fleet) }, need(inspections), overall),
    forecastCard({ request: forecast, restsOn }, found, overall),
    ends.length > 1 && later("Period by period", periods, periodsCard, perPeriod),
    !fleet &&
      later(
        "Back-test",
        { path: "backtest", body: { ...shared, horizon: period ?? horizon } },
        backtestCard,
        perPeriod ?? overall,
        tooShort,
      ),
    !inspections && later("Assets by risk", assetsRequest(fleet, { horizon, risk, top: LISTED }), assetsCard, overall),
  ];
}

export const fleet = {
  name: "fleet",
  title: "Fleet",
  lead: "How many will fail, how many spares that takes, and which units to inspect first.",
  action: "Forecast",
  fold: "Periods, new units and warranty",
  fields,
  answer,
};
