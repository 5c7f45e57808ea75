// Start simulations as background jobs, and follow them.

import { ask } from "../api.js";
import { Form } from "../forms.js";
import { unlessRefused } from "../model/current.js";
import { describeModel } from "../models.js";
import { isRepairs } from "../samples.js";
import { state, update } from "../state.js";
import { Output, workspace } from "../workspace.js";
import { dataStamp, isOfTheseData, jobCard, KINDS, nameOf } from "./card.js";
import { isActive, JobList } from "./jobs.js";

const SHARED_FIELDS = [
  { name: "replications", label: "Replications", value: 5000, half: true, at: "/replications" },
  { name: "seed", label: "Seed", optional: true, placeholder: "random", half: true, at: "/seed" },
];

async function formFor(kind, output) {
  const { fields, request } = KINDS[kind];
  const start = async () => {
    const values = form.values();
    const body = { kind, ...request(values), replications: values.replications, seed: values.seed };
    const stamp = state.data && { ...dataStamp(), model: describeModel(state.model), kind };
    const { id } = await ask({ path: "jobs", body });
    if (stamp) update({ studies: { ...state.studies, [id]: stamp } });
    location.hash = `studies/${id}`;
  };
  // A second press must not start a second job.
  const onsubmit = () => output.element.ariaBusy !== "true" && output.run(start, form);
  const form = new Form({
    name: kind,
    fields: [...(await fields()), ...SHARED_FIELDS],
    action: "Start the study",
    onsubmit,
  });
  return form.element;
}

function starter(output) {
  const hasLives = state.data && !isRepairs(state.data.sample);
  const kinds = Object.entries(KINDS).filter(([, { needsLives }]) => hasLives || !needsLives);
  const options = Object.fromEntries(kinds.map(([kind, { name }]) => [kind, name]));
  const holder = new Output(true);
  const onchoose = () => holder.run(() => formFor(chooser.values().kind, output));
  const chooser = new Form({ name: "study", fields: [{ name: "kind", label: "Kind of study", options }], onchoose });
  onchoose();
  return [chooser.element, holder.element];
}

function view() {
  const [starting, output] = [new Output(), new Output()];
  let shown = null;

  function open(id) {
    shown = { id };
    return output.run(async (signal) => {
      if (!id) return null;
      const job = await ask({ path: `jobs/${encodeURIComponent(id)}` }, signal);
      shown = job;
      // It may have finished since the list last heard of it, or the other way round.
      if (isActive(job)) list.refresh();
      return jobCard(job);
    });
  }

  const list = new JobList(nameOf, (jobs) => {
    const summary = jobs.find((job) => job.id === shown?.id);
    if (summary && isActive(shown) && !isActive(summary)) open(summary.id);
  });

  function show(id) {
    list.chosen = id;
    list.refresh();
    if (id !== shown?.id) open(id).then(() => output.reveal());
  }

  return {
    element: workspace(studies.title, studies.lead, starter(starting), starting.element, list.element, output.element),
    show,
  };
}

/** For the report: the latest study of each kind that has finished on the data in use. */
async function answer(_, signal) {
  const cards = {};
  for (const id of Object.keys(state.studies).filter(isOfTheseData).toReversed()) {
    const { kind } = state.studies[id];
    // It may have been deleted, or have run on another service.
    const job = !cards[kind] && (await unlessRefused(ask({ path: `jobs/${encodeURIComponent(id)}` }, signal)));
    if (job?.result) cards[kind] = jobCard(job);
  }
  return Object.values(cards);
}

export const studies = {
  name: "studies",
  title: "Studies",
  lead: "Simulate the fleet's future or a test. It takes from seconds to hours.",
  view,
  fields: () => [],
  answer,
};
