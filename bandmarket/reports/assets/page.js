"use strict";

// No toolbar: it would cover the legend, and some of its buttons lead to plotly's servers.
const PLOT_CONFIG = { responsive: true, displayModeBar: false, typesetMath: false };
const PICTURE_WIDTH = 800;
const TITLE_PX = 40;

function contentOf(figure, part = "content") {
  return JSON.parse(figure.querySelector(`script.${part}`).textContent);
}

/** `picture` is given the title, and gives the text of an SVG file. */
function offerDownloads(figure, picture) {
  const title = figure.querySelector(".title").textContent;
  const name = title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 80) ?? "figure";
  const save = (text, type, ending) => {
    const href = URL.createObjectURL(new Blob([text], { type }));
    Object.assign(document.createElement("a"), { href, download: `${name}.${ending}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  figure.querySelector(".svg").onclick = async () => save(await picture(title), "image/svg+xml", "svg");
  // The mark is how Excel knows UTF-8.
  figure.querySelector(".csv").onclick = () => save(`\ufeff${contentOf(figure, "data")}`, "text/csv", "csv");
}

async function chartPicture(plot, title) {
  const text = title.replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);
  const height = plot.clientHeight + 2 * TITLE_PX;
  const layout = {
    ...plot.layout,
    title: { text, x: 0.01, y: 1 - 10 / height, yanchor: "top", font: { size: 15 } },
    margin: { ...plot.layout.margin, t: TITLE_PX * (plot.layout.showlegend ? 2.2 : 1) },
  };
  const options = { format: "svg", imageDataOnly: true, width: PICTURE_WIDTH, height };
  return Plotly.toImage({ data: plot.data, layout, config: PLOT_CONFIG }, options);
}

function allowScaling(plot) {
  for (const svg of plot.querySelectorAll(".main-svg")) {
    const [width, height] = ["width", "height"].map((side) => svg.getAttribute(side));
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    plot.style.setProperty("--shape", `${width} / ${height}`);
  }
}

async function drawChart(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = contentOf(figure);
  // Plotly follows the window's width only if the height comes from the page too.
  delete layout.height;
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls
  await Plotly.newPlot(plot, data, layout, PLOT_CONFIG);
  allowScaling(plot);
  plot.on("plotly_afterplot", () => allowScaling(plot));
  offerDownloads(figure, (title) => chartPicture(plot, title));
}

/** A table that is too wide for the window lists each row's cells one under another. */
function fitTables() {
  const frames = [...document.querySelectorAll(".scroll")];
  frames.forEach((frame) => frame.classList.remove("stacked"));
  frames
    .filter((frame) => frame.scrollWidth > frame.clientWidth)
    .forEach((frame) => frame.classList.add("stacked"));
}

async function drawAll() {
  fitTables();
  addEventListener("resize", fitTables);
  for (const figure of document.querySelectorAll("figure.map")) {
    const map = new AreaMap(figure, contentOf(figure));
    offerDownloads(figure, (title) => map.picture(title));
  }
  for (const figure of document.querySelectorAll("figure.chart")) {
    await drawChart(figure);
    await new Promise((resume) => setTimeout(resume)); // the page can be read meanwhile
  }
  document.body.dataset.drawn = "true";
}

drawAll();
