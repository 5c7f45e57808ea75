// The search for the life test that predicts best for its cost.

import { chart } from "../charts.js";
import { current } from "../current.js";
import { count, number, scheme, whole } from "../format.js";
import { feasibilityMarks, plainLimits, targetFields, targetOf, testCostFields } from "../planning.js";
import { note, table } from "../results.js";
import { doubts, estimate, truthFields, truthOf } from "./common.js";

const half = (name, label, value, at) => ({ name, label, value, at, half: true });

export const planSearch = {
  name: "Search for a test plan",
  fields: () => [
    ...truthFields(),
    half("least_units", "Units from", 10, "/units"),
    half("most_units", "Units to", 16, "/units/1"),
    half("least_failures", "Failures from", 4, "/failures"),
    half("most_failures", "Failures to", 8, ["/failures/1", "/model"]),
    ...targetFields(),
    { ...half("budget", "Budget", "", "/budget"), optional: true },
    { ...half("max_duration", "Longest duration", "", "/max_duration"), optional: true },
    ...testCostFields(),
    { ...half("max_plans", "Plans to try", 500, "/max_plans"), folded: true },
  ],
  request: ({ setup, unit, failure, time, duration, budget, max_duration, max_plans, ...values }) => ({
    truth: truthOf(values),
    target: targetOf(values),
    level: current.level,
    units: [values.least_units, values.most_units],
    failures: [values.least_failures, values.most_failures],
    costs: { setup, unit, failure, time, duration },
    budget,
    max_duration,
    max_plans,
  }),
  present({ plans, best, tried, criterion, reason }) {
    const [first] = plans;
    const measure = criterion === "risk" ? "Error score" : "Log width";
    const brief = (plan) => `${count(plan.units, "unit")} to ${count(plan.failures, "failure")}`;
    const details = ({ design: { removals, group_size, time_limit } }) =>
      [scheme(removals), group_size > 1 && `groups of ${group_size}`, time_limit && `until ${number(time_limit)}`]
        .filter(Boolean)
        .join("; ");
    const drawn = plans.filter((plan) => plan.precision?.value != null && plan.cost?.value != null);
    const cells = {
      x: (plan) => plan.cost.value,
      y: (plan) => plan.precision.value,
      tip: (plan) => `No. ${plan.rank}: ${brief(plan)}`,
    };
    return {
      sentence: best
        ? `Of ${count(tried, "plan")} tried, the most precise within your limits runs ${brief(first)} ` +
          `and costs about ${number(first.cost?.value)}.`
        : plainLimits(reason),
      parts: [
        drawn.length > 0 &&
          chart("Precision against cost for the leading plans", feasibilityMarks(drawn, cells), {
            height: 300,
            x: { title: "Expected cost" },
            y: { title: `${measure} (smaller is better)` },
          }),
        table(
          "Plans",
          plans,
          {
            "No.": (plan) => whole(plan.rank),
            Units: (plan) => whole(plan.units),
            Failures: (plan) => whole(plan.failures),
            Withdrawals: details,
            [measure]: (plan) => estimate(plan.precision),
            Cost: (plan) => number(plan.cost?.value),
            Duration: (plan) => number(plan.duration?.value),
            Feasible: (plan) => (plan.feasible ? "✓ Yes" : "No"),
          },
          { marked: (plan) => plan.rank === best },
        ),
        note(
          criterion === "log_width" && "Log width is ln(upper/lower) of the prediction's interval. ",
          first.tied_with.length > 0 && `No. 1 can't be told from no. ${first.tied_with.join(", ")}.`,
          doubts(...plans.map((plan) => plan.precision)),
        ),
      ],
    };
  },
};
