// The kinds of study, and the request that each one's form makes at present.

import { Entries } from "../entries.js";
import { capital, words } from "../format.js";
import { estimationStudy, predictionStudy } from "./coverage.js";
import { fleetSimulation } from "./renewals.js";
import { planSearch } from "./search.js";

// A kind has `fields()`, the `request(values)` that they make, and `present(result)`: a sentence and what follows it.
export const KINDS = {
  fleet_simulation: fleetSimulation,
  prediction_study: predictionStudy,
  estimation_study: estimationStudy,
  plan_search: planSearch,
};

const SHARED_FIELDS = [
  { name: "replications", label: "Replications", value: 5000, half: true, at: "/replications" },
  { name: "seed", label: "Seed", optional: true, placeholder: "random", half: true, at: "/seed" },
];

export const nameOf = ({ kind }) => KINDS[kind]?.name ?? capital(words(kind));

export const entriesOfStudy = (kind) => new Entries(kind, [...KINDS[kind].fields(), ...SHARED_FIELDS]);

export const requestOf = (kind) =>
  entriesOfStudy(kind).put(({ replications, seed, ...values }) => ({
    kind,
    ...KINDS[kind].request(values),
    replications,
    seed,
  }));
