// A result's tables, as the explorer shows them: each has a title, rows, columns, and the keys of its places.

import { priceInWords } from "./overview.js";
import { numberColumn, shareColumn, textColumn } from "./table.js";
import { placeName, plain, roleName } from "./words.js";

export function resultTables(result) {
  const tables = result.kind === "supply_chain" ? chainTables(result) : [serviceLevels(result), prices(result)];
  return [shipments(result), ...tables].filter((table) => table.rows.length);
}

/** The names of a flow's two ends. */
export function ends(flow) {
  if ("tail" in flow) return { from: placeName("nodes", flow.tail), to: placeName("nodes", flow.head) };
  return { from: placeName("sources", flow.source), to: placeName("destinations", flow.destination) };
}

/** Columns for the product and the period, where a chain has several. */
export function whenColumns({ names }) {
  return ["product", "period"].filter((key) => names[`${key}s`]?.length > 1).map((key) => textColumn(plain(key), key));
}

function shipments(result) {
  const rows = result.flows.map((flow) => ({ ...flow, ...ends(flow) }));
  const columns = [textColumn("From", "from"), textColumn("To", "to"), ...whenColumns(result), numberColumn("Amount", "amount", rows)];
  if (result.shape.length === 1) columns.push(numberColumn("Arc", "arc", rows));
  return { title: "Shipments", rows, columns, places: ["from", "to"], network: result.shape.length !== 2, pictured: true };
}

function serviceLevels(result) {
  const rows = (result.destinations ?? result.demands ?? []).map((row) => ({ ...row, place: placeName("destinations", row.destination ?? row.site) }));
  const columns = [
    textColumn("Destination", "place"),
    ...whenColumns(result),
    shareColumn("Service level", "service_level"),
    rows[0]?.mean_demand !== undefined && numberColumn("Mean demand", "mean_demand", rows),
    numberColumn("Delivered", "delivered", rows),
    numberColumn("Expected shortage", "expected_shortage", rows),
    numberColumn("Expected surplus", "expected_surplus", rows),
  ];
  const note = "A destination's service level is the chance that what it is sent covers its demand.";
  return { title: "Service levels", rows, columns: columns.filter(Boolean), places: ["place"], note };
}

function priceNote(result, meaning) {
  const exact = result.status === "optimal" && result.proof === "prices";
  return exact ? meaning : "Read these prices only as estimates of what one more unit is worth.";
}

function prices(result) {
  const network = result.shape.length === 1;
  const rows = Object.entries(result.prices ?? {}).flatMap(([side, values]) =>
    values.map((price, at) => ({ place: placeName(side, result.names[side]?.[at] ?? at), side, role: roleName(side), price })),
  );
  const columns = [textColumn("Place", "place"), textColumn("Role", "role"), numberColumn("Price", "price", rows)];
  if (!network && result.kind !== "assignment" && result.objective !== null) {
    columns.push({ ...columns[2], title: "In words", numeric: false, cell: (row) => priceInWords(result, row.side, row.place, row.price) });
  }
  const meaning = network
    ? "The difference between two nodes' prices is what one more unit sent from the first to the second would cost."
    : "A price holds for a small change. For a larger one, try a what if.";
  return { title: "Prices", rows, columns, places: ["place"], note: priceNote(result, meaning) };
}

function chainTables(result) {
  const bySite = (title, rows = [], key = "amount", note = null) => {
    const columns = [textColumn("Site", "site"), ...whenColumns(result), numberColumn(plain(key), key, rows)];
    return { title, rows, columns, places: ["site"], note };
  };
  return [
    serviceLevels(result),
    bySite("Supplied", result.supplied),
    bySite("Stock", result.stock, "amount", "What each site keeps at the end of a period."),
    bySite("Prices", result.prices ?? [], "price", priceNote(result, "A price is what one more unit of demand at that site would cost.")),
  ];
}
