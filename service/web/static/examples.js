// Data to try the page on. Each has a `sample`, or a `file` that is read as any other would be.

export const EXAMPLES = [
  {
    name: "Pump fleet (simulated)",
    about: "Field data with ids. Try the forecast, the spares and the replacement age.",
    source:
      "Simulated, not measured: 240 pumps of various ages, with Weibull lives of shape 2.6 and scale 18,000 hours.",
    unit: "hours",
    file: "simulated-pumps.csv",
  },
  {
    name: "Insulating fluid",
    about: "All 19 specimens run to breakdown at 34 kV.",
    source: "Lawless (1982), as given by Ahmadi and Doostparast in their paper on prediction from k-records.",
    unit: "minutes",
    sample: {
      kind: "progressive",
      times: [
        0.19, 0.78, 0.96, 1.31, 2.78, 3.16, 4.15, 4.67, 4.85, 6.5, 7.35, 8.01, 8.27, 12.06, 31.75, 32.52, 33.91, 36.71,
        72.89,
      ],
      removals: Array(19).fill(0),
    },
  },
  {
    name: "Aircraft air conditioning",
    about: "A progressive test: units are withdrawn at each of 7 failures.",
    source: "Gupta and Kundu (2001), as censored by Ghafoori, Habibi Rad and Doostparast in their two-sample paper.",
    sample: { kind: "progressive", times: [1, 3, 5, 11, 11, 14, 42], removals: [3, 3, 3, 5, 3, 3, 3] },
  },
  {
    name: "Twenty items on test",
    about: "One unit withdrawn at each of 10 failures, with a Lomax of known scale.",
    source: "Nigm and others (2003), as censored by Ghafoori, Habibi Rad and Doostparast, with their prior.",
    sample: {
      kind: "progressive",
      times: [0.0009, 0.004, 0.0142, 0.0221, 0.0261, 0.0473, 0.0834, 0.175, 0.2099, 0.2168],
      removals: Array(10).fill(1),
    },
    model: { family: "lomax", scale: 0.9, prior: { kind: "gamma", a: 5, b: 3 } },
  },
  {
    name: "Time-limited test (simulated)",
    about: "A hybrid test of Pareto lives, stopped with 13 units still running.",
    source: "Simulated by the authors of the paper on progressive Type-I hybrid censoring from the Pareto: scheme 1.",
    sample: {
      kind: "hybrid",
      times: [6.0034, 6.0641, 6.2204, 6.2437, 6.2638, 6.2939, 6.3944, 6.3949],
      removals: [1, 0, 0, 0, 0, 3, 0, 0, 0, 3, 0, 0, 0, 0, 3],
      time_limit: 6.5,
    },
    model: { family: "pareto" },
  },
  {
    name: "Rock crusher",
    about: "Record sizes of crushed rock. Predict the next records.",
    source: "Dunsmore (1983), as given by Ahmadi and Doostparast in their paper on prediction from k-records.",
    unit: "size units",
    sample: { kind: "records", values: [9.3, 24.4, 33.8], k: 1 },
    model: { family: "exponential" },
  },
];
