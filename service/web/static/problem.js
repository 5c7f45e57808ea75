// A refusal: the service's problem details, or the page's own in the same form.

export class Problem extends Error {
  /** `view` names the view on which it can be put right, and `label` the field there. */
  constructor({ detail, status, code, errors = [], question, cell, view, label }) {
    super(detail);
    Object.assign(this, { detail, status, code, errors, question, cell, view, label });
  }

  /** Whether the same request might be answered another time, as after a lost connection, whose status is 0. */
  get mayPass() {
    return ![undefined, 404, 413, 422].includes(this.status);
  }
}

/** Refuse an entry that the page, and not the service, finds wrong. `choices` are entries that would do. */
export const wrong = (field, detail, choices) => new Problem({ detail, errors: [{ field, detail, choices }] });

/** What `work()` gives. Its refusal is marked as belonging to this view, unless it belongs to an earlier one. */
export function belongingTo(view, work) {
  try {
    return work();
  } catch (error) {
    throw error instanceof Problem && !error.view ? new Problem({ ...error, view }) : error;
  }
}
