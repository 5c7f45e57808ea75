// Read what is typed into a field. What could mean two things is refused, not guessed at.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = /^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const MOST_REPEATS = 10_000;

export class BadEntry extends Error {}

function number(text) {
  const value = GROUPED.test(text) || NUMBER.test(text) ? Number(text.replaceAll(",", "")) : NaN;
  if (!Number.isFinite(value)) throw new BadEntry(`“${text}” is not a number. Write it like 1250 or 0.75.`);
  return value;
}

function repeated(entry) {
  const [, value, times = 1] = entry.match(/^(.*?)(?:\*(\d+))?$/);
  if (times > MOST_REPEATS) throw new BadEntry(`“${entry}” repeats more than ${MOST_REPEATS} times.`);
  return Array(Number(times)).fill(number(value));
}

function list(text) {
  const tight = text.replace(/\s*[*×]\s*/g, "*");
  if (/\d,\d/.test(tight) && /[\s;]|,0\d/.test(tight)) {
    throw new BadEntry("A comma here could be part of a number. Write 1200 or 0.5, with a space between numbers.");
  }
  return tight
    .split(/[\s,;]+/)
    .filter(Boolean)
    .flatMap(repeated);
}

/** As a share of 1. */
function percent(text) {
  const value = number(text.replace(/\s*%$/, ""));
  if (value > 0 && value < 1 && !text.endsWith("%")) {
    const meant = Number((100 * value).toPrecision(12));
    throw new BadEntry(`This is a percentage. Write ${meant} for ${meant}%, or ${text}% if you do mean so little.`);
  }
  if (value < 0 || value >= 100) throw new BadEntry("Give a percentage from 0 to under 100.");
  return Number((value / 100).toPrecision(12));
}

/** "6 months", or an age alone. */
function span(text) {
  const [, digits, word] = text.match(/^([^\s\p{L}]*(?:e[+-]?\d+)?)\s*(.*)$/u);
  const amount = number(digits || text);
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
