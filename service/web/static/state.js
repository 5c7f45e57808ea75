// The data and the model that every view works on. They last as long as the tab, through reloads.

export const DEFAULT_MODEL = { family: "weibull" };
export const DEFAULT_UNIT = "time units";

/** Storage may be forbidden or full; the page then works without it. */
export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(`lifecast.${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    // Removed first, so that a value too large to keep does not leave an older one in its place.
    sessionStorage.removeItem(`lifecast.${name}`);
    sessionStorage.setItem(`lifecast.${name}`, JSON.stringify(value));
  } catch {}
}

/** `data` is `{name, unit, sample, summary}`, with an import's `reading` and `warnings` or an example's `source`. */
export const state = { data: null, model: DEFAULT_MODEL, level: 0.95, ...recall("state") };

export const changes = new EventTarget();

export function update(parts) {
  Object.assign(state, parts);
  remember("state", state);
  changes.dispatchEvent(new Event("change"));
}

export const unit = () => state.data?.unit || DEFAULT_UNIT;

/** What every analysis of the data starts from. */
export const basis = () => ({ sample: state.data.sample, model: state.model });
