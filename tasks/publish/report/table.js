"use strict";
// Lets a written table be searched, sorted and paged. Only one page of rows is in the document.
{
  const { element } = Surtido;
  const NEARLY_FULL = 0.9;
  const REST_MILLISECONDS = 1000;
  const MOST_UNPACKED_AT_ONCE = 50_000;

  function formatter({ kind, decimals, words }) {
    if (words) return (code) => words[code];
    return new Intl.NumberFormat("en", {
      style: kind === "number" ? "decimal" : "percent",
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
      signDisplay: "negative",
    }).format;
  }

  /** A line would otherwise break at a date's hyphen. */
  function withWholeDates(text) {
    return text.split(/(\b\d{4}-\d\d-\d\d\b)/).map((part, at) => (at % 2 ? element("time", {}, part) : part));
  }

  function cell(column, value) {
    const text = value === null ? "" : column.format(value);
    const td = element("td", { className: column.style }, ...(column.kind === "sentence" ? withWholeDates(text) : [text]));
    td.dataset.label = column.label;
    if (column.kind === "fill" && value !== null) {
      const tone = value > 1 ? "bad" : value >= NEARLY_FULL ? "warn" : "";
      const bar = element("span", { className: `bar ${tone}` });
      bar.style.setProperty("--fill", `${100 * Math.min(value, 1)}%`);
      td.prepend(bar);
    }
    return td;
  }

  class Table {
    constructor(root) {
      Object.assign(this, JSON.parse(Surtido.unpack(root.querySelector("script").textContent)), { root });
      this.table = root.querySelector("table");
      this.rows = new Surtido.Rows(this.columns);
      this.columns.forEach((column, at) => this.addHeader(column, this.table.rows[0].cells[at]));
      this.pager = root.querySelector(".pager");
      if (this.pager) this.addTools();
      if (this.pager) this.addPager();
      this.select();
      root.classList.add("live");
      root.classList.toggle("cards", this.columns.length > 3 || this.columns.some(({ style }) => /long|sentence/.test(style)));
    }

    addHeader(column, header) {
      Object.assign(column, { header, format: formatter(column) });
      header.replaceChildren(element("button", { onclick: () => this.sortBy(column) }, column.label));
    }

    addTools() {
      const search = element("input", { type: "search", placeholder: "Search" });
      search.setAttribute("aria-label", `Search: ${this.table.getAttribute("aria-label")}`);
      search.oninput = () => {
        this.rows.search = search.value;
        this.select();
      };
      const filtered = this.columns.filter((column) => column.filter && column.words.length > 1);
      const lists = filtered.map((column) => this.dropDown(column));
      this.root.prepend(element("div", { className: "tools" }, search, ...lists));
    }

    dropDown(column) {
      const list = element("select", {}, new Option(`${column.label}: all`, ""));
      for (const code of Surtido.alphabetical(column.words)) list.add(new Option(column.words[code], code));
      list.setAttribute("aria-label", column.label);
      list.onchange = () => {
        if (list.value === "") this.rows.chosen.delete(column);
        else this.rows.chosen.set(column, Number(list.value));
        this.select();
      };
      return list;
    }

    addPager() {
      const size = element("select", {}, ...[this.pageRows, 50, 500].map((rows) => new Option(`${rows} a page`, rows)));
      size.setAttribute("aria-label", "Rows on a page");
      size.onchange = () => {
        this.pageRows = Number(size.value);
        this.turnTo(0);
      };
      this.previous = element("button", { onclick: () => this.turnTo(this.page - 1) }, "Previous");
      this.next = element("button", { onclick: () => this.turnTo(this.page + 1) }, "Next");
      this.pager.append(size, this.previous, this.next);
    }

    sortBy(column) {
      const sign = column.header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const { header } of this.columns) header.removeAttribute("aria-sort");
      column.header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      this.rows.sort(column, sign);
      this.select();
    }

    select() {
      this.found = this.rows.found();
      if (this.table.tFoot) this.showTotals();
      this.turnTo(0);
    }

    showTotals() {
      const cells = this.columns.map((column) =>
        cell(column, column.total ? this.found.reduce((sum, row) => sum + column.values[row], 0) : null),
      );
      const label = this.found.length < this.rows.all.length ? "Total found" : "Total";
      if (!this.columns[0].total) cells[0] = element("td", {}, label);
      this.table.tFoot.replaceChildren(element("tr", {}, ...cells));
    }

    turnTo(page) {
      const last = Math.max(Math.ceil(this.found.length / this.pageRows) - 1, 0);
      this.page = Math.min(Math.max(page, 0), last);
      this.show(this.page * this.pageRows, this.pageRows);
      // A button that was really disabled would drop the keyboard's focus.
      this.previous?.setAttribute("aria-disabled", this.page === 0);
      this.next?.setAttribute("aria-disabled", this.page === last);
    }

    show(first, most) {
      const rows = this.found.slice(first, first + most);
      const nothing = element("td", { colSpan: this.columns.length, className: "empty" }, "Nothing matches.");
      const body = rows.length ? rows.map((row) => this.row(row)) : [element("tr", {}, nothing)];
      this.table.tBodies[0].replaceChildren(...body);
      if (!this.pager) return;
      const counts = [first + 1, first + rows.length, this.found.length, this.rows.all.length];
      const [from, to, found, all] = counts.map((count) => count.toLocaleString("en"));
      const range = rows.length ? `${from}–${to} of ${found}` : "None";
      this.pager.firstChild.textContent = found === all ? range : `${range} found among ${all}`;
    }

    row(row) {
      const tr = element("tr", {}, ...this.columns.map((column) => cell(column, column.values[row])));
      if (!this.keys) return tr;
      // The button is what a keyboard reaches; its click bubbles to the row.
      tr.cells[0].append(element("button", {}, ...tr.cells[0].childNodes));
      tr.className = "pickable";
      tr.onclick = () => {
        document.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
        tr.setAttribute("aria-current", "true");
        this.root.dispatchEvent(new CustomEvent("pick", { bubbles: true, detail: this.keys[row] }));
      };
      return tr;
    }
  }

  const tables = new Map();
  const wake = (root) => tables.get(root) ?? tables.set(root, new Table(root)).get(root);
  const roots = document.querySelectorAll("div.table");
  const unfolded = () => [...roots].filter((root) => !root.closest("details:not([open])"));
  // A large or folded table waits until its reader comes near, or the page is at rest.
  const watcher = new IntersectionObserver(
    (entries) => entries.forEach((entry) => entry.isIntersecting && wake(entry.target)),
    { rootMargin: "100%" },
  );
  for (const root of roots) {
    const isLarge = root.querySelector("script").textContent.length > MOST_UNPACKED_AT_ONCE;
    if (isLarge || root.closest("details:not([open])")) watcher.observe(root);
    else wake(root);
  }
  addEventListener("load", () => unfolded().forEach((root) => setTimeout(wake, REST_MILLISECONDS, root)));
  addEventListener("beforeprint", () => {
    for (const table of unfolded().map(wake)) if (table.printedRows) table.show(0, table.printedRows);
  });
  addEventListener("afterprint", () => tables.forEach((table) => table.turnTo(table.page)));
}
