// Which of many parts, lots or sites are the worst? Each has a life of its own, and borrows from the others.

import { age, ages, Calendar, roundSpan, spanWords, unit, usageField } from "../ages.js";
import { need } from "../answers.js";
import { intervalChart, logarithmic } from "../charts.js";
import { current } from "../current.js";
import { h } from "../dom.js";
import { stamp } from "../exports.js";
import { count, level, MISSING, percent, whole } from "../format.js";
import { headingFor } from "../model/ranking.js";
import { describeModel } from "../models.js";
import { pagedTable } from "../paged.js";
import { figures, note, result } from "../results.js";
import { factorsOf, isIssues, isReadings, isRepairs, oldest } from "../samples.js";
import { USUAL_HORIZON } from "./fleet.js";
import { bounds, events } from "./forecast.js";
import { eventsName, factorName, factorOptions, familyField } from "./grouping.js";
import { costFields } from "./replacement.js";

const CHARTED = 15;
// A group with this chance of being worse than the typical one is called worse.
const CLEAR = 0.95;
// Chances above this are shown alike, as ">99.9%".
const SURE = 0.999;

/** Ids that each name one life make no groups. */
const factors = ({ sample, summary }) =>
  factorsOf(sample).filter(({ levels }) => levels.length > 1 && (isRepairs(sample) || levels.length < summary.units));

function fields() {
  const { data } = current;
  const optional = ({ value, hint, ...field }) => ({ ...field, optional: true, when: !isIssues(data) });
  const [planned, failure] = costFields().map(optional);
  return [
    { name: "by", label: "Groups by", options: factorOptions(factors(data)), at: "/by" },
    {
      name: "horizon",
      label: "Look ahead",
      type: "span",
      value: roundSpan(USUAL_HORIZON * oldest(data.sample)),
      hint: `Such as “1 year” or “6 months”, or a number of ${unit()}.`,
      at: "/horizon",
    },
    usageField(),
    planned,
    { ...failure, hint: "With both costs, each group gets its best age." },
    familyField(),
  ];
}

/** Many groups may be worse beyond doubt, and then the shorter life leads. */
const worstFirst = (groups) =>
  groups
    .map(({ lives: [b10, median], ...group }) => ({
      ...group,
      b10,
      median,
      chance: Math.min(group.probability_worse, SURE),
    }))
    .sort((a, b) => b.chance - a.chance || (a.median.median ?? Infinity) - (b.median.median ?? Infinity))
    .map((row, index) => ({ ...row, rank: index + 1 }));

function livesChart(rows, title) {
  const lives = rows.map(({ name, median }) => ({ name, ...median })).filter(({ lower, upper }) => lower > 0 && upper);
  const x =
    lives.length > 1 &&
    logarithmic(
      `${title} (${unit()})`,
      lives.flatMap((row) => [row.lower, row.upper]),
    );
  return x && intervalChart(`${title}, worst first`, lives, current.level, { x });
}

function demandChart(rows, ahead) {
  const demands = rows.map(({ name, forecast }) => ({ name, ...forecast.robust }));
  return intervalChart("Demand ahead, the most issued first", demands, current.level, {
    x: { title: ahead, rangemode: "tozero" },
  });
}

const above = (value, interval) => [value, " ", h("small.below", interval)];

/** Where repairing for ever would cost ever more, there is no rate to save a share of. */
const savingOf = ({ age: best, saving, run_to_failure_cost_rate: ceiling }) =>
  best === null || ceiling === null ? MISSING : percent(saving);

const warnedOf = (code) => (row) => row.warnings.some((warning) => warning.code === code);

function card(request, { groups, model, warnings }, span) {
  const { sample, by, costs } = request.body;
  const [issues, repairs, factor] = [isIssues(current.data), isRepairs(sample), factorName(by)];
  const rows = worstFirst(groups);
  const [[worst], clear] = [rows, rows.filter((row) => row.probability_worse >= CLEAR)];
  const more = issues ? "is issued more" : repairs ? "needs more repairs" : "fails more";
  const claim = `with ${percent(worst.probability_worse)} probability it ${more} than the typical one`;
  const sentence = clear.length
    ? `Of ${count(rows.length, "group")}, ${worst.name} ranks ${issues ? "first" : "worst"}: ${claim}.`
    : `Of ${count(rows.length, "group")}, none clearly stands out. ${worst.name} ranks first: ${claim}.`;
  const [ahead, life] = [`Next ${spanWords(span)}`, repairs ? "First repair" : "Median life"];
  const [few, beyond] = ["few_failures", "extrapolation"].map(warnedOf);
  const withBounds = (value) => above(age(value.median, value), ages(value));
  const columns = {
    [headingFor(factor)]: (row) => row.name,
    Rank: (row) => whole(row.rank),
    [issues ? "Chance above typical" : "Chance worse"]: (row) => percent(row.probability_worse),
    Units: rows.some((row) => row.units > 1) && ((row) => whole(row.units)),
    [eventsName()]: (row) => whole(row.failures) + (few(row) ? "*" : ""),
    "B10 life": !repairs && ((row) => withBounds(row.b10)),
    [life]: !issues && ((row) => withBounds(row.median)),
    [ahead]: (row) => above(whole(row.forecast.robust.median) + (beyond(row) ? "†" : ""), bounds(row.forecast.robust)),
    [repairs ? "Overhaul at" : "Replace at"]:
      costs && (({ replacement }) => (replacement.age === null ? "no age" : age(replacement.age))),
    Saving: costs && (({ replacement }) => savingOf(replacement)),
  };
  const restsOn = stamp({ model: `${describeModel(model)} for each ${factor}`, conditions: null });
  const top = rows.slice(0, CHARTED);
  return result(
    { title: "Groups ranked", sentence, warnings, request, restsOn },
    figures(
      ["Groups", whole(rows.length), `by ${factor}`],
      [
        issues ? "Clearly above typical" : "Clearly worse",
        whole(clear.length),
        `with at least ${level(CLEAR)} probability`,
      ],
    ),
    issues ? demandChart(top, ahead) : livesChart(top, life),
    pagedTable("Groups", rows, columns),
    note(
      `Below an estimate is its ${level(current.level)} interval. `,
      !issues && `Ages are in ${unit()}. `,
      `“${ahead}” is the robust forecast of ${issues ? "issues" : `${events()} among the units in service`}. `,
      rows.some(few) && "* So few that its figures lean on the other groups. ",
      rows.some(beyond) && "† Well past the group's oldest age, so it rests on the family.",
    ),
  );
}

function answer({ by, horizon: span, usage, planned, failure, group_family: family }) {
  const body = {
    sample: current.data.sample,
    by,
    model: family && { family },
    horizon: new Calendar(usage).over(span, "horizon"),
    fractions: [0.1, 0.5],
    level: current.level,
    costs: planned === undefined || failure === undefined ? undefined : { planned, failure },
  };
  const request = { path: "groups", body };
  return card(request, need(request), span);
}

export const ranking = {
  name: "ranking",
  title: "Rank groups",
  lead: "The worst of many parts, lots or sites, each with its own life, forecast and replacement age.",
  action: "Rank",
  ownModel: true,
  // Each group is fitted by its ages alone, which would throw readings away.
  suits: (data) => !isReadings(data.sample) && factors(data).length > 0,
  asks: ["by"],
  fields,
  answer,
};
