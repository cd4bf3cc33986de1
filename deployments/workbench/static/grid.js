// The order as a spreadsheet. It only reports what is typed: the server's answer sets every figure.
import { element, money, number, units } from "./parts.js";

const TYPED = ["units", "forecast", "note"];
const SHOWN = {
  ordered: (row) => row.units > 0 || row.proposed > 0 || row.edited,
  orders: (row) => SHOWN.ordered(row) && !row.supplied_by,
  transfers: (row) => SHOWN.ordered(row) && row.supplied_by,
  changed: (row) => row.edited || row.units !== row.proposed,
  all: () => true,
};
const DECIMAL_MARK = (1.5).toLocaleString()[1];

/** A number as this browser's language writes it, null for a blank, and NaN for anything else. */
export function parse(typed) {
  const text = String(typed ?? "").replace(/[\s']/g, "");
  if (!text) return null;
  // The page writes twelve hundred as 1,200, which this browser's language would read as 1.2.
  if (DECIMAL_MARK === "," && /^[1-9]\d{0,2},\d{3}$/.test(text)) return NaN;
  const groups = DECIMAL_MARK === "," ? /^\d{1,3}(\.\d{3})+(,\d*)?$/ : /^\d{1,3}(,\d{3})+(\.\d*)?$/;
  const plain = groups.test(text) ? text.replaceAll(DECIMAL_MARK === "," ? "." : ",", "") : text;
  return /^(\d+[.,]?\d*|[.,]\d+)$/.test(plain) ? Number(plain.replace(",", ".")) : NaN;
}

export class Grid {
  /** `onChange` takes rows, each with a field and what was typed there. `onPick` takes a row. */
  constructor(holder, onChange, onPick) {
    this.rows = new Map();
    const column = (title, field, width, more = {}) => ({ title, field, width, ...more });
    const amount = (format) => ({ hozAlign: "right", headerHozAlign: "right", sorter: "number", formatter: this.#marked(format) });
    const typed = { editor: (...given) => this.#editor(...given), cssClass: "typed" };
    this.table = new Tabulator(holder, {
      height: "52vh",
      index: "key",
      layout: "fitColumns",
      rowHeight: 26,
      placeholder: "No line is shown. Choose All lines, or clear the search.",
      selectableRange: 1,
      editTriggerEvent: "dblclick",
      clipboard: "copy",
      clipboardCopyRowRange: "range",
      clipboardCopyStyled: false,
      clipboardCopyConfig: { rowHeaders: false, columnHeaders: false, formatCells: false },
      columnDefaults: { resizable: "header" },
      columns: [
        column("From", "source", 130),
        column("Location", "location", 105),
        column("SKU", "sku", 80),
        column("Name", "name", undefined, { minWidth: 120, widthGrow: 2 }),
        column("Units", "units", 80, { ...amount(units), ...typed }),
        column("Was", "proposed", 70, amount((value, row) => (value === row.units ? "" : units(value)))),
        column("Pack", "order_multiple", 70, amount(units)),
        column("Cost", "cost", 90, amount(money)),
        column("Stock", "stock", 75, amount((value) => number(value))),
        column("Days", "days_of_stock", 70, amount((value) => number(value, 1))),
        column("Forecast", "forecast", 105, { ...amount((value) => number(value, 1)), ...typed }),
        column("Note", "note", 100, typed),
        column("Reason", "reason", undefined, { minWidth: 140, widthGrow: 3 }),
      ],
    });
    this.built = new Promise((done) => this.table.on("tableBuilt", done));
    this.built.then(() => {
      // The part that scrolls takes the focus, so a screen reader needs it to be the group of rows.
      holder.removeAttribute("aria-owns");
      holder.ariaLabel = "The order";
      holder.querySelector(".tabulator-tableholder").role = "rowgroup";
      holder.querySelector(".tabulator-table").role = "presentation";
    });
    this.onChange = onChange;
    for (const event of ["rangeAdded", "rangeChanged"]) {
      this.table.on(event, (range) => {
        const row = range.getRows()[0]?.getData();
        if (row) onPick(row);
      });
    }
    holder.addEventListener("keydown", (event) => this.#key(event), true);
    // A paste goes to the page's body unless something editable has the focus.
    document.addEventListener("paste", (event) => holder.contains(document.activeElement) && this.#paste(event));
  }

  /** Takes the server's columns. Rows that are there already are changed in place. */
  async show(columns) {
    await this.built;
    // Redrawing an open cell would end its edit, and send half a number.
    while (this.table.element.querySelector("input")) await new Promise((done) => setTimeout(done, 30));
    const names = Object.keys(columns);
    const rows = new Map();
    columns.sku.forEach((_, at) => {
      const row = {};
      for (const name of names) row[name] = columns[name][at];
      row.key = JSON.stringify([row.location, row.sku, row.is_split && row.supplier]);
      row.source = row.supplied_by ? `⇄ ${row.supplied_by}` : row.supplier;
      rows.set(row.key, row);
    });
    const before = this.rows;
    this.rows = rows;
    const differs = (row) => names.some((name) => String(row[name]) !== String(before.get(row.key)[name]));
    const isSame = before.size === rows.size && [...rows.keys()].every((key) => before.has(key));
    const changed = isSame ? [...rows.values()].filter(differs) : [];
    const wasShown = ({ key }) => this.matches(before.get(key)) || !this.matches(rows.get(key));
    if (isSame && changed.length < 300 && changed.every(wasShown)) {
      const visible = changed.filter(({ key }) => this.listed.has(key));
      if (visible.length) await this.table.updateData(visible);
      for (const { key } of visible) this.table.getRow(key).reformat();
    } else {
      await this.refill();
    }
  }

  /** Lists the rows of this kind that hold every word, and stays on the selected cell if it can. */
  async filter(kind, search) {
    const words = search.toLowerCase().split(/\s+/).filter(Boolean);
    const text = (row) => [row.source, row.location, row.sku, row.name, row.reason].join(" ").toLowerCase();
    this.matches = (row) => SHOWN[kind](row) && words.every((word) => text(row).includes(word));
    if (this.rows.size) await this.refill();
  }

  async refill() {
    const cell = this.#cells()[0]?.[0];
    const [key, field] = cell ? [cell.getData().key, cell.getField()] : [];
    const listed = [...this.rows.values()].filter(this.matches).map((row) => ({ ...row }));
    this.listed = new Set(listed.map((row) => row.key));
    await this.table.replaceData(listed);
    if (listed.length) this.select(this.listed.has(key) ? key : listed[0].key, field ?? "units");
  }

  select(key, field = "units") {
    const cell = this.table.getRow(key).getCell(field);
    this.table.getRanges()[0]?.setBounds(cell, cell);
  }

  focus() {
    this.table.element.querySelector(".tabulator-tableholder").focus();
  }

  #cells() {
    return this.table.getRanges()[0]?.getStructuredCells() ?? [];
  }

  #marked(format) {
    return (cell) => {
      const [row, field, { classList }] = [cell.getData(), cell.getField(), cell.getElement()];
      const kind = { units: "quantity", forecast: "forecast" }[field];
      classList.toggle("edited", Boolean(row.edited?.includes(kind)));
      classList.toggle("moved", field === "units" && row.units !== row.proposed);
      return document.createTextNode(format(cell.getValue(), row));
    };
  }

  /** Enter or leaving the cell reports the text and moves on, as in a spreadsheet. */
  #editor(cell, onRendered, _, cancel) {
    const value = cell.getValue() ?? "";
    const written = typeof value === "number" ? String(value).replace(".", DECIMAL_MARK) : value;
    const first = this.firstKey;
    this.firstKey = null;
    const input = element("input", { value: first ?? written, ariaLabel: cell.getColumn().getDefinition().title });
    input.style.cssText = "width: 100%; height: 100%; box-sizing: border-box; padding: 4px";
    let isDone = false;
    const end = (keep, step) => {
      if (isDone) return;
      isDone = true;
      const row = this.rows.get(cell.getData().key);
      cancel();
      if (keep && (first || input.value !== written)) this.onChange([{ row, field: cell.getField(), typed: input.value }]);
      if (step === undefined) return;
      const next = step > 0 ? cell.getRow().getNextRow() : step < 0 && cell.getRow().getPrevRow();
      if (next) this.select(next.getData().key, cell.getField());
      this.focus();
    };
    input.addEventListener("blur", () => end(true));
    input.addEventListener("keydown", (event) => {
      const step = { Enter: 1, ArrowDown: 1, ArrowUp: -1, Tab: 0, Escape: 0 }[event.key];
      event.stopPropagation();
      if (step === undefined) return;
      event.preventDefault();
      end(event.key !== "Escape", step);
    });
    onRendered(() => {
      input.focus();
      if (!first) input.select();
    });
    return input;
  }

  #key(event) {
    if (event.target.tagName === "INPUT" || event.ctrlKey || event.metaKey || event.altKey) return;
    // The grid would keep Tab for itself, and a keyboard could never leave it.
    if (event.key === "Tab") return event.stopPropagation();
    const cells = this.#cells().flat().filter((cell) => TYPED.includes(cell.getField()));
    if (!cells.length) return;
    if (["Delete", "Backspace"].includes(event.key)) {
      this.onChange(cells.map((cell) => ({ row: this.rows.get(cell.getData().key), field: cell.getField(), typed: "" })));
    } else if (event.key.length === 1 || event.key === "F2") {
      this.firstKey = event.key === "F2" ? null : event.key;
      cells[0].edit();
    } else return;
    event.preventDefault();
    event.stopPropagation();
  }

  /** A column of values goes down from the selected cell, and one value fills the selection. */
  #paste(event) {
    if (event.target.tagName === "INPUT") return;
    event.preventDefault();
    const cells = this.#cells();
    const lines = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n/);
    const field = cells[0]?.[0].getField();
    if (!TYPED.includes(field) || lines.some((line) => line.includes("\t"))) {
      return this.onChange([], "Paste one column, into Units, Forecast or Note.");
    }
    const values = lines.length === 1 ? cells.map(() => lines[0]) : lines;
    const listed = this.table.getData("active");
    const start = listed.findIndex(({ key }) => key === cells[0][0].getData().key);
    if (start + values.length > listed.length) return this.onChange([], "More rows were pasted than are left below.");
    this.onChange(values.map((typed, at) => ({ row: this.rows.get(listed[start + at].key), field, typed })));
  }
}
