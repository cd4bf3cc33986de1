"use strict";
// Tables hold their data by column, and put only one page of rows in the document.
{
  const { element } = Surtido;
  const collator = new Intl.Collator("en", { numeric: true });
  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const NEARLY_FULL = 0.9;
  const LONGEST_UNWRAPPED = 45;

  function formatter({ kind, decimals, words }) {
    if (words) return (code) => words[code];
    return new Intl.NumberFormat("en", {
      style: kind === "number" ? "decimal" : "percent",
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
      roundingMode: "halfEven",
      signDisplay: "negative",
    }).format;
  }

  function cell(column, value) {
    const text = value === null ? "" : column.format(value);
    const td = element("td", { className: text.length > LONGEST_UNWRAPPED ? "sentence" : column.kind }, text);
    td.dataset.label = column.label;
    if (column.kind === "fill" && value !== null) {
      const tone = value > 1 ? "bad" : value >= NEARLY_FULL ? "warn" : "";
      const bar = element("span", { className: `bar ${tone}` });
      bar.style.setProperty("--fill", `${100 * Math.min(value, 1)}%`);
      td.prepend(bar);
    }
    return td;
  }

  function alphabetical(words) {
    return [...words.keys()].sort((a, b) => collator.compare(words[a], words[b]));
  }

  function sortKeys({ words, values }) {
    if (!words) return values;
    const ranks = [];
    alphabetical(words).forEach((code, rank) => (ranks[code] = rank));
    return values.map((code) => (code === null ? null : ranks[code]));
  }

  class Table {
    constructor(root) {
      Object.assign(this, Surtido.dataOf(root), { root, page: 0, terms: [] });
      this.table = root.querySelector("table");
      this.order = [...this.columns[0].values.keys()];
      this.columns.forEach((column, at) => this.addHeader(column, this.table.rows[0].cells[at]));
      this.pager = root.querySelector(".pager");
      this.pager.hidden = this.order.length <= this.pageRows;
      if (!this.pager.hidden) this.addPager();
      if (!this.pager.hidden || this.columns.some((column) => column.filter)) this.addTools();
      addEventListener("beforeprint", () => this.printedRows > this.pageRows && this.show(0, this.printedRows));
      addEventListener("afterprint", () => this.turnTo(this.page));
      this.select();
      root.classList.add("paged");
    }

    addHeader(column, header) {
      Object.assign(column, { header, format: formatter(column) });
      header.replaceChildren(element("button", { onclick: () => this.sortBy(column) }, column.label));
    }

    addTools() {
      const search = element("input", { type: "search", placeholder: "Search" });
      search.setAttribute("aria-label", `Search: ${this.table.getAttribute("aria-label")}`);
      search.oninput = () => {
        this.terms = fold(search.value).split(/\s+/).filter(Boolean);
        this.select();
      };
      const filtered = this.columns.filter((column) => column.filter && column.words.length > 1);
      const lists = filtered.map((column) => this.dropDown(column));
      this.root.prepend(element("div", { className: "tools" }, search, ...lists));
    }

    dropDown(column) {
      const list = element("select", {}, new Option(`${column.label}: all`, ""));
      for (const code of alphabetical(column.words)) list.add(new Option(column.words[code], code));
      list.setAttribute("aria-label", column.label);
      list.onchange = () => {
        column.chosen = list.value === "" ? undefined : Number(list.value);
        this.select();
      };
      return list;
    }

    addPager() {
      const sizes = [...new Set([this.pageRows, 50, 500])].sort((a, b) => a - b);
      const size = element("select", {}, ...sizes.map((rows) => new Option(`${rows} a page`, rows)));
      size.setAttribute("aria-label", "Rows on a page");
      size.value = this.pageRows;
      size.onchange = () => {
        this.pageRows = Number(size.value);
        this.turnTo(0);
      };
      this.previous = element("button", { onclick: () => this.turnTo(this.page - 1) }, "Previous");
      this.next = element("button", { onclick: () => this.turnTo(this.page + 1) }, "Next");
      this.pager.append(size, this.previous, this.next);
    }

    /** Blanks come last in either direction. */
    sortBy(column) {
      const sign = column.header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const { header } of this.columns) header.removeAttribute("aria-sort");
      column.header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keys = (column.sortKeys ??= sortKeys(column));
      this.order.sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * (keys[a] - keys[b]));
      this.select();
    }

    /** Keep the rows that hold every searched word, whatever its case and accents. */
    select() {
      const texts = this.columns.filter((column) => column.words);
      this.rows = this.order;
      for (const { values, chosen } of texts) {
        if (chosen !== undefined) this.rows = this.rows.filter((row) => values[row] === chosen);
      }
      for (const term of this.terms) {
        const hits = texts.map((c) => (c.folded ??= c.words.map(fold)).map((word) => word.includes(term)));
        this.rows = this.rows.filter((row) => texts.some((c, at) => hits[at][c.values[row]]));
      }
      if (this.columns.some((column) => column.total)) this.showTotals();
      this.turnTo(0);
    }

    showTotals() {
      const cells = this.columns.map((column) =>
        cell(column, column.total ? this.rows.reduce((sum, row) => sum + column.values[row], 0) : null),
      );
      const label = this.rows.length < this.order.length ? "Total found" : "Total";
      if (!this.columns[0].total) cells[0] = element("td", { className: "text" }, label);
      this.table.createTFoot().replaceChildren(element("tr", {}, ...cells));
    }

    turnTo(page) {
      this.page = page;
      this.show(page * this.pageRows, this.pageRows);
      if (this.pager.hidden) return;
      this.previous.disabled = page === 0;
      this.next.disabled = (page + 1) * this.pageRows >= this.rows.length;
    }

    show(first, most) {
      const rows = this.rows.slice(first, first + most);
      const nothing = element("td", { colSpan: this.columns.length, className: "empty" }, "Nothing matches.");
      const body = rows.length ? rows.map((row) => this.row(row)) : [element("tr", {}, nothing)];
      this.table.tBodies[0].replaceChildren(...body);
      const [from, to, found, all] = [first + 1, first + rows.length, this.rows.length, this.order.length].map(
        (count) => Surtido.number(count),
      );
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

  for (const root of document.querySelectorAll("div.table")) new Table(root);
}
