// Start simulations as background jobs, and follow them.

import { act } from "../actions.js";
import { current } from "../current.js";
import { changed, derived, eventually, tracked, unlessRefused } from "../derive.js";
import { Entries } from "../entries.js";
import { Form } from "../forms.js";
import { Problem } from "../problem.js";
import { isLives } from "../samples.js";
import { Output, workspace } from "../workspace.js";
import { jobCard } from "./card.js";
import { chosenId, jobList } from "./jobs.js";
import { entriesOfStudy, KINDS, nameOf, requestOf } from "./kinds.js";
import { startStudy } from "./start.js";

const chooser = derived(() => {
  const sample = unlessRefused(() => current.data)?.sample;
  const kinds = Object.entries(KINDS).filter(([, { needsLives }]) => !needsLives || (sample && isLives(sample)));
  const options = Object.fromEntries(kinds.map(([kind, { name }]) => [kind, name]));
  return new Entries("study", [{ name: "kind", label: "Kind of study", options }]);
});

const kind = () => chooser().values().kind;

function view() {
  const entries = derived(() => entriesOfStudy(kind()));
  // The service's refusal of the last start, which stands only while the request is the same.
  let [refused, starting] = [null, false];
  const request = derived(() => requestOf(kind()));

  const start = async () =>
    startStudy(await eventually(kind), request, (body, problem) => (refused = { body, problem }));

  async function onsubmit() {
    // A second press must not start a second job.
    if (starting) return;
    [refused, starting] = [null, true];
    await act(() => start().catch((error) => (error instanceof Problem ? changed() : Promise.reject(error))));
    starting = false;
    (refused || request.outcome().error ? faults : result).reveal();
  }

  function check() {
    const [body, last] = [request(), tracked(() => refused)];
    if (last?.body === body) throw last.problem;
  }

  const form = new Form({ view: studies.name, entries, action: "Start the study", onsubmit });
  const faults = new Output(check, { forms: [form] });
  const result = new Output(() => tracked(chosenId) && jobCard(chosenId()));
  const controls = [new Form({ view: studies.name, entries: chooser }).element, form.element];
  return workspace(studies.title, studies.lead, controls, faults.element, jobList(nameOf), result.element);
}

export const studies = {
  name: "studies",
  title: "Studies",
  lead: "Simulate the fleet's future or a test. It takes from seconds to hours.",
  needsNoData: true,
  view,
  fields: () => [{ name: "id", type: "text", label: "Job" }],
  answer: ({ id }) => jobCard(id),
};
