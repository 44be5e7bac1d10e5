// The form that asks what if, and the words for the changes that it makes.

import { guarded, submit } from "./api.js";
import { card, fill, html, labelled, select } from "./dom.js";
import { chance, count, jobName, number, placeName, plain, signed } from "./words.js";

const MOST_SUGGESTED = 2000;
const MOST_SCENARIOS = 200;
const SELECTORS = { source: "sources", destination: "destinations", node: "nodes", site: "sites" };

const place = (label, key, side, required = false) => ({ label, key, side, required });
const amount = (label, initial = "") => ({ label, key: "value", initial, required: true });
const byPercent = (field) => ({ value, ...where }) => ({ field, ...where, scale: (100 + value) / 100 });
const setTo = (field, fixed) => ({ value, ...where }) => ({ field, ...where, set: fixed ?? value });

/** What can be asked of this kind of result: each has a title, inputs, and makes a change of their values. */
function questions({ kind, sources, explanation }) {
  const percent = amount("Change, %", 10);
  const costs = (table, from, to) => [
    { title: "Change a cost by a percentage", inputs: [place("From", "source", from), place("To", "destination", to), percent], change: byPercent(`${table}cost`) },
    { title: "Set a route's cost", inputs: [place("From", "source", from, true), place("To", "destination", to, true), amount("Cost of a unit")], change: setTo(`${table}cost`) },
  ];
  if (kind === "supply_chain") {
    const when = [place("Product", "product", "products"), place("Period", "period", "periods")];
    return [
      { title: "Close a site", inputs: [place("Site", "site", "sites", true)], change: setTo("sites.open", false) },
      { title: "Scale demand", inputs: [place("At", "site", "sites"), ...when, percent], change: byPercent("demands.amount") },
      { title: "Scale supply", inputs: [place("At", "site", "sites"), ...when, percent], change: byPercent("supplies.amount") },
      ...costs("lanes.", "sites", "sites"),
      { title: "Allow shortages", inputs: [amount("Cost of a unit short")], change: setTo("demands.shortage_cost"), mends: true },
    ];
  }
  if (kind.endsWith("_flow")) {
    return [
      { title: "Close a site", inputs: [place("Node", "node", "nodes", true)], change: setTo("arcs.capacity", 0) },
      { title: "Scale supply and demand", inputs: [place("At", "node", "nodes"), percent], change: byPercent("supply") },
      ...costs("arcs.", "nodes", "nodes"),
    ];
  }
  if (kind === "assignment") {
    return [...costs("", "sources", "destinations"), { title: "Allow some to stay unmatched", inputs: [amount("Cost of each")], change: setTo("unmatched_cost"), mends: true }];
  }
  const level = explanation?.highest_service_level;
  const random = kind === "stochastic_transportation";
  return [
    { title: "Close a site", inputs: [place("Site", "source", "sources", true)], change: sources?.some((row) => "open" in row) ? setTo("open", false) : setTo("supply", 0) },
    { title: "Scale demand", inputs: [place("At", "destination", "destinations"), percent], change: byPercent("demand") },
    { title: "Scale supply", inputs: [place("At", "source", "sources"), percent], change: byPercent("supply"), mends: kind === "single_source" },
    ...costs("", "sources", "destinations"),
    kind !== "single_source" && { title: random ? "Set the shortage cost" : "Allow shortages", inputs: [amount("Cost of a unit short")], change: setTo("shortage_cost"), mends: !random },
    random && {
      title: "Set the service level",
      inputs: [amount("Level, %", level === undefined ? 95 : Math.floor(1000 * level) / 10)],
      change: ({ value }) => ({ field: "service_level", set: value / 100 }),
      mends: true,
    },
  ].filter(Boolean);
}

