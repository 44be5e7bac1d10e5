// What a job found: warnings, the flow picture, and tables of shipments, service levels and prices.

import { download, guarded, jobPath, noteLine } from "./api.js";
import { fill, html } from "./dom.js";
import { flowPicture } from "./flow-picture.js";
import { numberColumn, pagedTable, textColumn } from "./table.js";
import { chance, count, jobName, number } from "./words.js";

const ROLES = { sources: "Source", destinations: "Destination", nodes: "Node" };
const COSTS = { shipping: "Shipping", shortage: "Shortage", surplus: "Surplus" };
const HOW_IT_WAS_READ = ["read_as", "text_style", "ignored"];
const MOST_INVOLVED = 200;

/** Where an ended job's answer is, if it has one. A job that failed still has its last saved plan. */
export function answerPart(job) {
  return job.result_status ? "/result" : job.objective !== null && "/incumbent";
}

export function resultSections(job, result, errors) {
  const tables = [shipments(result), serviceLevels(result), prices(result)].filter((each) => each?.rows.length);
  const planned = result.objective !== null;
  const title = planned ? "Plan" : result.explanation ? "Where the trouble lies" : "Result";
  return [
    notes("Warnings", "", result.warnings.filter(({ code }) => !HOW_IT_WAS_READ.includes(code))),
    html(
      "section",
      { class: "card plan", "aria-labelledby": "plan-title" },
      html("div", { class: "heading" }, html("h2", { id: "plan-title" }, title), downloads(job, errors)),
      result.explanation && involved(result),
      planned && !result.flows.length && html("p", { class: "empty" }, "This plan ships nothing."),
      result.destinations && costs(result),
      tables.length > 0 && explorer(tables),
    ),
    notes("How the file was read", "plain", result.warnings.filter(({ code }) => HOW_IT_WAS_READ.includes(code))),
  ];
}

/** A place goes by its name or, as in the API, by its position from 0. */
function placeName(side, place) {
  return typeof place === "string" ? place : `${ROLES[side]} ${place}`;
}

function notes(title, tone, listed) {
  const content = [html("strong", {}, title), html("ul", {}, listed.map(noteLine))];
  return listed.length > 0 && html("section", { class: `notice ${tone}`, "aria-label": title }, content);
}

function downloads(job, errors) {
  const stem = jobName(job).replace(/\.\w{1,4}$/, "").replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80);
  const button = (text, part, ending) => {
    const save = () => download(jobPath(job.id, part), `${stem}-${ending}`);
    return html("button", { type: "button", onclick: guarded(errors, "The download failed.", save) }, text);
  };
  return html(
    "div",
    { class: "downloads", role: "group", "aria-label": "Download" },
    html("span", { class: "muted", "aria-hidden": "true" }, "Download"),
    button("Excel", `${answerPart(job)}?format=xlsx`, "plan.xlsx"),
    button("CSV", `${answerPart(job)}?format=csv`, "plan.csv"),
    button("JSON", answerPart(job), "plan.json"),
    button("Problem", "/problem", "problem.json"),
  );
}

function involved({ explanation }) {
  const row = (title, places, name) => {
    const more = places.length > MOST_INVOLVED && html("li", {}, `and ${number(places.length - MOST_INVOLVED)} more`);
    const listed = places.slice(0, MOST_INVOLVED).map((place) => html("li", { dir: "auto" }, name(place)));
    return places.length > 0 && [html("dt", {}, title), html("dd", {}, html("ul", { class: "chips" }, listed, more))];
  };
  return html(
    "dl",
    { class: "involved" },
    Object.entries(ROLES).map(([side, role]) => row(`${role}s`, explanation[side] ?? [], (place) => placeName(side, place))),
    row("Arcs", explanation.arcs ?? [], (arc) => `Arc ${arc}`),
  );
}

function costs(result) {
  const expected = (part) => part !== "shipping" && result.kind === "stochastic_transportation";
  const figure = ([part, title]) =>
    html("div", {}, html("dt", {}, expected(part) ? `Expected ${part} cost` : `${title} cost`), html("dd", {}, number(result.costs[part])));
  return html("dl", { class: "figures costs" }, Object.entries(COSTS).map(figure));
}

function shipments(result) {
  const network = result.shape.length === 1;
  const rows = result.flows.map((flow) => ({
    from: network ? placeName("nodes", flow.tail) : placeName("sources", flow.source),
    to: network ? placeName("nodes", flow.head) : placeName("destinations", flow.destination),
    amount: flow.amount,
    arc: flow.arc,
  }));
  const columns = [textColumn("From", "from"), textColumn("To", "to"), numberColumn("Amount", "amount", rows)];
  if (network) columns.push(numberColumn("Arc", "arc", rows));
  return { title: "Shipments", rows, columns, places: ["from", "to"], network, pictured: true };
}

function serviceLevels(result) {
  const rows = (result.destinations ?? []).map((row) => ({ ...row, place: placeName("destinations", row.destination) }));
  const meter = ({ service_level: level }) => {
    const bar = html("span", { class: "meter" });
    bar.style.setProperty("--level", `${100 * level}%`);
    return html("span", { class: "level" }, bar, chance(level));
  };
  const columns = [
    textColumn("Destination", "place"),
    { ...numberColumn("Service level", "service_level", rows), cell: meter },
    numberColumn("Delivered", "delivered", rows),
    numberColumn("Expected shortage", "expected_shortage", rows),
    numberColumn("Expected surplus", "expected_surplus", rows),
  ];
  const note = "A destination's service level is the chance that what it is sent covers its demand.";
  return { title: "Service levels", rows, columns, places: ["place"], note };
}

function prices(result) {
  const rows = Object.entries(result.prices ?? {}).flatMap(([side, values]) =>
    values.map((price, at) => ({ place: placeName(side, result.names[side]?.[at] ?? at), role: ROLES[side], price })),
  );
  const columns = [textColumn("Place", "place"), textColumn("Role", "role"), numberColumn("Price", "price", rows)];
  const meaning =
    result.shape.length === 1
      ? "The difference between two nodes' prices is what one more unit sent from the first to the second would cost."
      : "A price is how the total would change with one more unit of that supply or demand.";
  const exact = result.status === "optimal" && result.proof === "prices";
  const note = exact ? meaning : "These prices prove a bound. Read them only as estimates of what one more unit is worth.";
  return { title: "Prices", rows, columns, places: ["place"], note };
}

/** The rows that name exactly this place or, if none does, those whose places contain the text. */
function matching({ rows, places }, text) {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return rows;
  const where = (test) => rows.filter((row) => places.some((key) => test(row[key].toLowerCase())));
  const exact = where((name) => name.trim() === wanted);
  return exact.length ? exact : where((name) => name.includes(wanted));
}

/** The tables behind tabs, with one search that narrows the table and the picture alike. */
function explorer(tables) {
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
    const table = tables[chosen];
    const paged = pagedTable(table.title, table.columns);
    const picture = table.pictured && flowPicture(table.network, pick);
    panel.setAttribute("aria-labelledby", tabs[chosen].id);
    panel.className = picture ? "pictured" : "";
    fill(panel, picture?.element, table.note && html("p", { class: "hint" }, table.note), paged.element);
    narrow = () => {
      const rows = matching(table, search.value);
      paged.show(rows);
      if (picture) picture.show(rows);
    };
    narrow();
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
  return [html("div", { class: "toolbar" }, html("div", { role: "tablist", "aria-label": "Tables" }, tabs), search), panel];
}
