// The report as one HTML file, which holds its styles and plots, runs no script and fetches nothing.

import { retry } from "../answers.js";
import { eventually } from "../derive.js";
import { button, download, fileName, fill, h } from "../dom.js";
import { relist } from "../studies/jobs.js";
import { reportContents } from "./contents.js";

const STYLES = ["base", "results", "report"];
const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
// About the width of the text on a sheet of A4 or Letter.
const PLOT_WIDTH = 680;

async function downloadReport() {
  retry();
  relist();
  const { title, element } = await eventually(reportContents);
  const styles = await Promise.all(STYLES.map(async (name) => (await fetch(`page/styles/${name}.css`)).text()));
  // A document that is not shown loads none of its images.
  const file = document.implementation.createHTMLDocument(title);
  const charts = [...element.querySelectorAll("lifecast-chart")];
  const pictures = [];
  for (const chart of charts) pictures.push(await chart.picture("svg", PLOT_WIDTH));
  file.documentElement.lang = "en";
  file.head.prepend(
    h("meta", { charset: "utf-8" }),
    h("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
  );
  file.head.append(h("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }), h("style", styles));
  file.documentElement.className = "paper";
  file.body.append(h("main", element));
  charts.forEach((chart, index) => {
    const image = Object.assign(file.createElement("img"), { alt: chart.ariaLabel, src: pictures[index] });
    chart.replaceWith(image);
  });
  download(
    fileName(title, "html"),
    new Blob([`<!doctype html>\n${file.documentElement.outerHTML}`], { type: "text/html" }),
  );
}

export function reportButton(label, properties) {
  const fault = h("p.fault", { role: "alert" });
  const onclick = async ({ target }) => {
    // Not disabled, which would drop the keyboard's focus.
    if (target.textContent !== label) return;
    fill(fault);
    fill(target, "Writing…");
    await downloadReport().catch((error) => fill(fault, error.message));
    fill(target, label);
  };
  return h("div.stack", button(label, onclick, properties), fault);
}
