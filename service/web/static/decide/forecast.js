// The failures ahead, in all and period by period. The robust figures lead. `time` puts ages in the user's calendar.

import { unit } from "../ages.js";
import { band, chart, line, marks, strokes } from "../charts.js";
import { current } from "../current.js";
import { capital, count, given, level, number, percent, whole } from "../format.js";
import { AMBER, BLUE, GREY, PALE } from "../palette.js";
import { figures, folded, note, result, table } from "../results.js";
import { isReadings, isRepairs } from "../samples.js";

export const bounds = (row) => `${whole(row.lower)} to ${whole(row.upper)}`;

export const events = () => (isRepairs(current.data.sample) ? "repairs" : "failures");

/** "months", for the title of an axis. */
export const unitOf = ({ word }) => (word && word !== unit() ? `${word.toLowerCase().replace(/s$/, "")}s` : unit());

const stock = (row) => row.spares[0].stock;

/** The model's own figures are given only where the user has chosen the model. */
const columns = ({ body }) => ({
  [capital(events())]: (row) => whole(row.robust.median),
  [`${level(current.level)} interval`]: (row) => bounds(row.robust),
  Spares: (row) => whole(stock(row.robust)),
  "If the model holds": body.model && ((row) => `${number(row.expected)} (${bounds(row)})`),
});

const exactly = ({ robust }) => [
  ["Spares to stock", stock(robust)],
  [`${capital(events())}: median, lower, upper`, robust.median, robust.lower, robust.upper],
];

export function forecastCard({ request, restsOn }, { forecasts, units, robust_method, warnings }, time) {
  const last = forecasts.at(-1);
  const { lower, median, upper, spares } = last.robust;
  const amount = lower === upper ? whole(lower) : `between ${whole(lower)} and ${whole(upper)}`;
  const repairs = isRepairs(request.body.sample);
  const fleet = `${units === 1 ? "this" : "these"} ${count(units, repairs ? "machine" : "unit")}`;
  const claim = repairs ? `${fleet} will need ${amount} repairs` : `${amount} of ${fleet} fail`;
  const covered = request.body.age_limit ? " within the warranty" : "";
  const advice = repairs
    ? `Allow for ${count(stock(last.robust), "repair")}`
    : `Stock ${count(stock(last.robust), "spare")}`;
  const own = Boolean(request.body.model);
  const none = { median: 0, lower: 0, upper: 0, spares: [{ stock: 0 }] };
  const rows = [{ horizon: 0, expected: 0, robust: none }, ...forecasts];
  const x = (row) => time.of(row.horizon);
  return result(
    {
      title: `${capital(events())} ahead`,
      sentence: `${advice} for ${time.next}. With ${level(current.level)} probability, ${claim}${covered}.`,
      exact: exactly(last),
      warnings,
      request,
      restsOn,
    },
    figures(
      ["Spares to stock", whole(stock(last.robust)), `for a ${level(spares[0].service_level)} service level`],
      [`${capital(events())}, robust`, whole(median), bounds(last.robust)],
      own && ["If the model holds", number(last.expected), `${bounds(last)}; ${count(stock(last), "spare")}`],
    ),
    own &&
      note("Order by the robust figures: real fleets change, and a model's own interval is often too narrow for them."),
    isReadings(request.body.sample) &&
      !request.body.fleet &&
      note("For each unit, the time ahead counts from its last reading."),
    !repairs && note("The stock also covers spares that fail in their turn, so it may exceed the failures shown."),
    chart(
      `${capital(events())} over time`,
      [
        band(`Robust ${level(current.level)} band`, rows, {
          x,
          lower: (row) => row.robust.lower,
          upper: (row) => row.robust.upper,
        }),
        line("Robust median", rows, {
          x,
          y: (row) => row.robust.median,
          tip: ({ robust }) => `${whole(robust.median)} (${bounds(robust)})`,
        }),
        line("Spares", rows, { x, y: (row) => stock(row.robust) }, { color: AMBER, dash: "dash", width: 1.6 }),
        own &&
          line("If the model holds", rows, { x, y: (row) => row.expected }, { color: GREY, dash: "dot", width: 1.6 }),
      ],
      { x: { title: `From now (${unitOf(time)})` }, y: { title: `${capital(events())} so far`, rangemode: "tozero" } },
    ),
    last.modes &&
      table("Failures by mode", last.modes, {
        Mode: (row) => row.name,
        [own ? "If the model holds" : "Expected"]: (row) => number(row.expected),
      }),
    folded(
      "Step by step",
      table("Forecast", forecasts, { [`From now (${unitOf(time)})`]: (row) => given(x(row)), ...columns(request) }),
    ),
    note(`Robust method: ${robust_method} The chance of none is ${percent(last.robust.probability_none)}. `),
  );
}

export function periodsCard({ request, restsOn }, { forecasts, warnings }, time) {
  const rows = forecasts.map((row, index) => ({
    ...row,
    period: index + 1,
    start: forecasts[index - 1]?.horizon ?? 0,
  }));
  const busiest = rows.reduce((most, row) => (row.robust.expected > most.robust.expected ? row : most));
  const x = (row) => row.period;
  const sentence = `Period ${busiest.period} is the busiest, with ${bounds(busiest.robust)} ${events()}.`;
  return result(
    { title: "Period by period", sentence, warnings, request, restsOn },
    chart(
      `${capital(events())} in each period`,
      [
        strokes(
          `Robust ${level(current.level)} interval`,
          rows,
          { ends: ({ robust }) => [robust.lower, robust.upper], at: x, upright: true },
          { width: 7, color: PALE },
        ),
        marks("Robust median", rows, { x, y: (row) => row.robust.median }, { color: BLUE }),
      ],
      {
        height: 280,
        x: { title: `Period of ${time.words}`, dtick: Math.ceil(rows.length / 12), showgrid: false },
        y: { title: capital(events()), rangemode: "tozero" },
      },
    ),
    table("Periods", rows, {
      [capital(unitOf(time))]: (row) => `${number(time.of(row.start), 4)} to ${number(time.of(row.horizon), 4)}`,
      ...columns(request),
    }),
    note("Bounds and spares don't add up over periods: for the whole time, take those above."),
  );
}
