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
    cross: { ...LINE, showLine: false, pointStyle: "crossRot", pointRadius: 4, borderWidth: 1.5, clip: false },
  };
  Chart.defaults.font.family = style.fontFamily;
  Chart.defaults.color = colourOf("muted");

  function dataset({ label, values, mark = "bar", colour }, at) {
    const borderColor = colourOf(colour ?? PALETTE[at % PALETTE.length]);
    const backgroundColor = mark === "area" ? `${borderColor}18` : borderColor;
    // A line through one point would not show.
    const lone = values.filter((value) => value !== null).length === 1 && { pointRadius: 6 };
    return { label, data: values, borderColor, backgroundColor, ...MARKS[mark], ...lone };
  }

  Surtido.draw = (figure, { title, labels, series, unit = "", stacked = false, horizontal = false }) => {
    const canvas = figure.querySelector("canvas");
    figure.querySelector("figcaption").textContent = title;
    canvas.setAttribute("aria-label", `${title}: ${series.map((each) => each.label).join(", ")}`);
    if (horizontal) canvas.parentNode.style.height = `${90 + 26 * labels.length}px`;
    const ticks = horizontal ? { autoSkip: false } : { maxRotation: labels.length > 12 ? 0 : 50, autoSkipPadding: 16 };
    const names = { stacked, ticks, grid: { display: false } };
    const amounts = {
      stacked,
      beginAtZero: true,
      border: { display: false },
      grid: { color: colourOf("rule") },
      ticks: { maxTicksLimit: 6 },
      title: { display: Boolean(unit), text: unit },
    };
    Chart.getChart(canvas)?.destroy();
    return new Chart(canvas, {
      type: "bar",
      data: { labels, datasets: series.map(dataset) },
      options: {
        animation: false,
        locale: "en",
        maintainAspectRatio: false,
        indexAxis: horizontal ? "y" : "x",
        interaction: { mode: "index", intersect: false, axis: horizontal ? "y" : "x" },
        scales: horizontal ? { x: amounts, y: names } : { x: names, y: amounts },
        plugins: {
          legend: { display: series.length > 1, position: "bottom", labels: { usePointStyle: true } },
          tooltip: { filter: (item) => item.raw !== null },
        },
      },
    });
  };

  for (const figure of document.querySelectorAll("figure.chart")) {
    if (figure.querySelector("script")) Surtido.draw(figure, Surtido.dataOf(figure));
  }
}
