// The service's jobs as a list that keeps itself up to date.

import { ask } from "../api.js";
import { button, fill, h } from "../dom.js";
import { capital } from "../format.js";
import { Problem } from "../problem.js";
import { state } from "../state.js";

const POLL_MILLISECONDS = 700;
const [PAGE, LONGEST_PAGE] = [20, 1000];

export const isActive = (job) => ["queued", "running"].includes(job.state);

/** Rows are updated in place, so that the keyboard's focus stays where it is. */
function row(job, name, act) {
  let latest = job;
  const link = h("a", { href: `#studies/${job.id}` }, name);
  const when = new Date(job.created_at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const data = state.studies[job.id]?.name;
  const [bar, status] = [h("progress", { "aria-label": `Progress of ${name}` }), h("span")];
  const control = button("", () => act(latest));
  return {
    element: h(
      "li",
      h("div", link, h("p.hint", h("time", { datetime: job.created_at }, when), data && ` · ${data}`)),
      h("span.share", bar, status),
      control,
    ),
    show(summary, chosen) {
      latest = summary;
      bar.value = summary.progress;
      status.textContent =
        summary.state === "running" ? `Running, ${Math.floor(100 * summary.progress)}%` : capital(summary.state);
      control.textContent = isActive(summary) ? "Cancel" : "Delete";
      link.setAttribute("aria-current", summary.id === chosen);
    },
  };
}

/** One poll serves every job, where event streams would each hold one of the browser's few connections. */
export class JobList {
  #rows = new Map();
  #limit = PAGE;
  #polls = 0;
  #list = h("ul.jobs");
  #none = h(
    "p.note",
    { hidden: true },
    "None yet. A study runs on the service, so you may close this page and come back.",
  );
  #fault = h("div.fault", { role: "alert" });
  #older = button("Show older studies", () => this.#lengthen(), { hidden: true });
  element = h(
    "section.card",
    { "aria-label": "Your studies" },
    h("h2", "Your studies"),
    this.#none,
    this.#list,
    this.#older,
    this.#fault,
  );
  chosen = null;

  /** `onlisted` hears the summaries after each poll. */
  constructor(nameOf, onlisted) {
    Object.assign(this, { nameOf, onlisted });
  }

  async refresh() {
    const poll = ++this.#polls;
    let again;
    try {
      const { jobs, next_cursor } = await ask({ path: "jobs", query: { limit: this.#limit } });
      if (poll !== this.#polls) return;
      this.#show(jobs);
      this.#older.hidden = !next_cursor || this.#limit === LONGEST_PAGE;
      again = jobs.some(isActive);
    } catch (problem) {
      this.#report(problem);
      again = problem.code !== "unauthorized";
    }
    if (again) setTimeout(() => poll === this.#polls && this.element.isConnected && this.refresh(), POLL_MILLISECONDS);
  }

  #show(jobs) {
    const rowOf = (job) => this.#rows.get(job.id) ?? row(job, this.nameOf(job), (latest) => this.#act(latest));
    const same = jobs.length === this.#rows.size && jobs.every((job) => this.#rows.has(job.id));
    this.#rows = new Map(jobs.map((job) => [job.id, rowOf(job)]));
    for (const job of jobs) this.#rows.get(job.id).show(job, this.chosen);
    if (!same)
      fill(
        this.#list,
        [...this.#rows.values()].map((each) => each.element),
      );
    this.#none.hidden = jobs.length > 0;
    this.#list.hidden = jobs.length === 0;
    fill(this.#fault);
    this.onlisted(jobs);
  }

  #report(problem) {
    if (!(problem instanceof Problem)) throw problem;
    fill(this.#fault, problem.message);
  }

  #lengthen() {
    this.#limit = Math.min(5 * this.#limit, LONGEST_PAGE);
    this.refresh();
  }

  async #act(job) {
    const path = `jobs/${job.id}`;
    if (!isActive(job) && !confirm("Delete this study and its result?")) return;
    try {
      await ask(isActive(job) ? { path: `${path}/cancel`, method: "POST" } : { path, method: "DELETE" });
      if (!isActive(job) && job.id === this.chosen) location.hash = "studies";
      else await this.refresh();
    } catch (problem) {
      this.#report(problem);
    }
  }
}
