// Plan a test, to show a reliability or a mean life, to predict from, or at raised stresses; or judge the test so far. It needs no data.

import { accelerationFields } from "../acceleration.js";
import { unit } from "../ages.js";
import { only } from "../entries.js";
import { number, roundish } from "../format.js";
import { currentWeibull } from "../model/fitted.js";
import { accelerated } from "./accelerated.js";
import { demonstration, demonstrationFields, isRepaired } from "./demonstration.js";
import { stopping, stoppingFields } from "./stopping.js";

const ANSWERS = { show: demonstration, mean: demonstration, predict: stopping, accelerate: accelerated };

const aims =
  (...some) =>
  (entries) =>
    some.includes(entries.aim);
const showing = aims("show", "mean");
const guessesLife = (entries) => entries.aim !== "accelerate" && !isRepaired(entries);

/** The guesses start from the fit, and then stay: a plan must not move when its own test's data come in. */
function fields() {
  const fitted = currentWeibull();
  const life = fitted ?? { shape: 2, scale: 1000 };
  const guess = (name, label, at) => {
    const hint = fitted && `A fit to your data has ${number(fitted[name])}.`;
    return { name, label, value: roundish(life[name], 3), hint, half: true, pinned: true, at };
  };
  return [
    {
      name: "aim",
      label: "Aim of the test",
      options: {
        show: "Show a reliability",
        mean: "Show a mean life or MTBF",
        predict: "Predict a failure from it",
        accelerate: "Find a life by acceleration",
      },
    },
    ...only(showing, demonstrationFields(life)),
    ...only(aims("predict"), stoppingFields()),
    ...only(aims("accelerate"), accelerationFields()),
    {
      ...guess("shape", "Weibull shape", ["/shape", "/model", "/truth/shape"]),
      optional: (entries) => showing(entries) && entries.find === "more",
      when: guessesLife,
    },
    ...only(
      (entries) => guessesLife(entries) && !(showing(entries) && entries.find === "more"),
      [guess("scale", `Scale (${unit()})`, ["/scale", "/truth/scale"])],
    ),
  ];
}

export const plan = {
  name: "plan",
  title: "Plan a test",
  lead: "How many units, for how long and at which stresses, to show a reliability or estimate a life; and whether your test may stop.",
  needsNoData: true,
  action: "Plan",
  asks: ["aim", "find"],
  fields,
  answer: (values) => ANSWERS[values.aim](values),
};
