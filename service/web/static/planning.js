// What the exact plan of a test and the simulated studies of one share.

import { marks } from "./charts.js";
import { given } from "./format.js";
import { BLUE, GREY } from "./palette.js";

export const describeGuess = ({ shape, scale }) => `Weibull lives of shape ${given(shape)} and scale ${given(scale)}`;

export const targetFields = () => [
  { name: "rank", label: "Predict failure no.", value: 3, half: true, at: "/target/ranks" },
  { name: "size", label: "Among new units", value: 10, half: true, at: "/target" },
];

export const targetOf = ({ size, rank }) => ({ kind: "future_sample", size, ranks: [rank] });

export const testCostFields = () =>
  [
    ["setup", "Set-up cost", 1000],
    ["unit", "Cost of a unit", 50],
    ["time", "Unit time cost", 0.1, "Per unit, per time."],
    ["duration", "Rig time cost", 0, "Per time."],
    ["failure", "Cost of a failure", 0],
  ].map(([name, label, value, hint]) => ({ name, label, value, hint, half: true, folded: true, at: `/costs/${name}` }));

const LIMITS = {
  max_risk: "the limit on the error score",
  budget: "the budget",
  max_duration: "the longest duration",
  max_no_answer: "the chance of no answer",
};

/** The service's advice, with each limit named as its field is. */
export const plainLimits = (advice) => advice.replace(/\b(max_\w+|budget)\b/g, (name) => LIMITS[name] ?? name);

export const feasibilityMarks = (rows, cells) => [
  marks(
    "Feasible",
    rows.filter((row) => row.feasible),
    cells,
    { color: BLUE, size: 10 },
  ),
  marks(
    "Outside a limit",
    rows.filter((row) => !row.feasible),
    cells,
    { symbol: "x-thin", line: { color: GREY, width: 1.5 } },
  ),
];
