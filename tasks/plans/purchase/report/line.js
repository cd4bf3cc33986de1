"use strict";
// Fills a panel with one line's charts and reason.
Surtido.showLine = (panel, line) => {
  const { date, period } = panel.dataset;
  const days = period === "week" ? 7 : 1;
  const periodsFrom = (start, values) =>
    values.map((_, at) => Surtido.day(date, (start + at) * days, values.length * days > 180));
  const percent = (share) => `${Math.round(100 * share)}%`;
  const blanks = (values) => values.map(() => null);
  const withValues = (series) => series.filter(({ values }) => values.some((value) => value !== null));

  function salesChart({ sales, demand, lift, transferred, demand_low, demand_high }) {
    // Periods before the first one seen are before the line's history.
    const start = sales.findIndex((units) => units !== null);
    const past = start < 0 ? [] : sales.slice(start);
    const unseen = past.map((units) => (units === null ? 0 : null));
    // A factor below 1 adds nothing to stack, so the bar is then the forecast itself.
    const added = demand.map((_, at) => (lift?.[at] > 0 ? lift[at] : null));
    const sent = transferred.map((units) => units || null);
    const baseline = demand.map((units, at) => Math.round(100 * (units - added[at] - (sent[at] ?? 0))) / 100);
    return {
      title: "Sales and forecast",
      unit: `Units a ${period}`,
      stacked: true,
      labels: periodsFrom(-past.length, [...past, ...demand]),
      series: withValues([
        { label: "Sales", values: [...past, ...blanks(demand)], colour: "grey" },
        { label: lift ? "Baseline" : "Forecast", values: [...blanks(past), ...baseline], colour: "blue" },
        { label: "Lift of promotions", values: [...blanks(past), ...added], colour: "green" },
        { label: "To other locations", values: [...blanks(past), ...sent], colour: "pale" },
        { label: "Low", values: [...blanks(past), ...demand_low], mark: "edge", colour: "purple" },
        { label: "80% band", values: [...blanks(past), ...demand_high], mark: "band", colour: "purple" },
        { label: "Closed, out of stock or no data", values: [...unseen, ...blanks(demand)], mark: "cross", colour: "amber" },
      ]),
    };
  }

  function stockChart({ now, stock, target, received, lost, expired }) {
    const events = (values) => [null, ...values.map((units) => units || null)];
    return {
      title: `Projected stock at the end of each ${period}`,
      unit: "Units",
      labels: ["Now", ...periodsFrom(0, stock)],
      series: withValues([
        { label: "Stock", values: [now, ...stock], mark: "area", colour: "blue" },
        { label: "Target", values: [null, ...target], mark: "dashed", colour: "amber" },
        { label: "Arrivals, open and planned", values: events(received), colour: "pale" },
        { label: "Lost sales", values: events(lost), colour: "red" },
        { label: "Expired", values: events(expired), colour: "purple" },
      ]),
    };
  }

  const product = line.name ? `${line.name} (${line.sku})` : `SKU ${line.sku}`;
  panel.querySelector("h2").textContent = line.location === "main" ? product : `${product} at ${line.location}`;
  panel.querySelector(".note").textContent =
    `${line.reason[0].toUpperCase()}${line.reason.slice(1)}. Chance of running out: ${percent(line.chance_before_arrival)} before the first order arrives, ` +
    `${percent(line.chance_of_running_out)} from then until the next can.`;
  Surtido.draw(document.getElementById("sales-chart"), salesChart(line));
  Surtido.draw(document.getElementById("stock-chart"), stockChart(line));
};
