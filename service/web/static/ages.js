// Ages in words, and the engineer's calendar: "1 year" as the age that a unit gains in it.

import { data, unitOfData } from "./data/sample.js";
import { unlessRefused } from "./derive.js";
import { digitsFor, given, MISSING, number } from "./format.js";
import { wrong } from "./problem.js";
import { entryOf } from "./project/state.js";
import { oldest } from "./samples.js";

export const DEFAULT_UNIT = "time units";

const IN_A_YEAR = { year: 1, quarter: 4, month: 12, week: 365 / 7, day: 365 };
const HOURS_IN_A_YEAR = 8760;
const HORIZONS = ["1 year", "6 months", "3 months", "1 month", "1 week", "1 day"];
// Of the oldest age. A smaller life says only that the data set no lower bound.
const NEGLIGIBLE = 1e-6;

export const unit = () => (entryOf("unit", "name") ?? unitOfData())?.trim() || DEFAULT_UNIT;

const singular = (word) => word.toLowerCase().replace(/(?<=\w\w)s$/, "");

/** Issues may be counted in periods such as "2 weeks". */
function timesAYear(word) {
  const [, length = 1, name] = singular(word).match(/^(?:([1-9]\d*) )?(.*)$/s);
  return Object.hasOwn(IN_A_YEAR, name) ? IN_A_YEAR[name] / length : undefined;
}

export const isCalendar = (word) => timesAYear(word) !== undefined;

/** "per hour". */
export const perUnit = () => `per ${unit().replace(/(?<=\w\w)s$/, "")}`;

/** Without the noise that arithmetic leaves in the last digits. */
export const tidy = (value) => Number(value.toPrecision(12));

/** An age that the service worked out, with the digits that its bounds call for. */
export function age(value, bounds = {}) {
  const sample = unlessRefused(data)?.sample;
  const negligible = value > 0 && sample && value < NEGLIGIBLE * oldest(sample);
  return negligible ? "almost 0" : number(value, digitsFor(bounds));
}

export function ages(bounds) {
  if (!Number.isFinite(bounds.lower)) return MISSING;
  const [lower, upper] = [age(bounds.lower, bounds), age(bounds.upper, bounds)];
  return upper === MISSING ? `over ${lower}` : `${lower} to ${upper}`;
}

/** A time ahead, which is null if it may never come. */
export const ahead = (value, bounds) => (value === null ? "may be never" : age(value, bounds));

/** The bounds on a time ahead, with any that is missing in words. */
export function aheadBounds(bounds) {
  if (bounds.lower === null) return "no bound";
  return bounds.upper === null ? `${ages(bounds)}, no upper bound` : ages(bounds);
}

export function between(bounds) {
  if (!Number.isFinite(bounds.lower)) return "beyond any number of";
  return Number.isFinite(bounds.upper) ? `between ${ages(bounds).replace(" to ", " and ")}` : `at ${ages(bounds)}`;
}

const usualUsage = () => (singular(unit()) === "hour" ? HOURS_IN_A_YEAR : undefined);

/** Whether the age gained in a year is known without asking. */
export const knowsYear = () => Boolean(timesAYear(unit()) ?? usualUsage());

/** Ages that are themselves calendar time need none. */
export const usageField = () => ({
  name: "usage",
  label: `Usage in a year (${unit()})`,
  value: usualUsage(),
  optional: true,
  shared: true,
  when: !timesAYear(unit()),
  hint: usualUsage() ? "For each unit. 8,760 is round the clock." : "For each unit, to work in months and years.",
});

export class Calendar {
  /** `usage` is the entry of `usageField`. */
  constructor(usage) {
    if (usage <= 0) throw wrong("usage", "Give a usage above 0.");
    /** The age gained in a year, if that is known. */
    this.year = timesAYear(unit()) ?? usage;
  }

  #years(years) {
    if (!this.year) throw wrong("usage", `To work in the calendar, say how many ${unit()} a unit runs in a year.`);
    return tidy(years * this.year);
  }

  /** The age gained over a span that was typed into this field. */
  over(span, field) {
    if (!span) return undefined;
    if (!span.word || singular(span.word) === singular(unit())) return span.amount;
    if (timesAYear(span.word)) return this.#years(span.amount / timesAYear(span.word));
    throw wrong(field, `Write it like “6 months” or “2 years”, or as a number of ${unit()}.`);
  }

  /** The continuous rate, for each unit of age, that compounds to this one in a year. */
  continuous(annual) {
    return annual ? Math.log1p(annual) / this.#years(1) : undefined;
  }

  /** An age as time in service: "14 months". */
  inService(value) {
    const word = ["year", "month"].find((each) => (value / this.year) * IN_A_YEAR[each] >= 2) ?? "day";
    return this.year && value && !timesAYear(unit())
      ? spanWords({ amount: Number(((value / this.year) * IN_A_YEAR[word]).toPrecision(2)), word })
      : undefined;
  }
}

export function spanWords({ amount, word }) {
  if (word && timesAYear(word)) return `${given(amount)} ${singular(word)}${amount === 1 ? "" : "s"}`;
  return `${given(amount)} ${unit()}`;
}

/** An entry for a span of at most about this age: a round stretch of the calendar, where one is known. */
export function roundSpan(most) {
  const year = timesAYear(unit()) ?? usualUsage();
  const ageOf = (span) => (parseInt(span) * year) / timesAYear(span.split(" ")[1]);
  // Data in whole months say nothing of a week.
  const spans = HORIZONS.filter((span) => ageOf(span) >= (unit() === "years" ? 0 : 1));
  const floor = timesAYear(unit()) ? spans.at(-1) : undefined;
  return spans.find((span) => ageOf(span) <= most) ?? floor ?? (Number(most.toPrecision(1)) || 1);
}
