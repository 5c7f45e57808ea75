// Numbers as a person needs them.

export const MISSING = "—";

const known = (value) => Number.isFinite(value);

export const whole = (value) => (known(value) ? value.toLocaleString("en-US") : MISSING);

export function number(value, digits = 3) {
  if (!known(value)) return MISSING;
  const size = Math.abs(value);
  const notation = size && (size < 1e-4 || size >= 1e9) ? "scientific" : "standard";
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits, notation }).toLowerCase();
}

/** A number that the user gave, which rounding would make strange to them. */
export const given = (value) => number(value, 7);

/** Three digits, or as many more as it takes to tell the bounds apart. */
export function digitsFor({ lower, upper }) {
  if (!known(lower) || !known(upper) || upper <= lower) return 3;
  const leading = (value) => Math.floor(Math.log10(value));
  return Math.min(10, Math.max(3, leading(Math.max(-lower, upper)) - leading(upper - lower) + 2));
}

export const within = (value, bounds) => number(value, digitsFor(bounds));

export function range(bounds) {
  const [lower, upper] = [bounds.lower, bounds.upper].map((end) => within(end, bounds));
  if (known(bounds.upper)) return `${lower} to ${upper}`;
  return known(bounds.lower) ? `over ${lower}` : MISSING;
}

export function between(bounds) {
  if (!known(bounds.lower)) return "beyond any number of";
  return known(bounds.upper) ? `between ${range(bounds).replace(" to ", " and ")}` : `at ${range(bounds)}`;
}

/** Never rounds a chance to a certainty. */
export function percent(share, digits = 2) {
  if (!known(share)) return MISSING;
  if (share > 0.999) return ">99.9%";
  if (share > 0 && share < 1e-5) return "<0.001%";
  return `${number(100 * share, share > 0.99 ? 3 : digits)}%`;
}

export const level = (probability) => `${given(100 * probability)}%`;

export const count = (amount, noun, plural = `${noun}s`) => `${whole(amount)} ${amount === 1 ? noun : plural}`;

const ORDINALS = new Intl.PluralRules("en-US", { type: "ordinal" });

export const ordinal = (rank) => whole(rank) + ({ one: "st", two: "nd", few: "rd" }[ORDINALS.select(rank)] ?? "th");

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const words = (code) => code.replaceAll("_", " ");

/** "per hour", from "hours". */
export const per = (unit) => `per ${unit.replace(/(?<=\w\w)s$/, "")}`;

/** A round number near `value`, to start a field with. */
export const roundish = (value) => Number(value.toPrecision(1));

/** The whole numbers from 1 to `last`. */
export const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

/** A withdrawal scheme as it may be typed: "3, 0*5, 2". */
export function scheme(removals) {
  const runs = [];
  for (const each of removals) {
    if (runs.at(-1)?.[0] === each) runs.at(-1).push(each);
    else runs.push([each]);
  }
  return runs.map((run) => (run.length > 3 ? `${run[0]}*${run.length}` : run.join(", "))).join(", ");
}
