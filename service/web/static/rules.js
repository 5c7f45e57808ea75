// The rules by which a test with a time limit stops, which a typed test and a simulated one share.

import { given, ordinal } from "./format.js";

/** `at` is the pointer of the sample or the design. */
export const ruleFields = (at) => [
  {
    name: "stop",
    label: "The test stops",
    options: {
      "": "At whichever comes first",
      last: "When both have come",
      adaptive: "At the last planned failure",
    },
    hint: ({ stop }) =>
      ({
        "": "The last planned failure, or the time limit.",
        last: "The last planned failure and the time limit. The last units to be withdrawn stay on test until then.",
        adaptive: "Between the time limit and that failure, no unit is withdrawn (an adaptive test).",
      })[stop],
    at: `${at}/stop`,
  },
  {
    name: "least_failures",
    label: "But not before failure no.",
    optional: true,
    hint: "The test runs past its time limit until this many have failed.",
    at: `${at}/least_failures`,
    when: ({ stop }) => !stop,
  },
];

export function describeRule({ removals, time_limit, stop = "first", least_failures }) {
  const [failure, limit] = [`the ${ordinal(removals.length)} failure`, `the time limit of ${given(time_limit)}`];
  const least = least_failures ? `, but not before the ${ordinal(least_failures)} failure` : "";
  return {
    first: `at ${failure} or ${limit}, whichever comes first${least}`,
    last: `when both ${failure} and ${limit} have come`,
    adaptive: `at ${failure}, with no withdrawal between ${limit} and then`,
  }[stop];
}

/**
 * The groups that a test withdrew at each of its failures, as `removed`, and those `left` when it stopped. It
 * `overran` if it went on past its time limit.
 */
export function withdrawals({ times, removals, time_limit = Infinity, stop = "first", least_failures = 0 }) {
  const inTime = times.filter((time) => time <= time_limit).length;
  const asPlanned = { first: times.length, last: removals.length - 1, adaptive: inTime }[stop];
  const removed = times.map((_, index) => (index < asPlanned ? removals[index] : 0));
  const [planned, gone] = [removals, removed].map((each) => each.reduce((total, groups) => total + groups + 1, 0));
  return { removed, left: planned - gone, overran: inTime < (stop === "first" ? least_failures : removals.length) };
}
