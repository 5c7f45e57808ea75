// Which failure mode dominates, and what does removing it gain?

import { current } from "../current.js";
import { modesCard } from "../model/modes.js";
import { termsOf } from "../models.js";
import { modesOf } from "../samples.js";

// Distinct ages of failure. A mode with fewer gets a constant hazard, as in the service's own default.
const FEWEST_FOR_SHAPE = 3;

/** The model in use if it has a life for each mode, and otherwise one that has, with the same terms. */
function byMode() {
  const {
    model,
    data: { sample },
  } = current;
  if (model.family === "competing" && (model.modes?.filter(({ name }) => name).length ?? 2) > 1) return model;
  const ages = (name) => new Set(sample.times.filter((_, row) => sample.modes[row] === name)).size;
  const life = (name) => ({ family: ages(name) < FEWEST_FOR_SHAPE ? "exponential" : "weibull", terms: termsOf(model) });
  return { family: "competing", modes: modesOf(sample).map((name) => ({ name, life: life(name) })) };
}

export const modes = {
  name: "modes",
  title: "Failure modes",
  lead: "Which mode dominates, and what removing it would gain.",
  suits: ({ sample }) => modesOf(sample).length > 1,
  answer: () => modesCard(byMode()),
};
