// A refusal: the service's problem details, or the page's own in the same form.

export class Problem extends Error {
  constructor({ detail, code, errors = [], question, cell }) {
    super(detail);
    Object.assign(this, { code, errors, question, cell });
  }
}

/** Refuse an entry that the page, and not the service, finds wrong. */
export const wrong = (field, detail) => new Problem({ detail, errors: [{ field, detail }] });
