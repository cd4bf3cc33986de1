// Everything on the page but the grid.
import { byId, element, figure, fill, money, number, percent, table, units } from "./parts.js";

const STATUS = {
  held: "Held: the safeguards doubt it, and nothing of this run is published.",
  edited: "Your edits are saved, and are not published until you approve.",
  refused: "Refused, and not published. It can still be approved.",
  published: "Published.",
};
const EARLIER = "An earlier version of this date is published, and stands until you approve this one.";
const FIGURES = [
  ["cost", "Cost", (value) => number(value)],
  ["units", "Units to order", units],
  ["transfer_units", "Units to transfer", units],
  ["order_costs", "Order costs", money],
  ["truck_use", "Truck space used", percent],
  ["overloaded", "Trucks overloaded", number, "bad"],
  ["under_minimum", "Orders under a minimum", number, "bad"],
  ["lost_units", "Sales lost, in units", (value) => number(value), "warn"],
  ["waste_units", "Units to expire", (value) => number(value), "warn"],
];
const product = (row) => (row.name ? `${row.name} (${row.sku})` : row.sku);

export function showPlan(view, onPick) {
  document.querySelector(".decision").className = `decision ${view.status}`;
  byId("headline").textContent = view.headline || `The ${view.summary.plan} plan of ${view.summary.date}`;
  const earlier = view.is_published && view.status !== "published" ? [EARLIER] : [];
  byId("status").textContent = [STATUS[view.status] ?? view.question, ...earlier, ...view.notes].join(" ");
  byId("approve").hidden = false;
  byId("approve").textContent = view.status === "published" ? "Sign off" : "Approve";
  byId("refuse").hidden = ["published", "refused"].includes(view.status);
  byId("order").hidden = !view.grid;
  byId("report").hidden = Boolean(view.grid);
  if (!view.grid) byId("report").src = view.report;
  Object.assign(byId("report-link"), { href: view.report, hidden: view.has_new_edits });
  showHold(view);
  showFigures(view);
  const warnings = view.grid ? view.summary.warnings : [];
  byId("warnings").hidden = !warnings.length;
  byId("warnings-heading").textContent = `${warnings.length} warning${warnings.length === 1 ? "" : "s"}`;
  byId("warnings").querySelector("ul").replaceChildren(...warnings.map((text) => element("li", {}, text)));
  fill("attention", view.attention, [
    ["What", (row) => row.kind],
    ["Product", (row) => element("button", { type: "button", onclick: () => onPick(row) }, product(row))],
    ["Location", (row) => row.location],
    ["At stake", (row) => number(row.stake), "number"],
    ["Why", (row) => row.text, "text"],
  ]);
  fill("suppliers", view.suppliers, [
    ["Supplier", (row) => row.supplier],
    ["Location", (row) => row.location],
    ["Lines", (row) => number(row.lines), "number"],
    ["Value", (row) => money(row.value), "number"],
    ["Minimum", (row) => money(row.min_order_value), "number"],
    ["Order cost", (row) => money(row.order_cost || null), "number"],
  ]);
  fill("trucks", view.trucks, [
    ["Location", (row) => row.location],
    ["Truck", (row) => row.truck_group],
    ["Arrives", (row) => row.date],
    ["Full", (row) => percent(row.full), "number"],
  ]);
  fill("surplus", view.surplus, [
    ["From", (row) => row.origin],
    ["To", (row) => row.destination],
    ["SKU", (row) => row.sku],
    ["Units", (row) => units(row.units), "number"],
    ["Reason", (row) => row.reason, "text"],
  ]);
  fill("decisions", view.decisions.slice(-200).reverse(), [
    ["When", (row) => new Date(row.at).toLocaleString()],
    ["What", (row) => row.text, "text"],
  ]);
}

function showHold({ hold, has_unlisted_orders }) {
  byId("hold").hidden = !hold.length;
  byId("unlisted").hidden = !has_unlisted_orders;
  const parts = hold.flatMap((doubt) => [
    element("p", {}, element("strong", {}, [doubt.files.join(", "), doubt.message].filter(Boolean).join(": ")), ` ${doubt.fix}`),
    ...(doubt.evidence.length ? [table(`Lines in doubt: ${doubt.check}`, doubt.evidence, [
      ["SKU", (row) => row.sku],
      ["Location", (row) => row.location],
      ["Detail", (row) => row.detail],
      ["Found", (row) => row.found, "number"],
      ["Expected", (row) => row.expected, "number"],
      ["Row", (row) => number(row.row), "number"],
    ])] : []),
  ]);
  byId("doubts").replaceChildren(...parts);
}

/** Each figure, and beside the grid, what the edits have done to them. */
function showFigures({ figures: [first, now] = [], new_warnings = [] }) {
  const shown = now ? FIGURES.filter(([name]) => first[name] || now[name] || name === "units") : [];
  const changed = shown.filter(([name, , format]) => format(first[name]) !== format(now[name]));
  byId("figures").replaceChildren(
    ...shown.map((each) => {
      const [name, label, format, tone] = each;
      return figure(label, format(now[name]), changed.includes(each) ? `was ${format(first[name])}` : "", now[name] ? tone : "");
    }),
  );
  const effects = changed.map(([name, label, format]) => `${label}: ${format(first[name])} → ${format(now[name])}`);
  byId("effects").textContent = [effects.join("  ·  "), ...new_warnings.slice(0, 6)].filter(Boolean).join("\n");
  byId("effects").hidden = !byId("effects").textContent;
}

export function showLine(line, { date, settings }) {
  const panel = byId("line");
  panel.hidden = false;
  Object.assign(panel.dataset, { date, period: settings.purchase.period });
  Surtido.showLine(panel, line);
  const columns = [["The quantity", ([label]) => label], ["Units", ([, amount]) => number(amount, 1, 0), "number"]];
  byId("arithmetic").replaceChildren(table("The arithmetic behind the quantity", line.arithmetic, columns));
}

export function showPerformance(weeks) {
  fill("performance", weeks, [
    ["Week from", (row) => row.week],
    ["Units sold", (row) => number(row.sold), "number"],
    ["Fill rate", (row) => percent(row.fill_rate, 1), "number"],
    ["Days of stock", (row) => number(row.days_of_stock, 1), "number"],
    ["Value of stock", (row) => number(row.stock_value), "number"],
    ["Excess", (row) => number(row.excess_value), "number"],
    ["Dead", (row) => number(row.dead_value), "number"],
    ["Forecast error", (row) => percent(row.forecast_error, 1), "number"],
    ["Bias", (row) => percent(row.forecast_bias, 1), "number"],
  ]);
}
