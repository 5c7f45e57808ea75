// What test would show a reliability or a mean life, with a confidence? And may the test so far stop?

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
const ofMean = ({ aim }) => aim === "mean";
const ofAge = (entries) => !ofMean(entries);

/** Whether units that fail run on, for which the hazard must be constant. */
export const isRepaired = (entries) => ofMean(entries) && entries.failed === "repaired";

/** `life` is the Weibull to start from. */
export function demonstrationFields({ shape, scale }) {
  const share = (name, label) => ({ name, label, type: "percent", value: 90, half: true, at: `/requirement/${name}` });
  // Where the guessed life is right, a requirement at this age is met with room to spare.
  const time = roundish(scale * 0.03 ** (1 / shape));
  return [
    { ...share("reliability", "Reliability (%)"), when: ofAge },
    {
      name: "mean_life",
      label: `Mean life (${unit()})`,
      value: roundish(scale / 3),
      pinned: true,
      when: ofMean,
      at: "/requirement/mean_life",
    },
    share("confidence", "Confidence (%)"),
    {
      name: "mission",
      label: `At the age (${unit()})`,
      value: time,
      pinned: true,
      when: ofAge,
      at: "/requirement/time",
    },
    {
      name: "failed",
      label: "A unit that fails",
      options: { repaired: "Is repaired or replaced", out: "Leaves the test" },
      hint: (entries) => isRepaired(entries) && "This takes the hazard to be constant, as an MTBF does.",
      when: ofMean,
      at: "/repaired",
    },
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
      placeholder: "the required age or life",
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
    {
      name: "true_mean",
      label: `Guessed mean life (${unit()})`,
      value: roundish(scale),
      hint: "For the chance of passing.",
      pinned: true,
      when: (entries) => isRepaired(entries) && entries.find !== "more",
      at: "/truth",
    },
  ];
}

// A test that is a little shorter than its plan shows nothing.
function roundedUp(value) {
  const step = 10 ** (Math.floor(Math.log10(value)) - 3);
  return value ? number(Math.ceil(value / step - 1e-9) * step, 4) : number(value);
}

function goalOf({ reliability, mission, mean_life, confidence }) {
  const goal =
    mean_life === undefined
      ? `${level(reliability)} reliability at ${given(mission)}`
      : `a mean life of ${given(mean_life)}`;
  return `${goal} ${unit()} with ${level(confidence)} confidence`;
}

/** The `model` and the `requirement`, whose ages are divided by `scaled`, and whether units are `repaired`. */
function questionOf(values, scaled = 1) {
  const { reliability, confidence, mission, mean_life, shape } = values;
  const goal = ofMean(values) ? { mean_life: mean_life / scaled } : { time: mission / scaled, reliability };
  const life = isRepaired(values)
    ? { model: { family: "exponential" }, repaired: true }
    : { model: { family: "weibull", shape } };
  return { ...life, requirement: { ...goal, confidence } };
}

/** The `truth` that was guessed, in words as `assumed`, and the `caveat` on a plan that rests on it. */
function guessOf(values) {
  const { shape, scale, true_mean } = values;
  if (true_mean <= 0) throw wrong("true_mean", "Give a mean life above 0.");
  if (isRepaired(values))
    return {
      truth: { family: "exponential", rate: 1 / true_mean },
      assumed: `a constant hazard, with a mean life of ${given(true_mean)}`,
      caveat:
        "The chance of passing is for the guessed mean life. Only the total time on test counts, so this shows nothing of wear that sets in later.",
    };
  const test = ofMean(values) ? "A test of a mean life" : "A test that ends at another age than the requirement's";
  return {
    truth: { family: "weibull", shape, scale },
    assumed: describeGuess(values),
    caveat: `The chance of passing is for the guessed shape and scale. ${test} holds only if the shape is ${given(shape)}.`,
  };
}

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
  const { mission, mean_life, find, length, tested, allowed, acceleration } = values;
  const { truth, assumed, caveat } = guessOf(values);
  const duration = find === "units" ? (length ?? (mission ?? mean_life) / acceleration) : undefined;
  const test = { truth, units: tested, duration, allowed_failures: allowed, acceleration };
  const request = { path: "plan/demonstration", body: { ...questionOf(values), ...test } };
  const { plans, warnings } = need(request);
  const first = plans.find((plan) => plan.duration !== null);
  const run =
    first && `${count(first.units, "unit")} for ${roundedUp(first.duration)} ${unit()} with ${allowing(first)}`;
  const sentence = first ? `To show ${goalOf(values)}, run ${run}.` : `No such test can show ${goalOf(values)}.`;
  return result(
    { title: "Demonstration test", sentence, warnings, request, restsOn: [["Assumed", assumed]] },
    plansTable(plans, `Length (${unit()})`),
    note(caveat),
  );
}

/** The data are time on test, so it is the required age that the acceleration converts. */
function judged(values) {
  const { confidence, allowed, acceleration } = values;
  const { sample } = current.data ?? {};
  if (sample && isReadings(sample))
    throw wrong("find", "A demonstration counts failures in a life test, so it can't take readings of condition.");
  if (!sample || (isRepairs(sample) && !isRepaired(values)))
    throw wrong("find", "This needs the lives in your test so far. Give them under Data.");
  const question = questionOf(values, acceleration);
  const allowed_failures = inService(current.data) ? allowed : [];
  const request = { path: "plan/demonstration", body: { sample, ...question, allowed_failures } };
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
  const restsOn = [
    ...stamp({ model: question.model, conditions: null, level: `${level(confidence)} confidence` }),
    ...assumed,
  ];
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
