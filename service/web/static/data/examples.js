// Data to try the page on. Each has a `sample`, or a `file` that is read as any other would be, and
// may have `prices`.

export const EXAMPLES = [
  {
    name: "Pump fleet (simulated)",
    about: "Field data with ids. Try the forecast, the spares and the replacement age.",
    origin:
      "Simulated, not measured: 240 pumps of various ages, with Weibull lives of shape 2.6 and scale 18,000 hours.",
    unit: "hours",
    file: "simulated-pumps.csv",
  },
  {
    name: "Accelerated test (simulated)",
    about: "Two designs in three ovens. Find the life at 55 °C, and the better design.",
    origin:
      "Simulated, not measured: 120 power supplies with Weibull lives of shape 2.2, an activation energy of 0.7 eV " +
      "and a scale of 4,000 hours at 85 °C for design A. Design B lasts 1.8 times as long.",
    file: "simulated-ovens.csv",
    conditions: { "Temperature (°C)": 55 },
  },
  {
    name: "Two failure modes (simulated)",
    about: "Early seal leaks hide the wear-out of bearings, and with it the case for replacing.",
    origin:
      "Simulated, not measured: 200 gearboxes of various ages. Seals have Weibull lives of shape 0.6 and scale " +
      "150,000 hours, and bearings of shape 5 and scale 20,000 hours.",
    file: "simulated-gearboxes.csv",
  },
  {
    name: "Repair log (simulated)",
    about: "Compressors that are repaired and run on. Find the bad ones, and when to overhaul.",
    origin:
      "Simulated, not measured: 12 compressors whose repairs follow a power law of shape 1.8 and scale 8,000 hours. " +
      "C-03 and C-09 need four times as many as the rest.",
    file: "simulated-compressors.csv",
    answers: { repair: "as_old" },
  },
  {
    name: "Pipe wall thickness (simulated)",
    about: "Yearly readings of thinning walls. See which reach the limit first, and when to inspect each.",
    origin:
      "Simulated, not measured: 20 locations that start near 9.5 mm and thin steadily, each at its own rate of about " +
      "0.26 mm a year, read with an error of 0.05 mm. The least thickness allowed is 6.4 mm.",
    file: "simulated-pipes.csv",
    answers: { threshold: "6.4" },
  },
  {
    name: "Warranty returns (simulated)",
    about: "Monthly lots and their returns. Forecast the claims, and try that on the past.",
    origin: "Simulated, not measured: 18 monthly lots with Weibull lives of shape 1.6 and scale 110 months.",
    file: "simulated-returns.csv",
  },
  {
    name: "Storeroom (simulated)",
    about: "Monthly issues of spare parts, and their price list. Make the order list.",
    origin:
      "Simulated, not measured: 30 parts over 24 months, each drawn at a steady rate of its own, some in batches.",
    file: "simulated-issues.csv",
    prices: "simulated-prices.csv",
  },
  {
    name: "Insulating fluid",
    about: "All 19 specimens run to breakdown at 34 kV.",
    origin: "Lawless (1982), as given by Ahmadi and Doostparast in their paper on prediction from k-records.",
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
    origin: "Gupta and Kundu (2001), as censored by Ghafoori, Habibi Rad and Doostparast in their two-sample paper.",
    sample: { kind: "progressive", times: [1, 3, 5, 11, 11, 14, 42], removals: [3, 3, 3, 5, 3, 3, 3] },
  },
  {
    name: "Twenty items on test",
    about: "One unit withdrawn at each of 10 failures, with a Lomax of known scale.",
    origin: "Nigm and others (2003), as censored by Ghafoori, Habibi Rad and Doostparast, with their prior.",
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
    origin: "Simulated by the authors of the paper on progressive Type-I hybrid censoring from the Pareto: scheme 1.",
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
    origin: "Dunsmore (1983), as given by Ahmadi and Doostparast in their paper on prediction from k-records.",
    unit: "size units",
    sample: { kind: "records", values: [9.3, 24.4, 33.8], k: 1 },
    model: { family: "exponential" },
  },
];
