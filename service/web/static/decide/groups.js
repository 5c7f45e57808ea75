// Does one group outlast another?

import { conditionsFor, current } from "../current.js";
import { warningList } from "../messages.js";
import { fitRequest, fitWithBounds } from "../model/fitted.js";
import { rankingCards } from "../model/ranking.js";
import { DEGRADATION, families, termsOf } from "../models.js";
import { columnsOf } from "../samples.js";

// The service compares every pair of up to this many levels. More are better pooled.
const MOST_LEVELS = 10;

const labels = ({ sample }) => columnsOf(sample).filter(({ levels }) => levels);

function answer({ column }) {
  const { sample } = current.data;
  const { levels } = labels(current.data).find(({ name }) => name === column);
  const ofWear = current.model.family === DEGRADATION;
  const kind = levels.length > MOST_LEVELS && !ofWear ? "pooled" : "factor";
  // One ratio holds for all ages only under a plain family, or that of wear.
  const life =
    ofWear || (families()[current.model.family]?.priors.length && current.model.family !== "flexible")
      ? current.model
      : { family: "weibull" };
  const others = termsOf(current.model).filter(
    (term) => term.column !== column && !(term.kind === kind && kind === "pooled"),
  );
  const model = { ...life, terms: [...others, { kind, column }] };
  const request = fitRequest({ sample, model, conditions: { ...conditionsFor(model), [column]: levels[0] } });
  const fit = fitWithBounds(request);
  const card = rankingCards(request, fit, kind).at(-1);
  card.querySelector(".basis").after(warningList(fit.warnings.filter(({ code }) => code !== "extrapolation")) || "");
  return card;
}

export const groups = {
  name: "groups",
  title: "Compare groups",
  lead: "Whether one design, lot or site outlasts another, and by how much.",
  suits: (data) => labels(data).length > 0,
  asks: ["column"],
  fields: () => [
    {
      name: "column",
      label: "Groups by",
      options: Object.fromEntries(labels(current.data).map(({ name }) => [name, name])),
    },
  ],
  answer,
};
