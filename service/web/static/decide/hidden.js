// How often should something be tested, if its failure is hidden until then?

import { age, Calendar, perUnit, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { chart, line, marks, spanning } from "../charts.js";
import { inUse } from "../current.js";
import { only } from "../entries.js";
import { stamp } from "../exports.js";
import { level, number, survival } from "../format.js";
import { atConditions } from "../models.js";
import { AMBER } from "../palette.js";
import { figures, folded, note, result, table } from "../results.js";
import { isRepairs } from "../samples.js";

const fields = () => [
  { name: "aim", label: "Test for", options: { availability: "An availability", costs: "The least cost" } },
  {
    name: "availability",
    label: "Availability (%)",
    type: "percent",
    value: 99,
    when: ({ aim }) => aim === "availability",
    hint: "The share of the time for which the unit must be in working order.",
    at: "/availability",
  },
  ...only(
    ({ aim }) => aim === "costs",
    [
      { name: "inspection", label: "Cost of a test", at: "/costs/inspection" },
      {
        name: "downtime",
        label: `Cost of a hidden failure, ${perUnit()}`,
        hint: "For as long as the unit has failed and nobody knows.",
        at: "/costs/downtime",
      },
    ],
  ),
  usageField(),
];

function curveChart(plan, costs) {
  const rows = plan.curve.filter((row) => row.interval !== null);
  if (rows.length < 2) return null;
  const [name, title, y] = costs
    ? ["Cost", `Cost ${perUnit()}`, (row) => row.cost_rate]
    : ["Availability", "Availability (%)", (row) => 100 * row.availability];
  const tip = (row) =>
    `Every ${age(row.interval)}: ${survival(row.availability)}${costs ? `, at ${number(row.cost_rate)} ${perUnit()}` : ""}`;
  const cells = { x: (row) => row.interval, y, tip };
  return chart(
    `${name} against the interval between tests`,
    [
      line(name, rows, cells),
      plan.interval !== null && marks("This interval", [plan], cells, { symbol: "diamond", size: 12, color: AMBER }),
    ],
    { x: spanning(`Interval (${unit()})`, rows.map(cells.x), 30), y: { title, ...(costs && { rangemode: "tozero" }) } },
  );
}

function card(request, plan, calendar) {
  const { interval, availability, cost_rate, reason, warnings } = plan;
  const { costs, conditions, availability: wanted } = request.body;
  const [tested, inService] = [interval !== null, calendar.inService(interval)];
  const every = `test every ${age(interval)} ${unit()}${inService ? ` (about ${inService})` : ""}`;
  const advice = costs
    ? `${every}. That costs least, and keeps a unit in working order ${survival(availability)} of the time.`
    : `${every}, or more often, to keep a unit in working order ${level(wanted)} of the time.`;
  const sentence = atConditions(conditions, tested ? advice : `no interval is called for. ${reason}`);
  const exact = [
    ["Interval", interval],
    ["Availability", availability],
    ...(costs ? [[`Cost ${perUnit()}`, cost_rate]] : []),
  ];
  return result(
    { title: "Test interval", sentence, warnings, request, exact, restsOn: stamp({ level: null }) },
    tested &&
      figures(
        ["Test every", age(interval), unit()],
        ["Availability", survival(availability), "in the long run"],
        costs && [`Cost ${perUnit()}`, number(cost_rate), "of tests and hidden failures, for each unit"],
      ),
    curveChart(plan, costs),
    note(
      "A unit that is found failed is replaced by a new one, and one that passes is left as it is. Tests take no time ",
      "and miss nothing. This is an average over young and old units: for one that is old now, see “Inspect within” ",
      "under Fleet.",
    ),
    folded(
      "The curve as a table",
      table("Curve", plan.curve, {
        [`Interval (${unit()})`]: (row) => age(row.interval),
        Availability: (row) => survival(row.availability),
        [`Cost ${perUnit()}`]: costs && ((row) => number(row.cost_rate)),
      }),
    ),
  );
}

export const hidden = {
  name: "hidden",
  title: "Hidden failures",
  lead: "How often to test something that fails unseen, such as a relief valve or a standby pump.",
  action: "Find the interval",
  suits: ({ sample }) => !isRepairs(sample),
  fields,
  answer({ aim, availability, inspection, downtime, usage }) {
    const costs = aim === "costs" ? { inspection, downtime } : undefined;
    const request = { path: "plan/inspection", body: { ...inUse(), availability, costs } };
    return card(request, need(request), new Calendar(usage));
  },
};
