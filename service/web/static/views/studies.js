// Start simulations as background jobs, follow them, and read their results.

import { ask, Problem } from "../api.js";
import { fill, h } from "../dom.js";
import { describeModel } from "../families.js";
import { capital, count, scheme, words } from "../format.js";
import { Form } from "../forms.js";
import { note, result } from "../results.js";
import { state } from "../state.js";
import { estimationStudy, predictionStudy } from "../studies/coverage.js";
import { isActive, JobList } from "../studies/jobs.js";
import { fleetSimulation } from "../studies/renewals.js";
import { planSearch } from "../studies/search.js";
import { Output, workspace } from "../workspace.js";

// A kind has `fields()`, the `request(values)` that they make, and `present(result)`: a sentence and what follows it.
const KINDS = {
  prediction_study: predictionStudy,
  estimation_study: estimationStudy,
  fleet_simulation: fleetSimulation,
  plan_search: planSearch,
};

const SHARED_FIELDS = [
  { name: "replications", label: "Replications", value: 5000, half: true, at: "/replications" },
  { name: "seed", label: "Seed", optional: true, placeholder: "random", half: true, at: "/seed" },
];

const nameOf = ({ kind }) => KINDS[kind]?.name ?? capital(words(kind));

function setting({ truth, design, replications, seed }, legend) {
  const facts = [
    truth && `Truth: ${describeModel(truth)}`,
    design?.removals && `withdrawals ${scheme(design.removals)}`,
    count(replications, "replication"),
    `seed ${seed}`,
    legend,
  ];
  return note(facts.filter(Boolean).join(" · "));
}

function jobCard(job) {
  if (job.problem) throw new Problem({ detail: job.problem.detail });
  const heading = { title: nameOf(job), request: { path: "jobs", body: job.request } };
  if (!job.result) {
    const sentence = isActive(job)
      ? "This study is under way. Its result will appear here."
      : "This study was cancelled.";
    return result({ ...heading, sentence, rows: null }, setting(job.request));
  }
  const { sentence, parts } = KINDS[job.kind].present(job.result);
  const rows = { path: `jobs/${job.id}` };
  return result(
    { ...heading, sentence, warnings: job.result.warnings, rows },
    parts,
    setting(job.request, "± is a standard error"),
  );
}

function starter(output) {
  const holder = h("div");
  const forms = {};

  function formFor(kind) {
    const { fields, request, needsData } = KINDS[kind];
    if (needsData && !state.data) return h("p.note", "This study needs ", h("a", { href: "#data" }, "data"), ".");
    const start = async () => {
      const values = form.values();
      const body = { kind, ...request(values), replications: values.replications, seed: values.seed };
      location.hash = `studies/${(await ask({ path: "jobs", body })).id}`;
    };
    // A second press must not start a second job.
    const onsubmit = () => output.element.ariaBusy !== "true" && output.run(start, form);
    const form = new Form({ fields: [...fields(), ...SHARED_FIELDS], action: "Start the study", onsubmit });
    return form.element;
  }

  const choose = () => fill(holder, (forms[select.value] ??= formFor(select.value)));
  const options = Object.entries(KINDS).map(([value, { name }]) => h("option", { value }, name));
  const select = h("select", { id: "study", onchange: choose }, options);
  choose();
  return [h("div.field", h("label", { for: "study" }, "Kind of study"), select), holder];
}

export function studiesView() {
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

  const lead = "Simulations that take from seconds to hours.";
  return {
    element: workspace("Studies", lead, starter(starting), starting.element, list.element, output.element),
    show,
  };
}
