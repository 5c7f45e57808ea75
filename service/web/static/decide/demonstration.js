// What test would show a reliability, with a confidence?

import { unit } from "../ages.js";
import { count, given, level, number, percent, roundish, whole } from "../format.js";
import { termsOf } from "../models.js";
import { note, result, table } from "../results.js";
import { inService, isRepairs } from "../samples.js";
import { basis, state } from "../state.js";

const finds = (what) => (entries) => entries.find === what;

/** `life` is the Weibull to start from. */
export function demonstrationFields({ shape, scale }) {
  const sample = state.data?.sample;
  const goesOn = sample && !isRepairs(sample) && !termsOf(state.model).length && inService(sample) > 0;
  const share = (name, label) => ({ name, label, type: "percent", value: 90, half: true, at: `/requirement/${name}` });
  // Where the guessed life is right, a requirement at this age is met with room to spare.
  const time = roundish(scale * 0.03 ** (1 / shape));
  return [
    share("reliability", "Reliability (%)"),
    share("confidence", "Confidence (%)"),
    { name: "mission", label: `At the age (${unit()})`, value: time, at: "/requirement/time" },
    {
      name: "find",
      label: "Find",
      options: {
        units: "How many units to test",
        duration: "How long to test them",
        ...(goesOn && { more: "Whether my data show it yet" }),
      },
    },
    {
      name: "length",
      label: `Length of the test (${unit()})`,
      optional: true,
      placeholder: "that age",
      when: finds("units"),
      at: "/duration",
    },
    { name: "tested", label: "Units on test", value: 20, when: finds("duration"), at: "/units" },
    {
      name: "allowed",
      label: "Failures allowed",
      type: "list",
      value: "0 1 2",
      hint: "A plan for each.",
      at: "/allowed_failures",
    },
    {
      name: "acceleration",
      label: "Acceleration factor",
      value: 1,
      folded: true,
      hint: "The age gained in each unit of time on test.",
      at: "/acceleration",
    },
  ];
}

export function demonstrationRequest({
  reliability,
  confidence,
  mission: time,
  find,
  length,
  tested,
  allowed,
  acceleration,
  shape,
  scale,
}) {
  const model = { family: "weibull", shape };
  const test = find === "more" ? basis() : { model, truth: { ...model, scale }, units: tested };
  const duration = find === "units" ? (length ?? time / acceleration) : undefined;
  const body = {
    ...test,
    requirement: { time, reliability, confidence },
    duration,
    allowed_failures: allowed,
    acceleration,
  };
  return { path: "plan/demonstration", body };
}

// A test that is a little shorter than its plan shows nothing.
function roundedUp(value) {
  const step = 10 ** (Math.floor(Math.log10(value)) - 3);
  return value ? number(Math.ceil(value / step - 1e-9) * step, 4) : number(value);
}

export function demonstrationCard(request, { plans, demonstrated, probability_met, probability_by_count, warnings }) {
  const { requirement, sample, model } = request.body;
  const { reliability, time, confidence } = requirement;
  const goal = `${level(reliability)} reliability at ${given(time)} ${unit()} with ${level(confidence)} confidence`;
  const first = plans.find((plan) => plan.duration !== null);
  const allowing =
    first && (first.allowed_failures ? `at most ${count(first.allowed_failures, "failure")}` : "no failure");
  const test =
    first &&
    `${count(first.units, "unit")} for ${roundedUp(first.duration)} ${sample ? "more " : ""}${unit()} with ${allowing}`;
  const sentence = demonstrated
    ? `The data already show ${goal}.`
    : first
      ? `To show ${goal}, run ${test}.`
      : `No such test can show ${goal}.`;
  return result(
    { title: "Demonstration test", sentence, warnings, request, ...(!sample && { restsOn: [] }) },
    !demonstrated &&
      table("Plans", plans, {
        "Failures allowed": (plan) => whole(plan.allowed_failures),
        Units: (plan) => whole(plan.units),
        [`Length (${unit()})`]: (plan) => roundedUp(plan.duration),
        "Chance of passing": (plan) => percent(plan.probability_of_passing),
      }),
    [...new Set(plans.map((plan) => plan.reason))].map((reason) => reason && note(reason)),
    sample
      ? note(
          probability_met !== null &&
            `On the data so far, the requirement is met with ${percent(probability_met, 3)} probability. `,
          demonstrated &&
            !(probability_met >= confidence) &&
            probability_by_count &&
            `Judged as a planned test is, by the number of failures, it is ${percent(probability_by_count, 3)}. `,
          "Asking again and again until the answer is yes costs confidence: for a contract, fix the plan beforehand.",
        )
      : note(
          "The chance of passing is for the guessed shape and scale. ",
          `A test that ends at another age than the requirement's holds only if the shape is ${given(model.shape)}.`,
        ),
  );
}
