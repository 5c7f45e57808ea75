// For readings of condition: when to inspect each unit next, the soonest first.

import { age, ahead, aheadBounds, unit } from "../ages.js";
import { current } from "../current.js";
import { count, given, level, percent, whole } from "../format.js";
import { pagedTable } from "../paged.js";
import { figures, note, result } from "../results.js";
import { unitName } from "../samples.js";

/** The service counts from each unit's last reading, which may lie some time back. `due` counts from the data's date. */
function soonestFirst(assets, { values }) {
  return assets
    .map((asset) => {
      const ago = asset.read_ago ?? 0;
      const due = (asset.act_within ?? Infinity) - ago;
      return { ...asset, name: unitName(asset.id ?? undefined), value: values[asset.row], ago, due };
    })
    .sort((a, b) => a.due - b.due || b.probability - a.probability);
}

function dueWords({ due }) {
  if (due === Infinity) return "not due";
  return due < 0 ? `overdue by ${age(-due)}` : age(due);
}

function sentenceFor({ name, act_within, due }, risk) {
  const chance = `${level(risk)} chance of reaching the threshold`;
  if (act_within === null) return `No inspection is due: no unit ever has a ${chance}.`;
  if (due < 0) return `Inspect ${name} first, and now: it passed a ${chance} about ${age(-due)} ${unit()} ago.`;
  return `Inspect ${name} first, within ${age(due)} ${unit()}: by then it has a ${chance}.`;
}

export function inspectionsCard({ request, restsOn }, { assets, warnings }, time) {
  const { sample, risk, horizon } = request.body;
  const rows = soonestFirst(assets, sample);
  const dated = rows.some(({ ago }) => ago > 0);
  const today = current.data.reading.as_of ?? "the date of the data";
  const dueBy = (limit) => whole(rows.filter(({ due }) => due < limit).length);
  const columns = {
    Unit: (row) => row.name,
    "Due in": dated && dueWords,
    "Inspect within": (row) => (row.act_within === null ? "not due" : age(row.act_within)),
    "Last reading": (row) => given(row.value),
    Chance: (row) => percent(row.probability),
    "Life left": ({ remaining_life: life }) => ahead(life.median, life),
    [`${level(current.level)} interval`]: (row) => aheadBounds(row.remaining_life),
  };
  return result(
    { title: "Inspection list", sentence: sentenceFor(rows[0], risk), warnings, request, restsOn },
    figures(
      [`Due in ${time.next}`, dueBy(horizon), `of ${count(rows.length, "unit")} in service`],
      dated && ["Overdue already", dueBy(0), `as of ${today}`],
    ),
    pagedTable("Inspections", rows, columns, { unabridged: true }),
    note(
      `Times are in ${unit()}. `,
      dated && `“Due in” counts from ${today}, and all else from the unit's last reading. `,
      !dated && "They count from the unit's last reading. ",
      `“Inspect within” is the time by which its chance of reaching the threshold is ${level(risk)}. `,
      `“Chance” is that within ${time.words}, and “Life left” is the median.`,
    ),
  );
}
