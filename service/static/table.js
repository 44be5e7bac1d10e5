// A table that shows one page of its rows at a time, however many there are, and sorts by a column.
// On paper it has them all.

import { fill, html } from "./dom.js";
import { chance, decimalsFor, fixed, number } from "./words.js";

const alphabet = new Intl.Collator("en", { numeric: true });

export function textColumn(title, key) {
  const cell = (row) => html("bdi", {}, row[key]);
  return { title, cell, compare: (a, b) => alphabet.compare(a[key], b[key]) };
}

/** `rows` are all that the column will ever show: they decide its decimals. */
export function numberColumn(title, key, rows) {
  const decimals = decimalsFor(rows.map((row) => row[key] ?? 0));
  const cell = (row) => html("span", { title: row[key] }, fixed(row[key], decimals));
  return { title, cell, compare: (a, b) => a[key] - b[key], numeric: true };
}

/** A share from 0 to 1, with a bar. */
export function shareColumn(title, key) {
  const cell = (row) => row[key] !== null && html("span", { class: "level" }, meter(row[key]), chance(row[key]));
  return { title, cell, compare: (a, b) => a[key] - b[key], numeric: true };
}

export function meter(share) {
  const bar = html("span", { class: "meter" });
  bar.style.setProperty("--level", `${100 * share}%`);
  return bar;
}

let printing = false;

/** Elements of the class "reprints" hear of it when printing begins and ends. */
function tellOfPrinting(now) {
  printing = now;
  for (const element of document.querySelectorAll(".reprints")) element.dispatchEvent(new CustomEvent("reprint", { detail: now }));
}
addEventListener("beforeprint", () => tellOfPrinting(true));
addEventListener("afterprint", () => tellOfPrinting(false));

/** Gives the table's `element`, `show(rows)` to put rows in it, and `replace(rows)`, which keeps the page. */
export function pagedTable(label, columns, perPage = 20) {
  let given = [];
  let sorted = [];
  let order = null;
  let page = 0;

  const lastPage = () => Math.max(Math.ceil(sorted.length / perPage) - 1, 0);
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
  const table = html("table", { "aria-label": label, class: columns.length > 3 ? "wide" : null }, html("thead", {}, html("tr", {}, heads)), body);

  function sortBy(column) {
    order = { column, sign: order?.column === column ? -order.sign : 1 };
    heads.forEach((head, at) => {
      head.ariaSort = columns[at] === column ? (order.sign > 0 ? "ascending" : "descending") : null;
    });
    show(given);
  }

  function show(rows, onPage = 0) {
    given = rows;
    sorted = order ? [...rows].sort((a, b) => order.sign * order.column.compare(a, b)) : rows;
    turnTo(onPage);
  }

  function turnTo(newPage) {
    page = newPage;
    const rows = printing ? sorted : sorted.slice(page * perPage, (page + 1) * perPage);
    fill(body, rows.map((row) => html("tr", {}, columns.map((column) => html("td", { class: align(column), "data-title": column.title }, column.cell(row))))));
    const range = `${number(page * perPage + 1)}–${number(page * perPage + rows.length)}`;
    position.textContent = rows.length ? `${range} of ${number(sorted.length)}` : "Nothing matches.";
    pager.hidden = lastPage() === 0 && rows.length > 0;
    for (const { target, button } of turns) {
      button.hidden = lastPage() === 0;
      button.ariaDisabled = String(target() === page);
    }
  }

  const pager = html("div", { class: "pager" }, position, turns.map((turn) => turn.button));
  const element = html("div", { class: "reprints", onreprint: () => turnTo(page) }, html("div", { class: "scroller" }, table), pager);
  return { element, show, replace: (rows) => show(rows, page) };
}

/** A table whose rows do not change. */
export function tableOf(label, columns, rows, perPage) {
  const table = pagedTable(label, columns, perPage);
  table.show(rows);
  return table.element;
}
