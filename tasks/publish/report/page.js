"use strict";
// What the other scripts share. Text reaches the page only as text nodes, never as markup.
const Surtido = {
  element(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  },

  /** The text that packing.py packed. */
  unpack(packed) {
    const letters = atob(packed);
    const bytes = new Uint8Array(letters.length);
    for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
    return new TextDecoder().decode(fflate.inflateSync(bytes));
  },

  /** A function from a row's number to its record, which unpacks only the chunk that holds it. */
  records(id) {
    const [size, ...chunks] = document.getElementById(id).textContent.split("\n");
    return (row) => {
      const columns = JSON.parse(Surtido.unpack(chunks[Math.floor(row / size)]));
      return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row % size]]));
    };
  },

  /** "3 May" for an ISO date, or for so many days after it. */
  day(isoDate, daysLater = 0, withYear = false) {
    const day = new Date(Date.parse(isoDate) + daysLater * 864e5);
    const year = withYear ? "numeric" : undefined;
    return day.toLocaleDateString("en-GB", { day: "numeric", month: "short", year, timeZone: "UTC" });
  },
};

// Paper is light whatever the screen is, and what is folded on it cannot be opened.
addEventListener("beforeprint", () => {
  document.documentElement.classList.add("printing");
  for (const folded of document.querySelectorAll("details.printed")) folded.open = true;
});
addEventListener("afterprint", () => document.documentElement.classList.remove("printing"));
