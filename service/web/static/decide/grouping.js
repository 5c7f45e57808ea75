// What the decisions share that give each group a life of its own, and so take nothing from the Model step.

import { current } from "../current.js";
import { familyName, USUAL } from "../models.js";
import { isIssues, isRepairs } from "../samples.js";

/** The heading of the file's column, where the service calls the ids `unit`. */
export function factorName(factor) {
  const { sample, reading } = current.data;
  return (!sample.factors?.[factor] && reading?.columns.find(({ role }) => role === "id")?.name) || factor;
}

/** As the options of a select. */
export const factorOptions = (factors) => Object.fromEntries(factors.map(({ name }) => [name, factorName(name)]));

export const eventsName = () =>
  isIssues(current.data) ? "Issued" : isRepairs(current.data.sample) ? "Repairs" : "Failures";

/** For repairs and issues the service chooses. */
export const familyField = () => ({
  name: "group_family",
  label: "Family of each life",
  options: Object.fromEntries(USUAL.map((family) => [family, familyName({ family })])),
  when: !isRepairs(current.data.sample),
  shared: true,
  folded: true,
  at: "/model",
});
