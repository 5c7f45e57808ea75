// Reliability at any age, any B-life and the mean life; and the curves of survival and hazard.

import { age, ages, perUnit, tidy, unit } from "../ages.js";
import { need } from "../answers.js";
import { band, chart, line } from "../charts.js";
import { current, inUse } from "../current.js";
import { stamp } from "../exports.js";
import { capital, given, level, number, roundish, survival, upTo } from "../format.js";
import { currentFit, fitWithBounds, headlineOf } from "../model/fitted.js";
import { atConditions, lifeName } from "../models.js";
import { INK } from "../palette.js";
import { wrong } from "../problem.js";
import { figures, note, result, table } from "../results.js";
import { isRepairs, oldest } from "../samples.js";
import { Later } from "../workspace.js";
import { events } from "./forecast.js";

const CURVE_POINTS = 24;
const STRETCHES = [
  [1, ""],
  [1e3, "thousand"],
  [1e6, "million"],
  [1e9, "billion"],
];

function fields() {
  const fit = currentFit();
  const usual = (fit && headlineOf(fit)?.median) || oldest(current.data.sample) || 1;
  return [
    { name: "times", label: `Reliability at ages (${unit()})`, type: "list", value: roundish(usual), at: "/times" },
    {
      name: "percents",
      label: "B-lives (% failed)",
      type: "list",
      value: "1 10",
      hint: "10 is the B10 life.",
      at: "/fractions",
    },
    { name: "sides", label: "Bounds", options: { two: "Two-sided", one: "One-sided: at least" } },
    { name: "confidence", label: "Confidence (%)", type: "percent", value: tidy(100 * current.level), at: "/level" },
  ];
}

/** The route's own CSV would have both ends of the interval whose lower end is the bound. */
const boundsTable = ({ reliability, lives, mean_life }, confidence) => [
  ["quantity", "at", "estimate", `one-sided ${level(confidence)} lower bound`, "maximum_likelihood"],
  ...reliability.map((row) => ["reliability", row.time, row.value, row.lower, row.estimate]),
  ...lives.map((row) => ["life", row.fraction, row.median, row.lower, row.estimate]),
  ["mean_life", null, mean_life.median, mean_life.lower, mean_life.estimate],
];

function answerCard(request, { reliability, lives, mean_life, warnings }, { confidence, oneSided, restsOn }) {
  const share = (row) => ({
    name: `Reliability at ${given(row.time)}`,
    value: survival(row.value),
    bounds: oneSided ? `at least ${survival(row.lower)}` : `${survival(row.lower)} to ${survival(row.upper)}`,
    estimate: survival(row.estimate),
  });
  const life = (name, row) => ({
    name,
    value: age(row.median, row),
    bounds: oneSided && row.lower !== null ? `at least ${age(row.lower, row)}` : ages(row),
    estimate: age(row.estimate, row),
  });
  const rows = [
    ...reliability.map(share),
    ...lives.map((row) => life(lifeName(row), row)),
    life("Mean life", mean_life),
  ];
  const repairs = isRepairs(request.body.sample);
  const lasts = `${repairs ? "machine needs no repair for" : "unit lasts"} ${given(reliability[0].time)} ${unit()}`;
  const bounded = `with ${level(confidence)} confidence, ${rows[0].bounds}`;
  const sentence = atConditions(
    request.body.conditions,
    `a new ${lasts} with a reliability of ${rows[0].value}: ${bounded}.`,
  );
  return result(
    {
      title: "Reliability and lives",
      sentence,
      warnings,
      request,
      restsOn,
      rows: oneSided ? boundsTable({ reliability, lives, mean_life }, confidence) : request,
    },
    figures(...[rows[0], rows.at(-2), rows.at(-1)].map((row) => [row.name, row.value, row.bounds])),
    table("Figures", rows, {
      Quantity: (row) => row.name,
      Estimate: (row) => row.value,
      [`${level(confidence)} ${oneSided ? "one-sided bound" : "interval"}`]: (row) => row.bounds,
      "Maximum likelihood": (row) => row.estimate,
    }),
    note(
      `Ages are in ${unit()}${repairs ? ", and lives end at the first repair" : ""}. `,
      oneSided && "To show a customer that a requirement is met, use Plan a test: its bound is more cautious.",
    ),
  );
}

