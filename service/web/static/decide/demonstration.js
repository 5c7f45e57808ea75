// What test would show a reliability, with a confidence? And may the test so far stop?

import { unit } from "../ages.js";
import { need } from "../answers.js";
import { current } from "../current.js";
import { stamp } from "../exports.js";
import { count, given, level, number, percent, roundish, whole } from "../format.js";
import { worded } from "../messages.js";
import { describeGuess } from "../planning.js";
import { wrong } from "../problem.js";
import { note, result, table } from "../results.js";
import { inService, isReadings, isRepairs } from "../samples.js";

const finds = (what) => (entries) => entries.find === what;

/** `life` is the Weibull to start from. */
export function demonstrationFields({ shape, scale }) {
  const share = (name, label) => ({ name, label, type: "percent", value: 90, half: true, at: `/requirement/${name}` });
  // Where the guessed life is right, a requirement at this age is met with room to spare.
  const time = roundish(scale * 0.03 ** (1 / shape));
  return [
    share("reliability", "Reliability (%)"),
    share("confidence", "Confidence (%)"),
    { name: "mission", label: `At the age (${unit()})`, value: time, pinned: true, at: "/requirement/time" },
    {
      name: "find",
      label: "Find",
      options: {
        units: "How many units to test",
        duration: "How long to test them",
        more: "Whether my test may stop",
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
      hint: ({ find }) => (find === "more" ? "Further ones. A plan for each." : "A plan for each."),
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

// A test that is a little shorter than its plan shows nothing.
function roundedUp(value) {
  const step = 10 ** (Math.floor(Math.log10(value)) - 3);
  return value ? number(Math.ceil(value / step - 1e-9) * step, 4) : number(value);
}

const goalOf = ({ reliability, mission, confidence }) =>
  `${level(reliability)} reliability at ${given(mission)} ${unit()} with ${level(confidence)} confidence`;

const allowing = ({ allowed_failures: most }) => (most ? `at most ${count(most, "failure")}` : "no failure");

const plansTable = (plans, length) => [
  table("Plans", plans, {
    "Failures allowed": (plan) => whole(plan.allowed_failures),
    Units: (plan) => whole(plan.units),
    [length]: (plan) => roundedUp(plan.duration),
    "Chance of passing": (plan) => percent(plan.probability_of_passing),
  }),
  [...new Set(plans.map((plan) => plan.reason))].map((reason) => reason && note(worded(reason))),
];

function planned(values) {
  const { reliability, confidence, mission: time, find, length, tested, allowed, acceleration, shape, scale } = values;
  const model = { family: "weibull", shape };
  const duration = find === "units" ? (length ?? time / acceleration) : undefined;
  const test = { model, truth: { ...model, scale }, units: tested, duration, allowed_failures: allowed, acceleration };
  const request = { path: "plan/demonstration", body: { ...test, requirement: { time, reliability, confidence } } };
  const { plans, warnings } = need(request);
  const first = plans.find((plan) => plan.duration !== null);
  const run =
    first && `${count(first.units, "unit")} for ${roundedUp(first.duration)} ${unit()} with ${allowing(first)}`;
  const sentence = first ? `To show ${goalOf(values)}, run ${run}.` : `No such test can show ${goalOf(values)}.`;
  return result(
    { title: "Demonstration test", sentence, warnings, request, restsOn: [["Assumed", describeGuess(values)]] },
    plansTable(plans, `Length (${unit()})`),
    note(
      "The chance of passing is for the guessed shape and scale. ",
      `A test that ends at another age than the requirement's holds only if the shape is ${given(shape)}.`,
    ),
  );
}

/** The data are time on test, so it is the required age that the acceleration converts. */
function judged(values) {
  const { reliability, confidence, mission, allowed, acceleration, shape } = values;
  const { sample } = current.data ?? {};
  if (sample && isReadings(sample))
    throw wrong("find", "A demonstration counts failures in a life test, so it can't take readings of condition.");
  if (!sample || isRepairs(sample))
    throw wrong("find", "This needs the lives in your test so far. Give them under Data.");
  const [model, requirement] = [
    { family: "weibull", shape },
    { time: mission / acceleration, reliability, confidence },
  ];
  const allowed_failures = inService(current.data) ? allowed : [];
  const request = { path: "plan/demonstration", body: { sample, model, requirement, allowed_failures } };
  const { plans, demonstrated, probability_met, probability_by_count, warnings } = need(request);
  const first = plans.find((plan) => plan.duration !== null);
  const more =
    first &&
    `${roundedUp(first.duration)} more ${unit()} with ${allowing(first)}, on the ${count(first.units, "unit")} still running,`;
  const sentence = demonstrated
    ? `Yes, your test may stop: it shows ${goalOf(values)}.`
    : first
      ? `Not yet: ${more} would show ${goalOf(values)}.`
      : `No: your test does not show ${goalOf(values)}, and ${inService(current.data) ? "running on can't" : "no unit is still running"}.`;
  const assumed = acceleration === 1 ? [] : [["Assumed", `time on test counts ${given(acceleration)} times`]];
  const restsOn = [...stamp({ model, conditions: null, level: `${level(confidence)} confidence` }), ...assumed];
  return result(
    { title: "May the test stop?", sentence, warnings, request, restsOn },
    !demonstrated && plans.length > 0 && plansTable(plans, `Further time (${unit()})`),
    note(
      probability_met !== null &&
        `On the data so far, the requirement is met with ${percent(probability_met, 3)} probability. `,
      demonstrated &&
        !(probability_met >= confidence) &&
        probability_by_count &&
        `Judged as a planned test is, by the number of failures, it is ${percent(probability_by_count, 3)}. `,
      "Asking again and again until the answer is yes costs confidence: for a contract, fix the plan beforehand.",
    ),
  );
}

export function demonstration(values) {
  if (!(values.acceleration > 0)) throw wrong("acceleration", "Give a factor above 0.");
  return (values.find === "more" ? judged : planned)(values);
}
