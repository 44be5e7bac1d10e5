// A result's tables behind tabs, with one search that narrows the tables, the picture and the map alike.

import { fill, html, select as menu } from "./dom.js";
import { flowPicture } from "./flow-picture.js";
import { planMap } from "./map.js";
import { pagedTable, tableOf } from "./table.js";
import { count, number, plain } from "./words.js";

/** The rows that name exactly this place or, if none does, those whose places contain the text. */
function matching({ rows, places }, text) {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return rows;
  const where = (test) => rows.filter((row) => places.some((key) => test(row[key].toLowerCase())));
  const exact = where((name) => name.trim() === wanted);
  return exact.length ? exact : where((name) => name.includes(wanted));
}

/** `names` are the result's, and `geography` is what `geographyOf` gives. */
export function explorer(tables, names, geography) {
  const choices = ["product", "period"]
    .filter((key) => names[`${key}s`]?.length > 1)
    .map((key) => {
      const options = [["", `All ${key}s`], ...names[`${key}s`].map((name) => [name, name])];
      return [key, menu(options, { "aria-label": plain(key), onchange: () => narrow() })];
    });
  const chosenRows = (table) => matching(table, search.value).filter((row) => choices.every(([key, { value }]) => !value || row[key] === value));
  const map = geography && planMap(geography, pick);
  const onPaper = html("div", { class: "reprints", onreprint: (event) => fill(onPaper, event.detail && otherTables()) });
  let shown = tables[0];
  const search = html("input", { type: "search", placeholder: "Find a place", "aria-label": "Find a place", oninput: () => narrow() });
  const panel = html("div", { role: "tabpanel", id: "panel" });
  const tabs = tables.map((table, at) =>
    html(
      "button",
      { type: "button", role: "tab", id: `tab-${at}`, "aria-controls": "panel", onclick: () => select(at), onkeydown: (event) => step(event, at) },
      table.title,
      html("span", { class: "tally", "aria-label": count(table.rows.length, "row") }, number(table.rows.length)),
    ),
  );
  let narrow = null;

  function select(chosen) {
    tabs.forEach((tab, at) => {
      tab.ariaSelected = String(at === chosen);
      tab.tabIndex = at === chosen ? 0 : -1;
    });
    const table = (shown = tables[chosen]);
    const paged = pagedTable(table.title, table.columns);
    const picture = table.pictured && flowPicture(table.network, pick);
    panel.setAttribute("aria-labelledby", tabs[chosen].id);
    panel.className = picture ? "pictured" : "";
    fill(panel, picture && map?.element, picture?.element, table.note && html("p", { class: "hint" }, table.note), paged.element);
    narrow = () => {
      const rows = chosenRows(table);
      paged.show(rows);
      if (picture) [picture, map].forEach((each) => each?.show(rows));
    };
    narrow();
  }

  function otherTables() {
    const whole = (table) => [html("h3", {}, table.title), tableOf(table.title, table.columns, chosenRows(table))];
    return tables.filter((table) => table !== shown).map(whole);
  }

  function pick(place) {
    search.value = search.value === place ? "" : place;
    narrow();
  }

  function step(event, at) {
    const target = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    const next = (target + tabs.length) % tabs.length;
    tabs[next].focus();
    select(next);
  }

  select(0);
  const filters = html("div", { class: "filters" }, choices.map(([, control]) => control), search);
  return [html("div", { class: "toolbar" }, html("div", { role: "tablist", "aria-label": "Tables" }, tabs), filters), panel, onPaper];
}
