// The fit in use as a file, which the API and the command take in place of the data and the model.

import { act } from "../actions.js";
import { DEFAULT_UNIT, unit } from "../ages.js";
import { ask } from "../api.js";
import { basisByDefault, current } from "../current.js";
import { button, download, fileName, h } from "../dom.js";

export function keptFit() {
  const { sample, model } = basisByDefault();
  const named = { ...sample, time_unit: unit() === DEFAULT_UNIT ? undefined : unit() };
  const name = fileName(current.data.name.replace(/\.\w+$/, ""), "fit.json");
  const save = async () => {
    const { fitted } = await ask({ path: "fit", body: { sample: named, model, fractions: [], keep: true } });
    download(name, new Blob([JSON.stringify(fitted, null, 2)], { type: "application/json" }));
  };
  return h(
    "section.card",
    h("h2", "Keep this fit"),
    h("p", "A dashboard or a nightly job can send this one small file in place of the data, and be answered at once."),
    h(
      "div.actions",
      button("Download the kept fit", () => act(save)),
    ),
  );
}
