// At which stresses should an accelerated test be run, and with how many units at each?

import { accelerationRequest } from "../acceleration.js";
import { act } from "../actions.js";
import { unit } from "../ages.js";
import { need } from "../answers.js";
import { button, h } from "../dom.js";
import { count, given, level, listed, number, percent, whole } from "../format.js";
import { describeModel, lifeName } from "../models.js";
import { figures, note, result, table } from "../results.js";
import { startStudy } from "../studies/start.js";

const DEGREES = { celsius: "\u00a0°C", kelvin: "\u00a0K", fahrenheit: "\u00a0°F" };

async function simulate({ target }) {
  // A second press must not start a second job.
  target.disabled = true;
  await act(() => startStudy("accelerated_study"));
  target.disabled = false;
}

export function accelerated(values) {
  const request = accelerationRequest(values);
  const { levels, life, precision_factor: factor, study, warnings } = need(request);
  const { family, shape, sigma, use, duration, guesses, stresses } = request.body;
  const stress = (value) => (stresses ? given(value) : number(value, 4)) + (DEGREES[request.body.unit] ?? "");
  const name = lifeName(request.body).replace("Median", "median");
  const run = listed(levels.map((each) => `${count(each.units, "unit")} at ${stress(each.stress)}`));
  const precision = factor
    ? `At best, that gives the ${name} at ${stress(use)} to within a factor of ${number(factor)} either way, with 95% confidence.`
    : `Too few would fail to tell the ${name} at ${stress(use)}.`;
  const failing = guesses.map((each) => `${level(each.fraction_failed)} fail at ${stress(each.stress)}`);
  return result(
    {
      title: "Accelerated test",
      sentence: `Run ${run}, for ${given(duration)} ${unit()}. ${precision}`,
      warnings,
      request,
      restsOn: [["Assumed", `${describeModel({ family, shape, sigma })}; ${listed(failing)}`]],
    },
    life &&
      factor &&
      figures(
        [`${lifeName(request.body)} in use`, number(life), `${unit()}, by your guesses`],
        ["95% interval, at best", `${number(life / factor, 2)} to ${number(life * factor, 2)}`, "around that estimate"],
      ),
    table("Levels", levels, {
      Stress: (row) => stress(row.stress),
      Units: (row) => whole(row.units),
      "Expected failures": (row) => number(row.expected_failures),
      "Chance of none": (row) => percent(row.probability_none),
    }),
    note(
      "The precision is that of a large sample, so a small test does worse. The plan is as good as the guesses: ",
      "try others, and see how far it moves. ",
      levels.length === 2 && "Two levels can't show whether the stress has the kind of effect that you chose.",
    ),
    study &&
      h(
        "div.controls",
        h("div.actions", button("How wide will it really be?", simulate)),
        note("Starts a study that simulates this test, and fits each outcome as the Model step would."),
      ),
  );
}
