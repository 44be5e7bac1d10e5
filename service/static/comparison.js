// A scenario beside the plan that it was made from.

import { card, html } from "./dom.js";
import { ends, whenColumns } from "./result-tables.js";
import { downloads } from "./result.js";
import { numberColumn, tableOf, textColumn } from "./table.js";
import { changeInWords } from "./what-if.js";
import { causeName, count, fixed, isProfit, number, objectiveName, placeName, signed } from "./words.js";

/** Two solves of one problem may differ in their last digits, which is no change. */
export function difference(before, after) {
  return Math.abs(after - before) <= 1e-12 * Math.abs(before) ? 0 : after - before;
}

const withChange = (row) => ({ ...row, change: row.before === null || row.after === null ? null : difference(row.before, row.after) });

function beforeAndAfter(rows) {
  const amounts = rows.flatMap((row) => [{ value: row.before }, { value: row.after }]);
  const { cell } = numberColumn("", "value", amounts);
  const column = (title, key, show) => ({ title, numeric: true, compare: (a, b) => a[key] - b[key], cell: (row) => show(row[key]) });
  const plain = (value) => cell({ value });
  const change = (value) => [value > 0 ? "+" : value < 0 ? "−" : "", plain(value && Math.abs(value))];
  return [column("Before", "before", plain), column("After", "after", plain), column("Change", "change", change)];
}

/** How a change of the objective reads, and whether it is welcome. */
export function effect(change, before, profit) {
  const share = before ? ` (${signed(Number(fixed((100 * change) / Math.abs(before), 1).replaceAll(",", "")))}%)` : "";
  return { text: signed(change) + share, tone: change === 0 ? "" : change > 0 === profit ? "better" : "worse" };
}

export function comparisonCard(job, result, { objective, costs, flows, sources }, errors) {
  const name = objectiveName(job, result);
  const parts = Object.entries(costs).filter(([, pair]) => pair.before || pair.after);
  const totals = [{ title: name, ...objective }, ...(parts.length > 1 ? parts : []).map(([cause, pair]) => ({ title: causeName(cause), ...pair }))].map(withChange);
  const moved = flows.map((flow) => withChange({ ...flow, ...ends(flow) }));
  const senders = sources.map((row) => withChange({ ...row, place: placeName("sources", row.source) + (row.open ? ` (${row.open.after ? "opens" : "closes"})` : "") }));
  const { change } = totals[0];
  const { text, tone } = change === null ? {} : effect(change, objective.before, isProfit(job, result));
  const summary =
    change === null
      ? [objective.after === null ? `There is no plan after this change. Before it, the figure was ${number(objective.before)}.` : "There was no plan before this change."]
      : [`${name} `, html("strong", { class: tone }, text), `, and ${moved.length ? count(moved.length, "shipment") : "no shipment"} moved.`];
  const titled = (title, first, rows) => html("div", {}, html("h3", {}, title), tableOf(title, [...first, ...beforeAndAfter(rows)], rows, 8));
  return card(
    "Before and after",
    { class: "comparison", actions: downloads(job, errors, [["Comparison", "/comparison?format=xlsx", "comparison.xlsx"]]) },
    html("p", { class: "muted" }, html("bdi", {}, job.changes.slice(0, 20).map(changeInWords).join("; "))),
    html("p", { class: "effect" }, summary),
    change !== null &&
      html(
        "div",
        { class: "sides" },
        html("div", {}, titled("Totals", [textColumn("Figure", "title")], totals), senders.length > 0 && titled("Shipped by each source", [textColumn("Source", "place")], senders)),
        moved.length > 0 && titled("Shipments that moved", [textColumn("From", "from"), textColumn("To", "to"), ...whenColumns(result)], moved),
      ),
  );
}
