// What the plan of an accelerated test and the simulated study of it share: their entries, and the plan's request.

import { unit } from "./ages.js";
import { only } from "./entries.js";
import { NUMBER_TERMS } from "./model/fields.js";
import { families, USUAL } from "./models.js";
import { wrong } from "./problem.js";

// A plan has no heading from which to read the unit of a temperature.
const TERMS = ["arrhenius celsius", "arrhenius kelvin", "arrhenius fahrenheit", "log", "linear"];

const isOwn = ({ levels }) => levels === "own";

export function accelerationFields() {
  const half = (name, label, value, at, more) => ({ name, label, value, at, half: true, ...more });
  const guess = (name, stress, usual, value, at) => ({
    name,
    label: (entries) => `Failing at ${entries[stress].trim() || usual} (%)`,
    type: "percent",
    value,
    at,
  });
  const guessedAt = (name, label, placeholder, at) => ({ name, label, placeholder, at, optional: true, folded: true });
  const list = (name, label, placeholder) => ({ name, label, placeholder, type: "list", at: `/${name}` });
  return [
    {
      name: "term",
      label: "Effect of the stress",
      options: Object.fromEntries(TERMS.map((term) => [term, NUMBER_TERMS[term]])),
      at: ["/term", "/unit"],
    },
    half("use", "Stress in use", 50, "/use"),
    half("highest", "Highest stress", 120, "/highest", { hint: "At which units still fail as in use." }),
    { name: "test_length", label: `Length of the test (${unit()})`, value: 2000, at: "/duration" },
    {
      name: "levels",
      label: "Levels of stress",
      options: { 3: "Three, to check the effect too", 2: "Two, for the most precision", own: "A plan of my own" },
      value: 3,
      at: "/levels",
    },
    { name: "specimens", label: "Units on test", value: 60, at: "/units", when: (entries) => !isOwn(entries) },
    ...only(isOwn, [list("stresses", "Stresses", "85; 100; 120"), list("counts", "Units at each", "30; 15; 15")]),
    {
      ...guess("failed_low", "stress_low", "the stress in use", "0.1%", "/guesses/0"),
      hint: "Your guess of the share that would fail within the length of the test.",
    },
    guess("failed_high", "stress_high", "the highest stress", 90, "/guesses"),
    {
      name: "life_family",
      label: "Family",
      options: Object.fromEntries(USUAL.map((family) => [family, families()[family].title])),
      at: "/family",
    },
    {
      name: "life_shape",
      label: "Guessed shape",
      value: 2,
      at: "/shape",
      when: ({ life_family }) => ["weibull", "loglogistic"].includes(life_family),
    },
    {
      name: "life_sigma",
      label: "Guessed sigma",
      value: 0.6,
      at: "/sigma",
      when: ({ life_family }) => life_family === "lognormal",
    },
    {
      name: "fraction",
      label: "B-life to estimate (%)",
      type: "percent",
      value: 10,
      hint: "10 is the B10 life, and 50 the median.",
      folded: true,
      at: "/fraction",
    },
    guessedAt("stress_low", "Stress of the first guess", "that in use", "/guesses/0/stress"),
    guessedAt("stress_high", "Stress of the second guess", "the highest", "/guesses/1/stress"),
  ].map((field) => ({ ...field, home: "plan" }));
}

export function accelerationRequest(values) {
  const { use, highest, stresses, counts, fraction, stress_low = use, stress_high = highest } = values;
  // The second guess is at this stress, so the service would blame the guesses.
  if (highest <= use) throw wrong("highest", "The highest stress must be above that in use.");
  const [term, temperatures] = values.term.split(" ");
  const life = { family: values.life_family, shape: values.life_shape, sigma: values.life_sigma };
  const plan = isOwn(values) ? { stresses, counts } : { units: values.specimens, levels: Number(values.levels) };
  const guesses = [
    { stress: stress_low, fraction_failed: values.failed_low },
    { stress: stress_high, fraction_failed: values.failed_high },
  ];
  const test = { term, unit: temperatures, use, highest, duration: values.test_length, ...plan };
  return { path: "plan/accelerated", body: { ...life, ...test, fraction, guesses } };
}
