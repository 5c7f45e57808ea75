// The price list: the parts to stock, with their prices, lead times and stocks.
//
// It has an import of its own, beside that of the data, so that a fault in it holds back the order list alone.

import { DEFAULT_UNIT, unit } from "../ages.js";
import { need } from "../answers.js";
import { ask } from "../api.js";
import { derived } from "../derive.js";
import { Entries } from "../entries.js";
import { belongingTo } from "../problem.js";
import { replace } from "../project/earlier.js";
import { entriesOf, state, update } from "../project/state.js";
import { isIssues } from "../samples.js";
import { PRICE_FIELDS } from "./options.js";
import { data } from "./sample.js";
import { files, importRequest } from "./tables.js";

export const priceOptions = derived(() => new Entries("prices", PRICE_FIELDS));

function request(values) {
  const history = importRequest();
  // The makers' mean lives are converted to the unit of age, which the user may have had to name.
  const age_unit = data().sample.time_unit || unit() === DEFAULT_UNIT ? undefined : unit();
  return {
    ...history,
    files: { ...history.files, parts: state.prices },
    query: { ...history.query, ...values, age_unit },
  };
}

/** `{parts, reading, warnings}` of the list, and the `sample` to plan from; null if there is no list. */
export const priceList = derived(() =>
  belongingTo("data", () => {
    if (!state.prices || !files()) return null;
    const known = data();
    const { parts, reading, sample, warnings } = priceOptions().put((values) => need(request(values)));
    const own = warnings.filter(({ message }) => known.warnings.every((each) => each.message !== message));
    // A list of issues has no row for a part that was never issued; the import adds those that the price list names.
    return { parts, reading: reading.parts, warnings: own, sample: isIssues(known) ? sample : known.sample };
  }),
);

/** Use this file, or none. One of the same name is a correction, which keeps the options but for the lines to skip. */
export function takePrices(file) {
  if (!state.prices) return update({ prices: file });
  const { parts_skip_lines, ...kept } = entriesOf("prices");
  replace({ prices: file, entries: { ...state.entries, prices: file?.name === state.prices.name ? kept : {} } });
}

// The import reads a price list only beside data, and any question about the user's own would come first.
const ANY_DATA = { name: "lives.csv", text: "Age,Status\n1,failed\n2,failed\n" };

/** Whether the import finds a price list's columns in this file, even if it then refuses a cell or asks more. */
const hasPrices = (file) =>
  ask({ path: "samples/import", files: { file: ANY_DATA, parts: file } }).then(
    () => true,
    ({ detail, question }) => question?.option === "parts_daily_usage" || detail.includes("parts_skip_lines"),
  );

const hasIssues = (file) =>
  ask({ path: "samples/import", files: { file } }).then(isIssues, ({ question }) => question?.option === "issue_sign");

/** An export of issues may have prices and lead times too. */
export const isPriceList = async (file) => (await hasPrices(file)) && !(await hasIssues(file));
