// What a fit says of machines that are repaired: the trend, and the mean cumulative function.

import { age, ages, unit } from "../ages.js";
import { band, chart, line } from "../charts.js";
import { current } from "../current.js";
import { given, level, number, percent, range } from "../format.js";
import { describeConditions } from "../models.js";
import { AMBER, INK } from "../palette.js";
import { figures, note } from "../results.js";

// Short of this probability either way, the data don't show a trend.
const CLEAR = 0.9;

function trend(chance, family) {
  if (family === "exponential") return "This model takes the rate of repairs to be steady.";
  if (chance > CLEAR) return `Repairs are growing more frequent, with ${percent(chance)} probability.`;
  if (chance < 1 - CLEAR) return `Repairs are growing rarer, with ${percent(1 - chance)} probability.`;
  return "These data show no clear trend in the rate of repairs.";
}

function cumulativeChart({ from_age, points, curve }, subject) {
  const x = (row) => row.time;
  const steps = [{ time: from_age, value: 0, lower: 0, upper: 0 }, ...points];
  const bounded = points.some((row) => row.upper !== null) ? steps : [];
  const tip = (row) => `${number(row.value)} repairs by ${given(row.time)} ${unit()} (${range(row)})`;
  const stepped = (trace) => trace && { ...trace, line: { ...trace.line, shape: "hv" } };
  return chart(
    "Mean cumulative function",
    [
      band(`${level(current.level)} band`, bounded, { x, lower: (row) => row.lower, upper: (row) => row.upper }).map(
        stepped,
      ),
      stepped(line("Seen", steps, { x, y: (row) => row.value, tip }, { color: INK, width: 1.6 })),
      line(
        subject ? `Model, at ${subject}` : "Model",
        curve,
        { x, y: (row) => row.median ?? row.fitted },
        { color: AMBER, dash: "dash" },
      ),
    ],
    {
      height: 380,
      x: { title: `Age (${unit()})` },
      y: { title: "Repairs so far, for each machine", rangemode: "tozero" },
    },
  );
}

export function repairsSummary(fit, conditions, { parameters }) {
  const { probability_wear_out: chance, time_between_repairs: gap, mean_cumulative: cumulative } = fit;
  const subject = describeConditions(conditions ?? {});
  const shape = parameters.find(({ name }) => name === "Shape");
  const machine = subject ? `a machine (${subject})` : "a machine";
  const often = `At ${given(gap.age)} ${unit()}, ${machine} needs one about every ${age(gap.median, gap)} ${unit()}.`;
  return {
    sentence: fit.posterior
      ? `${trend(chance, fit.model.family)} ${often}`
      : "These data give a best fit, but are too few to put bounds on it.",
    parts: [
      fit.posterior &&
        figures(
          ["Time between repairs", age(gap.median, gap), ages(gap)],
          gap.estimate && ["Maximum likelihood", age(gap.estimate, gap), "in most tools"],
          shape && [shape.name, shape.median, shape.bounds],
        ),
      cumulativeChart(cumulative, subject),
      note(
        "The steps and their band assume no model. A curve that bends upwards means that repairs come ever faster.",
        cumulative.from_age > 0 &&
          ` No machine was watched before ${given(cumulative.from_age)} ${unit()}, so the count starts there.`,
      ),
    ],
  };
}
