// At what age is it cheapest to replace a working unit?

import { ask } from "../api.js";
import { AMBER, BLUE, chart, GREY, line, marks, spanning } from "../charts.js";
import { capital, number, per, percent } from "../format.js";
import { figures, note, result, table } from "../results.js";
import { basis, unit } from "../state.js";
import { analysis } from "../workspace.js";

function costChart({ curve, age, cost_rate, plug_in, run_to_failure_cost_rate: ceiling }) {
  // Towards age 0 the cost rate has no bound, and would flatten the part that matters.
  const top = 1.6 * Math.min(ceiling ?? Infinity, 3 * cost_rate);
  const rows = curve.filter((row) => row.age > 0 && row.cost_rate < 1.3 * top);
  if (rows.length < 2) return null;
  const cells = {
    x: (row) => row.age,
    y: (row) => row.cost_rate,
    tip: (row) => `${number(row.cost_rate)} ${per(unit())} at ${number(row.age)}`,
  };
  return chart(
    "Cost rate against the age of replacement",
    [
      line("Expected cost", rows, cells),
      plug_in &&
        line(
          "Plug-in",
          rows,
          { x: cells.x, y: (row) => row.plug_in_cost_rate },
          { color: AMBER, dash: "dash", width: 1.6 },
        ),
      ceiling < top &&
        line("Run to failure", rows, { x: cells.x, y: () => ceiling }, { color: GREY, dash: "dot", width: 1.6 }),
      plug_in?.age && marks("Plug-in optimum", [plug_in], cells, { symbol: "square-open", size: 11, color: AMBER }),
      age && marks("Optimum", [{ age, cost_rate }], cells, { symbol: "diamond", size: 12, color: BLUE }),
    ],
    {
      x: spanning(`Replace at age (${unit()})`, rows.map(cells.x), 30),
      y: { title: `Cost ${per(unit())}`, range: [0, top] },
    },
  );
}

function card(request, plan) {
  const { age, cost_rate, plug_in, saving, warnings } = plan;
  const sentence =
    age === null
      ? "Run these units to failure: replacing them early would save nothing."
      : `Replace each unit at about ${number(age)} ${unit()}, which costs ${percent(saving)} less than running to failure.`;
  const policies = [
    { name: "Allowing for uncertainty", age, cost: cost_rate },
    plug_in && { name: "Plug-in", age: plug_in.age, cost: plug_in.expected_cost_rate, claimed: plug_in.cost_rate },
    { name: "Run to failure", age: null, cost: plan.run_to_failure_cost_rate },
  ];
  return result(
    { title: "Replacement age", sentence, warnings, request },
    figures(
      ["Replace at", age === null ? "Failure" : number(age), age !== null && unit()],
      [capital(`cost ${per(unit())}`), number(cost_rate), `${number(plan.run_to_failure_cost_rate)} if run to failure`],
      ["Chance of wear-out", percent(plan.probability_wear_out), "that the hazard is rising"],
    ),
    costChart(plan),
    table("Policies", policies.filter(Boolean), {
      Answer: (row) => row.name,
      "Replace at": (row) => (row.age === null ? "failure" : number(row.age)),
      "Expected cost": (row) => number(row.cost),
      "Cost it claims": plug_in && ((row) => number(row.claimed)),
    }),
    note(
      `Costs are ${per(unit())}.`,
      plug_in && " The plug-in answer takes the best fit for the truth, as most tools do.",
    ),
  );
}

export const replacementView = () =>
  analysis({
    title: "Replacement",
    lead: "The age at which replacing a working unit costs least in the long run.",
    fields: [
      { name: "planned", label: "Cost of a planned replacement", value: 1000, at: "/costs/planned" },
      {
        name: "failure",
        label: "Cost of a failure",
        value: 8000,
        hint: "With its replacement and downtime.",
        at: "/costs/failure",
      },
      {
        name: "discount_rate",
        label: `Discount rate ${per(unit())}`,
        optional: true,
        placeholder: "0",
        at: "/discount_rate",
      },
    ],
    action: "Find the best age",
    async answer({ discount_rate, ...costs }, signal) {
      const request = { path: "plan/replacement", body: { ...basis(), costs, discount_rate } };
      return card(request, await ask(request, signal));
    },
  });
