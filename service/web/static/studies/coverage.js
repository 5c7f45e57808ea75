// Studies of how well the predictions and the estimates do on a planned test.

import { current } from "../current.js";
import { capital, level, ordinal, rankName, whole, words } from "../format.js";
import { targetFields, targetOf } from "../planning.js";
import { note, table } from "../results.js";
import { designFields, designOf, doubts, estimate, share, truthFields, truthOf } from "./common.js";

export const held = ({ replications, skipped }, coverage) => {
  const answered = Object.values(skipped).reduce((left, each) => left - each, replications);
  return `in ${share(coverage)} of ${whole(answered)} simulated tests`;
};

export const predictionStudy = {
  name: "Check of predictions",
  fields: () => [...truthFields(), ...designFields(), ...targetFields()],
  request: (values) => ({
    truth: truthOf(values),
    design: designOf(values),
    model: { family: values.family },
    target: targetOf(values),
    intervals: [{ kind: "equal_tailed", level: current.level }],
  }),
  present({ predictions }) {
    const intervals = predictions.flatMap((prediction) =>
      prediction.intervals.flatMap((each) => [
        { prediction, name: `${level(each.level)} ${words(each.kind)}`, ...each },
        { prediction, name: "The same, plug-in", ...each.plug_in },
      ]),
    );
    const points = predictions.flatMap((prediction) =>
      [
        { name: "Median", ...prediction.median },
        ...prediction.points.map((each) => ({ name: capital(Object.values(each.loss).join(" ")), ...each })),
        ...Object.entries(prediction.classical).map(([kind, each]) => ({ name: kind.toUpperCase(), ...each })),
      ].map((row) => ({ prediction, ...row })),
    );
    const [first] = intervals;
    const rank = (row) => rankName(row.prediction);
    return {
      sentence: first?.coverage
        ? `The ${level(first.level)} interval held the ${ordinal(first.prediction.rank)} failure ` +
          `${held(first.prediction, first.coverage)}; ` +
          `the plug-in interval did in ${share(first.plug_in.coverage)}.`
        : "This study scored no interval.",
      parts: [
        first &&
          table(
            "Intervals",
            intervals,
            {
              Rank: rank,
              Interval: (row) => row.name,
              Coverage: (row) => estimate(row.coverage, true),
              "Mean width": (row) => estimate(row.width),
            },
            { text: ["Interval"] },
          ),
        table(
          "Point predictors",
          points,
          {
            Rank: rank,
            Predictor: (row) => row.name,
            Bias: (row) => estimate(row.bias),
            "Mean squared error": (row) => estimate(row.mspe),
          },
          { text: ["Predictor"] },
        ),
        note(
          "The plug-in interval takes the best fit for the truth.",
          doubts(...intervals.map((row) => row.width), ...points.flatMap((row) => [row.bias, row.mspe])),
        ),
      ],
    };
  },
};

export const estimationStudy = {
  name: "Check of estimates",
  fields: () => [...truthFields(), ...designFields()],
  request: (values) => ({ truth: truthOf(values), design: designOf(values), level: current.level }),
  present(result) {
    const intervals = Object.entries(result.credible_intervals).map(([parameter, each]) => ({ parameter, ...each }));
    const scores = intervals.flatMap(({ parameter }) =>
      ["maximum_likelihood", "posterior_median", "posterior_mean"].map((kind) => ({
        parameter,
        kind,
        ...result[kind][parameter],
      })),
    );
    const [first] = intervals;
    const parameter = (row) => (row.parameter === "effect1" ? "Effect of the stress" : capital(row.parameter));
    return {
      sentence: `The ${level(result.level)} interval held the true ${first.parameter} ${held(result, first.coverage)}.`,
      parts: [
        table("Intervals", intervals, {
          Parameter: parameter,
          Coverage: (row) => estimate(row.coverage, true),
          "Mean width": (row) => estimate(row.width),
        }),
        table(
          "Estimates",
          scores,
          {
            Parameter: parameter,
            Estimate: (row) => capital(words(row.kind)),
            Bias: (row) => estimate(row.bias),
            "Root mean squared error": (row) => estimate(row.rmse),
          },
          { text: ["Estimate"] },
        ),
        note(doubts(...intervals.map((row) => row.width), ...scores.flatMap((row) => [row.bias, row.rmse, row]))),
      ],
    };
  },
};
