// How many failures should a life test wait for?

import { unit } from "../ages.js";
import { need } from "../answers.js";
import { chart } from "../charts.js";
import { count, digitsFor, number, whole } from "../format.js";
import { GREY, INK } from "../palette.js";
import { describeGuess, feasibilityMarks, plainLimits, targetFields, targetOf, testCostFields } from "../planning.js";
import { figures, note, result, table } from "../results.js";

export const stoppingFields = () => [
  { name: "units", label: "Units on test", value: 20, at: "/units" },
  ...targetFields(),
  { name: "budget", label: "Budget", optional: true, half: true, at: "/budget" },
  { name: "max_risk", label: "Error score, at most", optional: true, half: true, at: "/max_risk" },
  ...testCostFields(),
  { name: "max_duration", label: "Longest duration", optional: true, folded: true, at: "/max_duration" },
  {
    name: "loss",
    label: "The error score measures",
    options: { entropy: "Relative error (entropy loss)", squared: "Squared error" },
    folded: true,
    at: "/loss",
  },
  {
    name: "q",
    label: "q of the entropy loss",
    value: 0.5,
    hint: "Above 0 it punishes overestimates.",
    folded: true,
    at: "/loss/q",
    when: ({ loss }) => loss === "entropy",
  },
];

function requestOf({ units, shape, scale, budget, max_risk, max_duration, size, rank, loss, q, ...rest }) {
  const { setup, unit, failure, time, duration } = rest;
  const costs = { setup, unit, failure, time, duration };
  return {
    path: "plan/test",
    body: {
      units,
      shape,
      scale,
      budget,
      max_risk,
      max_duration,
      target: targetOf({ size, rank }),
      loss: { kind: loss, q },
      costs,
    },
  };
}

function riskChart(options, chosen, { budget, max_risk }) {
  const rows = options.filter(({ risk, cost }) => risk !== null && cost !== null);
  if (!rows.length) return null;
  const tip = (row) => `${count(row.failures, "failure")}: error score ${number(row.risk)}, cost ${number(row.cost)}`;
  const rule = (text, xanchor, place) => ({
    type: "line",
    line: { color: GREY, width: 1.2, dash: "dot" },
    label: { text, xanchor, textposition: "end", yanchor: "bottom", textangle: 0, font: { color: GREY } },
    ...place,
  });
  return chart(
    "Error score against cost, with the feasible plans marked",
    feasibilityMarks(rows, { x: (row) => row.cost, y: (row) => row.risk, tip }),
    {
      x: { title: "Expected cost" },
      y: { title: "Error score", rangemode: "tozero" },
      shapes: [
        budget && rule("Budget", "center", { x0: budget, x1: budget, yref: "paper", y0: 0, y1: 0.94 }),
        max_risk && rule("Limit", "right", { y0: max_risk, y1: max_risk, xref: "paper", x0: 0, x1: 1 }),
      ].filter(Boolean),
      annotations: chosen
        ? [
            {
              x: chosen.cost,
              y: chosen.risk,
              text: count(chosen.failures, "failure"),
              ax: 14,
              ay: -44,
              arrowhead: 0,
              standoff: 7,
              font: { color: INK },
            },
          ]
        : [],
    },
  );
}

export function stopping(values) {
  const request = requestOf(values);
  const plan = need(request);
  const { budget, max_risk, max_duration, loss } = request.body;
  const [cheapest, finest] = [plan.cheapest, plan.most_precise].map((failures) => plan.options[failures - 1]);
  const costDigits = digitsFor({ lower: plan.options[0].cost, upper: plan.options[1]?.cost });
  const cost = (option) => number(option.cost, costDigits);
  // With no limit on the error, the cheapest plan is one that learns next to nothing.
  const [kind, chosen] = max_risk === undefined ? ["most precise", finest] : ["cheapest", cheapest];
  const limited = [budget, max_risk, max_duration].some((limit) => limit !== undefined);
  const best = `The ${kind} plan${limited ? " within your limits" : ""}`;
  const sentence = chosen
    ? `${best} stops at ${count(chosen.failures, "failure")} and costs about ${cost(chosen)}.`
    : plainLimits(plan.reason);
  return result(
    { title: "Test plan", sentence, warnings: plan.warnings, request, restsOn: [["Assumed", describeGuess(values)]] },
    chosen &&
      figures(
        ["Stop at", count(chosen.failures, "failure"), `error score ${number(chosen.risk)}`],
        ["Expected cost", cost(chosen)],
        ["Expected length", number(chosen.duration), unit()],
      ),
    riskChart(plan.options, chosen, request.body),
    table(
      "Plans",
      plan.options,
      {
        Failures: (row) => whole(row.failures),
        "Error score": (row) => number(row.risk),
        Cost: cost,
        Duration: (row) => number(row.duration),
        Feasible: limited && ((row) => (row.feasible ? "✓ Yes" : "No")),
      },
      { marked: (row) => row === chosen },
    ),
    note(
      `The error score is the expected ${loss.kind === "entropy" ? "entropy loss" : "squared error"} of the `,
      "prediction that the test will give. It is no probability: it only compares plans, and smaller is better. ",
      "The costs are those under “More options”. ",
      plan.options.find((row) => row.reason)?.reason,
    ),
  );
}
