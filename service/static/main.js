// The page has two views: the form with the job list at "#/", and one job at "#/jobs/ID".

import { showTemplate } from "./dom.js";
import { showJobList } from "./job-list.js";
import { showJob } from "./job.js";
import { showNewJob } from "./new-job.js";

let leaving = new AbortController();

function showView() {
  leaving.abort();
  leaving = new AbortController();
  const id = location.hash.match(/^#\/jobs\/([\w-]+)$/)?.[1];
  document.title = "Haulage";
  if (id) {
    showJob(showTemplate("job"), id, leaving.signal);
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
