// A fleet's future under several replacement policies.

import { AMBER, band, BLUE, chart, GREY, INK, line } from "../charts.js";
import { count, given, level, number, percent, range, roundish, whole } from "../format.js";
import { note, table } from "../results.js";
import { oldest, rowsOf, unitsThat } from "../samples.js";
import { basis, state, unit } from "../state.js";
import { doubts, estimate } from "./common.js";

const STYLES = [
  { color: BLUE },
  { color: AMBER, dash: "dash" },
  { color: GREY, dash: "dot" },
  { color: INK, dash: "dashdot" },
  { color: AMBER, dash: "longdash" },
];

const nameOf = ({ policy }) => (policy.age ? `Replace at ${given(policy.age)}` : "Run to failure");

function fields() {
  const { sample } = state.data;
  const age = oldest(sample) || 1;
  const running = unitsThat("running", rowsOf(sample));
  return [
    {
      name: "new_units",
      label: "New units in the fleet",
      ...(running ? { optional: true, placeholder: `in place of the ${whole(running)} running` } : { value: 100 }),
      at: "/fleet",
    },
    { name: "periods", label: "Periods", value: 12, half: true, at: "/periods" },
    { name: "period_length", label: `Each (${unit()})`, value: roundish(age / 8), half: true, at: "/period_length" },
    { name: "planned", label: "Planned cost", value: 1000, half: true, at: "/costs/planned" },
    { name: "failure", label: "Failure cost", value: 8000, half: true, at: "/costs/failure" },
    {
      name: "ages",
      label: "Replacement ages to try",
      type: "list",
      value: [...new Set([roundish(age / 2), Number((0.8 * age).toPrecision(2))])].join(" "),
      optional: true,
      hint: "Running to failure is tried too.",
      at: "/policies",
    },
  ];
}

export const fleetSimulation = {
  name: "Future of the fleet",
  needsData: true,
  fields,
  request: ({ new_units, periods, period_length, planned, failure, ages = [] }) => ({
    ...basis(),
    fleet: new_units === undefined ? undefined : { ages: [0], counts: [new_units] },
    periods,
    period_length,
    costs: { planned, failure },
    policies: [...ages.map((age) => ({ kind: "replace_at_age", age })), { kind: "run_to_failure" }],
    level: state.level,
  }),
  present({ policies, units, level: probability }) {
    const chance = (each) => each.probability_cheapest?.value;
    const ranked = policies.toSorted((a, b) => chance(b) - chance(a));
    const [best] = ranked;
    const x = (period) => period.end;
    const costs = (each, index) => {
      const tip = ({ cost }) => `${nameOf(each)}: ${number(cost.value)} (${range(cost)})`;
      return line(nameOf(each), each.periods, { x, y: ({ cost }) => cost.value, tip }, STYLES[index]);
    };
    const bounds = { x, lower: ({ cost }) => cost.lower, upper: ({ cost }) => cost.upper };
    return {
      sentence:
        `“${nameOf(best)}” is the cheapest policy in ${percent(chance(best))} ` +
        `of the simulated futures of these ${count(units, "unit")}.`,
      parts: [
        best.periods.length > 1 &&
          chart(
            "Cost in each period under each policy",
            [
              band(`${level(probability)} band of the cheapest`, best.periods, bounds),
              ...ranked.slice(0, STYLES.length).map(costs),
            ],
            { x: { title: "End of the period, from now" }, y: { title: "Cost in the period", rangemode: "tozero" } },
          ),
        table("Policies", ranked, {
          Policy: nameOf,
          Failures: ({ total }) => number(total.failures.value),
          Planned: ({ total }) => number(total.planned_replacements.value),
          Cost: ({ total }) => estimate(total.cost),
          [`${level(probability)} interval`]: ({ total }) => range(total.cost),
          Cheapest: (each) => percent(chance(each)),
        }),
        note(`Totals over ${count(best.periods.length, "period")}.`, doubts(best.total.cost)),
      ],
    };
  },
};
