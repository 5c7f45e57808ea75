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

function json(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new BadEntry(`This is not JSON: ${error.message}`);
  }
}

export const READERS = { number, list, json };
