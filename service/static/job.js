// One job: its bounds while it runs, and its result once it has ended.

import { guarded, jobPath, json, poll, request, showError, submit } from "./api.js";
import { boundsChart } from "./bounds-chart.js";
import { fill, html, setText } from "./dom.js";
import { answerPart, resultSections } from "./result.js";
import { badge, bound, count, duration, gap, hasEnded, jobName, kindName, moment, number } from "./words.js";

const STOPPED = {
  request: "Stopped on request.",
  time_limit: "Stopped at the time limit.",
  iteration_limit: "Stopped at the iteration limit.",
  gap: "Stopped at the gap that was asked for.",
};

export async function showJob(parts, id, signal) {
  const drawChart = boundsChart(parts.chart);
  let job = null;
  let points = [];
  let result = null;

  function draw() {
    const ended = hasEnded(job);
    const stopHadFocus = document.activeElement === parts.stop;
    document.title = `${jobName(job)} – Haulage`;
    setText(parts.name, jobName(job));
    if (parts.badge.textContent !== badge(job).textContent) fill(parts.badge, badge(job));
    setText(parts.facts, facts(job, result));
    setText(parts.verdict, verdict(job, result));
    const bounded = job.lower_bound !== null || job.upper_bound !== null;
    fill(parts.figures, (bounded || !ended) && figures(job));
    parts.progress.hidden = parts.remove.hidden = false;
    parts.chart.hidden = ended && (!bounded || points.length < 2);
    drawChart(points, job);
    parts.stop.hidden = ended;
    parts.resume.hidden = !canResume(job);
    if (ended && stopHadFocus) (parts.resume.hidden ? parts.name : parts.resume).focus({ preventScroll: true });
  }

  async function refresh() {
    const latest = await json(jobPath(id), { signal });
    if (latest.status !== "queued") ({ points } = await json(jobPath(id, "/bounds"), { signal }));
    job = latest;
    draw();
    return !hasEnded(job);
  }

  async function loadResult() {
    result = await json(jobPath(id, answerPart(job)), { signal });
    draw();
    fill(parts.result, resultSections(job, result, parts.errors));
  }

  const act = (button, failure, action) => button.addEventListener("click", guarded(parts.errors, failure, action));
  act(parts.stop, "The job was not stopped.", async () => {
    await request(jobPath(id, "/interrupt"), { method: "POST" });
    parts.stop.textContent = "Stopping…";
  });
  act(parts.resume, "The job was not resumed.", async () => {
    const resumed = await submit({ warm_start: id, algorithm: job.algorithm, name: job.name ?? undefined });
    location.hash = `#/jobs/${resumed.id}`;
  });
  act(parts.remove, "The job was not deleted.", async () => {
    if (!confirm(`Delete “${jobName(job)}”, with its problem and its result?`)) return;
    await request(jobPath(id), { method: "DELETE" });
    location.hash = "#/";
  });

  try {
    await poll(refresh, 250, signal);
    if (signal.aborted || !answerPart(job)) return;
    fill(parts.result, html("p", { class: "empty" }, "Fetching the result…"));
    await poll(loadResult, 0, signal);
  } catch (error) {
    fill(parts.result);
    parts.stop.hidden = true;
    showError(parts.errors, error, "The job cannot be shown.");
  }
}

function canResume(job) {
  return hasEnded(job) && job.stop_reason in STOPPED && ["feasible", "unknown"].includes(job.result_status);
}

function facts(job, result) {
  const nouns = result?.shape.length === 1 ? ["node"] : ["source", "destination"];
  const size = result?.shape.map((places, side) => count(places, nouns[side])).join(", ");
  const method = result && result.method !== job.algorithm ? `${job.algorithm} (${result.method})` : job.algorithm;
  const attempt = job.attempts > 1 && `attempt ${job.attempts}`;
  return [kindName(job.kind), size, method, attempt, moment(job.created_at)].filter(Boolean).join(" · ");
}

/** When maximising, the plan is the lower bound and the proof is the upper one. */
function isMaximising(job) {
  return job.objective === null ? job.upper_bound !== null : job.objective !== job.upper_bound;
}

function verdict(job, result) {
  if (job.status === "queued") return "Waiting for a free worker.";
  if (job.status === "running") {
    return job.objective === null ? "Looking for a first plan." : "Solving. Stop at any moment to keep the best plan so far.";
  }
  if (job.status === "cancelled") return "Cancelled before anything was computed.";
  if (job.status === "failed") return job.error.message;
  if (job.result_status === "optimal") return "This plan is optimal: it is proved that none is better.";
  if (job.result_status === "infeasible") return `No plan exists. ${result?.explanation?.message ?? ""}`;
  if (job.result_status === "unbounded") return `There is no best plan. ${result?.explanation?.message ?? ""}`;
  const stopped = STOPPED[job.stop_reason] ?? "The algorithm has finished.";
  if (job.objective === null) return `${stopped} No plan was found, though one may exist.`;
  if (job.gap === null) return `${stopped} This plan is usable; how far it is from the best is not yet known.`;
  return `${stopped} No plan can beat this one by more than ${number(job.upper_bound - job.lower_bound)}.`;
}

function figures(job) {
  const maximising = isMaximising(job);
  const [plan, proof] = maximising ? ["lower", "upper"] : ["upper", "lower"];
  const figure = (term, value, tone) => html("div", { class: tone }, html("dt", {}, term), html("dd", {}, value));
  return [
    figure("Best plan", bound(job.objective, job), `major ${plan}`),
    figure(job.gap === 0 ? "Proved bound" : `No plan is ${maximising ? "above" : "below"}`, bound(job[`${proof}_bound`], job), `major ${proof}`),
    figure("Gap", gap(job.gap)),
    figure("Iterations", number(job.iterations)),
    figure("Solving time", duration(job.solve_seconds)),
  ];
}
