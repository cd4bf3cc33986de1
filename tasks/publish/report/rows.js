"use strict";
// A table's data, held by column, and the numbers of the rows that its reader has asked for.
{
  const collator = new Intl.Collator("en", { numeric: true });
  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  function sortKeys(column) {
    if (!column.words) return column.values;
    const ranks = [];
    Surtido.alphabetical(column.words).forEach((code, rank) => (ranks[code] = rank));
    return column.values.map((code) => (code === null ? null : ranks[code]));
  }

  /** The positions of the words, in the order of a dictionary. */
  Surtido.alphabetical = (words) => [...words.keys()].sort((a, b) => collator.compare(words[a], words[b]));

  Surtido.Rows = class {
    constructor(columns) {
      this.texts = columns.filter((column) => column.words);
      this.all = [...columns[0].values.keys()];
      this.search = "";
      this.chosen = new Map();
    }

    /** Blanks come last in either direction. */
    sort(column, sign) {
      const keys = (column.sortKeys ??= sortKeys(column));
      this.all.sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * (keys[a] - keys[b]));
    }

    /** Those with each chosen word and every searched one, whatever its case and accents. */
    found() {
      let rows = this.all;
      for (const [{ values }, code] of this.chosen) rows = rows.filter((row) => values[row] === code);
      for (const term of fold(this.search).split(/\s+/).filter(Boolean)) {
        const hits = this.texts.map((c) => (c.folded ??= c.words.map(fold)).map((word) => word.includes(term)));
        rows = rows.filter((row) => this.texts.some((c, at) => hits[at][c.values[row]]));
      }
      return rows;
    }
  };
}
