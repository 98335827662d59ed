"use strict";
const report = JSON.parse(document.getElementById("data").textContent);

const AXIS = { gridcolor: "#e6e9ed", zeroline: false, automargin: true, title: { standoff: 8 } };
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2733" },
    margin: { l: 64, r: 16, t: 24, b: 44 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
// The buttons are named, because plotly's own set may offer to upload a chart.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function draw(id, data, layout) {
  Plotly.react(id, data, { template: TEMPLATE, ...layout }, CONFIG);
}

for (const [id, figure] of Object.entries(report.charts)) draw(id, figure.data, figure.layout);
