// Plan a test, to show a reliability or to predict from. It starts from the fit in use, but needs no data.

import { unit } from "../ages.js";
import { analyse } from "../api.js";
import { roundish } from "../format.js";
import { only } from "../forms.js";
import { currentWeibull } from "../model/current.js";
import { demonstrationCard, demonstrationFields, demonstrationRequest } from "./demonstration.js";
import { stoppingCard, stoppingFields, stoppingRequest } from "./stopping.js";

const showing = ({ aim }) => aim === "show";

async function fields() {
  const fitted = await currentWeibull();
  const life = fitted ?? { shape: 2, scale: 1000 };
  const hint = fitted && "Starts from a Weibull fit.";
  const guess = (name, label, at) => ({ name, label, value: roundish(life[name], 3), hint, half: true, at });
  return [
    {
      name: "aim",
      label: "Aim of the test",
      options: { show: "Show a reliability", predict: "Predict a failure from it" },
    },
    ...only(showing, demonstrationFields(life)),
    ...only((entries) => !showing(entries), stoppingFields()),
    ...only(
      (entries) => !showing(entries) || entries.find !== "more",
      [
        guess("shape", "Weibull shape", ["/shape", "/model/shape", "/truth/shape"]),
        guess("scale", `Scale (${unit()})`, ["/scale", "/truth/scale"]),
      ],
    ),
  ];
}

export const plan = {
  name: "plan",
  title: "Plan a test",
  lead: "How many units, and for how long, to show a reliability with a confidence.",
  action: "Plan",
  fields,
  async answer(values, signal) {
    const [requestOf, card] = showing(values)
      ? [demonstrationRequest, demonstrationCard]
      : [stoppingRequest, stoppingCard];
    const request = requestOf(values);
    return card(request, await analyse(request, signal));
  },
};
