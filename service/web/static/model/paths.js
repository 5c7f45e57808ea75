// What a fit says of readings: each unit's path to the threshold, and which units get there first.

import { age, ahead, aheadBounds, unit } from "../ages.js";
import { band, chart, extent, line, marks, series } from "../charts.js";
import { current } from "../current.js";
import { h } from "../dom.js";
import { stamp } from "../exports.js";
import { given, level, MISSING, number, whole } from "../format.js";
import { pagedTable } from "../paged.js";
import { AMBER, GREY, ROSE, TINT } from "../palette.js";
import { entryOf, keepEntries } from "../project/state.js";
import { note, result } from "../results.js";
import { readingName, unitName } from "../samples.js";
import { Later } from "../workspace.js";

// Of the span of the readings and the threshold. A band runs on far past the threshold, where it means nothing.
const MARGIN = 0.08;
// Ends one unit's line in a trace that holds many.
const GAP = { name: "", time: null, value: null, median: null };

const [x, y, median] = [(row) => row.time, (row) => row.value, (row) => row.median];

function unitOf({ id, times, values, course, remaining_life: life, ...path }) {
  const name = unitName(id);
  const readings = times.map((time, row) => ({ name, time, value: values[row] }));
  const fitted = course.times.map((time, row) => ({
    name,
    time,
    median: course.median[row],
    lower: course.lower[row],
    upper: course.upper[row],
  }));
  const onward = path.in_service ? fitted.filter(({ time }) => time >= times.at(-1)) : [];
  return { ...path, name, life, readings, fitted, onward, last: readings.at(-1) };
}

const tip = (row) => `${row.name}: ${number(row.value, 4)} at ${given(row.time)} ${unit()}`;

/** The `traces` of these units, over the threshold. */
function pathChart(description, units, traces, height) {
  const { threshold } = current.data.sample;
  const [low, high] = extent([threshold, ...units.flatMap(({ readings }) => readings.map(y))]);
  const margin = MARGIN * (high - low);
  const times = extent(
    traces
      .flat()
      .flatMap((trace) => trace.x ?? [])
      .filter((time) => time !== null),
  );
  const limit = line(
    `Threshold, ${given(threshold)}`,
    times,
    { x: (time) => time, y: () => threshold },
    { color: AMBER, dash: "dash" },
  );
  return chart(description, [...traces, limit], {
    height,
    x: { title: `Age (${unit()})` },
    y: { title: readingName(current.data), range: margin ? [low - margin, high + margin] : undefined },
  });
}

function allChart(units) {
  const joined = (some, rowsOf) => some.flatMap((each) => [...rowsOf(each), GAP]);
  const read = (name, some, color, symbol) =>
    series(
      name,
      joined(some, ({ readings }) => readings),
      { x, y, tip },
      { mode: "lines+markers", line: { color, width: 1 }, marker: { color, symbol, size: 4 } },
    );
  const outline = ({ onward }) => [
    ...onward.map(({ time, lower }) => ({ time, value: lower })),
    ...onward.map(({ time, upper }) => ({ time, value: upper })).reverse(),
  ];
  const running = units.filter(({ onward }) => onward.length > 1);
  const shaded = { mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: TINT };
  const traces = [
    series(`${level(current.level)} band`, joined(running, outline), { x, y }, shaded),
    line(
      "Course ahead",
      joined(running, ({ onward }) => onward),
      { x, y: median, tip: ({ name }) => name },
      { width: 1.4, dash: "dot" },
    ),
    read(
      "Readings",
      units.filter(({ failed }) => !failed),
      GREY,
      "circle",
    ),
    read(
      "Reached it",
      units.filter(({ failed }) => failed),
      ROSE,
      "square",
    ),
  ];
  return pathChart("Each unit's path to the threshold", units, traces, 440);
}

/** When a unit reaches the threshold, as the words that follow its name. */
function outlook({ failed, in_service, life }) {
  if (failed) return "has reached the threshold";
  if (!in_service) return "left service before it reached the threshold";
  const bounds = `(${level(current.level)}: ${aheadBounds(life)})`;
  if (life.median === null) return `may never reach the threshold ${bounds}`;
  return `reaches the threshold about ${age(life.median, life)} ${unit()} after its last reading ${bounds}`;
}

function allCard(units, { summary, warnings }, restsOn) {
  const [first] = units;
  const sentence = first.in_service
    ? `${first.name} has the least life left: it ${outlook(first)}.`
    : `No unit is still in service; ${whole(summary.failures)} of ${whole(summary.units)} reached the threshold.`;
  return result(
    { title: "Paths to the threshold", sentence, warnings, restsOn },
    allChart(units),
    first.in_service &&
      pagedTable("Units", units, {
        Unit: (row) => row.name,
        "Life left": ({ failed, in_service, life }) =>
          failed ? "reached it" : in_service ? ahead(life.median, life) : "out of service",
        [`${level(current.level)} interval`]: ({ in_service, life }) => (in_service ? aheadBounds(life) : MISSING),
        "Last reading": ({ last }) => number(last.value, 4),
        "At age": ({ last }) => given(last.time),
      }),
    note(
      first.in_service &&
        `“Life left” is the median, in ${unit()} from the unit's last reading. Those with the least come first. `,
      summary.units > units.length &&
        `These are ${whole(units.length)} of the ${whole(summary.units)} units; the inspection list under Decide has all that are in service.`,
    ),
  );
}

function unitCard(units, restsOn) {
  const shown = units.find(({ name }) => name === entryOf("path", "unit")) ?? units[0];
  const onchange = ({ target }) => keepEntries("path", { unit: target.value });
  const options = units
    .map(({ name }) => name)
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .map((name) => h("option", { value: name, selected: name === shown.name }, name));
  const traces = [
    band(`${level(current.level)} band`, shown.fitted, { x, lower: (row) => row.lower, upper: (row) => row.upper }),
    line("Course", shown.fitted, { x, y: median }),
    marks("Readings", shown.readings, { x, y, tip }),
  ];
  return result(
    { title: "One unit's path", sentence: `${shown.name} ${outlook(shown)}.`, restsOn },
    h(
      "div.field.inline.controls",
      h("label", { for: "path" }, "Unit shown"),
      h("select", { id: "path", onchange }, options),
    ),
    pathChart(`The path of ${shown.name}`, [shown], traces),
    note("At each reading, the course rests on the readings so far. Beyond the last one it is a forecast."),
  );
}

export function pathCards(fit) {
  const units = fit.paths.map(unitOf);
  const restsOn = stamp({ conditions: current.conditions ? "Each unit at its own conditions" : null });
  return [allCard(units, fit, restsOn), new Later("One unit's path", () => unitCard(units, restsOn))];
}
