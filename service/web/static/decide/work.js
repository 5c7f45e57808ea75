// A programme's plan: the work list, and its spending against the budget. `time` has the words for its periods.

import { unit } from "../ages.js";
import { chart, line, series } from "../charts.js";
import { capital, count, given, listed, money, number, whole } from "../format.js";
import { pagedTable } from "../paged.js";
import { AMBER, BLUE, PALE } from "../palette.js";
import { figures, note, result } from "../results.js";
import { isReadings, isRepairs, sum } from "../samples.js";
import { assetName } from "./assets.js";
import { events } from "./forecast.js";
import { wording } from "./replacement.js";

// Of the plan's cost. A smaller saving is rounding.
const NO_SAVING = 1e-9;
// Of the room for a period on a chart. The budget's line is wider than the bar, so that it shows where they meet.
const [BAR, BUDGET] = [0.62, 0.9];
const MOST_TICKS = 12;

const rivalsOf = (plan) =>
  [
    ["oldest first", plan.oldest_first],
    [wording().otherwise, plan.run_to_failure],
  ].map(([name, cost]) => {
    const saving = cost - plan.expected_cost;
    return { name, cost, saving: saving > NO_SAVING * plan.expected_cost ? saving : 0 };
  });

function sentenceFor(plan, time) {
  if (plan.reason) return `No work is listed for the next ${time.whole}. ${plan.reason}`;
  const amounts = plan.periods.map((row) => row.replaced);
  const first = amounts.findIndex(Boolean);
  const share = amounts[first] === sum(amounts) ? "" : `, starting with ${whole(amounts[first])}`;
  const when = amounts.length > 1 ? `${share || ","} in ${time.noun} ${first + 1}` : "";
  const savings = rivalsOf(plan).map(({ name, saving }) =>
    saving ? `about ${number(saving)} less than ${name}` : `the same as ${name}`,
  );
  return (
    `Plan ${count(sum(amounts), wording().job)} over ${time.whole}${when}. ` +
    `That is expected to cost ${listed(savings)}.`
  );
}

function jobsTable({ sample, fleet, planned_cost_column: column }, schedule, time) {
  const rows = schedule.map((job) => {
    const [when, asset] = [`${time.heading} ${job.period}`, assetName(job)];
    // The name is what the table is searched by, so a period can be found too.
    return { ...job, when, asset, name: `${when}: ${asset}` };
  });
  const columns = {
    Asset: (row) => row.asset,
    When: (row) => row.when,
    Units: rows.some((row) => row.count > 1) && ((row) => whole(row.count)),
    Age: (row) => given((fleet?.ages ?? sample.times)[row.row]),
    Cost: column && ((row) => money(sample.covariates[column][row.row])),
    Gain: (row) => number(row.gain),
  };
  return pagedTable("Jobs", rows, columns, { unabridged: true });
}

export function workCard({ request, restsOn }, plan, time) {
  const { body } = request;
  const [rivals, any] = [rivalsOf(plan), plan.schedule.length > 0];
  const exact = [
    ["Expected cost", plan.expected_cost],
    ...rivals.map(({ name, cost }) => [`Expected cost of ${name}, with the wear left`, cost]),
  ];
  const sentence = sentenceFor(plan, time);
  const read = isReadings(body.sample) && !body.fleet;
  return result(
    { title: "Work list", sentence, warnings: plan.warnings, request, rows: any ? request : null, exact, restsOn },
    figures(
      [
        "Expected cost",
        number(plan.expected_cost),
        `of planned work and ${events()}${body.discount_rate ? ", discounted to now" : ""}`,
      ],
      ...rivals.map(
        ({ name, cost, saving }) => any && [`Saving on ${name}`, number(saving), `which would cost ${number(cost)}`],
      ),
    ),
    any && [
      note(
        "The other two policies are also charged for the wear that they would leave at the end. ",
        body.budgets
          ? "Oldest first spends the same budgets on the oldest of the present units."
          : "With no budget, oldest first takes every present unit at once.",
      ),
      jobsTable(body, plan.schedule, time),
      note(
        `Work is done as its ${time.noun} starts. “Age” is that ${read ? "at the last reading" : "of today"}, in ${unit()}. `,
        read && "For each unit, the plan counts from that reading. ",
        `“Gain” is what the work on one unit then saves over waiting a ${time.noun}.`,
        plan.schedule.some((job) => job.gain < 0) && " It is negative for work that is brought forward.",
        ` An asset may come up more than once. Plan again each ${time.noun}, as failures change the fleet.`,
      ),
    ],
  );
}

function spendingCharts(rows, time) {
  const x = {
    title: time.title,
    dtick: Math.ceil(rows.length / MOST_TICKS),
    range: [0.5, rows.length + 0.5],
    showgrid: false,
  };
  const bars = (name, y, text, color) =>
    series(
      name,
      rows,
      { x: (row) => row.period, y, tip: (row) => `${row.name}: ${text(y(row))}` },
      { type: "bar", width: BAR, marker: { color } },
    );
  const limits = rows
    .filter((row) => row.budget !== null)
    .flatMap(({ period, budget }) => [
      [period - BUDGET / 2, budget],
      [period + BUDGET / 2, budget],
      [null, null],
    ]);
  const spending = [
    bars("Expected spending", (row) => row.spent, money, BLUE),
    line("Budget", limits, { x: ([at]) => at, y: ([, budget]) => budget }, { color: AMBER, width: 3 }),
  ];
  return [
    rows.some((row) => row.spent > 0) &&
      chart(`Spending in each ${time.noun}`, spending, {
        height: 280,
        x,
        y: { title: "Planned work", rangemode: "tozero" },
      }),
    chart(`Expected ${events()} in each ${time.noun}`, [bars("", (row) => row.expected_failures, number, PALE)], {
      height: 190,
      x,
      y: { title: capital(events()), rangemode: "tozero" },
    }),
  ];
}

export function spendingCard({ request: { body }, restsOn }, { periods }, time) {
  const rows = periods.map((row, index) => ({ ...row, period: index + 1, name: `${time.heading} ${index + 1}` }));
  const total = (part) => number(sum(rows.map((row) => row[part])));
  const budget = body.budgets ? `out of a budget of ${given(sum(body.budgets))}` : "with no limit set";
  const sentence =
    `Over ${time.whole}, expect to spend ${total("spent")} on planned work, ${budget}, ` +
    `and to have about ${total("expected_failures")} ${events()}.`;
  const columns = {
    When: (row) => row.name,
    Budget: body.budgets && ((row) => money(row.budget)),
    Spending: (row) => money(row.spent),
    Listed: (row) => whole(row.replaced),
    [capital(events())]: (row) => number(row.expected_failures),
    "Expected cost": (row) => number(row.expected_cost),
  };
  return result(
    { title: "Spending against the budget", sentence, restsOn },
    spendingCharts(rows, time),
    pagedTable("Spending", rows, columns, { unabridged: true }),
    note(
      `“Expected cost” is of planned work and ${events()}${body.discount_rate ? ", discounted to now" : ""}.`,
      !isRepairs(body.sample) &&
        " A unit that fails before its turn is new by then and is passed over, so “Spending” " +
          "may be less than the price of all that is listed, and a budget holds on average.",
      body.budgets && " Money that is not spent is not carried over.",
    ),
  );
}
