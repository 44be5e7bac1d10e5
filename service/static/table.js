// A table that shows one page of its rows at a time, however many there are, and sorts by a column.

import { fill, html } from "./dom.js";
import { decimalsFor, fixed, number } from "./words.js";

const PAGE = 20;
const alphabet = new Intl.Collator("en", { numeric: true });

export function textColumn(title, key) {
  const cell = (row) => html("bdi", {}, row[key]);
  return { title, cell, compare: (a, b) => alphabet.compare(a[key], b[key]) };
}

/** `rows` are all that the column will ever show: they decide its decimals. */
export function numberColumn(title, key, rows) {
  const decimals = decimalsFor(rows.map((row) => row[key]));
  const cell = (row) => html("span", { title: row[key] }, fixed(row[key], decimals));
  return { title, cell, compare: (a, b) => a[key] - b[key], numeric: true };
}

/** Gives the table's `element`, and `show(rows)` to put rows in it. */
export function pagedTable(label, columns) {
  let given = [];
  let sorted = [];
  let order = null;
  let page = 0;

  const lastPage = () => Math.max(Math.ceil(sorted.length / PAGE) - 1, 0);
  const align = (column) => (column.numeric ? "numeric" : null);
  const heads = columns.map((column) =>
    html("th", { scope: "col", class: align(column) }, html("button", { type: "button", onclick: () => sortBy(column) }, column.title)),
  );
  const turns = [
    ["First", () => 0],
    ["Previous", () => Math.max(page - 1, 0)],
    ["Next", () => Math.min(page + 1, lastPage())],
    ["Last", lastPage],
  ].map(([text, target]) => ({ target, button: html("button", { type: "button", onclick: () => turnTo(target()) }, text) }));
  const body = html("tbody");
  const position = html("span", { role: "status" });
  const table = html("table", { "aria-label": label }, html("thead", {}, html("tr", {}, heads)), body);

  function sortBy(column) {
    order = { column, sign: order?.column === column ? -order.sign : 1 };
    heads.forEach((head, at) => {
      head.ariaSort = columns[at] === column ? (order.sign > 0 ? "ascending" : "descending") : null;
    });
    show(given);
  }

  function show(rows) {
    given = rows;
    sorted = order ? [...rows].sort((a, b) => order.sign * order.column.compare(a, b)) : rows;
    turnTo(0);
  }

  function turnTo(newPage) {
    page = newPage;
    const rows = sorted.slice(page * PAGE, (page + 1) * PAGE);
    fill(body, rows.map((row) => html("tr", {}, columns.map((column) => html("td", { class: align(column) }, column.cell(row))))));
    const range = `${number(page * PAGE + 1)}–${number(page * PAGE + rows.length)}`;
    position.textContent = rows.length ? `${range} of ${number(sorted.length)}` : "Nothing matches.";
    for (const { target, button } of turns) {
      button.hidden = lastPage() === 0;
      button.ariaDisabled = String(target() === page);
    }
  }

  const pager = html("div", { class: "pager" }, position, turns.map((turn) => turn.button));
  return { element: html("div", {}, html("div", { class: "scroller" }, table), pager), show };
}
