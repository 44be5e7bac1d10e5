// A batch of scenarios, ranked by how much worse each is than the plan that they were made from.

import { guarded, jobPath, json, poll, request, showError } from "./api.js";
import { difference, effect } from "./comparison.js";
import { fill, html, setText } from "./dom.js";
import { pagedTable } from "./table.js";
import { NOTHING, badge, count, hasEnded, isProfit, jobName, number, objectiveName } from "./words.js";

export async function showBatch(parts, id, signal) {
  const path = `v1/batches/${encodeURIComponent(id)}`;
  let [base, outline, table] = [null, null, null];

  /** The base may have been deleted. Whether its objective is a profit shows only in its problem. */
  async function prepare({ name, jobs: [first] }) {
    document.title = `${name ?? "Scenarios"} – Haulage`;
    setText(parts.name, name ?? "Scenarios");
    base = first.based_on && (await json(jobPath(first.based_on), { signal }).catch(() => null));
    const problem = await json(jobPath(first.id, "/problem?fields=maximize,revenue,demands"), { signal });
    const earns = problem.maximize || problem.revenue || problem.demands?.revenue || problem.demands?.[0]?.revenue !== undefined;
    outline = { costs: earns ? { revenue: 0 } : {} };
    fill(parts.related, base && html("a", { href: `#/jobs/${base.id}` }, "The plan before"));
    table = pagedTable("Scenarios", columns(objectiveName(first, outline)));
    const before = base && base.objective !== null && `${objectiveName(base, outline)} before: ${number(base.objective)}. `;
    fill(parts.ranking, html("p", { class: "muted" }, before, "The scenario that does most harm stands first."), table.element);
    parts.ranking.hidden = false;
  }

  function harm(job) {
    if (job.objective === null) return job.result_status === "infeasible" ? Number.MAX_VALUE : -Number.MAX_VALUE;
    return isProfit(job, outline) ? -job.objective : job.objective;
  }

  function columns(objective) {
    const compare = (a, b) => b.rank - a.rank;
    const change = (job) => {
      if (job.objective === null || !base || base.objective === null) return NOTHING;
      const { text, tone } = effect(difference(base.objective, job.objective), base.objective, isProfit(job, outline));
      return html("span", { class: tone }, text);
    };
    return [
      { title: "Scenario", compare: (a, b) => jobName(a).localeCompare(jobName(b)), cell: (job) => html("a", { href: `#/jobs/${job.id}`, dir: "auto" }, jobName(job)) },
      { title: "Rank", numeric: true, compare: (a, b) => -compare(a, b), cell: (job) => (hasEnded(job) ? number(job.rank) : NOTHING) },
      { title: objective, numeric: true, compare: (a, b) => a.objective - b.objective, cell: (job) => number(job.objective) },
      { title: "Change", numeric: true, compare, cell: change },
      { title: "Result", compare, cell: badge },
    ];
  }

  async function refresh() {
    const batch = await json(path, { signal, headers: table ? { Prefer: "wait=1" } : {} });
    if (!batch.jobs.length) throw new Error("Its jobs have been deleted.");
    if (!table) await prepare(batch);
    const ended = batch.jobs.filter(hasEnded).length;
    setText(parts.facts, batch.status === "ended" ? count(ended, "scenario") : `${number(ended)} of ${count(batch.jobs.length, "scenario")} solved`);
    parts.stop.hidden = batch.status === "ended";
    table.replace(batch.jobs.sort((a, b) => harm(b) - harm(a)).map((job, at) => ({ ...job, rank: at + 1 })));
    return batch.status !== "ended";
  }

  parts.stop.addEventListener("click", guarded(parts.errors, "The scenarios were not stopped.", () => request(`${path}/interrupt`, { method: "POST" })));
  const remove = async () => {
    if (!confirm("Delete these scenarios, with their results?")) return;
    await request(path, { method: "DELETE" });
    location.hash = base ? `#/jobs/${base.id}` : "#/";
  };
  parts.remove.addEventListener("click", guarded(parts.errors, "The scenarios were not deleted.", remove));
  await poll(refresh, 100, signal).catch((error) => showError(parts.errors, error, "The scenarios cannot be shown."));
}
