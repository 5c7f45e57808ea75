// Past forecasts against what happened.

import { chart, marks, strokes } from "../charts.js";
import { current } from "../current.js";
import { capital, count, level, number, whole } from "../format.js";
import { AMBER, BLUE, PALE } from "../palette.js";
import { note, result, table } from "../results.js";
import { bounds, events, unitOf } from "./forecast.js";

/** Too few failures one horizon ago is no fault of the user's, and so no refusal. */
export const tooShort = (problem) => (problem?.errors?.[0]?.pointer === "/horizon" ? { cuts: [], warnings: [] } : null);

export function backtestCard({ request, restsOn }, { cuts, score, warnings }, time) {
  const rows = cuts.filter((cut) => cut.robust).toReversed();
  const about = { title: "Back-test", warnings, request, restsOn };
  if (!rows.length) {
    const sentence = `The history is too short to try a forecast of ${time.words} on. Look less far ahead to see one.`;
    return result({ title: about.title, sentence, restsOn }, note(cuts[0]?.reason));
  }
  const held = (method) => rows.filter((row) => row[method]?.held).length;
  const sentence =
    `Of ${count(rows.length, "past forecast")} for ${time.words}, the robust interval held what happened in ` +
    `${held("robust")}, the model's own in ${held("forecast")}, and the rule of thumb's in ${held("rule_of_thumb")}.`;
  const [ago, place] = [(row) => number(time.of(row.ago), 4), (_, index) => index];
  const interval = (name, method, style) =>
    strokes(name, rows, { ends: (row) => [row[method].lower, row[method].upper], at: place, upright: true }, style);
  const verdict = (trial) => (trial ? `${bounds(trial)} ${trial.held ? "✓" : "✕ missed"}` : "–");
  const heading = `Forecast made, ${unitOf(time)} ago`;
  return result(
    { ...about, sentence },
    chart(
      "Past forecasts against what happened",
      [
        interval(`Robust ${level(current.level)} interval`, "robust", { width: 16, color: PALE }),
        interval("If the model holds", "forecast", { width: 3, color: BLUE }),
        marks(
          "What happened",
          rows,
          { x: place, y: (row) => row.observed },
          { symbol: "diamond", size: 12, color: AMBER },
        ),
      ],
      {
        height: 300,
        x: {
          title: heading,
          tickvals: rows.map(place),
          ticktext: rows.map(ago),
          range: [-0.6, rows.length - 0.4],
          showgrid: false,
        },
        y: { title: capital(events()), rangemode: "tozero" },
      },
    ),
    table("Past forecasts", rows, {
      [heading]: ago,
      Units: (row) => whole(row.units),
      "What happened": (row) => whole(row.observed),
      Robust: (row) => verdict(row.robust),
      "If the model holds": (row) => verdict(row.forecast),
      "Rule of thumb": (row) => verdict(row.rule_of_thumb),
    }),
    note(
      "The rule of thumb says that the next period will be like the last, give or take half. Scores weigh width ",
      `against misses, and lower is better: robust ${number(score.robust)}, the model ${number(score.forecast)}, `,
      `the rule ${number(score.rule_of_thumb)}.`,
    ),
    note(
      "Each used only what was known then, for the units then running, with no warranty limit. A few that held prove ",
      "little; several that missed on one side show that the model does not suit this fleet.",
    ),
  );
}
