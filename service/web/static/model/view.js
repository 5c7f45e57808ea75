// Step 2: choose the model that the data call for, and hold its fit against them.

import { analyse } from "../api.js";
import { nextDecisions } from "../decide/decisions.js";
import { button } from "../dom.js";
import { termsOf } from "../models.js";
import { wrong } from "../problem.js";
import { state, update } from "../state.js";
import { analysis } from "../workspace.js";
import { comparison } from "./choice.js";
import { comparisonCard } from "./compare.js";
import { fitRequest } from "./current.js";
import { conditionsOf, modelFields, modelOf } from "./fields.js";
import { fitCards } from "./fit.js";

export function modelView() {
  async function compare() {
    const request = comparison();
    await view.output.run(async (signal) => comparisonCard(request, await analyse(request, signal)));
    view.output.reveal();
  }

  /** A model is taken up only once it has been fitted. */
  async function answer(values, signal) {
    const [model, level] = [modelOf(values), Number(values.level)];
    if (!model?.family) throw wrong("json", 'Name a family, as in {"family": "weibull"}.');
    const conditions = termsOf(model).length ? conditionsOf(values) : undefined;
    const request = fitRequest({ sample: state.data.sample, model, conditions }, level);
    const fit = await analyse(request, signal);
    const chosen = { model, level, conditions: conditions ?? state.conditions };
    if (Object.entries(chosen).some(([part, value]) => JSON.stringify(value) !== JSON.stringify(state[part]))) {
      update(chosen);
      if (values.knowledge !== "json") view.form.set({ json: JSON.stringify(model, null, 1) });
    }
    return fitCards(request, fit);
  }

  const view = analysis({
    name: "model",
    title: "Model",
    lead: "Points that follow the line say that the model suits the data. Every later answer rests on it.",
    fields: modelFields(),
    action: "Fit",
    also: button("Compare families", compare),
    answer,
    after: nextDecisions(),
  });
  return view;
}
