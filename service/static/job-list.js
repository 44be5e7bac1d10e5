// The jobs, newest first, a page at a time and kept up to date.

import { json, poll, showError } from "./api.js";
import { fill, html } from "./dom.js";
import { badge, gap, jobName, kindName, moment, number } from "./words.js";

const PAGE = 10;

export function showJobList(parts, leaving) {
  let cursors = []; // those that led to this page
  let next = null;
  let watching = new AbortController();

  function watch() {
    watching.abort();
    watching = new AbortController();
    const { signal } = watching;
    const query = new URLSearchParams({ limit: PAGE });
    if (parts.status.value) query.set("status", parts.status.value);
    if (cursors.length) query.set("cursor", cursors.at(-1));
    const refresh = async () => {
      const page = await json(`v1/jobs?${query}`, { signal });
      next = page.next;
      draw(page.jobs);
      return true;
    };
    poll(refresh, 1500, signal).catch((error) => showError(parts.listErrors, error, "The jobs could not be listed."));
  }

  function draw(jobs) {
    updateRows(parts.list, jobs);
    parts.empty.hidden = jobs.length > 0;
    parts.empty.textContent = parts.status.value ? "No job has this status." : "No jobs yet. Those you solve are listed here.";
    parts.pager.hidden = !next && !cursors.length;
    parts.newer.ariaDisabled = String(!cursors.length);
    parts.older.ariaDisabled = String(!next);
  }

  function turnTo(newCursors) {
    [cursors, next] = [newCursors, null];
    watch();
  }

  parts.status.addEventListener("change", () => turnTo([]));
  parts.newer.addEventListener("click", () => turnTo(cursors.slice(0, -1)));
  parts.older.addEventListener("click", () => next && turnTo([...cursors, next]));
  leaving.addEventListener("abort", () => watching.abort());
  watch();
}

/** A job keeps its link from one refresh to the next, and with it the focus or a click under way. */
function updateRows(list, jobs) {
  const rows = new Map([...list.children].map((row) => [row.dataset.id, row]));
  for (const [id, row] of rows) if (!jobs.some((job) => job.id === id)) row.remove();
  jobs.forEach((job, position) => {
    const row = rows.get(job.id) ?? html("li", { "data-id": job.id }, html("a", { href: `#/jobs/${job.id}` }));
    const state = JSON.stringify([job.status, job.objective, job.gap]);
    if (row.dataset.state !== state) fill(row.firstChild, summary(job));
    row.dataset.state = state;
    if (list.children[position] !== row) list.insertBefore(row, list.children[position] ?? null);
  });
}

function summary(job) {
  const figures = [job.objective !== null && number(job.objective), job.gap > 0 && `gap ${gap(job.gap)}`];
  return [
    html("div", {}, html("strong", { dir: "auto" }, jobName(job)), badge(job)),
    html(
      "div",
      { class: "muted" },
      html("span", {}, `${kindName(job.kind)} · ${moment(job.created_at)}`),
      html("span", {}, figures.filter(Boolean).join(" · ")),
    ),
  ];
}
