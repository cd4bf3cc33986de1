"use strict";
// Draws a chart described as in chart.py, in the page's colours.
{
  const style = getComputedStyle(document.body);
  const colourOf = (name) => style.getPropertyValue(`--${name}`).trim();
  const PALETTE = ["blue", "amber", "green", "purple", "red", "pale", "grey"];
  const LINE = { type: "line", borderWidth: 2, pointRadius: 0, pointStyle: "line" };
  const MARKS = {
    bar: { type: "bar", maxBarThickness: 36, pointStyle: "rect", order: 1 },
    line: LINE,
    dashed: { ...LINE, borderDash: [6, 4] },
    steps: { ...LINE, stepped: "middle" },
    area: { ...LINE, fill: "origin" },
    dots: { ...LINE, pointStyle: "circle", pointRadius: 4 },
    band: { ...LINE, borderWidth: 0, pointStyle: "rect", stepped: "middle", fill: "-1" },
    edge: { ...LINE, borderWidth: 0, stepped: "middle" },
    cross: { ...LINE, showLine: false, pointStyle: "crossRot", pointRadius: 4, borderWidth: 1.5, clip: false },
  };
  Chart.defaults.font.family = style.fontFamily;
  Chart.defaults.color = colourOf("muted");

  function dataset({ label, values, mark = "bar", colour, positions }, at, stacked) {
    const borderColor = colourOf(colour ?? PALETTE[at % PALETTE.length]);
    const backgroundColor = borderColor + ({ area: "18", band: "30" }[mark] ?? "");
    // A line through one point would not show.
    const lone = values.filter((value) => value !== null).length === 1 && { pointRadius: 6 };
    const data = positions ? values.map((y, index) => ({ x: positions[index], y })) : values;
    // Only bars stack: any other mark keeps its own height.
    const stack = stacked && mark === "bar" ? "bars" : `series ${at}`;
    return { label, data, stack, borderColor, backgroundColor, ...MARKS[mark], ...lone };
  }

  Surtido.draw = (figure, { title, labels, series, unit = "", stacked = false, horizontal = false, across = "" }) => {
    const canvas = figure.querySelector("canvas");
    figure.querySelector("figcaption").textContent = title;
    canvas.setAttribute("aria-label", `${title}: ${series.map((each) => each.label).join(", ")}`);
    if (horizontal) canvas.parentNode.style.height = `${90 + 26 * labels.length}px`;
    const ticks = horizontal ? { autoSkip: false } : { maxRotation: labels.length > 12 ? 0 : 50, autoSkipPadding: 16 };
    const numeric = across && { type: "linear", title: { display: true, text: across }, offset: false };
    const names = { stacked, ticks, grid: { display: false }, ...numeric };
    const amounts = {
      stacked,
      beginAtZero: !across,
      border: { display: false },
      grid: { color: colourOf("rule") },
      ticks: { maxTicksLimit: 6 },
      title: { display: Boolean(unit), text: unit },
    };
    const inLegend = ({ datasetIndex }) => series[datasetIndex].mark !== "edge";
    Chart.getChart(canvas)?.destroy();
    return new Chart(canvas, {
      type: across ? "line" : "bar",
      data: { labels, datasets: series.map((each, at) => dataset(each, at, stacked)) },
      options: {
        animation: false,
        locale: "en",
        maintainAspectRatio: false,
        indexAxis: horizontal ? "y" : "x",
        interaction: across ? { mode: "nearest", intersect: false } : { mode: "index", intersect: false, axis: horizontal ? "y" : "x" },
        scales: horizontal ? { x: amounts, y: names } : { x: names, y: amounts },
        plugins: {
          legend: { display: series.length > 1, position: "bottom", labels: { usePointStyle: true, filter: inLegend } },
          tooltip: { filter: (item) => item.raw !== null },
        },
      },
    });
  };

  for (const figure of document.querySelectorAll("figure.chart")) {
    if (figure.querySelector("script")) Surtido.draw(figure, Surtido.dataOf(figure));
  }
}
