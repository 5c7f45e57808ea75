// A fleet's future under several replacement policies.

import { Calendar, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { chart, line, styleOf } from "../charts.js";
import { basis, current, fleetInUse } from "../current.js";
import { hasFleet } from "../decide/fleet.js";
import { costFields, replacement, replacementRequest } from "../decide/replacement.js";
import { unlessRefused } from "../derive.js";
import { Entries } from "../entries.js";
import { count, given, level, number, percent, range, roundish, whole } from "../format.js";
import { note, table } from "../results.js";
import { inService, oldest } from "../samples.js";
import { doubts, estimate } from "./common.js";

const MOST_DRAWN = 5;
// Over fewer lives than about this, the outcome turns on how old the fleet is today, and not on the policy.
const LIVES_SPANNED = 5;
const PERIODS = 20;

const nameOf = ({ policy }) => (policy.age ? `Replace at ${given(policy.age)}` : "Run to failure");

/** The answer that Replacement shows. */
function bestAge() {
  const entries = new Entries(replacement.name, replacement.fields());
  return need(replacementRequest(entries.values())).age;
}

function fields() {
  const { sample } = current.data;
  const best = unlessRefused(bestAge);
  const age = best ?? (oldest(sample) || 1);
  return [
    {
      name: "new_units",
      label: "New units in the fleet",
      ...(hasFleet()
        ? { optional: true, placeholder: `in place of the ${whole(inService(current.data))} running` }
        : { value: 100 }),
      at: "/fleet",
    },
    { name: "periods", label: "Periods", value: PERIODS, half: true, at: "/periods" },
    {
      name: "period",
      label: "Each of",
      type: "span",
      value: roundish((LIVES_SPANNED * age) / PERIODS, 2),
      hint: "An age, or “1 year”.",
      half: true,
      at: "/period_length",
    },
    usageField(),
    ...costFields(),
    {
      name: "ages",
      label: `Replacement ages to try (${unit()})`,
      type: "list",
      value: [roundish(0.7 * age, 2), roundish(age, 3), roundish(1.4 * age, 2)].join("; "),
      optional: true,
      hint: `${best ? `Replacement finds ${number(best)} best. ` : ""}Running to failure is tried too.`,
      at: "/policies",
    },
  ];
}

export const fleetSimulation = {
  name: "Future of the fleet",
  needsLives: true,
  fields,
  request: ({ new_units, periods, period, usage, planned, failure, ages = [] }) => ({
    ...basis(),
    fleet: new_units === undefined ? undefined : fleetInUse({ ages: [0], counts: [new_units] }),
    periods,
    period_length: new Calendar(usage).over(period, "period"),
    costs: { planned, failure },
    policies: [...ages.map((age) => ({ kind: "replace_at_age", age })), { kind: "run_to_failure" }],
    level: current.level,
  }),
  present({ policies, units, level: probability }, ageUnit) {
    const chance = (each) => each.probability_cheapest?.value;
    // By the mean, as Replacement judges. The policy that is most often cheapest may be ruinous when it is not.
    const ranked = policies.toSorted((a, b) => a.total.cost.value - b.total.cost.value);
    const [best] = ranked;
    const oftenest = policies.reduce((most, each) => (chance(each) > chance(most) ? each : most), best);
    const costs = (each, index) => {
      let total = 0;
      const rows = [{ end: 0, total }, ...each.periods.map(({ end, cost }) => ({ end, total: (total += cost.value) }))];
      const { color, dash } = styleOf(index);
      const tip = (row) => `${nameOf(each)}: ${number(row.total)}`;
      return line(nameOf(each), rows, { x: (row) => row.end, y: (row) => row.total, tip }, { color, dash });
    };
    return {
      sentence:
        `“${nameOf(best)}” costs least on average for these ${count(units, "unit")}: about ` +
        `${number(best.total.cost.value)} over ${count(best.periods.length, "period")}.`,
      parts: [
        chart("Expected cost so far under each policy", ranked.slice(0, MOST_DRAWN).map(costs), {
          x: { title: ageUnit ? `From now (${ageUnit})` : "From now" },
          y: { title: "Cost so far", rangemode: "tozero" },
        }),
        table("Policies", ranked, {
          Policy: nameOf,
          Failures: ({ total }) => number(total.failures.value),
          Planned: ({ total }) => number(total.planned_replacements.value),
          "Mean cost": ({ total }) => estimate(total.cost),
          [`${level(probability)} interval`]: ({ total }) => range(total.cost),
          "How often cheapest": (each) => percent(chance(each)),
        }),
        oftenest !== best &&
          note(`“${nameOf(oftenest)}” is cheapest in more of the futures, but costs more on average.`),
        note(
          "Costs are not discounted. ",
          "Units already past a policy's age are replaced at the start, so over a short time the best age can differ ",
          "from that of the long run.",
          doubts(best.total.cost),
        ),
      ],
    };
  },
};
