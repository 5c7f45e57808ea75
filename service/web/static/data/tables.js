// The tables that the files hold, with the cells that were edited; and the import that they and the options make.

import { fingerprint, need } from "../answers.js";
import { blobOf } from "../api.js";
import { derived } from "../derive.js";
import { Entries } from "../entries.js";
import { entriesOf, entryOf, state } from "../project/state.js";
import { CONDITION_FIELDS, OPTION_FIELDS, PARTS } from "./options.js";

const SEPARATORS = { comma: ",", semicolon: ";", pipe: "|", tab: "\t" };

/** By the part of the import; null for data that come from no file. */
export const files = derived(() => {
  const { files: own, form } = state.source ?? {};
  return form === "paste"
    ? { ...own, file: { name: "pasted.txt", text: entryOf("paste", "cells") ?? "" } }
    : (own ?? null);
});

export const options = derived(() => new Entries("reading", [...OPTION_FIELDS, ...CONDITION_FIELDS]));

export const isEdited = () => Object.keys(state.edits).length > 0;

/** Each is `{part, file, cells, key}`, where `key` is that of its edits. Two may be sheets of one workbook. */
export const tables = derived(() => {
  const option = (name) => entriesOf("reading")[name]?.trim() || state.answers[name];
  const [encoding, assets_sheet] = [option("encoding"), option("assets_sheet")];
  const table = (part, file, query) => {
    const cells = need({ path: "samples/cells", files: { file }, query: { encoding, ...query } });
    return { part, file, cells, key: [file.name, file.content?.length, cells.sheet, cells.separator].join(" ") };
  };
  const { file, ...others } = files();
  const alone = !Object.keys(others).length;
  const dialect = { sheet: option("sheet"), separator: option("separator"), decimal_mark: option("decimal_mark") };
  const first = table("file", file, { ...dialect, assets_sheet: alone ? assets_sheet : undefined });
  const second = Object.keys(PARTS).flatMap((part) => {
    if (others[part]) return table(part, others[part], { sheet: part === "assets" ? assets_sheet : undefined });
    const sheet = alone && first.cells.other_sheets[part];
    return sheet ? table(part, file, { sheet }) : [];
  });
  return [first, ...second];
});

/** Each edit as `{row, column, text}`. */
export const editsOf = ({ key }) =>
  Object.entries(state.edits[key] ?? {}).map(([place, text]) => {
    const [row, column] = place.split(" ").map(Number);
    return { row, column, text };
  });

/** An edited table as a file of text. It keeps its separator, which tells how to read 1,250, and its lines' numbers. */
function asText(table) {
  const { file, cells, key } = table;
  const [separator, edits] = [SEPARATORS[cells.separator] ?? "\t", editsOf(table)];
  const blob = () => {
    const rows = [...cells.rows];
    for (const { row, column, text } of edits) (rows[row] = [...(rows[row] ?? [])])[column] = text;
    const quoted = (cell) => (cell ? `"${cell.replaceAll('"', '""').replace(/[\r\n]+/g, " ")}"` : "");
    return blobOf({
      text: `\ufeff${Array.from(rows, (row = []) => Array.from(row, quoted).join(separator)).join("\n")}\n`,
    });
  };
  // The text is made only when it is sent, so the rest must tell it from any other.
  return { name: `edited-${file.name}.txt`, from: [fingerprint(file), key, edits], blob };
}

export const importRequest = derived(() => {
  const typed = Object.entries(options().values()).filter(([, value]) => value !== undefined);
  const query = { ...state.answers, ...Object.fromEntries(typed) };
  const all = isEdited() ? tables() : [];
  const edited = all.filter(({ key }) => state.edits[key]);
  // Text has no sheets, so those of one workbook become text together.
  const texts = all.filter(({ file }) => edited.some((each) => each.file === file));
  for (const { part, cells } of texts) {
    if (part === "assets") delete query.assets_sheet;
    if (part !== "file") continue;
    delete query.sheet;
    query.separator = Object.hasOwn(SEPARATORS, cells.separator) ? cells.separator : "tab";
    if (cells.format !== "text") query.decimal_mark ??= "point";
  }
  const parts = Object.fromEntries(texts.map((table) => [table.part, asText(table)]));
  return { path: "samples/import", files: { ...files(), ...parts }, query };
});
