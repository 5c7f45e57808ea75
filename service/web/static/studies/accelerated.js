// The study of how wide an accelerated test's interval will really be.

import { accelerationFields, accelerationRequest } from "../acceleration.js";
import { need } from "../answers.js";
import { current } from "../current.js";
import { level, MISSING, number } from "../format.js";
import { lifeName } from "../models.js";
import { wrong } from "../problem.js";
import { figures, note } from "../results.js";
import { doubts, estimate } from "./common.js";
import { estimationStudy, held } from "./coverage.js";

/** A simulated mean of logs as a ratio. */
const ratio = (figure, power = 1) => (figure?.value == null ? MISSING : number(Math.exp(power * figure.value)));

export const acceleratedStudy = {
  name: "Check of an accelerated plan",
  // Each replication is a fit with a term, which is far slower than the other studies' fits.
  replications: 400,
  fields: accelerationFields,
  request(values) {
    const { study } = need(accelerationRequest(values));
    if (!study) throw wrong("failed_low", "By these guesses the life in use is too long to simulate.");
    return { ...study, level: current.level };
  },
  present(result) {
    const [life] = result.lives ?? [];
    if (life?.log_width?.value == null)
      return { sentence: "No simulated test had enough failures to put bounds on the life in use.", parts: [] };
    const name = lifeName(life).replace("Median", "median");
    return {
      sentence:
        `The ${level(result.level)} interval for the ${name} in use typically spans a factor of ` +
        `${ratio(life.log_width, 1 / 2)} either way. It held the true life ${held(result, life.coverage)}.`,
      parts: [
        figures(
          ["Upper bound over lower", ratio(life.log_width), "typically"],
          ["Estimate over true life", ratio(life.log_bias), "typically"],
          ["Coverage", estimate(life.coverage, true)],
        ),
        note("Typical figures are geometric means over the simulated tests.", doubts(life.log_width, life.log_bias)),
        estimationStudy.present(result).parts,
      ],
    };
  },
};
