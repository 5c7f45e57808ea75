// A life test or a series of records, typed by hand.

import { derived } from "../derive.js";
import { Entries, only } from "../entries.js";
import { ruleFields } from "../rules.js";

const isTest = ({ kind }) => kind !== "records";

const REMOVALS_HINTS = {
  progressive: "Count the survivors at the last failure.",
  hybrid: "Give the whole plan, with the failures not reached: 0*22 for 22 units.",
};

const TEST_FIELDS = [
  {
    name: "kind",
    label: "Kind of test",
    options: {
      progressive: "Run to a number of failures",
      hybrid: "Stopped at a time limit",
      records: "Record values",
    },
  },
  {
    name: "times",
    label: (entries) => (isTest(entries) ? "Failure times" : "Records"),
    type: "list",
    rows: 2,
    placeholder: "0.19 0.78 0.96 1.31 2.78",
    hint: "In increasing order.",
    at: ["/sample/times", "/sample/values"],
    optional: ({ kind }) => kind === "hybrid",
  },
  {
    name: "removals",
    label: "Units withdrawn at each failure",
    type: "list",
    placeholder: "3 0*3 5",
    hint: ({ kind }) => `0*3 is three zeros. ${REMOVALS_HINTS[kind]}`,
    at: "/sample/removals",
    when: isTest,
    optional: ({ kind }) => kind === "progressive",
  },
  { name: "time_limit", label: "Time limit", at: "/sample/time_limit", when: ({ kind }) => kind === "hybrid" },
  ...only(({ kind }) => kind === "hybrid", ruleFields("/sample")),
  {
    name: "group_size",
    label: "Units in each group",
    value: 1,
    hint: "Above 1 if only each group's first failure is seen.",
    at: "/sample/group_size",
    when: isTest,
  },
  {
    name: "k",
    label: "k",
    value: 1,
    hint: "Records of the k-th largest value.",
    at: "/sample/k",
    when: (e) => !isTest(e),
  },
];

export const typedEntries = derived(() => new Entries("typed", TEST_FIELDS));

export function typedSample({ kind, times = [], removals = times.map(() => 0), ...rest }) {
  return kind === "records" ? { kind, values: times, ...rest } : { kind, times, removals, ...rest };
}
