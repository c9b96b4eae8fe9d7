"use strict";

const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  // Named one by one, because some of plotly's own buttons lead to its servers.
  modeBarButtons: [["toImage", "resetScale2d"]],
};

function contentOf(figure) {
  return JSON.parse(figure.querySelector("script").textContent);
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
  await Plotly.newPlot(plot, data, layout, PLOT_CONFIG);
  allowScaling(plot);
  plot.on("plotly_afterplot", () => allowScaling(plot));
}

async function drawAll() {
  for (const figure of document.querySelectorAll("figure.map")) {
    new HoldingsMap(figure, contentOf(figure));
  }
  for (const figure of document.querySelectorAll("figure.chart")) {
    await drawChart(figure);
    await new Promise((resume) => setTimeout(resume)); // the page can be read meanwhile
  }
  document.body.dataset.drawn = "true";
}

drawAll();
