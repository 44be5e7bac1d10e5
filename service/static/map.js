// The plan on a map. It is drawn on a canvas, so that tens of thousands of places stay quick.

import { json } from "./api.js";
import { fill, html, onWidth, textWidth } from "./dom.js";

const COLOURS = ["#3574d4", "#e08a2e", "#22a08a", "#9563cf", "#d6566f", "#7c9c2e", "#35a7d0", "#a5774f"];
const MOST_LINES = 3000;
const MOST_LABELS = 80;
const MARGIN = 36;
const TILE = 256;

let background = null; // the operator's tile server, if there is one
const tiles = new Map();

const colourOf = (place) => COLOURS[(place?.colour ?? 0) % COLOURS.length];

/** Gives the map's `element`, and `show(shipments)`. A click on a place calls `pick(name)`. */
export function planMap({ senders, receivers, onGlobe }, pick) {
  const canvas = html("canvas", { role: "img", "aria-label": "The shipments on a map. The table has the same figures." });
  const caption = html("figcaption", { class: "hint" });
  const pen = canvas.getContext("2d");
  const everywhere = [...senders.values(), ...receivers.values()];
  let view = null; // the point in the middle, and the pixels to a unit
  let [width, height] = [0, 0];
  let [lines, dots] = [[], new Map()];
  let server = null;
  let waiting = false;

  const across = (place) => (place.x - view.x) * view.scale + width / 2;
  const down = (place) => (place.y - view.y) * view.scale + height / 2;

  function fit() {
    const range = (key) => everywhere.reduce(([low, high], place) => [Math.min(low, place[key]), Math.max(high, place[key])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [range("x"), range("y")];
    const scale = Math.min((width - 3 * MARGIN) / (right - left), (height - 2 * MARGIN) / (bottom - top));
    view = { x: (left + right) / 2, y: (top + bottom) / 2, scale: Number.isFinite(scale) ? scale : 1e5 };
    redraw();
  }

  function zoom(factor, x = width / 2, y = height / 2) {
    const shift = (1 - 1 / factor) / view.scale;
    view = { x: view.x + (x - width / 2) * shift, y: view.y + (y - height / 2) * shift, scale: view.scale * factor };
    redraw();
  }

  function redraw() {
    if (waiting || !view) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      pen.clearRect(0, 0, width, height);
      if (server) drawTiles();
      drawLines();
      drawDots();
      drawSenders();
    });
  }

  function drawTiles() {
    const level = Math.min(Math.max(Math.round(Math.log2(view.scale / TILE)), 0), 18);
    const perSide = 2 ** level;
    const side = view.scale / perSide;
    const [left, top] = [across({ x: 0 }), down({ y: 0 })];
    for (let x = Math.floor(-left / side); left + x * side < width && side > 32; x++) {
      for (let y = Math.max(Math.floor(-top / side), 0); y < perSide && top + y * side < height; y++) {
        const src = server.replace("{z}", level).replace("{x}", ((x % perSide) + perSide) % perSide).replace("{y}", y);
        if (!tiles.has(src)) tiles.set(src, html("img", { src }));
        const image = tiles.get(src);
        if (image.naturalWidth) pen.drawImage(image, left + x * side, top + y * side, side + 0.5, side + 0.5);
        else image.onload = redraw;
      }
    }
  }

  function drawLines() {
    const largest = lines.reduce((most, line) => Math.max(most, line.amount), 0);
    pen.globalAlpha = lines.length > 300 ? 0.3 : 0.55;
    for (const { from, to, amount } of lines) {
      pen.strokeStyle = colourOf(from);
      pen.lineWidth = 0.6 + (lines.length > 300 ? 1 : 3) * Math.sqrt(amount / largest);
      pen.beginPath();
      pen.moveTo(across(from), down(from));
      pen.lineTo(across(to), down(to));
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  function drawDots() {
    const side = receivers.size > 10_000 ? 2 : receivers.size > 500 ? 3 : 6;
    for (const [colour, places] of dots) {
      pen.fillStyle = colour;
      for (const place of places) pen.fillRect(across(place) - side / 2, down(place) - side / 2, side, side);
    }
  }

  function drawSenders() {
    const style = getComputedStyle(canvas);
    const [ink, paper] = ["--ink", "--card"].map((name) => style.getPropertyValue(name));
    const radius = senders.size > 300 ? 3 : 7;
    const seen = [...senders.values()].filter((place) => Math.abs(across(place) - width / 2) < width / 2 && Math.abs(down(place) - height / 2) < height / 2);
    pen.lineWidth = 1.5;
    for (const place of seen) {
      [pen.fillStyle, pen.strokeStyle] = place.closed ? [paper, "#8b95a7"] : [colourOf(place), ink];
      pen.beginPath();
      pen.arc(across(place), down(place), place.closed ? 0.7 * radius : radius, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
    Object.assign(pen, { font: "600 13px system-ui, sans-serif", fillStyle: ink, strokeStyle: paper, lineWidth: 3, lineJoin: "round" });
    const named = seen.filter((place) => !place.closed || senders.size <= 20);
    const taken = named.map((place) => ({ x: across(place) - radius, y: down(place) + 4, length: 2 * radius }));
    for (const place of named.length <= MOST_LABELS ? named : []) {
      const text = [...place.name].slice(0, 24).join("") + (place.closed ? " (closed)" : "");
      const length = textWidth(text);
      const [right, left, middle, level] = [across(place) + 11, across(place) - length - 11, across(place) - length / 2, down(place) + 4];
      const isFree = ([x, y]) => x > 0 && x + length < width && !taken.some((other) => Math.abs(other.y - y) < 14 && x < other.x + other.length && other.x < x + length);
      const [x, y] = [[right, level], [left, level], [middle, level + 17], [middle, level - 16]].find(isFree) ?? [];
      if (x === undefined) continue;
      taken.push({ x, y, length });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }

  function nearest({ offsetX, offsetY }) {
    const within = (places) => {
      let [found, least] = [null, 10];
      for (const place of places.values()) {
        const distance = Math.hypot(across(place) - offsetX, down(place) - offsetY);
        if (distance < least) [found, least] = [place, distance];
      }
      return found;
    };
    return within(senders) ?? within(receivers);
  }

  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { x: event.clientX, y: event.clientY, view, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!drag) return void (canvas.title = nearest(event)?.name ?? "");
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    drag.moved ||= Math.hypot(dx, dy) > 4;
    view = { ...view, x: drag.view.x - dx / view.scale, y: drag.view.y - dy / view.scale };
    redraw();
  };
  canvas.onpointerup = (event) => {
    const place = drag && !drag.moved && nearest(event);
    drag = null;
    if (place) pick(place.name);
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.onwheel = (event) => {
    if (!event.ctrlKey) return; // which a pinch sets too; a plain wheel scrolls the page
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
  };

  /** Each receiver takes the colour of the sender that brings it most. */
  function show(shipments) {
    const main = new Map();
    lines = [];
    for (const shipment of shipments) {
      const line = { from: senders.get(shipment.from), to: receivers.get(shipment.to), amount: shipment.amount };
      if (!line.from || !line.to) continue;
      lines.push(line);
      if (!(main.get(line.to)?.amount > line.amount)) main.set(line.to, line);
    }
    const colour = (place) => (main.has(place) ? colourOf(main.get(place).from) : "#8b95a766");
    dots = Map.groupBy(receivers.values(), colour);
    const crowded = lines.length > MOST_LINES;
    if (crowded) lines = [];
    const rings = [...senders.values()].some((place) => place.closed) ? " An empty ring is a closed site." : "";
    const hint = `Each destination has the colour of its main source.${rings} Pick a place to see its shipments${crowded ? "" : " alone"}.`;
    fill(caption, hint);
    redraw();
  }

  const control = (text, label, onclick) => html("button", { type: "button", "aria-label": label, onclick }, text);
  const controls = html("div", { class: "zoom" }, control("+", "Zoom in on the map", () => zoom(2)), control("−", "Zoom out", () => zoom(0.5)), control("Fit", "Fit the map", fit));
  const credit = html("small", { class: "credit" });
  const frame = html("div", {}, canvas, controls, credit);
  onWidth(frame, (newWidth) => {
    [width, height] = [newWidth, Math.round(Math.min(Math.max(0.8 * newWidth, 320), 560))];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    fit();
  });
  if (onGlobe) {
    background ??= json("static/map.json").catch(() => ({}));
    background.then((settings) => {
      server = settings.tiles;
      fill(credit, server ? settings.credit : null);
      redraw();
    });
  }
  return { element: html("figure", { class: "map" }, frame, caption), show };
}
