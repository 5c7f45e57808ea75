// What a fit says: the life in the headline, the plot, and the estimates beside those of maximum likelihood.

import { age, ages, between, unit } from "../ages.js";
import { need } from "../answers.js";
import { current } from "../current.js";
import { capital, given, level, percent, pValue, range, within, words } from "../format.js";
import { atConditions, describeModel, familyName, lifeName } from "../models.js";
import { figures, note, result, table } from "../results.js";
import { isReadings, isRepairs } from "../samples.js";
import { Later } from "../workspace.js";
import { chosen } from "./fields.js";
import { fitRequest, headlineOf } from "./fitted.js";
import { conditionsCard, effectRows } from "./groups.js";
import { modesCard } from "./modes.js";
import { probabilityPlot } from "./paper.js";
import { pathCards } from "./paths.js";
import { rankingCards } from "./ranking.js";
import { repairsSummary } from "./repairs.js";

function sentenceFor(b10, conditions) {
  if (!b10) return "These data give a best fit, but can't put bounds on it without more knowledge of the part.";
  if (b10.median === null) return "This model gives no B10 life: fewer than one unit in ten may ever fail.";
  const bounds = `with ${level(current.level)} probability ${between(b10)} ${unit()}`;
  const claim = `one ${isReadings(current.data.sample) ? "new " : ""}unit in ten fails by about ${age(b10.median, b10)} ${unit()}: that is the B10 life, ${bounds}.`;
  return atConditions(conditions, claim);
}

const shapeFirst = (entries) => entries.toSorted(([a], [b]) => (b === "shape") - (a === "shape"));

/** Rows of text: `{name, median, bounds, estimate}`. */
function estimatesOf(fit, repairs) {
  const best = fit.maximum_likelihood?.parameters ?? {};
  const written = (one, both) => (name, row) => ({
    name,
    median: one(row.median, row),
    bounds: row.lower != null && row.lower === row.upper ? "known" : both(row),
    estimate: one(row.estimate, row),
  });
  const [parameter, life] = [written(within, range), written(age, ages)];
  const partRows = ({ name: part, parameters }, index) =>
    shapeFirst(Object.entries(parameters)).map(([name, row]) =>
      parameter(`${part ?? `Part ${index + 1}`}: ${name}`, row),
    );
  return {
    lives: repairs ? [] : [...fit.lives.map((row) => life(lifeName(row), row)), life("Mean life", fit.mean_life)],
    parameters: [
      ...shapeFirst(Object.entries({ ...fit.posterior, ...best })).map(([name]) =>
        parameter(capital(words(name)), { estimate: best[name], ...fit.posterior?.[name] }),
      ),
      ...effectRows(fit).map((row) => parameter(row.name, row)),
      ...(fit.parts?.flatMap(partRows) ?? []),
    ],
  };
}

function lateEntry({ nonparametric }) {
  const { entry_ages: entries } = current.data.sample;
  if (!entries?.some(Boolean)) return null;
  const start = nonparametric?.conditional_on_age;
  return note(
    "Some units were first watched late in life, and each counts only from then on. Where few were being watched, ",
    "one failure lifts every later point, so the points can sit off a line that fits. Go by the test of fit. ",
    start > 0 &&
      `None was watched before ${given(start)} ${unit()}: the points start from the fraction that the model says had ` +
        "failed by then, so their height there is no evidence for it.",
  );
}

function livesSummary(fit, conditions, { lives, parameters }) {
  const b10 = headlineOf(fit);
  const figure = (row) => row && [row.name, row.median, row.bounds];
  const compared = b10?.estimate && b10.median;
  return {
    sentence: sentenceFor(b10, conditions),
    parts: [
      b10 &&
        figures(
          figure(lives[1]),
          compared && ["Maximum likelihood", lives[1].estimate, "B10 in most tools"],
          figure(lives[2]),
          figure(parameters.find(({ name }) => ["Shape", "Sigma"].includes(name))),
        ),
      compared &&
        note(
          "Maximum likelihood takes the one curve that fits best. Our estimate is the middle of all the curves that ",
          "the data allow. They differ when failures are few, or the life lies beyond the data.",
        ),
      fit.plot?.band.length > 1 && [
        probabilityPlot(fit, b10),
        conditions && note("Each failure is drawn at the age that the model says it would have had in use."),
        lateEntry(fit),
      ],
    ],
  };
}

function fitCard(request, fit) {
  const repairs = isRepairs(request.body.sample);
  const rows = estimatesOf(fit, repairs);
  const { sentence, parts } = (repairs ? repairsSummary : livesSummary)(fit, request.body.conditions, rows);
  const test = fit.goodness_of_fit;
  return result(
    { title: `${familyName(fit.model)} fit`, sentence, warnings: fit.warnings, request },
    parts,
    table("Estimates", [...rows.lives, ...rows.parameters], {
      Quantity: (row) => row.name,
      Estimate: fit.posterior && ((row) => row.median),
      [`${level(current.level)} interval`]: fit.posterior && ((row) => row.bounds),
      "Maximum likelihood": fit.maximum_likelihood && ((row) => row.estimate),
    }),
    fit.weights &&
      table("Weights", fit.weights, {
        Model: (row) => describeModel(row.model),
        Probability: (row) => percent(row.weight),
      }),
    note(
      fit.paths &&
        "The lives are those of a new unit, until it reaches the threshold. The noise is that of one reading. ",
      fit.posterior && `Estimates are posterior medians; ages are in ${unit()}. `,
      test
        ? `The p-value of the test of fit is ${pValue(test.p_value)}; below 0.05 speaks against the model.`
        : "There is no test of this fit.",
    ),
  );
}

/** Where paths are followed or groups compared, that is what the user came for, so it leads. */
export function fitCards() {
  const request = fitRequest();
  const fit = need(request);
  const byMode =
    fit.posterior && fit.parts?.length > 1 && fit.parts.every(({ name }) => name) && request.body.sample.modes;
  return [
    ...(fit.paths ? pathCards(fit) : []),
    ...rankingCards(request, fit, "factor"),
    fitCard(request, { ...fit, warnings: [...chosen().warnings, ...(fit.paths ? [] : fit.warnings)] }),
    conditionsCard(request, fit),
    ...rankingCards(request, fit, "pooled"),
    byMode && new Later("Failure modes", () => modesCard(request.body.model)),
  ];
}
