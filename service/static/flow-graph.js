// From any number of shipments to a graph that is small enough to draw: columns of nodes, and links.

import { count, number } from "./words.js";

const MOST_SOURCES = 20;
const MOST_ROWS = 30;

/** A node has a `label`, and a `place` if it stands for just one. */
function node(label, place = label) {
  return { label, place, incoming: [], outgoing: [] };
}

/** Add to the link between two nodes. An arc with a negative lower limit may carry less than 0. */
function link(from, to, amount) {
  const existing = from.outgoing.find((each) => each.to === to);
  if (existing) {
    existing.amount += Math.abs(amount);
  } else {
    from.outgoing.push({ from, to, amount: Math.abs(amount) });
    to.incoming.push(from.outgoing.at(-1));
  }
}

/** Each place at one end of the shipments, with its total and its largest shipment. */
function totals(shipments, end) {
  const places = new Map();
  for (const shipment of shipments) {
    const size = Math.abs(shipment.amount);
    if (!places.has(shipment[end])) places.set(shipment[end], { total: 0, main: shipment });
    const place = places.get(shipment[end]);
    place.total += size;
    if (size > Math.abs(place.main.amount)) place.main = shipment;
  }
  return places;
}

function largest(places, most) {
  return new Set([...places.keys()].sort((a, b) => places.get(b).total - places.get(a).total).slice(0, most));
}

/** Senders on the left and receivers on the right; too many receivers are grouped by main sender. */
function twoColumns(all, network) {
  const [sender, receiver] = network ? ["sender", "receiver"] : ["source", "destination"];
  const senders = totals(all, "from");
  const shown = largest(senders, senders.size > MOST_ROWS ? MOST_SOURCES : MOST_ROWS);
  const shipments = all.filter(({ from }) => shown.has(from));
  const receivers = totals(shipments, "to");
  const crowded = receivers.size > MOST_ROWS;
  const alone = largest(receivers, !crowded ? MOST_ROWS : shown.size === 1 ? MOST_SOURCES : 0);

  const left = new Map([...senders.keys()].filter((name) => shown.has(name)).map((name) => [name, node(name)]));
  const groups = new Map();
  for (const [name, { main }] of receivers) {
    const key = alone.has(name) ? `is ${name}` : `from ${main.from}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(name);
  }
  const right = new Map();
  for (const names of groups.values()) {
    const group = names.length === 1 ? node(names[0]) : node(count(names.length, alone.size ? "other" : receiver), null);
    for (const name of names) right.set(name, group);
  }
  for (const { from, to, amount } of shipments) link(left.get(from), right.get(to), amount);

  const notes = [
    shown.size < senders.size && `The ${shown.size} largest of ${number(senders.size)} ${sender}s are drawn.`,
    crowded && !alone.size && `The ${receiver}s are grouped by their main ${sender}.`,
  ];
  return { columns: [[...left.values()], [...new Set(right.values())]], notes: notes.filter(Boolean) };
}

/** A column for each stage of a network's flow, or null if it has a cycle or does not fit. */
function stages(shipments, mostColumns) {
  const names = new Set(shipments.flatMap(({ from, to }) => [from, to]));
  if (names.size > 2 * MOST_ROWS || shipments.some(({ amount }) => amount < 0)) return null;
  const nodes = new Map([...names].map((name) => [name, node(name)]));
  for (const { from, to, amount } of shipments) link(nodes.get(from), nodes.get(to), amount);

  const waiting = new Set(nodes.values());
  const columns = [];
  while (waiting.size && columns.length < mostColumns) {
    const ready = [...waiting].filter((each) => each.incoming.every(({ from }) => !waiting.has(from)));
    for (const each of ready) waiting.delete(each);
    columns.push(ready);
  }
  if (waiting.size) return null;
  const ends = columns.flat().filter((each) => !each.outgoing.length);
  const inner = columns.slice(0, -1).map((column) => column.filter((each) => each.outgoing.length));
  return { columns: withLanes([...inner, ends]), notes: [] };
}

/** A link that skips a column gets a lane there, a node of its own, so that it crosses no place. */
function withLanes(columns) {
  columns.slice(1, -1).forEach((column, before) => {
    for (const first of columns[before].flatMap((each) => each.outgoing).filter(({ to }) => !column.includes(to))) {
      const lane = { ...node(first.from.label, null), origin: first.from.origin ?? first.from, goal: first.to };
      lane.incoming.push(first);
      link(lane, first.to, first.amount);
      first.to.incoming = first.to.incoming.filter((each) => each !== first);
      first.to = lane;
      column.push(lane);
    }
  });
  return columns;
}

export function flowGraph(shipments, network, mostColumns) {
  return (network && stages(shipments, mostColumns)) || twoColumns(shipments, network);
}
