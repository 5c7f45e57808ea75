// The kinds of study, and the request that each one's form makes at present.

import { Entries } from "../entries.js";
import { capital, words } from "../format.js";
import { acceleratedStudy } from "./accelerated.js";
import { estimationStudy, predictionStudy } from "./coverage.js";
import { fleetSimulation } from "./renewals.js";
import { planSearch } from "./search.js";

// A kind has `fields()`, the `request(values)` that they make, and `present(result)`: a sentence and what follows it.
// It may have its own number of `replications` to start from.
export const KINDS = {
  fleet_simulation: fleetSimulation,
  prediction_study: predictionStudy,
  estimation_study: estimationStudy,
  plan_search: planSearch,
  accelerated_study: acceleratedStudy,
};

/** The service takes the check of an accelerated plan as a study of estimates. */
export const kindOf = ({ kind, request }) =>
  kind === "estimation_study" && request.design.kind === "accelerated" ? "accelerated_study" : kind;

const sharedFields = ({ replications = 5000 }) => [
  { name: "replications", label: "Replications", value: replications, half: true, at: "/replications" },
  { name: "seed", label: "Seed", optional: true, placeholder: "random", half: true, at: "/seed" },
];

export const nameOf = ({ kind }) => KINDS[kind]?.name ?? capital(words(kind));

export const entriesOfStudy = (kind) => new Entries(kind, [...KINDS[kind].fields(), ...sharedFields(KINDS[kind])]);

export const requestOf = (kind) =>
  entriesOfStudy(kind).put(({ replications, seed, ...values }) => ({
    kind,
    ...KINDS[kind].request(values),
    replications,
    seed,
  }));
