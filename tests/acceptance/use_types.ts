import type { paths } from "./lifecast";

type Predict = paths["/v1/predict"]["post"];
type Question = Predict["requestBody"]["content"]["application/json"];
type Answer = Predict["responses"][200]["content"]["application/json"];
type Refusal = Predict["responses"][422]["content"]["application/problem+json"];

export const question: Question = {
  sample: { kind: "progressive", times: [0.19, 0.78, 0.96], removals: [0, 0, 3] },
  target: { kind: "future_sample", size: 10, ranks: [5] },
};

// @ts-expect-error: a progressive sample needs its removals.
export const incomplete: Question = { ...question, sample: { kind: "progressive", times: [1] } };

export const medians = (answer: Answer): (number | null)[] => answer.predictions.map((each) => each.median);
export const pointers = (refusal: Refusal): string[] => refusal.errors.map((each) => each.pointer);
