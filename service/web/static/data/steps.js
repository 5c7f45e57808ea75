// The steps in which a stress changed over the units' lives, as in a step-stress test.

import { unit } from "../ages.js";
import { only } from "../entries.js";
import { given, whole } from "../format.js";
import { wrong } from "../problem.js";
import { entriesOf } from "../project/state.js";
import { table } from "../results.js";
import { once, sum } from "../samples.js";

export const STEPS = "steps";
// Each label has two fields, and more would make too long a form.
const MOST_LABELS = 20;
const ALL = "All units";

/** By its name, each column that may tell the profiles apart, with every row's label. */
const labelColumns = once(
  ({ factors, covariates, ids }) =>
    new Map(
      Object.entries({ ...(ids && { unit: ids }), ...covariates, ...factors })
        .filter(([, cells]) => new Set(cells).size > 1 && new Set(cells).size <= MOST_LABELS)
        .map(([name, cells]) => [name, cells.map(String)]),
    ),
);

/** Each has a `name`, and the names of its fields in `starts` and `values`. */
function profilesOf(sample, by) {
  const labels = labelColumns(sample).get(by);
  if (!labels) return [{ name: ALL, starts: "starts", values: "values", suffix: "" }];
  return [...new Set(labels)].map((name) => ({
    name,
    starts: `starts ${name}`,
    values: `values ${name}`,
    suffix: `, for ${by} ${name}`,
  }));
}

export function stepFields(sample) {
  if (sample?.kind !== "field") return [];
  const typed = (name) => entriesOf(STEPS)[name]?.trim();
  const { by } = entriesOf(STEPS);
  const profiles = profilesOf(sample, by);
  // Units may keep the stress that the file gives them.
  const optional = profiles.length > 1 && Object.hasOwn(sample.covariates ?? {}, typed("stress"));
  const sent = profiles.filter(({ starts, values }) => typed(starts) || typed(values));
  const lists = (profile, index) => {
    const at = (part) => `/sample/stress_profiles/${sent.indexOf(profile)}/${part}`;
    const list = (name, label, part, placeholder, hint) => ({
      name,
      label: label + profile.suffix,
      type: "list",
      at: at(part),
      optional,
      placeholder,
      hint: !index && hint,
    });
    return [
      list(profile.starts, `Steps start at (${unit()})`, "starts", "0; 500; 800", "Rising ages. The first is 0."),
      list(
        profile.values,
        "Stress in each step",
        "covariates",
        "80; 100; 120",
        `One for each step.${optional ? " With no steps, units keep the stress in the file." : ""}`,
      ),
    ];
  };
  const columns = [...labelColumns(sample).keys()].map((name) => [name, `Differ by ${name}`]);
  return [
    {
      name: "stress",
      label: "Stress that changes",
      type: "text",
      optional: true,
      hint: "Its name and unit, such as Oven (°C). Leave it empty for no steps.",
      at: ["/sample/stress_profiles", "/sample/profiles", "/sample/factors"],
    },
    ...only(
      ({ stress }) => stress.trim(),
      [
        {
          name: "by",
          label: "The steps",
          options: { "": "Are the same for all units", ...Object.fromEntries(columns) },
          when: columns.length > 0,
        },
        ...profiles.flatMap(lists),
      ],
    ),
  ];
}

/** The sample with the steps that the values of `stepFields` give. */
export function withSteps(sample, { stress, by, ...lists }) {
  const profiles = profilesOf(sample, by);
  const stepped = profiles.filter(({ starts, values }) => lists[starts] || lists[values]);
  if (!stepped.length) throw wrong(profiles[0].starts, "Give the steps of at least one group.");
  const stress_profiles = stepped.map(({ name, starts, values }) => {
    for (const field of [starts, values]) if (!lists[field]) throw wrong(field, "Fill this in.");
    return { name, starts: lists[starts], covariates: { [stress]: lists[values] } };
  });
  const names = new Set(stepped.map(({ name }) => name));
  const labels = labelColumns(sample).get(by) ?? sample.times.map(() => ALL);
  return { ...sample, stress_profiles, profiles: labels.map((label) => (names.has(label) ? label : null)) };
}

export function stepsTable({ stress_profiles: listed, profiles, counts }) {
  if (!listed) return null;
  const [stress] = Object.keys(listed[0].covariates);
  const rows = listed.flatMap(({ name, starts, covariates }) => {
    const units = sum(profiles.map((each, row) => (each === name ? (counts?.[row] ?? 1) : 0)));
    return starts.map((start, step) => ({ name, units, start, value: covariates[stress][step] }));
  });
  return table("Steps of the stress", rows, {
    "Steps of": (row) => `${row.name} (${whole(row.units)})`,
    [`From (${unit()})`]: (row) => given(row.start),
    [stress]: (row) => given(row.value),
  });
}
