// The page's views: the form with the job list at "#/", a job at "#/jobs/ID", and scenarios at "#/batches/ID".

import { showBatch } from "./batch.js";
import { showTemplate } from "./dom.js";
import { showJobList } from "./job-list.js";
import { showJob } from "./job.js";
import { showNewJob } from "./new-job.js";

let leaving = new AbortController();

function showView() {
  leaving.abort();
  leaving = new AbortController();
  const [, view, id] = location.hash.match(/^#\/(jobs|batches)\/([\w-]+)$/) ?? [];
  document.title = "Haulage";
  if (view === "jobs") {
    showJob(showTemplate("job"), id, leaving.signal);
  } else if (view === "batches") {
    showBatch(showTemplate("batch"), id, leaving.signal);
  } else {
    const parts = showTemplate("home");
    showNewJob(parts, leaving.signal);
    showJobList(parts, leaving.signal);
  }
}

addEventListener("hashchange", () => {
  showView();
  scrollTo(0, 0);
  document.querySelector("h1").focus({ preventScroll: true });
});

// A file dropped where nothing takes it must not replace the page.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => event.dataTransfer.files.length && event.preventDefault());

showView();
