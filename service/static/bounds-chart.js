// The two bounds as steps that close on the optimum, which lies in the band between them.

import { fill, html, onWidth, svg, textWidth } from "./dom.js";
import { bound, duration, fixed, hasEnded, number } from "./words.js";

const HEIGHT = 250;
const MARGIN = { top: 10, right: 14, bottom: 42 };
const SIDES = ["upper", "lower"];

/** Set up the chart in `figure`, and give the function that draws a job's points in it. */
export function boundsChart(figure) {
  const plot = html("div", { class: "plot" });
  const zoom = html("input", { type: "checkbox", checked: "", onchange: () => draw() });
  const zoomChoice = html("label", { class: "check" }, zoom, "Zoom in");
  const key = (side, text) => html("span", { class: `key ${side}` }, text);
  fill(figure, html("figcaption", {}, key("upper", "Upper bound"), key("lower", "Lower bound"), zoomChoice), plot);
  let points = [];
  let job = null;

  function draw() {
    const known = points.filter((point) => valuesOf([point]).length > 0);
    zoomChoice.hidden = true;
    if (!known.length) return fill(plot, html("p", { class: "empty" }, "The bounds are drawn here as they come in."));
    if (!plot.clientWidth) return;
    const across = horizontalAxis(points, job);
    const whole = span(valuesOf(known));
    const close = closeRange(known, across);
    zoomChoice.hidden = !(close[1] - close[0] < (whole[1] - whole[0]) / 4);
    fill(plot, picture(known, across, zoom.checked && !zoomChoice.hidden ? close : whole, plot.clientWidth));
  }

  onWidth(plot, draw);
  return (newPoints, newJob) => {
    [points, job] = [newPoints, newJob];
    draw();
  };
}

function valuesOf(points) {
  return points.flatMap((point) => [point.lower_bound, point.upper_bound]).filter((value) => value !== null);
}

/** The least and the greatest value, moved apart if they are as good as equal. */
function span(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const size = Math.max(Math.abs(low), Math.abs(high));
  return high - low > 1e-11 * size ? [low, high] : [low - (size || 1) / 100, high + (size || 1) / 100];
}

/** The first bounds are often so wide that they would flatten all the later ones. */
function closeRange(points, across) {
  const early = points.findLastIndex((point) => across.of(point) <= across.end / 5);
  return span(valuesOf(points.slice(Math.max(early, 0))));
}

/** Time, but for a solve so short that only its iterations tell its steps apart. */
function horizontalAxis(points, job) {
  const last = points.at(-1);
  if (hasEnded(job) && last.seconds < 1 && last.iteration > 0) {
    return { title: "Iterations", of: (point) => point.iteration, end: last.iteration, leastStep: 1 };
  }
  const end = hasEnded(job) ? last.seconds || 1 : Math.max(last.seconds * 1.1, 5);
  return { title: "Seconds of solving", of: (point) => point.seconds, end, leastStep: 0 };
}

/** About `wanted` round values from `low` to `high`, with their labels. */
function ticks(low, high, wanted, leastStep = 0) {
  const rough = Math.max((high - low) / wanted, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const decimals = Math.min(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), 20);
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
  return values.map((value) => ({ value, label: fixed(value, decimals) }));
}

/** The corners of a bound's staircase: it holds its value until the next point improves it. */
function staircase(points, side, place) {
  const corners = [];
  for (const point of points.filter((each) => each[`${side}_bound`] !== null)) {
    const [x, y] = place(point, point[`${side}_bound`]);
    if (corners.length) corners.push([x, corners.at(-1)[1]]);
    corners.push([x, y]);
  }
  return corners;
}

function picture(points, across, [least, greatest], width) {
  const padding = (greatest - least) * 0.08;
  const [low, high] = [least - padding, greatest + padding];
  const levels = ticks(low, high, 6);
  const left = Math.max(...levels.map(({ label }) => textWidth(label))) + 8;
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (value) => left + (value / across.end) * (right - left);
  const y = (value) => Math.min(Math.max(bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top), -9), HEIGHT);
  const place = (point, value) => [x(across.of(point)), y(value)];

  const both = points.filter((point) => point.lower_bound !== null && point.upper_bound !== null);
  const band = [...staircase(both, "upper", place), ...staircase(both, "lower", place).reverse()];
  const lines = SIDES.map((side) => [side, staircase(points, side, place)]).filter(([, corners]) => corners.length);
  const area = `0 ${MARGIN.top} ${width} ${bottom - MARGIN.top}`;
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": description(points.at(-1)) },
    levels.map(({ value, label }) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    svg("line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom }),
    ticks(0, across.end, Math.max((right - left) / 75, 2), across.leastStep).map(({ value, label }) =>
      svg("text", { x: x(value), y: bottom + 17, "text-anchor": "middle" }, label),
    ),
    svg("text", { x: (left + right) / 2, y: HEIGHT - 5, "text-anchor": "middle" }, across.title),
    svg(
      "svg", // an inner picture clips what the zoom leaves outside
      { y: MARGIN.top, width, height: bottom - MARGIN.top, viewBox: area },
      svg("polygon", { class: "band", points: band.join(" ") }),
      lines.map(([side, corners]) => [
        svg("polyline", { class: side, points: corners.join(" ") }),
        svg("circle", { class: side, cx: corners.at(-1)[0], cy: corners.at(-1)[1], r: 4 }),
      ]),
    ),
  );
}

function description(last) {
  const [lower, upper] = [last.lower_bound, last.upper_bound].map((value) => bound(value, last));
  const when = `${duration(last.seconds)} and ${number(last.iteration)} iterations`;
  return `After ${when}, the lower bound is ${lower} and the upper bound is ${upper}.`;
}
