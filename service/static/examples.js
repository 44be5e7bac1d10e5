// The examples. Each gives its problem as files, so it takes the same road as a user's own.

import { request } from "./api.js";

/** Numbers from 0 to 1 that are the same on every visit (Park and Miller's generator). */
function seeded(seed) {
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

/** Depots and shops scattered over a country; each shop can be served by its nearest depots. */
function country(depots, shops, choices) {
  const random = seeded(20240229);
  const between = (low, high) => Math.round(100 * (low + (high - low) * random())) / 100;
  const scatter = (length) => Array.from({ length }, () => [random(), random()]);
  const sites = scatter(depots);
  const routes = { source: [], destination: [], cost: [] };
  scatter(shops).forEach(([x, y], shop) => {
    const costs = sites.map(([u, v], depot) => [Math.round(1e5 * Math.hypot(x - u, y - v)) / 1000, depot]);
    for (const [cost, depot] of costs.sort((a, b) => a[0] - b[0]).slice(0, choices)) {
      routes.source.push(depot);
      routes.destination.push(shop);
      routes.cost.push(cost);
    }
  });
  const means = Array.from({ length: shops }, () => between(20, 100));
  return {
    kind: "stochastic_transportation",
    sources: sites.map((_, at) => `Depot ${at + 1}`),
    destinations: means.map((_, at) => `Shop ${at + 1}`),
    supply: sites.map(() => Math.round((between(0.6, 1.4) * 60 * shops) / depots)),
    demand: means.map((mean) => ({ distribution: "normal", mean, std: between(0.1 * mean, 0.5 * mean) })),
    shortage_cost: means.map(() => between(80, 200)),
    surplus_cost: means.map(() => between(0, 20)),
    routes,
  };
}

function generated(problem) {
  return async () => [new File([JSON.stringify(problem())], "generated.json")];
}

function served(...paths) {
  const fetched = async (path) => new File([await (await request(`static/examples/${path}`)).blob()], path.split("/").at(-1));
  return () => Promise.all(paths.map(fetched));
}

export const EXAMPLES = [
  {
    name: "Bakeries",
    about: "Stock shops before demand is known.",
    kind: "stochastic_transportation",
    algorithm: "dual_forest",
    files: served("bakeries.csv"),
  },
  {
    name: "Ten thousand shops",
    about: "Long enough to watch, stop and resume.",
    kind: "stochastic_transportation",
    algorithm: "dual_forest",
    files: generated(() => country(30, 10000, 8)),
  },
  {
    name: "Pharmacies",
    about: "Four tables; past sales are the demand.",
    kind: "stochastic_transportation",
    files: served(...["routes", "sources", "destinations", "history"].map((table) => `pharmacies/${table}.csv`)),
  },
  {
    name: "Qi's example",
    about: "The dual forest paper's own, of 1984.",
    kind: "stochastic_transportation",
    algorithm: "dual_forest",
    files: served("qi.json"),
  },
  {
    name: "Canneries",
    about: "Dantzig's classic, with known demand.",
    kind: "transportation",
    files: served("canneries.csv"),
  },
  {
    name: "Depots",
    about: "One depot alone serves each customer.",
    kind: "single_source",
    files: served("depots.xlsx"),
  },
  {
    name: "Brewery",
    about: "A supply chain, over three months.",
    kind: "supply_chain",
    files: served("brewery.json"),
  },
  {
    name: "Crews",
    about: "An assignment: one crew to each job.",
    kind: "assignment",
    files: served("crews.txt"),
  },
  {
    name: "Power grid",
    about: "A network whose lines lose power.",
    kind: "generalized_flow",
    files: served("power-grid.json"),
  },
];
