// Step 2: choose a family and a prior, and hold the fit against the data.

import { ask } from "../api.js";
import { button, h } from "../dom.js";
import { describeModel, FAMILIES, familyName } from "../families.js";
import { between, capital, level, number, percent, range, within } from "../format.js";
import { figures, note, result, table } from "../results.js";
import { state, unit, update } from "../state.js";
import { analysis } from "../workspace.js";
import { entriesFor, modelFields, modelOf } from "./knowledge.js";
import { probabilityPlot } from "./paper.js";

const FRACTIONS = [0.01, 0.1, 0.5];

const lifeName = ({ fraction }) => (fraction === 0.5 ? "Median life" : `B${100 * fraction} life`);

function sentenceFor(fit) {
  const b10 = fit.lives.find(({ fraction }) => fraction === 0.1);
  if (!b10) return "These data give a best fit, but can't put bounds on it without more knowledge of the part.";
  if (b10.median === null) return "This model gives no B10 life: fewer than one unit in ten may ever fail.";
  const bounds = `with ${level(state.level)} probability ${between(b10)} ${unit()}`;
  return `One unit in ten fails by about ${within(b10.median, b10)} ${unit()}: that is the B10 life, ${bounds}.`;
}

const partRows = ({ name: part, parameters }, index) =>
  Object.entries(parameters).map(([name, row]) => ({ name: `${part ?? `Part ${index + 1}`}: ${name}`, ...row }));

function fitCard(request, fit) {
  const best = fit.maximum_likelihood?.parameters ?? {};
  const names = Object.keys({ ...fit.posterior, ...best }).sort((a, b) => (b === "shape") - (a === "shape"));
  const parameters = names.map((name) => ({ name: capital(name), estimate: best[name], ...fit.posterior?.[name] }));
  const parts = fit.parts?.flatMap(partRows) ?? [];
  const lives = fit.lives.map((life) => ({ name: lifeName(life), ...life }));
  const mean = { name: "Mean life", ...fit.mean_life };
  const bounds = (row) => (row.lower !== undefined && row.lower === row.upper ? "known" : range(row));
  const figure = (row) => [row.name, within(row.median, row), bounds(row)];
  const test = fit.goodness_of_fit;
  return result(
    { title: `${familyName(fit.model)} fit`, sentence: sentenceFor(fit), warnings: fit.warnings, request },
    fit.posterior && figures(...[lives[1], lives[2], mean, ...parameters].map(figure)),
    fit.plot?.band.length > 1 && probabilityPlot(fit),
    table("Estimates", [...parameters, ...parts, ...lives, mean], {
      Quantity: (row) => row.name,
      Estimate: fit.posterior && ((row) => within(row.median, row)),
      [`${level(state.level)} interval`]: fit.posterior && bounds,
      "Maximum likelihood": fit.maximum_likelihood && ((row) => within(row.estimate, row)),
    }),
    fit.weights &&
      table("Weights", fit.weights, {
        Model: (row) => describeModel(row.model),
        Probability: (row) => percent(row.weight),
      }),
    note(
      fit.posterior && `Estimates are posterior medians; lives are in ${unit()}. `,
      test ? `The test of fit gives p = ${number(test.p_value, 2)}.` : "There is no test of this fit.",
    ),
  );
}

function comparisonCard(request, { ranking, model, warnings }, choose) {
  const [best] = ranking;
  const sentence = model
    ? `The ${familyName(model)} describes these data best, with ${percent(best.weight)} of the support.`
    : "No family could be fitted to these data without a prior.";
  const use = (row) => button("Use", () => choose(row.model), { "aria-label": `Use ${familyName(row.model)}` });
  const support = ({ weight }) =>
    h("span.share", percent(weight), h("meter", { value: weight, "aria-hidden": "true" }));
  return result(
    { title: "Families compared", sentence, warnings, request },
    model &&
      table(
        "Ranking",
        ranking.filter((row) => !row.reason),
        {
          Family: (row) => familyName(row.model),
          Support: support,
          AICc: (row) => row.aicc?.toFixed(1) ?? number(null),
          "Test of fit, p": (row) => number(row.p_value, 2),
          Fit: use,
        },
      ),
    model && note("Support is the Akaike weight among these families. Priors play no part; the best may fit badly."),
    ranking.filter((row) => row.reason).map((row) => note(h("strong", `${familyName(row.model)}: `), row.reason)),
  );
}

export function modelView() {
  const { sample } = state.data;

  function choose(model) {
    view.form.set(entriesFor(model));
    view.form.element.requestSubmit();
    view.form.fields[0].control.focus({ preventScroll: true });
  }

  async function compare() {
    const request = { path: "compare", body: { sample } };
    await view.output.run(async (signal) => comparisonCard(request, await ask(request, signal), choose), view.form);
    view.output.reveal();
  }

  const view = analysis({
    title: "Model",
    lead: "Points that follow the line say that the family suits the data.",
    fields: [
      {
        name: "family",
        label: "Family",
        options: Object.fromEntries(Object.values(FAMILIES).map(({ name, title }) => [name, title])),
        when: ({ knowledge }) => knowledge !== "json",
      },
      ...modelFields(),
      {
        name: "level",
        label: "Probability of every interval",
        options: { 0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%" },
      },
    ],
    action: "Fit",
    also: button("Compare families", compare),
    prepare: (form) => form.set({ ...entriesFor(state.model), level: state.level }),
    async answer(values, signal) {
      const chosen = { model: modelOf(values), level: Number(values.level) };
      const request = { path: "fit", body: { sample, ...chosen, fractions: FRACTIONS } };
      const fit = await ask(request, signal);
      update(chosen);
      return fitCard(request, fit);
    },
  });
  return view;
}
