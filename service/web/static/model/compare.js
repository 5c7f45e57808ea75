// The families ranked by their support in the data.

import { button, h } from "../dom.js";
import { stamp } from "../exports.js";
import { MISSING, percent, pValue } from "../format.js";
import { familyName } from "../models.js";
import { note, result, table } from "../results.js";
import { adopt } from "./choice.js";

export function comparisonCard(request, { ranking, model, warnings }) {
  const [best] = ranking;
  const sentence = model
    ? `The ${familyName(model)} describes these data best, with ${percent(best.weight)} of the support.`
    : "No family could be fitted to these data without a prior.";
  const use = (row) => button("Use", () => adopt(row.model), { "aria-label": `Use ${familyName(row.model)}` });
  const support = ({ weight }) =>
    h("span.share", percent(weight), h("meter", { value: weight, "aria-hidden": "true" }));
  return result(
    {
      title: "Families compared",
      sentence,
      warnings,
      request,
      restsOn: stamp({ model: null, conditions: null, level: null }),
    },
    model &&
      table(
        "Ranking",
        ranking.filter((row) => !row.reason),
        {
          Family: (row) => familyName(row.model),
          Support: support,
          AICc: (row) => row.aicc?.toFixed(1) ?? MISSING,
          "Test of fit, p": (row) => pValue(row.p_value),
          Fit: use,
        },
      ),
    model && note("Support is the Akaike weight among these families. Priors play no part; the best may fit badly."),
    ranking.filter((row) => row.reason).map((row) => note(h("strong", `${familyName(row.model)}: `), row.reason)),
  );
}
