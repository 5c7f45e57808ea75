// The fit in use, for the views that show it or start from it.

import { need } from "../answers.js";
import { current, inUse } from "../current.js";
import { unlessRefused } from "../derive.js";
import { termsOf } from "../models.js";
import { Problem } from "../problem.js";

// The fraction failed at the life in the headline: B10.
const HEADLINE = 0.1;
// A Weibull's scale is the age by which this fraction have failed.
const AT_SCALE = -Math.expm1(-1);

export const fitRequest = (subject = inUse()) => ({
  path: "fit",
  body: { ...subject, level: current.level, fractions: [0.01, HEADLINE, 0.5], plot_fraction: HEADLINE },
});

/** The fit, which is refused if the data are too few for bounds. */
export function fitWithBounds(request) {
  const fit = need(request);
  if (fit.posterior) return fit;
  throw new Problem({ detail: fit.warnings.find(({ code }) => code === "posterior_improper").message });
}

export const headlineOf = ({ lives }) => lives.find(({ fraction }) => fraction === HEADLINE);

/** Null where there is none, as it only gives starting values. */
export const currentFit = () => unlessRefused(() => current.data && need(fitRequest()));

/** `{shape, scale}` of the model in use if it is a Weibull, and otherwise of a Weibull with its terms; or null. */
export const currentWeibull = () =>
  unlessRefused(() => {
    if (!current.data) return null;
    const { model, ...rest } = inUse();
    const weibull = model.family === "weibull" ? model : { family: "weibull", terms: termsOf(model) };
    const fit = need({ path: "fit", body: { ...rest, model: weibull, fractions: [AT_SCALE] } });
    const [shape, scale] = [fit.posterior?.shape.median, fit.lives[0]?.median];
    return shape && scale ? { shape, scale } : null;
  });
