// How many units of a fleet will fail, how many spares that takes, and which are most at risk.

import { ask } from "../api.js";
import { AMBER, band, BLUE, chart, GREY, line, plain, series } from "../charts.js";
import { count, given, level, number, percent, range, roundish, upTo, whole, within } from "../format.js";
import { wrong } from "../forms.js";
import { figures, folded, note, result, table } from "../results.js";
import { oldest, rowsOf, unitsThat } from "../samples.js";
import { basis, state, unit } from "../state.js";
import { analysis } from "../workspace.js";

const STEPS = 10;
const LISTED = 100;
const CHARTED = 10;
const LONGEST_LABEL = 32;

function fieldsFor(sample) {
  const running = unitsThat("running", rowsOf(sample));
  const options = {
    ...(running && { running: `The ${count(running, "unit")} still in service` }),
    typed: "Units that I list",
  };
  const column = (name, label, more) => ({
    name,
    label,
    type: "list",
    at: `/fleet/${name}`,
    when: ({ fleet }) => fleet === "typed",
    ...more,
  });
  return [
    { name: "fleet", label: "Units in service", options, at: "/fleet" },
    column("ages", "Ages now", { value: 0, hint: "One for each group of units; 0 is new." }),
    column("counts", "Units at each age", { value: 100, optional: true }),
    column("usage_rates", "Usage at each age", { optional: true, hint: "1 is full time, 0.5 half." }),
    {
      name: "horizon",
      label: `Look ahead (${unit()})`,
      value: roundish(oldest(sample) / 8) || 1,
      at: ["/horizons", "/horizon"],
    },
    {
      name: "service",
      label: "Service level (%)",
      value: 95,
      hint: "The chance that the spares cover every failure.",
      at: "/service_levels",
    },
  ];
}

function forecastCard(request, { forecasts, units, robust_method, warnings }) {
  const last = forecasts.at(-1);
  const { lower, median, upper, spares } = last.robust;
  const amount = lower === upper ? whole(lower) : `between ${whole(lower)} and ${whole(upper)}`;
  const fleet = units === 1 ? "this 1 unit" : `these ${whole(units)} units`;
  const claim = `${amount} of ${fleet} fail in the next ${given(last.horizon)} ${unit()}`;
  const none = { median: 0, lower: 0, upper: 0, spares: [{ stock: 0 }] };
  const rows = [{ horizon: 0, expected: 0, robust: none }, ...forecasts];
  const stock = (row) => row.spares[0].stock;
  const x = (row) => row.horizon;
  const bounds = (row) => `${whole(row.lower)} to ${whole(row.upper)}`;
  return result(
    { title: "Failures ahead", sentence: `With ${level(state.level)} probability, ${claim}.`, warnings, request },
    figures(
      ["Spares to stock", whole(stock(last.robust)), `robust, for a ${level(spares[0].service_level)} service level`],
      ["Failures, robust", whole(median), bounds(last.robust)],
      ["Model's own stock", whole(stock(last)), "if the model holds exactly"],
      ["Model's own failures", number(last.expected), bounds(last)],
    ),
    note("Order by the robust figures: real fleets change, and a model's own interval is often too narrow for them."),
    chart(
      "Failures over time, with their band",
      [
        band(`Robust ${level(state.level)} band`, rows, {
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
        line("Model's own", rows, { x, y: (row) => row.expected }, { color: GREY, dash: "dot", width: 1.6 }),
      ],
      { x: { title: `From now (${unit()})` }, y: { title: "Failures so far", rangemode: "tozero" } },
    ),
    last.modes &&
      table("Failures by mode", last.modes, { Mode: (row) => row.name, "Model's mean": (row) => number(row.expected) }),
    folded(
      "Step by step",
      table("Forecast", forecasts, {
        "From now": (row) => given(row.horizon),
        [`Robust ${level(state.level)} interval`]: (row) => bounds(row.robust),
        Spares: (row) => whole(stock(row.robust)),
        "Model's mean": (row) => number(row.expected),
        "Model's interval": bounds,
        "Model's stock": (row) => whole(stock(row)),
      }),
    ),
    note(
      `Robust method: ${robust_method} The model's own chance of no failure is ${percent(last.probability_none)}. `,
      "First failures only. To count the failures of replacements too, simulate the fleet under Studies.",
    ),
  );
}

const nameOf = (asset) => asset.id || `Row ${asset.row + 1}`;

function assetsCard(request, { assets, horizon, warnings }) {
  const [first] = assets;
  const [chance, period] = [percent(first.probability), `the next ${given(horizon)} ${unit()}`];
  const who = first.count > 1 ? `each of its ${whole(first.count)} units fails` : "it fails";
  const sentence = `${nameOf(first)} is most at risk: ${who} in ${period} with ${chance} probability.`;
  const top = assets.slice(0, CHARTED);
  const label = (name) => plain(name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);
  const bars = series(
    "",
    top,
    { x: (asset) => 100 * asset.probability, y: (_, place) => place, tip: nameOf },
    {
      type: "bar",
      orientation: "h",
      width: 0.62,
      marker: { color: BLUE },
      text: top.map((each) => plain(percent(each.probability))),
      textposition: "outside",
      constraintext: "none",
      cliponaxis: false,
    },
  );
  return result(
    {
      title: "Assets by risk",
      sentence,
      warnings,
      request,
      rows: { ...request, body: { ...request.body, top: undefined } },
    },
    top.length > 1 &&
      chart("The assets most likely to fail", [bars], {
        height: 70 + 26 * top.length,
        x: { title: "Chance of failing", ticksuffix: "%", range: [0, 120 * first.probability || 1] },
        y: {
          tickvals: top.map((_, place) => place),
          ticktext: top.map(nameOf).map(label),
          autorange: "reversed",
          showgrid: false,
          ticklabelstandoff: 6,
        },
      }),
    table("Assets", assets, {
      Asset: nameOf,
      Units: assets.some((asset) => asset.count > 1) && ((asset) => whole(asset.count)),
      Age: (asset) => given(asset.age),
      Chance: (asset) => percent(asset.probability),
      "Life left": ({ remaining_life: life }) => within(life.median, life),
      [`${level(state.level)} interval`]: (asset) => range(asset.remaining_life),
    }),
    note(
      `Life left is the median, in ${unit()}.`,
      assets.length === LISTED && ` These are the ${LISTED} riskiest; the CSV has all.`,
    ),
  );
}

export const fleetView = () =>
  analysis({
    title: "Fleet",
    lead: "How many units will fail, and which ones first.",
    fields: fieldsFor(state.data.sample),
    action: "Forecast",
    async answer({ fleet, horizon, service, ...columns }, signal) {
      if (!(service > 0 && service < 100)) throw wrong("service", "Give a percentage above 0 and below 100.");
      const shared = { ...basis(), fleet: fleet === "typed" ? columns : undefined, level: state.level };
      const tidy = (value) => Number(value.toPrecision(12));
      const horizons = upTo(STEPS).map((step) => tidy((horizon * step) / STEPS));
      const forecast = { path: "forecast", body: { ...shared, horizons, service_levels: [tidy(service / 100)] } };
      const assess = { path: "assess", body: { ...shared, horizon, top: LISTED } };
      const [counts, risks] = await Promise.all([ask(forecast, signal), ask(assess, signal)]);
      return [forecastCard(forecast, counts), assetsCard(assess, risks)];
    },
  });
