// Requests through the generated types, by openapi-fetch: node use_types.mjs URL
import createClient from "openapi-fetch";
import type { paths } from "./lifecast";

declare const process: { argv: string[] };
const client = createClient<paths, "application/json" | "application/problem+json">({ baseUrl: process.argv[2] });

function expect(found: number | null | undefined, wanted: number): void {
  if (!(Math.abs((found ?? NaN) - wanted) < 1e-5)) throw new Error(`${found} is not ${wanted}`);
}

// The expected values are those of use_client.py.
const fitted = await client.POST("/v1/fit", {
  body: {
    sample: { kind: "field", times: [10, 20, 1, 2], covariates: { volts: [1, 1, 10, 10] } },
    model: { family: "exponential", terms: [{ kind: "log", column: "volts" }] },
  },
});
expect(fitted.data?.effects?.[0].estimate, -1);

const predicted = await client.POST("/v1/predict", {
  body: {
    model: { family: "delayed", threshold: 5, life: { family: "exponential", rate: 1 } },
    target: { kind: "future_sample", size: 1 },
  },
});
expect(predicted.data?.predictions[0].median, 5 + Math.LN2);

const forecast = await client.POST("/v1/forecast", {
  body: {
    sample: { kind: "repairs", times: [10, 20, 45, 60], failed: [true, true, true, false] },
    model: { family: "exponential" },
    horizons: [60],
  },
});
expect(forecast.data?.forecasts[0].expected, 3);

const refused = await client.POST("/v1/fit", {
  // @ts-expect-error: a progressive sample needs its removals.
  body: { sample: { kind: "progressive", times: [1] } },
});
expect(refused.error?.errors.findIndex((each) => each.pointer === "/sample/removals"), 0);
