// The plan as a Sankey diagram: a ribbon for each shipment, as wide as its amount.

import { fill, html, onWidth, svg, textWidth } from "./dom.js";
import { flowGraph } from "./flow-graph.js";
import { number } from "./words.js";

const BAR = 10;
const ROW = 20; // the least room of a node, which its label needs
const SPACING = 6;
const COLOURS = 8;

/** Gives the picture's `element`, and `show(shipments)`. A click on a place calls `pick(name)`. */
export function flowPicture(network, pick) {
  const plot = html("div");
  const caption = html("figcaption", { class: "hint" });
  let shipments = [];

  function draw() {
    const width = plot.clientWidth;
    if (!width || !shipments.length) return [plot, caption].forEach((part) => fill(part));
    const { columns, notes } = flowGraph(shipments, network, Math.max(Math.floor(width / (width < 480 ? 95 : 110)), 2));
    fill(plot, picture(columns, width, pick));
    fill(caption, [...notes, "Pick a place to see its shipments alone."].join(" "));
  }

  onWidth(plot, draw);
  const show = (rows) => {
    shipments = rows;
    draw();
  };
  return { element: html("figure", { class: "flows" }, plot, caption), show };
}

const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const carried = (links) => sum(links, (link) => link.amount);

/** Give each node its `top` and `height`, and answer the scale and the picture's height. */
function stack(columns) {
  for (const node of columns.flat()) node.amount = Math.max(carried(node.incoming), carried(node.outgoing));
  const rows = Math.max(...columns.map((column) => column.length));
  const scale = Math.min(Math.max(rows * 34, 220), 420) / Math.max(...columns.map((column) => sum(column, (node) => node.amount)));
  const room = (node) => Math.max(node.amount * scale + SPACING, ROW);
  const height = Math.max(...columns.map((column) => sum(column, room)));

  for (const column of columns) {
    // Each node goes near the middle of those that feed it, so that few ribbons cross.
    const pull = (node) => sum(node.incoming, ({ from, amount }) => amount * (from.top + from.height / 2)) / (carried(node.incoming) || 1);
    column.sort((a, b) => Math.round(pull(a) - pull(b)) || !a.place - !b.place || (a.incoming.length ? b.amount - a.amount : 0));
    const spare = (height - sum(column, room)) / column.length;
    let y = 0;
    for (const node of column) {
      node.height = node.amount * scale;
      node.top = y + (room(node) + spare - node.height) / 2;
      y += room(node) + spare;
    }
  }
  return { scale, height };
}

/** Give each link the `start` and the `end` of its upper edge. */
function attach(nodes, scale) {
  for (const node of nodes) {
    for (const [links, other, edge] of [[node.outgoing, "to", "start"], [node.incoming, "from", "end"]]) {
      let y = node.top;
      for (const link of links.sort((a, b) => a[other].top - b[other].top)) {
        link[edge] = y;
        y += link.amount * scale;
      }
    }
  }
}

function ribbon({ from, to, amount, start, end }, scale) {
  const [origin, goal] = [from.origin ?? from, to.goal ?? to];
  const [left, right, thick] = [from.x + (from.origin ? 0 : BAR), to.x, Math.max(amount * scale, 0.75)];
  const middle = (left + right) / 2;
  const d = `M${left},${start}C${middle},${start} ${middle},${end} ${right},${end}v${thick}
    C${middle},${end + thick} ${middle},${start + thick} ${left},${start + thick}z`;
  return svg("path", { d, class: `ribbon ${origin.colour}` }, svg("title", {}, `${origin.label} → ${goal.label}: ${number(amount)}`));
}

function shortened(text, width) {
  if (textWidth(text) <= width) return text;
  const letters = [...text].slice(0, 60);
  while (letters.length > 1 && textWidth(`${letters.join("")}…`) > width) letters.pop();
  return `${letters.join("")}…`;
}

function picture(columns, width, pick) {
  const { scale, height } = stack(columns);
  const nodes = columns.flat();
  attach(nodes, scale);
  const decimals = Math.max(3 - Math.floor(Math.log10(Math.max(...nodes.map((node) => node.amount)))), 0);
  const amountOf = (node) => (width < 480 ? "" : ` · ${number(node.amount, Math.min(decimals, 2))}`);
  const widest = (column) => Math.max(...column.map((node) => textWidth(node.label + amountOf(node)))) + 8;
  const left = Math.min(widest(columns[0]), width / 3);
  const right = Math.min(widest(columns.at(-1)), 0.72 * width - left, 0.45 * width);
  const stride = (width - left - right - BAR) / (columns.length - 1);
  columns.forEach((column, stage) => column.forEach((node) => (node.x = left + stage * stride)));
  nodes.filter((node) => node.outgoing.length && !node.origin).forEach((node, at) => (node.colour = `colour-${at % COLOURS}`));

  const labelled = (node, stage) => {
    const room = stage === 0 ? left : stage === columns.length - 1 ? right : stride - BAR;
    const position = stage === 0 ? { x: node.x - 6, "text-anchor": "end" } : { x: node.x + BAR + 6 };
    const amount = textWidth(node.label + amountOf(node)) <= room - 7 ? amountOf(node) : "";
    const name = shortened(node.label, room - 7);
    return svg(
      "g",
      node.place === null ? {} : { class: "place", onclick: () => pick(node.place) },
      svg("title", {}, `${node.label}: ${number(node.amount)}`),
      svg("rect", { class: `bar ${node.colour ?? ""}`, x: node.x, y: node.top, width: BAR, height: Math.max(node.height, 1), rx: 2 }),
      svg("text", { ...position, y: node.top + node.height / 2 + 4.5 }, `\u2068${name}\u2069`, svg("tspan", {}, amount)),
    );
  };
  return svg(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The shipments as ribbons from place to place. The table has the same figures." },
    nodes.flatMap((node) => node.outgoing).map((link) => ribbon(link, scale)),
    columns.map((column, stage) => column.map((node) => !node.origin && labelled(node, stage))),
  );
}
