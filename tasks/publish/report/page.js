"use strict";
// What the other scripts share. Text reaches the page only as text nodes, never as markup.
const Surtido = {
  element(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  },

  /** The JSON that a table or a chart carries. */
  dataOf(element) {
    return JSON.parse(element.querySelector("script").textContent);
  },

  /** A function from a row's number to its record, which is parsed only when asked for. */
  records(id) {
    const lines = document.getElementById(id).textContent.split("\n");
    return (row) => JSON.parse(lines[row]);
  },

  number(value, decimals = 1) {
    return value.toLocaleString("en", { maximumFractionDigits: decimals });
  },

  /** "3 May" for an ISO date, or for so many days after it. */
  day(isoDate, daysLater = 0, withYear = false) {
    const day = new Date(Date.parse(isoDate) + daysLater * 864e5);
    const year = withYear ? "numeric" : undefined;
    return day.toLocaleDateString("en-GB", { day: "numeric", month: "short", year, timeZone: "UTC" });
  },
};
