// A plot on the page, drawn by Plotly: it follows the theme and its width, zooms, and can be had as a picture.

import { button, download, fileName, h } from "./dom.js";
import { themed } from "./palette.js";

const DARK = matchMedia("(prefers-color-scheme: dark)");
// On a touch screen, a plot that zoomed at once would trap the scrolling.
const MOUSE = matchMedia("(pointer: fine)");
// The pixels that the axes' titles take from a plot, and that a label needs along each axis.
const [MARGINS, ROOM] = [90, { xaxis: 64, yaxis: 22 }];
const ENOUGH_TICKS = 4;
// In pixels: a letter and a line of small print, and the horizontal axis with its title.
const [LETTER_WIDTH, LINE_HEIGHT, AXIS_HEIGHT] = [6.2, 15, 56];

/** Plotly reads tags and entities in every label, so any text of the user's goes through this. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

let loading = null;

/** The script is large, so the page does not wait for it. */
export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("Plotly's script did not load."));
    };
    document.head.append(h("script", { src: "page/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}

/** Those of the rulings, in order of merit, that are in range and leave room for each other. */
function ticks(rulings, { range, type }, share) {
  const [low, high] = range.toSorted((a, b) => a - b);
  const kept = [];
  for (const ruling of rulings.filter(({ place }) => place >= low && place <= high)) {
    if (ruling.fine && kept.filter(({ fine }) => !fine).length >= ENOUGH_TICKS) break;
    if (kept.every(({ place }) => Math.abs(place - ruling.place) > share * (high - low))) kept.push(ruling);
  }
  return {
    tickvals: kept.map((each) => (type === "log" ? each.value : each.place)),
    ticktext: kept.map(({ text }) => text),
  };
}

/** What the plot rests on, in lines below its axis. */
function withBasis(layout, basis, width) {
  const room = Math.floor(width / LETTER_WIDTH);
  const lines = basis.match(new RegExp(`\\S.{0,${room - 1}}(?=\\s|$)|\\S{1,${room}}`, "g"));
  const place = {
    x: 0.01,
    xanchor: "left",
    y: 0,
    yanchor: "top",
    yref: "container",
    pad: { t: -LINE_HEIGHT * lines.length },
  };
  return {
    ...layout,
    height: layout.height + LINE_HEIGHT * lines.length,
    margin: { ...layout.margin, b: AXIS_HEIGHT + LINE_HEIGHT * lines.length },
    title: { text: lines.map(plain).join("<br>"), font: { size: 11 }, ...place },
  };
}

/** What Plotly draws. `zoom` has the range of each axis that is not shown whole. */
function drawing({ data, layout, rulings, basis }, width, { dark = false, zoom = {} } = {}) {
  const own = { ...themed(basis ? withBasis(layout, basis, width) : layout, dark), width };
  for (const [name, pixels] of Object.entries({ xaxis: width, yaxis: layout.height })) {
    if (zoom[name]) Object.assign(own[name], { range: zoom[name], autorange: false });
    if (rulings[name]) Object.assign(own[name], ticks(rulings[name], own[name], ROOM[name] / (pixels - MARGINS)));
  }
  return { data: themed(data, dark), layout: own };
}

/** Draws itself while it is on the page, and frees Plotly's listeners when it leaves. */
class Chart extends HTMLElement {
  #redraw = () => this.#draw();
  #sizes = new ResizeObserver(this.#redraw);
  #zoom = {};
  #armed = false;
  #heard = false;

  connectedCallback() {
    this.#sizes.observe(this);
    DARK.addEventListener("change", this.#redraw);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    DARK.removeEventListener("change", this.#redraw);
    window.Plotly?.purge(this.firstChild);
    this.#heard = false;
    this.removeAttribute("data-drawn");
  }

  /** Makes ready for a drag, or else shows the whole again. */
  toggleZoom() {
    [this.#armed, this.#zoom] = [!this.#armed, {}];
    this.#draw();
  }

  #dragged(change) {
    for (const name of Object.keys(ROOM)) {
      if (`${name}.range[0]` in change) this.#zoom[name] = [0, 1].map((end) => change[`${name}.range[${end}]`]);
    }
    this.#armed = true;
    this.#draw();
  }

  async #draw() {
    this.removeAttribute("data-drawn");
    const plotly = await loadPlotly();
    if (!this.clientWidth) return;
    const { data, layout } = drawing(this.plot, this.clientWidth, { dark: DARK.matches, zoom: this.#zoom });
    layout.dragmode = (this.#armed || MOUSE.matches) && "zoom";
    this.style.height = `${layout.height}px`;
    const config = { displayModeBar: false, showTips: false, doubleClick: false, showAxisDragHandles: false };
    await plotly.react(this.firstChild, data, layout, config);
    if (!this.isConnected) return;
    if (!this.#heard) this.firstChild.on("plotly_relayout", (change) => this.#dragged(change));
    this.#heard = true;
    this.onarmed(this.#armed);
    this.setAttribute("data-drawn", "");
  }

  /** The whole plot in the light theme, as a data URL. */
  async picture(format, width, scale = 1) {
    const whole = drawing(this.plot, width);
    return (await loadPlotly()).toImage(whole, { format, width, height: whole.layout.height, scale });
  }
}

customElements.define("lifecast-chart", Chart);

export function figure(description, plot) {
  const chart = h("lifecast-chart", { role: "img", "aria-label": description }, h("div"));
  const [hint, zoom] = [h("span.hint"), button("Zoom", () => chart.toggleZoom())];
  const onarmed = (armed) => {
    zoom.textContent = armed ? "Show all" : "Zoom";
    hint.textContent = armed ? "Drag over the plot to zoom in." : "";
  };
  Object.assign(chart, { plot, onarmed }).style.height = `${plot.layout.height}px`;
  const save = async () => download(fileName(description, "png"), await chart.picture("png", 900, 2));
  const tools = h("div.controls", hint, zoom, button("PNG", save, { "aria-label": `PNG of: ${description}` }));
  return h("figure", h("figcaption", h("span", description), tools), chart);
}
