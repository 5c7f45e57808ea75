// Numbers as a person needs them.

export const MISSING = "—";

const known = (value) => Number.isFinite(value);

export const whole = (value) => (known(value) ? value.toLocaleString("en-US") : MISSING);

const RAISED = { "-": "⁻", ...[..."⁰¹²³⁴⁵⁶⁷⁸⁹"] };

/** Written out wherever that can be read, and otherwise with a power of ten. */
export function number(value, digits = 3) {
  if (!known(value)) return MISSING;
  const size = Math.abs(value);
  const write = (options) => value.toLocaleString("en-US", { maximumSignificantDigits: digits, ...options });
  if (!size || (size >= 1e-6 && size < 1e9)) return write();
  if (size > 1 && size < 1e15) return write({ notation: "compact", compactDisplay: "long" });
  return write({ notation: "scientific" }).replace(
    /E(.*)/,
    (_, power) => ` × 10${power.replace(/./g, (c) => RAISED[c])}`,
  );
}

/** A number that the user gave, which rounding would make strange to them. */
export const given = (value) => number(value, 7);

/** Three digits, or as many more as it takes to tell the bounds apart. */
export function digitsFor({ lower, upper }) {
  if (!known(lower) || !known(upper) || upper <= lower) return 3;
  const leading = (value) => Math.floor(Math.log10(value));
  return Math.min(10, Math.max(3, leading(Math.max(-lower, upper)) - leading(upper - lower) + 2));
}

/** An amount of money, in no currency. A price below 1 keeps its digits. */
export const money = (value) =>
  value.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: value < 1 ? 4 : 2 });

export const within = (value, bounds) => number(value, digitsFor(bounds));

export function range(bounds) {
  const [lower, upper] = [bounds.lower, bounds.upper].map((end) => within(end, bounds));
  if (known(bounds.upper)) return `${lower} to ${upper}`;
  return known(bounds.lower) ? `over ${lower}` : MISSING;
}

/** Never rounds a chance to a certainty. */
export function percent(share, digits = 2) {
  if (!known(share)) return MISSING;
  if (share > 0.999) return ">99.9%";
  if (share > 0 && share < 1e-5) return "<0.001%";
  return `${number(100 * share, share > 0.99 ? 3 : digits)}%`;
}

/** A reliability, with the digits that tell it from 100%. */
export function survival(share) {
  if (!(share > 0.9)) return percent(share, 3);
  return share > 0.999999 ? ">99.9999%" : `${number(100 * share, 1 - Math.floor(Math.log10(1 - share)))}%`;
}

export const pValue = (value) => (known(value) && value < 0.001 ? "<0.001" : number(value, 2));

export const level = (probability) => `${given(100 * probability)}%`;

export const count = (amount, noun, plural = `${noun}s`) => `${whole(amount)} ${amount === 1 ? noun : plural}`;

const ORDINALS = new Intl.PluralRules("en-US", { type: "ordinal" });

export const ordinal = (rank) => whole(rank) + ({ one: "st", two: "nd", few: "rd" }[ORDINALS.select(rank)] ?? "th");

/** Of a predicted failure: "3rd", or "Stage 2, 3rd". */
export const rankName = ({ stage, rank }) => (stage ? `Stage ${stage}, ${ordinal(rank)}` : ordinal(rank));

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const listed = (items) => new Intl.ListFormat("en-GB").format(items.filter(Boolean));

export const words = (code) => code.replaceAll("_", " ");

/** A round number near `value`, to start a field with. */
export const roundish = (value, digits = 1) => Number(value.toPrecision(digits));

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
