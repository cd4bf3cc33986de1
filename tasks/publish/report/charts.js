"use strict";
// Draws a chart described as in chart.py, in the page's colours.
{
  const packed = document.getElementById("chart-library"); // The workbench loads it as a file.
  if (packed) document.head.append(Surtido.element("script", {}, Surtido.unpack(packed.textContent)));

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
  const LONGEST_LABEL = 24;
  const drawn = new Map();

  /** Dates read as "3 May", and a long name takes several lines. */
  function axisLabels(labels, horizontal) {
    if (labels.length && labels.every((label) => /^\d{4}-\d\d-\d\d$/.test(label) && Date.parse(label))) {
      const withYear = Date.parse(labels.at(-1)) - Date.parse(labels[0]) > 300 * 864e5;
      return labels.map((label) => Surtido.day(label, 0, withYear));
    }
    const lines = new RegExp(`\\S.{0,${LONGEST_LABEL - 1}}(?=\\s|$)|\\S{${LONGEST_LABEL}}`, "g");
    return horizontal ? labels.map((label) => label.match(lines) ?? "") : labels;
  }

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

  Surtido.draw = (figure, chart) => {
    const { title, series, unit = "", stacked = false, horizontal = false, across = "" } = chart;
    const labels = axisLabels(chart.labels, horizontal);
    const canvas = figure.querySelector("canvas");
    drawn.set(figure, chart);
    Chart.defaults.color = colourOf("muted");
    figure.querySelector("figcaption").textContent = title;
    canvas.setAttribute("aria-label", `${title}: ${series.map((each) => each.label).join(", ")}`);
    if (horizontal) {
      const barHeight = 12 + 14 * Math.max(...labels.map((lines) => lines.length), 1);
      canvas.parentNode.style.height = `${90 + barHeight * labels.length}px`;
    }
    // A few labels are names, and one left out cannot be told from its neighbours as a date can.
    const ticks = horizontal || (labels.length <= 6 && !across) ? { autoSkip: false } : { maxRotation: 0, autoSkipPadding: 16 };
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
        devicePixelRatio: Math.max(devicePixelRatio, 2), // Sharp on paper too.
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
    const data = figure.querySelector("script");
    if (data) Surtido.draw(figure, JSON.parse(data.textContent));
  }
  // A canvas does not follow the page's colours by itself.
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const redraw = () => drawn.forEach((chart, figure) => Surtido.draw(figure, chart));
  dark.addEventListener("change", redraw);
  for (const event of ["beforeprint", "afterprint"]) addEventListener(event, () => dark.matches && redraw());
}