function curvesCard({ reliability, hazard, nonparametric: seen }, { confidence, oneSided, restsOn }) {
  const x = (row) => row.time;
  const shares = [{ time: 0, value: 1, lower: 1, upper: 1 }, ...reliability];
  const [lower, upper] = [(row) => row.lower, (row) => row.upper];
  const inPercent = (cell) => (row) => 100 * cell(row);
  // These are of all the units as they were, which is not what is drawn under terms or after late entry.
  const steps =
    seen && !inUse().conditions && !seen.conditional_on_age ? [{ time: 0, survival: 1 }, ...seen.steps] : [];
  const name = `${level(confidence)} ${oneSided ? "bound" : "band"}`;
  const across = { title: `Age (${unit()})`, range: [0, x(hazard.at(-1))] };
  const [times, stretch] = STRETCHES.find(([each]) => hazard.some((row) => each * row.median >= 1)) ?? STRETCHES.at(-1);
  const rate = `${capital(events())} ${stretch ? `per ${stretch} ${unit()}` : perUnit()}`;
  const scaled = (cell) => (row) => (cell(row) === null ? null : times * cell(row));
  const median = scaled((row) => row.median);
  const at = (row) => `${number(median(row), 2)} at the age of ${number(row.time)}`;
  return result(
    {
      title: "Survival and hazard",
      restsOn,
      sentence: `${rate} go from about ${at(hazard[0])} to ${at(hazard.at(-1))}.`,
    },
    chart(
      "Survival",
      [
        band(name, shares, { x, lower: inPercent(lower), upper: inPercent(oneSided ? (row) => row.value : upper) }),
        line("Model", shares, {
          x,
          y: inPercent((row) => row.value),
          tip: (row) => `${survival(row.value)} at ${number(row.time)}`,
        }),
        line("Seen", steps, { x, y: inPercent((row) => row.survival) }, { color: INK, width: 1.3, shape: "hv" }),
      ],
      { height: 300, x: across, y: { title: "Still working (%)" } },
    ),
    chart(
      "Hazard",
      [
        band(name, hazard, { x, lower: oneSided ? median : scaled(lower), upper: scaled(upper) }),
        line("Model", hazard, { x, y: median, tip: at }),
      ],
      { height: 300, x: across, y: { title: rate, rangemode: "tozero" } },
    ),
    note("The hazard is the rate at which units that have reached an age then fail. Where it rises, they wear out."),
  );
}

function answer({ times, percents, sides, confidence }) {
  const oneSided = sides === "one";
  if (oneSided && confidence <= 0.5) throw wrong("confidence", "A one-sided bound needs a confidence above 50%.");
  if (!times.length) throw wrong("times", "Give an age.");
  if (!percents.every((each) => each > 0 && each < 100))
    throw wrong("percents", "Give percentages above 0 and below 100.");
  // A one-sided bound is one end of the interval that leaves as much outside the other end.
  const shared = { ...inUse(), level: oneSided ? tidy(2 * confidence - 1) : confidence };
  const request = { path: "fit", body: { ...shared, times, fractions: percents.map((each) => tidy(each / 100)) } };
  const fit = fitWithBounds(request);
  const reach = Math.max(
    ...times,
    ...fit.lives.map((row) => 1.2 * row.median),
    shared.conditions ? 0 : oldest(shared.sample),
  );
  const grid = upTo(CURVE_POINTS).map((step) => tidy((reach * step) / CURVE_POINTS));
  const curves = { path: "fit", body: { ...shared, times: grid, hazard_times: grid, fractions: [] } };
  const restsOn = stamp({ level: oneSided ? `One-sided ${level(confidence)} bounds` : confidence });
  const bounds = { confidence, oneSided, restsOn };
  return [answerCard(request, fit, bounds), new Later("Survival and hazard", () => curvesCard(need(curves), bounds))];
}

export const calculator = {
  name: "reliability",
  title: "Reliability",
  lead: "The reliability at any age, any B-life and the mean life, with bounds to quote.",
  action: "Calculate",
  fields,
  answer,
};
