// The price list on the page: adding it, how it was read, and the ways out where it was not.

import { act } from "../actions.js";
import { outcomeOf, unlessRefused, valueOf } from "../derive.js";
import { button, filePicker, h } from "../dom.js";
import { count, given, whole } from "../format.js";
import { refusal } from "../messages.js";
import { entryOf, keepEntries, state } from "../project/state.js";
import { folded, note, result, table } from "../results.js";
import { PRICE_ROLES } from "./options.js";
import { priceList, takePrices } from "./prices.js";
import { answer, questionCard, skippedLines } from "./reading.js";
import { data } from "./sample.js";
import { stored } from "./source.js";

const PREVIEW_ROWS = 50;

/** `then` is called once the list is in the project. */
export const pricesPicker = (label, { then, primary } = {}) =>
  h(
    primary ? "label.button.primary" : "label.button",
    label,
    filePicker(([file]) => act(async () => takePrices(await stored(file))).then(then)),
  );

function preview(parts) {
  const column = (name, write) => parts[name] && ((row) => write(parts[name][row]));
  const columns = {
    Part: column("names", String),
    Price: column("prices", given),
    "Lead time": column("lead_times", given),
    "On hand": column("on_hand", whole),
    "On order": column("on_order", whole),
    Importance: column("importance", given),
    Installed: column("installed", whole),
    "Mean life": column("mean_lives", given),
  };
  return table("Parts", [...parts.names.keys()].slice(0, PREVIEW_ROWS), columns, { total: parts.names.length });
}

export function pricesCard(controls) {
  const { parts, reading, warnings } = priceList();
  const timed = parts.time_unit ? `, with lead times in ${parts.time_unit}` : "";
  const sentence = `${state.prices.name} lists ${count(parts.names.length, "part")}${timed}.`;
  const facts = [
    reading.sheet && `Sheet “${reading.sheet}”`,
    reading.header_line ? `Headings on line ${reading.header_line}` : "No headings",
  ];
  const columns = { Column: ([, heading]) => heading, "Read as": ([role]) => PRICE_ROLES[role] };
  return result(
    { title: "How the price list was read", sentence, warnings, restsOn: null },
    note(facts.filter(Boolean).join(" · ")),
    h(
      "div.pair",
      h("div", table("Columns of the price list", Object.entries(reading.columns), columns, { text: ["Read as"] })),
    ),
    reading.skipped.length > 0 && skippedLines(reading, "Lines of the price list left out"),
    h("div.controls", folded("The parts", preview(parts))),
    controls,
  );
}

/** A button that leaves out the lines which a refusal names. */
function skipper({ cell, detail }) {
  const others = detail.match(/The same goes for lines? ([\d, ]+)\./)?.[1].split(", ") ?? [];
  const lines = [cell.line, ...others];
  const skip = () => {
    const all = [entryOf("prices", "parts_skip_lines")?.trim(), ...lines];
    keepEntries("prices", { parts_skip_lines: all.filter(Boolean).join("; ") });
  };
  return h(
    "div.controls",
    button(others.length ? `Leave out these ${lines.length} lines` : `Leave out line ${cell.line}`, skip),
  );
}

/** An answer goes into the list's own options, where it can be seen and changed. Some options serve both files. */
const answerOwn = (option, value) =>
  option.startsWith("parts_") ? keepEntries("prices", { [option]: value }) : answer(option, value);

/** Nothing while the data themselves are refused, which their own card tells. */
export function pricesReading(controls) {
  if (!state.prices || !unlessRefused(data)) return null;
  const outcome = outcomeOf(priceList);
  const { error } = outcome;
  if (error?.question) return questionCard(error, { title: "A question about the price list", onanswer: answerOwn });
  if (error?.errors?.[0]?.pointer === "/parts") {
    const card = refusal(error, "The price list can't be read");
    if (error.cell && error.detail.includes("parts_skip_lines")) card.append(skipper(error));
    return card;
  }
  return valueOf(outcome) && pricesCard(controls);
}
