// The jobs that were started from this project, as a list that keeps itself up to date.

import { act } from "../actions.js";
import { discard, need, renew } from "../answers.js";
import { ask } from "../api.js";
import { derived, outcomeOf, PENDING, tracked, valueOf } from "../derive.js";
import { arrange, button, fill, h, live } from "../dom.js";
import { capital } from "../format.js";
import { go, state, update } from "../project/state.js";

const POLL_MILLISECONDS = 700;
// One poll serves every job, where event streams would each hold one of the browser's few connections.
const LIST = { path: "jobs", query: { limit: 1000 } };

export const isActive = (job) => ["queued", "running"].includes(job.state);

const pathOf = (id) => `jobs/${encodeURIComponent(id)}`;

export const chosenId = () => location.hash.split("/")[1];

let poll = null;

/** By id. While any of this project's is under way, or the service can't be reached, the list is asked for again. */
const listed = derived(() => {
  const outcome = outcomeOf(() => need(LIST));
  const own = outcome.value?.jobs.filter(({ id }) => Object.hasOwn(state.studies, id) || id === chosenId());
  clearTimeout(poll);
  if (own?.some(isActive) || (outcome.error?.mayPass && outcome.error.status !== 401))
    poll = setTimeout(() => renew(LIST), POLL_MILLISECONDS);
  return new Map(valueOf(outcome).jobs.map((job) => [job.id, job]));
});

/** Only the state is followed, so that a card is not made again at each step of progress. */
function stateOf(id) {
  const stateNow = () => {
    const { value, error } = listed.outcome();
    return error ?? value.get(id)?.state ?? "unlisted";
  };
  const found = tracked(stateNow);
  if (typeof found !== "string") throw found;
  return found;
}

/** The whole job, or null if the service no longer has it. It is fetched again when its state changes. */
export function jobOf(id) {
  const request = { path: pathOf(id), state: stateOf(id) };
  const outcome = outcomeOf(() => need(request));
  return outcome.error?.status === 404 ? null : valueOf(outcome);
}

export const relist = () => discard(LIST);

addEventListener("hashchange", relist);

function forget(id) {
  update({ studies: Object.fromEntries(Object.entries(state.studies).filter(([each]) => each !== id)) });
}

async function end(job) {
  if (isActive(job)) await ask({ path: `${pathOf(job.id)}/cancel`, method: "POST" });
  else if (!job.state) forget(job.id);
  else if (confirm("Delete this study and its result?")) {
    await ask({ path: pathOf(job.id), method: "DELETE" });
    forget(job.id);
    update({ report: state.report.filter(({ entries }) => entries.id !== job.id) });
    if (job.id === chosenId()) go("studies");
  }
  relist();
}

/** Rows are updated in place, so that the keyboard's focus stays where it is. */
function row(id, name, data) {
  let latest;
  const [link, about] = [h("a", { href: `#studies/${id}` }, name), h("p.hint")];
  const [bar, status] = [h("progress", { "aria-label": `Progress of ${name}` }), h("span")];
  const control = button("", () => act(() => end(latest)));
  return {
    element: h("li", h("div", link, about), h("span.share", bar, status), control),
    show(job) {
      latest = job;
      const when =
        job.state && new Date(job.created_at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
      fill(about, [when, data].filter(Boolean).join(" · "));
      bar.value = job.progress ?? 0;
      fill(
        status,
        job.state === "running"
          ? `Running, ${Math.floor(100 * job.progress)}%`
          : capital(job.state ?? "no longer kept"),
      );
      fill(control, isActive(job) ? "Cancel" : job.state ? "Delete" : "Remove");
      link.ariaCurrent = String(id === chosenId());
    },
  };
}

export function jobList(nameOf) {
  const [rows, list, fault] = [new Map(), h("ul.jobs"), h("div.fault", { role: "alert" })];
  const none = h("p.note", "None yet. A study runs on the service, so you may close this page and come back.");
  const own = derived(() =>
    Object.keys(state.studies)
      .toReversed()
      .map((id) => listed().get(id) ?? jobOf(id) ?? { id }),
  );
  const show = () => {
    const { value: jobs, error } = own.outcome();
    fill(fault, error !== PENDING && error?.message);
    none.hidden = !(list.hidden = !Object.keys(state.studies).length);
    if (!jobs) return;
    for (const job of jobs) {
      const known = state.studies[job.id];
      if (!rows.has(job.id)) rows.set(job.id, row(job.id, nameOf(known), known.name));
      rows.get(job.id).show(job);
    }
    arrange(
      list,
      jobs.map(({ id }) => rows.get(id).element),
    );
  };
  return live(show, h("section.card", { "aria-label": "Your studies" }, h("h2", "Your studies"), none, list, fault));
}
