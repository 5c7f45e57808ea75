// The units most likely to fail, each under a name that leads back to the file.

import { age, ahead, aheadBounds, unit } from "../ages.js";
import { chart, lanes, series } from "../charts.js";
import { current } from "../current.js";
import { plain } from "../figure.js";
import { given, level, number, percent, whole } from "../format.js";
import { BLUE } from "../palette.js";
import { note, result, table } from "../results.js";
import { isRepairs, rowsOf } from "../samples.js";

export const LISTED = 100;
const CHARTED = 10;

const named = new WeakMap();

/** The sample with a name for every row: its id or lot, or else its line. The service then puts the same in the CSV. */
function withNames({ sample, reading }) {
  if (sample.kind !== "field") return sample;
  const lineOf = (row) => {
    const part = ["suspensions", "assets"].find((each) => reading?.[each]?.lines?.[row]);
    const line = reading?.lines?.[row];
    if (line) return `Line ${line}`;
    return part ? `Line ${reading[part].lines[row]} of the ${part}` : `Row ${row + 1}`;
  };
  if (!named.has(sample))
    named.set(sample, { ...sample, ids: sample.times.map((_, row) => sample.ids?.[row] || lineOf(row)) });
  return named.get(sample);
}

/** The `sample`, and any `fleet`, of a request whose answer names each asset. */
export function namedAssets(listed) {
  const { sample } = current.data;
  const running = sample.kind === "hybrid" && rowsOf(sample).filter((row) => row.outcome === "running");
  const fleet =
    listed ?? (running ? { ages: running.map((row) => row.age), counts: running.map((row) => row.count) } : undefined);
  const ids = fleet?.ages.map((_, row) => `Group ${row + 1}`);
  return fleet ? { sample, fleet: { ...fleet, ids } } : { sample: withNames(current.data) };
}

export function assetsRequest(listed, question) {
  const asked = { level: current.level, ...question, robust: true };
  return { path: "assess", body: { ...namedAssets(listed), model: current.model, ...asked } };
}

export const assetName = (asset) => String(asset.id ?? "The machine");

export function assetsCard({ request, restsOn }, { assets, warnings }, time) {
  const [first] = assets;
  const repairs = isRepairs(request.body.sample);
  const who = first.count > 1 ? `each of its ${whole(first.count)} units` : "it";
  const risk = `${who} ${repairs ? "needs a repair" : "fails"} in ${time.next}`;
  const sentence = `${assetName(first)} is most at risk: ${risk} with ${percent(first.probability)} probability.`;
  const top = assets.slice(0, CHARTED);
  // Over a long time every machine needs a repair, so their number tells more than their chance.
  const [size, text] = repairs
    ? [(asset) => asset.expected, (asset) => number(asset.expected, 2)]
    : [(asset) => 100 * asset.probability, (asset) => percent(asset.probability)];
  const bars = series(
    "",
    top,
    { x: size, y: (_, place) => place, tip: assetName },
    {
      type: "bar",
      orientation: "h",
      width: 0.62,
      marker: { color: BLUE },
      text: top.map(text).map(plain),
      textposition: "outside",
      constraintext: "none",
      cliponaxis: false,
    },
  );
  const left = repairs ? "Next repair in" : "Life left";
  return result(
    {
      title: "Assets by risk",
      sentence,
      warnings,
      request,
      restsOn,
      rows: { ...request, body: { ...request.body, top: undefined } },
    },
    top.length > 1 &&
      chart("The assets most at risk", [bars], {
        height: 70 + 26 * top.length,
        x: {
          title: repairs ? "Expected repairs" : "Chance of failing (%)",
          range: [0, 1.2 * Math.max(...top.map(size)) || 1],
        },
        y: lanes(top.map(assetName)),
      }),
    table("Assets", assets, {
      Asset: assetName,
      Units: assets.some((asset) => asset.count > 1) && ((asset) => whole(asset.count)),
      Age: (asset) => given(asset.age),
      Chance: (asset) => percent(asset.probability),
      "Expected repairs": repairs && ((asset) => number(asset.expected)),
      [left]: ({ remaining_life: life }) => ahead(life.median, life),
      [`${level(current.level)} interval`]: (asset) => aheadBounds(asset.remaining_life),
      "Inspect within": (asset) => (asset.act_within === null ? "not due" : age(asset.act_within)),
    }),
    note(
      `“${left}” is the median, in ${unit()}. No warranty limit applies here.`,
      ` “Inspect within” is the time by which the chance of ${repairs ? "a repair" : "failing"} reaches ${level(request.body.risk)}.`,
      assets.some((asset) => asset.act_within === null) && " Where it never does, an inspection is not due.",
      assets.length === LISTED && " Only the riskiest are listed; the CSV has all.",
    ),
  );
}
