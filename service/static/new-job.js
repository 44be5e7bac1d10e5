// The form: a file or an example, an algorithm and limits.

import { download, guarded, json, poll, showError, submitFiles } from "./api.js";
import { fill, html } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { previewOf } from "./preview.js";
import { KINDS, count } from "./words.js";

const TEMPLATES = [["history", "Sales history"], ["long_form", "A list of routes"], ...Object.entries(KINDS).filter(([kind]) => !kind.endsWith("_flow"))];
const LIMITS = ["time_limit", "iteration_limit", "relative_gap"];
const USUAL = { name: "", algorithm: "auto", priority: "normal" };

export function showNewJob(parts, signal) {
  const form = parts.solve.form;
  const fields = form.elements;
  const invitation = parts.chosen.textContent;
  let algorithms = [{ name: "auto", kinds: Object.keys(KINDS), summary: "" }];
  let files = [];
  let example = null;
  const kindOption = () => (!example && fields.kind.value ? { kind: fields.kind.value } : {});
  const preview = previewOf(parts.preview, parts.errors, kindOption, signal);

  function offerAlgorithms(wanted = fields.algorithm.value) {
    const kind = example?.kind ?? fields.kind.value;
    const names = algorithms.filter((each) => !kind || each.kinds.includes(kind)).map((each) => each.name);
    fill(fields.algorithm, names.map((name) => html("option", {}, name)));
    fields.algorithm.value = names.includes(wanted) ? wanted : "auto";
    describeAlgorithm();
  }

  function describeAlgorithm() {
    const chosen = algorithms.find((each) => each.name === fields.algorithm.value);
    parts.about.textContent = [chosen.summary, chosen.limits].filter(Boolean).join(" ");
  }

  function choose(newFiles, newExample) {
    // The algorithm that came with an example goes with it; one that the user chose stays.
    const ownChoice = fields.algorithm.value === example?.algorithm ? "auto" : fields.algorithm.value;
    [files, example] = [newFiles, newExample];
    for (const radio of fields.example) radio.checked = radio.value === example?.name;
    parts.drop.classList.toggle("filled", files.length > 0);
    parts.chosen.textContent = files.map((file) => file.name).join(", ") || invitation;
    fields.kind.disabled = Boolean(example);
    fields.name.placeholder = parts.subject.textContent = defaultName();
    fill(parts.errors);
    preview.look(files);
    offerAlgorithms(example?.algorithm ?? ownChoice);
  }

  function defaultName() {
    const others = files.length > 1 ? ` and ${count(files.length - 1, "other")}` : "";
    return example?.name ?? (files.length ? files[0].name.slice(0, 150) + others : "");
  }

  async function solve() {
    if (!example && !files.length) throw new Error("Choose a file or an example first.");
    // What is left alone is not sent, since a JSON request may have settings of its own.
    const options = { ...kindOption(), ...preview.answers() };
    for (const [name, usual] of Object.entries(USUAL)) {
      if (fields[name].value.trim() !== usual) options[name] = fields[name].value.trim();
    }
    for (const limit of LIMITS.filter((name) => fields[name].value !== "")) {
      options[limit] = fields[limit].valueAsNumber / (limit === "relative_gap" ? 100 : 1);
    }
    parts.solve.textContent = "Sending…";
    try {
      const chosen = await (example ? example.files() : readable(files));
      const kind = example?.kind ?? (await preview.understood())?.kind;
      const defaults = { name: defaultName(), ...(kind === "stochastic_transportation" && { compare_with_mean: true }) };
      const job = await submitWithDefaults(chosen, options, defaults);
      if (!signal.aborted) location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      preview.refuse(error, "The problem was not submitted.");
    } finally {
      parts.solve.textContent = "Solve";
    }
  }

  fill(parts.examples, EXAMPLES.map((each) => exampleChoice(each, () => choose([], each))));
  fill(parts.templates, TEMPLATES.map(([kind, title]) => templateLinks(kind, title, parts.errors)));
  fields.kind.append(...Object.entries(KINDS).map(([value, name]) => html("option", { value }, name)));
  offerAlgorithms();

  fields.files.addEventListener("change", () => {
    if (fields.files.files.length) choose([...fields.files.files], null);
    fields.files.value = ""; // so that choosing the same file again, once mended, counts
  });
  acceptDrops(parts.drop, (dropped) => choose(dropped, null), signal);
  fields.kind.addEventListener("change", () => {
    offerAlgorithms();
    preview.again();
  });
  fields.algorithm.addEventListener("change", describeAlgorithm);
  form.addEventListener("submit", guarded(parts.errors, "The problem was not submitted.", solve));

  const loadAlgorithms = async () => {
    ({ algorithms } = await json("v1/algorithms", { signal }));
    offerAlgorithms(example?.algorithm);
  };
  poll(loadAlgorithms, 0, signal).catch((error) => showError(parts.errors, error, "The algorithms could not be listed."));
}

/** A default gives way to what a JSON request says itself. */
function submitWithDefaults(files, options, defaults) {
  return submitFiles(files, { ...defaults, ...options }).catch((error) => {
    const clashes = (name) => !(name in options) && error.errors?.some(({ code, pointer }) => code === "conflict" && pointer === `/${name}`);
    const kept = Object.entries(defaults).filter(([name]) => !clashes(name));
    if (kept.length === Object.keys(defaults).length) throw error;
    return submitWithDefaults(files, options, Object.fromEntries(kept));
  });
}

/** A browser will not read a file that was saved again since it was chosen, nor a folder. */
async function readable(files) {
  for (const file of files) {
    await file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Error(`${file.name} has changed since it was chosen, or is not a file. Choose it again.`);
    });
  }
  return files;
}

function exampleChoice(example, onchange) {
  const radio = html("input", { type: "radio", name: "example", value: example.name, onchange });
  return html("label", { class: "example" }, radio, html("strong", {}, example.name), html("span", {}, example.about));
}

function templateLinks(kind, title, errors) {
  const link = (format, text) => {
    const save = () => download(`v1/templates/${kind}?format=${format}`, `${kind}.${format}`);
    const onclick = guarded(errors, "The template could not be fetched.", save);
    return html("button", { type: "button", class: "link", "aria-label": `${title} template, ${text}`, onclick }, text);
  };
  return html("li", {}, html("span", {}, title), link("xlsx", "Excel"), link("csv", "CSV"));
}

/** Files may be dropped anywhere on the page; `zone` lights up to show that they will be taken. */
function acceptDrops(zone, take, signal) {
  const light = (on) => zone.classList.toggle("over", on);
  addEventListener("dragover", (event) => light(event.dataTransfer.types.includes("Files")), { signal });
  addEventListener("dragleave", () => light(false), { signal });
  const dropped = (event) => {
    light(false);
    if (event.dataTransfer.files.length) take([...event.dataTransfer.files]);
  };
  addEventListener("drop", dropped, { signal });
}
