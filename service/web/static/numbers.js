// Read what is typed into a field. Numbers are taken as the page writes them, and a doubt becomes a question.

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const BY_COMMAS = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const BY_SPACES = /^[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?$/;
const DECIMAL_COMMA = /^[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+$/;
const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const POWERS = { thousand: 3, million: 6, billion: 9, trillion: 12 };
const MOST_REPEATS = 10_000;

export class BadEntry extends Error {
  /** `choices` are the entries that may have been meant, each written so as to leave no doubt. */
  constructor(message, choices = []) {
    super(message);
    this.choices = choices;
  }
}

/** With "2.5 million" and "6 × 10⁻³" as exponents, and with no spaces that only group digits. */
const plainly = (text) =>
  text
    .replaceAll("−", "-")
    .replace(/(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))/g, "'")
    .replace(
      /\s*×\s*10(⁻?)([⁰¹²³⁴-⁹]+)/g,
      (_, minus, power) => `e${minus && "-"}${[...power].map((c) => RAISED.indexOf(c)).join("")}`,
    )
    .replace(/(?<=\d)\s*(thousand|million|billion|trillion)\b/gi, (_, word) => `e${POWERS[word.toLowerCase()]}`);

/** The one number that a text can be, or NaN. */
function numberIn(text) {
  const [, digits, power = ""] = text.match(/^(.*?)(e[+-]?\d+)?$/is);
  const plain = BY_COMMAS.test(digits)
    ? digits.replaceAll(",", "")
    : BY_SPACES.test(digits) || DECIMAL_COMMA.test(digits)
      ? digits.replace(/[ '’]|\.(?=.*,)/g, "").replace(",", ".")
      : digits;
  return PLAIN.test(plain + power) ? Number(plain + power) : NaN;
}

function number(text) {
  const value = numberIn(plainly(text));
  if (!Number.isFinite(value)) throw new BadEntry(`“${text}” is not a number. Write it like 1250 or 0.75.`);
  return value;
}

function repeated(entry) {
  const [, value, times = 1] = entry.match(/^(.*?)(?:\*(\d+))?$/);
  if (times > MOST_REPEATS) throw new BadEntry(`“${entry}” repeats more than ${MOST_REPEATS} times.`);
  return Array(Number(times)).fill(number(value));
}

const itemsOf = (text) => text.split(/,?[\s;]+|,$/).filter(Boolean);
const valueIn = (item) => numberIn(item.replace(/\*\d+$/, ""));
const written = (items) => items.map((item) => item.replace(/^[^*]+/, (text) => valueIn(text) || text)).join("; ");

/** The ways to read a list, each as its items: a comma or a space may part two numbers, or lie within one. */
function readingsOf(text) {
  const items = itemsOf(text);
  const split = items.flatMap((item) => item.split(",").filter(Boolean));
  const joined = itemsOf(text.replace(/(?<![\d.,*])[1-9]\d{0,2}( \d{3})+(?![\d*])/g, (run) => run.replaceAll(" ", "")));
  const possible = (each) => each.every((item) => Number.isFinite(valueIn(item)));
  // Nobody writes the number 50 as 050.
  const padded = (each) => each.some((item) => /^0\d/.test(item));
  const falls = (each) => each.some((item, index) => valueIn(item) < valueIn(each[index - 1] ?? item));
  if (joined.length < items.length && possible(joined)) {
    if (padded(items)) return [joined];
    // Ages such as "75 130 210" rise, where "800 1 200" and "1 200" are suspect.
    const alone = /^(\d{1,2} \d{3}|\d( \d{3})+)([.,]\d+)?$/;
    const short = /(?<![\d.,*])[1-9]\d? \d{3}(?!\d)/.test(text);
    if ((short && falls(items)) || text.split(/\s*[;\n\t]\s*|, /).some((run) => alone.test(run)))
      return [joined, items];
  }
  if (split.length === items.length) return [split];
  if (!possible(items)) {
    // In "800,1,200" one comma may part numbers and the other thousands.
    const whole = text.replace(/(?<![\d.*])([1-9]\d?),(\d{3})(?!\d)/g, "$1$2");
    const doubt = whole !== text && possible(split) && falls(split) && !padded(split);
    return doubt ? [itemsOf(whole.replaceAll(",", ";")), split] : [split];
  }
  const grouped = items.every((item) => !item.includes(",") || BY_COMMAS.test(item.replace(/\*\d+$/, "")));
  // "1,200" is as the page writes it, where "50,100" alone may well be two.
  const sure = padded(split) || (grouped && (items.length > 1 || /^\d,\d{3}(?!,)/.test(text)));
  return sure ? [items] : [items, split];
}

function list(text) {
  const readings = readingsOf(plainly(text).replace(/\s*[*×]\s*/g, "*"));
  if (readings.length > 1)
    throw new BadEntry("This can be read in two ways. Which do you mean?", readings.map(written));
  // The tail of a number that was cut in two, as in "1,000,2,000".
  if (readings[0].some((item) => /^0\d\d\b/.test(item)))
    throw new BadEntry("Put semicolons between the numbers, as in 1,000; 2,000.");
  return readings[0].flatMap(repeated);
}

/** As a share of 1. */
function percent(text) {
  const value = number(text.replace(/\s*%$/, ""));
  if (value > 0 && value < 1 && !text.endsWith("%")) {
    const meant = Number((100 * value).toPrecision(12));
    throw new BadEntry("This is a percentage. Which do you mean?", [`${meant}%`, `${value}%`]);
  }
  if (value < 0 || value >= 100) throw new BadEntry("Give a percentage from 0 to under 100.");
  return Number((value / 100).toPrecision(12));
}

/** "6 months", or an age alone. */
function span(text) {
  const [, digits, word] = plainly(text).match(/^(\P{L}*(?:e[+-]?\d+)?)\s*(.*)$/su);
  const amount = number(digits.trim() || text);
  if (amount <= 0) throw new BadEntry("Give a time above 0.");
  return { amount, word };
}

function json(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new BadEntry(`This is not JSON: ${error.message}`);
  }
}

export const READERS = { number, list, percent, span, json };
