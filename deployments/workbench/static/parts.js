// Plain tables and figures, in the reports' look. Text reaches the page only as text nodes.
export const { element } = Surtido;
export const byId = (id) => document.getElementById(id);

const formats = new Map();
export function number(value, decimals = 0, least = decimals) {
  const key = `${decimals} ${least}`;
  if (!formats.has(key)) {
    const digits = { maximumFractionDigits: decimals, minimumFractionDigits: least };
    formats.set(key, new Intl.NumberFormat("en", { ...digits, signDisplay: "negative" }));
  }
  return value === null || value === undefined ? "" : formats.get(key).format(value);
}
export const units = (value) => number(value, 3, 0);
export const money = (value) => number(value, 2);
export const percent = (share, decimals = 0) => (share === null ? "" : `${number(100 * share, decimals)}%`);

/** A column is its label, a function from a row to its text or node, and perhaps a class. */
export function table(label, rows, columns) {
  const cells = columns.map(([, cell]) => rows.map((row) => cell(row) ?? ""));
  const shown = columns.map((_, at) => at).filter((at) => cells[at].some((cell) => cell !== ""));
  const className = (at) => columns[at][2] ?? "";
  const head = shown.map((at) => element("th", { scope: "col", className: className(at) }, columns[at][0]));
  const body = rows.map((_, row) =>
    element("tr", {}, ...shown.map((at) => element("td", { className: className(at) }, cells[at][row]))),
  );
  const whole = element("table", {}, element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body));
  const scroll = element("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: label }, whole);
  return element("div", { className: "table" }, scroll);
}

/** Puts a table in a section, which is hidden if there are no rows. */
export function fill(id, rows, columns) {
  const section = byId(id);
  section.hidden = !rows?.length;
  if (rows?.length) section.lastElementChild.replaceWith(table(`${section.querySelector("h2").textContent}: the table`, rows, columns));
}

export function figure(label, value, note, tone = "") {
  const parts = [element("span", {}, label), element("strong", {}, value), element("small", {}, note)];
  return element("div", { className: `figure ${tone}` }, ...parts);
}
