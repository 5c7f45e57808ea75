// How many failures should a life test wait for?

import { ask } from "../api.js";
import { chart, GREY, INK } from "../charts.js";
import { count, digitsFor, number, whole } from "../format.js";
import { costFields, feasibilityMarks, plainLimits, targetFields, targetOf } from "../planning.js";
import { figures, note, result, table } from "../results.js";
import { unit } from "../state.js";
import { analysis } from "../workspace.js";

const fields = () => [
  { name: "units", label: "Units on test", value: 20, at: "/units" },
  { name: "scale", label: "Guessed scale", value: 1000, half: true, at: "/scale", hint: `In ${unit()}.` },
  { name: "shape", label: "Weibull shape", value: 1, half: true, at: "/shape", hint: "1 is exponential." },
  ...targetFields(),
  { name: "budget", label: "Budget", value: 3200, optional: true, half: true, at: "/budget" },
  { name: "max_risk", label: "Most risk", value: 0.07, optional: true, half: true, at: "/max_risk" },
  ...costFields(),
  { name: "max_duration", label: "Longest duration", optional: true, folded: true, at: "/max_duration" },
  {
    name: "loss",
    label: "Risk is the expected",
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

function riskChart(options, chosen, { budget, max_risk }) {
  const rows = options.filter(({ risk, cost }) => risk !== null && cost !== null);
  if (!rows.length) return null;
  const tip = (row) => `${count(row.failures, "failure")}: risk ${number(row.risk)}, cost ${number(row.cost)}`;
  const rule = (text, xanchor, place) => ({
    type: "line",
    line: { color: GREY, width: 1.2, dash: "dot" },
    label: { text, xanchor, textposition: "end", yanchor: "bottom", textangle: 0, font: { color: GREY } },
    ...place,
  });
  return chart(
    "Risk against cost, with the feasible plans marked",
    feasibilityMarks(rows, { x: (row) => row.cost, y: (row) => row.risk, tip }),
    {
      x: { title: "Expected cost" },
      y: { title: "Risk", rangemode: "tozero" },
      shapes: [
        budget && rule("Budget", "center", { x0: budget, x1: budget, yref: "paper", y0: 0, y1: 0.94 }),
        max_risk && rule("Most risk", "right", { y0: max_risk, y1: max_risk, xref: "paper", x0: 0, x1: 1 }),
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

function card(request, plan) {
  const [cheapest, finest] = [plan.cheapest, plan.most_precise].map((failures) => plan.options[failures - 1]);
  const costDigits = digitsFor({ lower: plan.options[0].cost, upper: plan.options[1]?.cost });
  const cost = (option) => number(option.cost, costDigits);
  const sentence = cheapest
    ? `The cheapest plan within your limits stops at ${count(cheapest.failures, "failure")} ` +
      `and costs about ${cost(cheapest)}.`
    : plainLimits(plan.reason);
  const figure = (label, option) => [
    label,
    count(option.failures, "failure"),
    `cost ${cost(option)}, risk ${number(option.risk)}`,
  ];
  return result(
    { title: "Test plan", sentence, warnings: plan.warnings, request },
    cheapest &&
      figures(figure("Cheapest", cheapest), figure("Most precise", finest), [
        "The cheapest lasts about",
        number(cheapest.duration),
        unit(),
      ]),
    riskChart(plan.options, cheapest, request.body),
    table(
      "Plans",
      plan.options,
      {
        Failures: (row) => whole(row.failures),
        Risk: (row) => number(row.risk),
        Cost: cost,
        Duration: (row) => number(row.duration),
        Feasible: (row) => (row.feasible ? "✓ Yes" : "No"),
      },
      { marked: (row) => row.feasible },
    ),
    note(
      "Risk is the expected loss of the prediction that the test will give; smaller is better. ",
      plan.options.find((row) => row.reason)?.reason,
    ),
  );
}

export const planView = () =>
  analysis({
    title: "Plan a test",
    lead: "How many failures to wait for, so that a later prediction is good enough. It needs no data.",
    fields: fields(),
    fold: "Costs, duration and loss",
    action: "Plan",
    async answer({ size, rank, loss, q, setup, unit, failure, time, duration, ...rest }, signal) {
      const costs = { setup, unit, failure, time, duration };
      const body = { ...rest, target: targetOf({ size, rank }), loss: { kind: loss, q }, costs };
      const request = { path: "plan/test", body };
      return card(request, await ask(request, signal));
    },
  });
