// Calls to the service. Addresses are relative, so the page also works under a proxy's prefix.

import { fill, html } from "./dom.js";
import { askForKey, storedKey } from "./key.js";

export class ApiError extends Error {
  constructor(message, status = 0, errors = []) {
    super(message);
    this.status = status;
    this.errors = errors;
  }

  /** Whether the same request may well succeed a moment later. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

async function refusal(response) {
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? problem.title ?? `The service answered ${response.status}.`;
  return new ApiError(message, response.status, problem.errors ?? []);
}

/** Fetch, asking the user for a key for as long as the service wants one. */
export async function request(path, options = {}) {
  for (;;) {
    const key = storedKey();
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch((error) => {
      throw options.signal?.aborted ? error : new ApiError("The service could not be reached.");
    });
    if (response.ok) return response;
    if (response.status !== 401) throw await refusal(response);
    if (storedKey() === key) await askForKey(Boolean(key));
  }
}

export async function json(path, options = {}) {
  const response = await request(path, { ...options, headers: { Accept: "application/json", ...options.headers } });
  return response.json().catch((error) => {
    throw options.signal?.aborted ? error : new ApiError("The service's answer was cut short.");
  });
}

export function jobPath(id, part = "") {
  return `v1/jobs/${encodeURIComponent(id)}${part}`;
}

export function submit(document, path = "v1/jobs") {
  const headers = { "Content-Type": "application/json" };
  return json(path, { method: "POST", headers, body: JSON.stringify(document) });
}

/** An option that is an object goes as JSON. */
export function submitFiles(files, options, path = "v1/jobs", signal = undefined) {
  const body = new FormData();
  for (const [name, value] of Object.entries(options)) body.append(name, typeof value === "object" ? JSON.stringify(value) : value);
  for (const file of files) body.append("file", file);
  return json(path, { method: "POST", body, signal });
}

/** Call `take` with each state of a job that its stream tells. A state that is already out of date is skipped. */
export async function streamJob(id, take, signal) {
  const response = await request(jobPath(id, "/events"), { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    const latest = lines.findLast((line) => line.startsWith("data:"));
    if (latest) await take(JSON.parse(latest.slice(5)));
  }
}

/** A plain link cannot carry the key, so the file is fetched first and then handed over. */
export async function download(path, filename) {
  const href = URL.createObjectURL(await (await request(path)).blob());
  html("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Call `step` until it answers false or `signal` ends the view, with a pause between calls.
 * An outage is shown and waited out; any other error is thrown.
 */
export async function poll(step, milliseconds, signal) {
  const offline = document.getElementById("offline");
  while (!signal.aborted) {
    let pause = document.hidden ? Math.max(milliseconds, 3000) : milliseconds;
    try {
      const again = await step();
      offline.hidden = true;
      if (!again) return;
    } catch (error) {
      if (signal.aborted) return;
      offline.hidden = !error.passing;
      if (!error.passing) throw error;
      pause = 2000;
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** An error or a warning. One about a file names its own cell or line, and needs no pointer. */
export function noteLine({ message, pointer, cell, line }) {
  return html("li", {}, message, " ", !cell && !line && pointer && html("code", {}, pointer));
}

/** Show an error in `place`: each of its faults, with the field, line or cell that it names. */
export function showError(place, error, title, line = noteLine) {
  if (error.name === "AbortError") return;
  const faults = error.errors?.length ? error.errors : [{ message: error.message }];
  fill(place, html("div", { class: "notice bad" }, html("strong", {}, title), html("ul", {}, faults.map((fault) => line(fault)))));
  place.scrollIntoView({ block: "nearest" });
}

/** A click handler that runs `action` once at a time, and shows its failure in `place`. */
export function guarded(place, title, action) {
  return async (event) => {
    event.preventDefault();
    const button = event.submitter ?? event.currentTarget;
    // Not `disabled`, which would drop the keyboard's focus.
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    fill(place);
    try {
      await action();
    } catch (error) {
      showError(place, error, title);
    } finally {
      button.ariaDisabled = null;
    }
  };
}
