// A storeroom's plan: the order list, and the shortage that other budgets would leave.

import { chart, line, marks } from "../charts.js";
import { stamp } from "../exports.js";
import { count, level, money, number, percent, whole } from "../format.js";
import { describeModel } from "../models.js";
import { pagedTable } from "../paged.js";
import { AMBER } from "../palette.js";
import { state } from "../project/state.js";
import { figures, folded, note, result, table } from "../results.js";
import { sum } from "../samples.js";
import { eventsName } from "./grouping.js";

const restsOn = ({ model }) => [
  ...stamp({
    model: model ? `${describeModel(model)} for each part` : "Each part's demand, with more weight on the recent",
    conditions: null,
    level: null,
  }),
  ["Price list", state.prices.name],
];

/** A shortage too small to matter is not worth its zeros. */
const units = (amount) => (amount > 0 && amount < 0.001 ? "<0.001" : number(amount));

export function orderCard(request, plan) {
  const { parts: listed, budget, service_level } = request.body;
  const rows = plan.parts.map((part, row) => ({
    ...part,
    price: listed.prices[row],
    held: listed.on_hand?.[row],
    coming: listed.on_order?.[row],
  }));
  const [ordered, others] = [rows.filter((row) => row.order), rows.filter((row) => !row.order)];
  const demand = sum(rows.map((row) => row.expected));
  const aim = budget === undefined ? `a ${level(service_level)} service level` : `a budget of ${money(budget)}`;
  const amount = `${count(sum(ordered.map((row) => row.order)), "unit")} of ${count(ordered.length, "part")}`;
  const sentence = ordered.length
    ? `For ${aim}, order ${amount}, which cost ${money(plan.order_cost)}.`
    : `For ${aim}, nothing needs ordering.`;
  const columns = (ordering) => ({
    Part: (row) => row.name,
    Order: ordering && ((row) => whole(row.order)),
    Price: (row) => money(row.price),
    Cost: ordering && ((row) => money(row.price * row.order)),
    "On hand": listed.on_hand && ((row) => whole(row.held)),
    "On order": listed.on_order && ((row) => whole(row.coming)),
    Stock: (row) => whole(row.stock),
    [eventsName()]: (row) => whole(row.failures),
    Demand: (row) => units(row.expected),
    "Service level": (row) => percent(row.service_level),
  });
  const exact = [
    ["Cost of the orders", plan.order_cost],
    ["Worth of the stock", plan.cost],
    ["Expected units short", plan.expected_short],
  ];
  return result(
    { title: "Order list", sentence, warnings: plan.warnings, request, exact, restsOn: restsOn(plan) },
    figures(
      ["Cost of the orders", money(plan.order_cost), `for ${whole(ordered.length)} of ${count(rows.length, "part")}`],
      ["Worth of the stock", money(plan.cost), "with what is on hand and on order"],
      ["Expected units short", units(plan.expected_short), `of a demand for ${units(demand)}`],
    ),
    ordered.length > 0 && pagedTable("Orders", ordered, columns(true), { unabridged: true }),
    note(
      "“Stock” is the number to have on hand and on order. “Demand” is that expected over the lead time and the review ",
      `period, and “${eventsName()}” is the number in the data.`,
      rows.some((row) => (row.held ?? 0) + (row.coming ?? 0) > row.stock) &&
        " What you hold beyond a part's stock counts toward neither the worth nor the service level.",
    ),
    others.length > 0 &&
      folded(
        `${count(others.length, "part")} with no order`,
        pagedTable("Parts with no order", others, columns(false)),
      ),
  );
}

export function curveCard({ body }, plan) {
  const { curve } = plan;
  if (curve.length < 2) return null;
  const cells = {
    x: (row) => row.cost,
    y: (row) => row.expected_short,
    tip: (row) => `${units(row.expected_short)} short at ${money(row.cost)}`,
  };
  const half = curve.find((row) => row.cost > plan.cost && row.expected_short <= plan.expected_short / 2);
  const sentence =
    `A stock worth ${money(plan.cost)} leaves ${units(plan.expected_short)} units short.` +
    (half ? ` One worth ${money(half.cost)} would leave ${units(half.expected_short)}.` : "");
  return result(
    { title: "Shortage against cost", sentence, restsOn: restsOn(plan) },
    chart(
      "Expected shortage against the worth of the stock",
      [
        line("The best stocks", curve, cells),
        marks("This plan", [plan], cells, { symbol: "diamond", size: 12, color: AMBER }),
      ],
      {
        x: { title: "Worth of the stock", rangemode: "tozero" },
        y: { title: "Expected units short", rangemode: "tozero" },
      },
    ),
    body.budget === undefined &&
      note("One service level for all parts may lie above the curve: a budget spends where it prevents most shortage."),
    body.parts.importance &&
      note("The best stocks weigh each part by its importance; the curve counts all units alike."),
    folded(
      "The curve as a table",
      table("Curve", curve, {
        "Worth of the stock": (row) => money(row.cost),
        "Expected units short": (row) => units(row.expected_short),
      }),
    ),
  );
}