export function whatIfCard(job, result) {
  const offered = questions(result);
  const errors = html("div", { role: "alert" });
  const list = html("div", { class: "changes" });
  const suggestions = html("div", { hidden: "" });
  const lines = new Map();

  function namesOf(side) {
    const length = { sources: result.shape[0], nodes: result.shape[0], destinations: result.shape[1] }[side];
    return result.names[side] ?? Array.from({ length: length ?? 0 }, (_, at) => placeName(side, at));
  }

  function input({ label, side, required, initial }) {
    const demanded = required ? "" : null;
    if (!side) return html("input", { type: "number", step: "any", inputmode: "decimal", value: initial, required: demanded });
    if (!suggestions.querySelector(`#${side}`)) {
      suggestions.append(html("datalist", { id: side }, namesOf(side).slice(0, MOST_SUGGESTED).map((value) => html("option", { value }))));
    }
    return html("input", { list: side, autocomplete: "off", required: demanded, placeholder: required ? `Type a ${label === "Site" ? "site" : "name"}` : "All" });
  }

  /** A place without a name goes by its position. An unknown name is left for the service to refuse. */
  function valueOf({ side }, control) {
    if (!side) return control.valueAsNumber;
    const names = namesOf(side);
    const exact = names.indexOf(control.value);
    const at = exact >= 0 ? exact : names.findIndex((name) => name.toLowerCase() === control.value.trim().toLowerCase());
    return at < 0 ? control.value : result.names[side] ? names[at] : at;
  }

  function addLine(first = 0) {
    const inputs = html("div", { class: "inputs" });
    const menu = select(offered.map(({ title }, at) => [at, title]), { onchange: ask });
    const remove = () => lines.delete(line) && line.remove();
    const line = html("div", { class: "change" }, labelled("Change", menu), inputs, lines.size > 0 && html("button", { type: "button", class: "link", onclick: remove }, "Remove"));
    function ask() {
      const question = offered[menu.value];
      const controls = question.inputs.filter(({ side }) => !side || namesOf(side).length).map((each) => [each, input(each)]);
      fill(inputs, controls.map(([{ label }, control]) => labelled(label, control)));
      const filled = () => controls.filter(([, control]) => control.value.trim()).map(([each, control]) => [each.key, valueOf(each, control)]);
      lines.set(line, () => question.change(Object.fromEntries(filled())));
    }
    menu.value = first;
    ask();
    list.append(line);
    return menu;
  }

  const base = { warm_start: job.id, time_limit: job.time_limit, relative_gap: job.relative_gap };

  async function run() {
    const changes = [...lines.values()].map((change) => change());
    const name = changes.map(changeInWords).join("; ").slice(0, 200);
    const scenario = await submit({ ...base, changes, name, compare_with_mean: job.compare_with_mean });
    location.hash = `#/jobs/${scenario.id}`;
  }

  const depots = result.kind === "assignment" ? [] : (result.sources ?? result.sites ?? []).filter((row) => row.shipped > 0);
  async function closeEach() {
    const busiest = depots.toSorted((a, b) => b.shipped - a.shipped).slice(0, MOST_SCENARIOS);
    const changes = busiest.map((row) => offered[0].change("site" in row ? { site: row.site } : { source: row.source }));
    const scenarios = changes.map((change) => ({ name: changeInWords(change).slice(0, 200), changes: [change] }));
    const batch = await submit({ ...base, name: `${jobName(job).slice(0, 150)}: each depot closed in turn`, scenarios }, "v1/batches");
    location.hash = `#/batches/${batch.id}`;
  }

  addLine(result.status === "infeasible" ? Math.max(offered.findIndex((each) => each.mends), 0) : 0);
  const inTurn = depots.length > MOST_SCENARIOS ? `Close each of the ${count(MOST_SCENARIOS, "busiest depot")} in turn` : "Close each depot in turn";
  const form = html(
    "form",
    { onsubmit: guarded(errors, "That cannot be tried.", run) },
    list,
    errors,
    html("div", { class: "actions" }, html("button", { class: "primary" }, "Compare"), html("button", { type: "button", class: "link", onclick: () => addLine().focus() }, "Add another change")),
  );
  const actions = depots.length > 1 && html("button", { type: "button", onclick: guarded(errors, "The scenarios were not started.", closeEach) }, inTurn);
  return card("What if", { class: "what-if", actions }, form, suggestions);
}

export function changeInWords({ field, set, scale, add, ...where }) {
  const named = (key) => [where[key]].flat().map((each) => (key in SELECTORS ? placeName(SELECTORS[key], each) : each)).join(", ");
  const [table, column = table] = field.split(".");
  const closes = (column === "open" && set === false) || (set === 0 && (column === "supply" || (column === "capacity" && "node" in where)));
  const keys = Object.keys(where);
  if (closes && keys.length === 1) return `Close ${named(keys[0])}`;
  const isRoute = ["cost", "capacity", "lower"].includes(column) && table !== "sites" && table !== "supplies";
  const joins = { source: isRoute ? "from" : "at", destination: isRoute ? "to" : "at", product: "of", period: "in", arc: "of arc" };
  const subject = [column === "amount" ? { demands: "Demand", supplies: "Supply" }[table] : plain(column), ...keys.map((key) => `${joins[key] ?? "at"} ${named(key)}`)].join(" ");
  if (scale !== undefined) return `${subject} ${scale < 1 ? "down" : "up"} ${number(Math.abs(100 * scale - 100))}%`;
  if (add !== undefined) return `${subject} ${signed(add)}`;
  const value = typeof set !== "number" ? JSON.stringify(set).replace("null", "none") : column === "service_level" ? chance(set) : number(set);
  return `${subject} set to ${value}`;
}
