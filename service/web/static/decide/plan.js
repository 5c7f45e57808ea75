// Plan a test, to show a reliability or to predict from; or judge the test so far. It needs no data.

import { unit } from "../ages.js";
import { only } from "../entries.js";
import { number, roundish } from "../format.js";
import { currentWeibull } from "../model/fitted.js";
import { demonstration, demonstrationFields } from "./demonstration.js";
import { stopping, stoppingFields } from "./stopping.js";

const showing = ({ aim }) => aim === "show";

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
      options: { show: "Show a reliability", predict: "Predict a failure from it" },
    },
    ...only(showing, demonstrationFields(life)),
    ...only((entries) => !showing(entries), stoppingFields()),
    {
      ...guess("shape", "Weibull shape", ["/shape", "/model", "/truth/shape"]),
      optional: (entries) => showing(entries) && entries.find === "more",
    },
    ...only(
      (entries) => !showing(entries) || entries.find !== "more",
      [guess("scale", `Scale (${unit()})`, ["/scale", "/truth/scale"])],
    ),
  ];
}

export const plan = {
  name: "plan",
  title: "Plan a test",
  lead: "How many units, and for how long, to show a reliability with a confidence; and whether your test may stop.",
  needsNoData: true,
  action: "Plan",
  asks: ["aim", "find"],
  fields,
  answer: (values) => (showing(values) ? demonstration : stopping)(values),
};
