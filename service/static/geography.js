// A plan's places as points of a flat map, where x runs to the right and y downwards.

import { placeName } from "./words.js";

/** Web Mercator, on which the world is 1 wide. */
function mercator([latitude, longitude]) {
  const sine = Math.sin((Math.min(Math.max(latitude, -85.05), 85.05) * Math.PI) / 180);
  const x = longitude / 360 + 0.5;
  return { x: x - Math.floor(x), y: 0.5 - Math.atanh(sine) / (2 * Math.PI) };
}

/** Cut the globe where the widest stretch has no place, so that a map may span the date line. */
function unwrap(places) {
  const xs = Float64Array.from(places, (place) => place.x).sort();
  let [widest, west] = [xs[0] + 1 - xs.at(-1), xs[0]];
  for (let at = 1; at < xs.length; at++) {
    if (xs[at] - xs[at - 1] > widest) [widest, west] = [xs[at] - xs[at - 1], xs[at]];
  }
  for (const place of places) if (place.x < west) place.x += 1;
}

function chainSites({ sites = [] }) {
  return Array.isArray(sites) ? sites : sites.site.map((site, at) => ({ site, latitude: sites.latitude?.[at], longitude: sites.longitude?.[at] }));
}

/** `senders` and `receivers` are maps by name. Gives null where the problem has no coordinates. */
export function geographyOf(result, problem) {
  const onGlobe = (problem.locations?.metric ?? "great_circle") === "great_circle";
  const located = (name, point, more) => [name, { name, ...(onGlobe ? mercator(point) : { x: point[0], y: -point[1] }), ...more }];
  let senders, receivers;
  if (problem.locations) {
    const side = (key, more) => problem.locations[key].map((point, at) => located(placeName(key, result.names[key]?.[at] ?? at), point, more(at)));
    senders = new Map(side("sources", (at) => ({ closed: result.sources?.[at].open === false || result.sources?.[at].supply === 0 })));
    receivers = new Map(side("destinations", () => ({})));
  } else {
    const rows = new Map(result.sites?.map((row) => [row.site, row]));
    const known = chainSites(problem).filter(({ latitude, longitude }) => typeof latitude === "number" && typeof longitude === "number");
    receivers = new Map(known.map(({ site, latitude, longitude }) => located(site, [latitude, longitude], { closed: rows.get(site)?.open === false })));
    senders = new Map([...receivers].filter(([site, { closed }]) => closed || rows.get(site)?.shipped > 0));
  }
  if (!receivers.size) return null;
  if (onGlobe) unwrap([...new Set([...senders.values(), ...receivers.values()])]);
  [...senders.values()].filter((place) => !place.closed).forEach((place, at) => (place.colour = at));
  return { senders, receivers, onGlobe };
}
