// Which assets should be replaced in which year, when money is short?

import { Calendar, knowsYear, roundSpan, spanWords, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { current } from "../current.js";
import { only } from "../entries.js";
import { capital, count } from "../format.js";
import { wrong } from "../problem.js";
import { oldest } from "../samples.js";
import { namedAssets } from "./assets.js";
import { fleetFields, fleetOf, fleetStamp, MOST_PERIODS, USUAL_HORIZON } from "./fleet.js";
import { costFields, discountField, exampleCosts } from "./replacement.js";
import { spendingCard, workCard } from "./work.js";

const USUAL_PERIODS = 5;

/** Each cost is one for all units or, for the data's own units, a column of numbers. */
function costsOrColumns() {
  const columns = Object.keys(current.data.sample.covariates ?? {});
  const offered = ({ fleet }) => fleet === "running" && columns.length > 0;
  const options = { "": "One for all", ...Object.fromEntries(columns.map((name) => [name, `The column ${name}`])) };
  return costFields().flatMap((cost) => {
    const name = `${cost.name}_column`;
    return [
      {
        name,
        label: `Source of the ${cost.label.toLowerCase()}`,
        options,
        when: offered,
        at: `/${cost.name}_cost_column`,
      },
      ...only((entries) => !(offered(entries) && entries[name]), [cost]),
    ];
  });
}

const fields = () => [
  ...fleetFields(),
  {
    name: "period",
    label: "Length of a period",
    type: "span",
    value: knowsYear() ? "1 year" : roundSpan((USUAL_HORIZON * oldest(current.data.sample)) / USUAL_PERIODS),
    hint: `Such as “1 year” or “3 months”, or a number of ${unit()}.`,
    at: "/period",
  },
  { name: "periods", label: "Number of periods", value: USUAL_PERIODS, at: "/periods" },
  {
    name: "budgets",
    label: "Budget for a period",
    type: "list",
    optional: true,
    placeholder: "No limit",
    hint: "For planned work. Give one number for all periods, or one for each.",
    at: "/budgets",
  },
  ...costsOrColumns(),
  discountField(),
  usageField(),
];

function budgetsOf(budgets, periods) {
  if (!Number.isInteger(periods) || periods < 1 || periods > MOST_PERIODS) {
    throw wrong("periods", `Give a whole number from 1 to ${MOST_PERIODS}.`);
  }
  if (budgets?.length === 1) return Array(periods).fill(budgets[0]);
  if (budgets && budgets.length !== periods) {
    throw wrong("budgets", `The plan has ${count(periods, "period")}. Give one number, or one for each.`);
  }
  return budgets;
}

/** A period of one year is called a year, and so for the calendar's other words. */
function periodWords(span, periods) {
  const [, noun = "period"] = spanWords(span).match(/^1 (year|quarter|month|week|day)$/) ?? [];
  return {
    noun,
    heading: capital(noun),
    title: noun === "period" ? `Period of ${spanWords(span)}` : capital(noun),
    whole: spanWords({ ...span, amount: span.amount * periods }),
  };
}

function answer(values) {
  const { period, periods, budgets, planned, failure, planned_column, failure_column, discount, usage } = values;
  const [calendar, fleet] = [new Calendar(usage), fleetOf(values)];
  const body = {
    ...namedAssets(fleet),
    model: current.model,
    period: calendar.over(period, "period"),
    periods,
    budgets: budgetsOf(budgets, periods),
    costs: { planned, failure },
    planned_cost_column: planned_column,
    failure_cost_column: failure_column,
    discount_rate: calendar.continuous(discount),
  };
  const request = { path: "plan/programme", body };
  const plan = need(request);
  const [about, time] = [{ request, restsOn: fleetStamp(fleet, { level: null }) }, periodWords(period, periods)];
  const warnings = [...exampleCosts(body.costs), ...plan.warnings];
  return [workCard(about, { ...plan, warnings }, time), spendingCard(about, plan, time)];
}

export const programme = {
  name: "programme",
  title: "Work list",
  lead: "Which assets to replace or overhaul in which year, within a budget.",
  action: "Make the work list",
  fields,
  answer,
};
