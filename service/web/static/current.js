// The data and the model that every answer rests on. Each is derived from the project, and throws if it is refused.

import { data } from "./data/sample.js";
import { chosen, intervalLevel, isUsualModel } from "./model/fields.js";
import { termsOf } from "./models.js";
import { isRepairs } from "./samples.js";

export const current = {
  /** `{name, sample, summary}` and the rest that `data/sample.js` describes; null if none were chosen. */
  get data() {
    return data();
  },
  get model() {
    return chosen().model;
  },
  /** The values of the columns for the units in use; undefined under a model with no terms. */
  get conditions() {
    return chosen().conditions;
  },
  /** The probability of every interval. */
  get level() {
    return intervalLevel();
  },
};

/** What every analysis of the data starts from. */
export const basis = () => ({ sample: current.data.sample, model: current.model });

/** The same, with a model that the user has not chosen left to the service. */
export const basisByDefault = () => (isUsualModel() ? { sample: current.data.sample } : basis());

/** The same, for a question about units in use. */
export const inUse = () => ({ ...basis(), conditions: current.conditions });

/** Those of the conditions in use for which this model has terms. */
export function conditionsFor(model) {
  const columns = termsOf(model).map(({ column }) => column);
  const own = Object.entries(current.conditions ?? {}).filter(([column]) => columns.includes(column));
  return columns.length ? Object.fromEntries(own) : undefined;
}

/** The conditions for a unit that is new. A repair log's column `unit` names machines, and it is none of them. */
export function conditionsWhenNew() {
  const { sample, conditions } = inUse();
  return conditions && isRepairs(sample) ? { ...conditions, unit: undefined } : conditions;
}

/** A fleet of these columns, with the conditions in use for every row. */
export function fleetInUse(columns, conditions = conditionsWhenNew()) {
  const named = (type) =>
    Object.entries(conditions ?? {})
      .filter(([, value]) => typeof value === type)
      .map(([name, value]) => [name, columns.ages.map(() => value)]);
  return { ...columns, covariates: Object.fromEntries(named("number")), factors: Object.fromEntries(named("string")) };
}
