// At what age is it cheapest to replace a working unit?

import { age as ageWords, Calendar, perUnit, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { chart, line, marks, spanning } from "../charts.js";
import { current, inUse } from "../current.js";
import { outcomeOf } from "../derive.js";
import { listed, number, percent } from "../format.js";
import { atConditions, termsOf } from "../models.js";
import { READERS } from "../numbers.js";
import { AMBER, BLUE, GREY } from "../palette.js";
import { entryOf } from "../project/state.js";
import { figures, note, result, table } from "../results.js";
import { isRepairs } from "../samples.js";

const LIVES = {
  title: "Replacement age",
  verb: "Replace",
  job: "replacement",
  unit: "unit",
  never: "Run to failure",
  otherwise: "running to failure",
  verdict: "run these units to failure: replacing them early would save nothing.",
  planned: ["Cost of a planned replacement", 1000],
  failure: ["Cost of a failure", 8000, "With its replacement and downtime."],
};
const REPAIRS = {
  title: "Overhaul age",
  verb: "Overhaul",
  job: "overhaul",
  unit: "machine",
  never: "Repair for ever",
  otherwise: "repairing for ever",
  verdict: "keep repairing these machines: an overhaul would save nothing.",
  planned: ["Cost of an overhaul", 8000, "Or of a new machine: it starts again at age 0."],
  failure: ["Cost of a repair", 1000, "With its downtime."],
};

export const wording = () => (isRepairs(current.data.sample) ? REPAIRS : LIVES);

export const costFields = () =>
  ["planned", "failure"].map((name) => {
    const [label, value, hint] = wording()[name];
    return { name, label, value, hint, shared: true, at: `/costs/${name}` };
  });

export const discountField = () => ({
  name: "discount",
  label: "Discount rate (% a year)",
  type: "percent",
  optional: true,
  placeholder: "0",
  home: "replacement",
  at: "/discount_rate",
});

/** The best age turns on the ratio of the costs, so one that was left alone is enough for a warning. */
export function exampleCosts(costs) {
  // An answer that the report keeps may have other costs than are typed now.
  const typed = (name) => outcomeOf(() => READERS.number(entryOf("shared", name).trim())).value;
  const left = costFields().filter(({ name, value }) => costs[name] === value && typed(name) !== value);
  const names = listed(left.map(({ label }) => `the ${label.toLowerCase()}`));
  const message = `This uses the page's own example for ${names}. Type in yours before you act on it.`;
  return left.length ? [{ code: "example_costs", message }] : [];
}

function costChart({ curve, age, cost_rate, plug_in, run_to_failure_cost_rate: ceiling }, rate) {
  // Towards age 0 the cost rate has no bound, and would flatten the part that matters.
  const top = 1.6 * Math.min(ceiling ?? Infinity, 3 * cost_rate);
  const rows = curve.filter((row) => row.age > 0 && row.cost_rate !== null && row.cost_rate < 1.3 * top);
  if (rows.length < 2) return null;
  const { never, verb } = wording();
  const cells = {
    x: (row) => row.age,
    y: (row) => rate.of(row.cost_rate),
    tip: (row) => `${number(rate.of(row.cost_rate))} ${rate.per} at ${number(row.age)}`,
  };
  return chart(
    "Cost against the age of replacement",
    [
      line("Expected cost", rows, cells),
      plug_in &&
        line(
          "Plug-in",
          rows,
          { x: cells.x, y: (row) => rate.of(row.plug_in_cost_rate) },
          { color: AMBER, dash: "dash", width: 1.6 },
        ),
      ceiling !== null &&
        ceiling < top &&
        line(never, rows, { x: cells.x, y: () => rate.of(ceiling) }, { color: GREY, dash: "dot", width: 1.6 }),
      plug_in?.age && marks("Plug-in optimum", [plug_in], cells, { symbol: "square-open", size: 11, color: AMBER }),
      age && marks("Optimum", [{ age, cost_rate }], cells, { symbol: "diamond", size: 12, color: BLUE }),
    ],
    {
      x: spanning(`${verb} at age (${unit()})`, rows.map(cells.x), 30),
      y: { title: `Cost ${rate.per}`, range: [0, rate.of(top)] },
    },
  );
}

function card(request, plan, calendar) {
  const { age, cost_rate, plug_in, saving, run_to_failure_cost_rate: ceiling } = plan;
  const { title, verb, unit: each, never, otherwise, verdict } = wording();
  const rate = {
    per: calendar.year ? "per year" : perUnit(),
    of: (value) => (value === null ? null : value * (calendar.year ?? 1)),
  };
  const cost = (value) => number(rate.of(value));
  const inService = calendar.inService(age);
  const gain =
    ceiling === null
      ? `: ${otherwise} would cost ever more`
      : `, which costs ${percent(saving)} less than ${otherwise}`;
  const { conditions } = request.body;
  // With a pooled column left open, the plan suits no one group in particular.
  const which = termsOf(current.model).some(({ column }) => !(column in conditions)) ? "a typical" : "each";
  const advice = `${verb.toLowerCase()} ${which} ${each} at about ${ageWords(age)} ${unit()}${gain}.`;
  const sentence = atConditions(conditions, age === null ? verdict : advice);
  const policies = [
    { name: "Allowing for uncertainty", age, cost: cost_rate },
    plug_in && { name: "Plug-in", age: plug_in.age, cost: plug_in.expected_cost_rate, claimed: plug_in.cost_rate },
    { name: never, age: null, cost: ceiling },
  ];
  const warnings = [...exampleCosts(request.body.costs), ...plan.warnings];
  const exact = [
    ["Recommended age", age ?? never],
    [`Cost ${perUnit()}`, cost_rate],
    [`Cost ${perUnit()} of ${otherwise}`, ceiling],
  ];
  return result(
    { title, sentence, warnings, request, exact },
    figures(
      [
        `${verb} at`,
        age === null ? "No age" : ageWords(age),
        age !== null && unit() + (inService ? `, about ${inService} in service` : ""),
      ],
      [`Cost ${rate.per}`, cost(cost_rate), ceiling !== null && `${cost(ceiling)} if ${otherwise}`],
      ["Chance of wear-out", percent(plan.probability_wear_out), "that the hazard is rising at the median life"],
    ),
    costChart(plan, rate),
    table("Policies", policies.filter(Boolean), {
      Answer: (row) => row.name,
      [`${verb} at`]: (row) => (row.age === null ? "no age" : ageWords(row.age)),
      "Expected cost": (row) => cost(row.cost),
      "Cost it claims": plug_in && ((row) => cost(row.claimed)),
    }),
    note(
      `Costs are ${rate.per}, for each ${each}.`,
      termsOf(current.model).length > 0 && " The plan is for units like those in use, which the Model view sets.",
      plug_in && " The plug-in answer takes the best fit for the truth, as most tools do.",
    ),
  );
}

export function replacementRequest({ planned, failure, usage, discount }) {
  const discount_rate = new Calendar(usage).continuous(discount);
  return { path: "plan/replacement", body: { ...inUse(), costs: { planned, failure }, discount_rate } };
}

export const replacement = {
  name: "replacement",
  title: "Replacement",
  lead: "The age at which replacing or overhauling a working unit costs least in the long run.",
  action: "Find the best age",
  fields: () => [...costFields(), discountField(), usageField()],
  answer(values) {
    const request = replacementRequest(values);
    return card(request, need(request), new Calendar(values.usage));
  },
};
