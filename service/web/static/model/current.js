// The fit in use, for the views that show it or start from it.

import { analyse } from "../api.js";
import { termsOf } from "../models.js";
import { Problem } from "../problem.js";
import { inUse, state } from "../state.js";

// The fraction failed at the life in the headline: B10.
const HEADLINE = 0.1;
// A Weibull's scale is the age by which this fraction have failed.
const AT_SCALE = -Math.expm1(-1);

export const fitRequest = (subject = inUse(), level = state.level) => ({
  path: "fit",
  body: { ...subject, level, fractions: [0.01, HEADLINE, 0.5], plot_fraction: HEADLINE },
});

export const headlineOf = ({ lives }) => lives.find(({ fraction }) => fraction === HEADLINE);

/** For a starting value, which a view can do without. */
export const unlessRefused = (promise) =>
  promise.catch((error) => {
    if (error instanceof Problem) return null;
    throw error;
  });

export const currentFit = async () => state.data && unlessRefused(analyse(fitRequest()));

/** `{shape, scale}` of the model in use if it is a Weibull, and otherwise of a Weibull with its terms; or null. */
export async function currentWeibull() {
  if (!state.data) return null;
  const { model, ...rest } = inUse();
  const weibull = model.family === "weibull" ? model : { family: "weibull", terms: termsOf(model) };
  const fit = await unlessRefused(analyse({ path: "fit", body: { ...rest, model: weibull, fractions: [AT_SCALE] } }));
  const [shape, scale] = [fit?.posterior?.shape.median, fit?.lives[0]?.median];
  return shape && scale ? { shape, scale } : null;
}
