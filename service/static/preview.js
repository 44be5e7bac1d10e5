// What the service understood of the chosen files, and the questions that it has about them.

import { noteLine, showError, submitFiles } from "./api.js";
import { figure, fill, html, labelled, select } from "./dom.js";
import { numberColumn, tableOf, textColumn } from "./table.js";
import { kindName, number, placeName, plain, size } from "./words.js";

/** A larger file is read only on request, since a preview sends it once more. */
const LARGE_BYTES = 20e6;
const MOST_COLUMNS = 24;
const FIGURES = ["shortage_cost", "surplus_cost", "revenue", "service_level", "pack_size", "cost_per_distance", "max_distance", "opening_cost", "max_open"];
const CHOICES = {
  missing_days: { skip: "Leave those days out", zero: "Count them as no sales" },
  missing_places: { skip: "Leave such places out", unlimited: "No supply means no limit", by_position: "Match the places by their order" },
  minus_one: { unlimited: "-1 means no limit", zero: "-1 means none", closed: "-1 means no route" },
};
const SHORTAGE = "What does it cost to be a unit short? Type that in, or choose a service level: the chance that a destination gets all it needs.";
const PERIODS = " For a plan over the file's periods, set its kind to Supply chain, under “Name, priority and kind”.";

/**
 * Gives `look(files)`; `answers()`, the reading options chosen so far; `understood()`, a promise of
 * the preview or of null; and `refuse(error, title)`, which shows an error with its choices.
 */
export function previewOf(place, errors, otherOptions, leaving) {
  let files = [];
  let answers = {};
  let latest = Promise.resolve(null);
  let reading = new AbortController();
  leaving.addEventListener("abort", () => reading.abort());

  function look(newFiles) {
    [files, answers, latest] = [newFiles, {}, Promise.resolve(null)];
    reading.abort();
    place.hidden = !files.length;
    if (files.reduce((total, file) => total + file.size, 0) > LARGE_BYTES) {
      fill(place, html("button", { type: "button", onclick: read }, "Check how this large file is read"));
    } else if (files.length) {
      read();
    }
  }

  function read() {
    reading.abort();
    reading = new AbortController();
    const { signal } = reading;
    fill(errors);
    fill(place, html("p", { class: "muted", role: "status" }, "Reading…"));
    place.hidden = false;
    latest = submitFiles(files, { ...otherOptions(), ...answers }, "v1/previews", signal).then(
      (preview) => {
        if (!signal.aborted) fill(place, sections(preview));
        return preview;
      },
      (error) => {
        if (!signal.aborted) refuse(error, "This cannot be read as it stands.");
        return null;
      },
    );
  }

  function answer(option, value) {
    answers = { ...answers, [option]: value };
    read();
  }

  function refuse(error, title) {
    if (place.textContent === "Reading…") {
      fill(place, startAgain());
      place.hidden = !place.firstChild;
    }
    const asks = error.errors?.some((note) => note.option);
    showError(errors, error, asks ? "A question before solving" : title, question);
    if (asks) errors.firstChild?.classList.remove("bad");
  }

  function startAgain() {
    return Object.keys(answers).length > 0 && html("button", { type: "button", class: "link", onclick: () => look(files) }, "Undo my answers");
  }

  /** A note, with a button for each way to settle it. */
  function question(note) {
    if (!note.option) return noteLine(note);
    // The service's own words for a missing shortage cost tell how to write it in JSON.
    const message = note.option === "fields" ? SHORTAGE + (note.message.includes("supply_chain") ? PERIODS : "") : note.message;
    const line = noteLine({ message });
    const button = (choice) => html("button", { type: "button", onclick: () => answer(note.option, choice) }, choiceText(choice, note, answers[note.option]));
    line.append(html("div", { class: "actions choices" }, note.option === "fields" && typedFigure(), (note.choices ?? []).map(button)));
    return line;
  }

  function typedFigure() {
    const name = select(FIGURES.map((each) => [each, each === "service_level" ? "Service level, %" : plain(each)]));
    const value = html("input", { type: "number", step: "any", inputmode: "decimal" });
    const use = (event) => {
      if (event.key && event.key !== "Enter") return;
      event.preventDefault();
      if (value.value === "") value.focus();
      else answer("fields", { ...answers.fields, [name.value]: value.valueAsNumber / (name.value === "service_level" ? 100 : 1) });
    };
    value.addEventListener("keydown", use);
    return html("div", { class: "typed" }, labelled("Figure", name), labelled("Value", value), html("button", { type: "button", onclick: use }, "Use it"));
  }

  function column({ heading, meaning, cells }, meanings) {
    const choices = [...new Set([meaning, ...meanings])].map((each) => [each, each === "ignore" ? "Not used" : plain(each)]);
    const menu = select(choices, { onchange: () => answer("columns", { ...answers.columns, [heading]: menu.value }), disabled: heading === null ? "" : null });
    return labelled(html("bdi", {}, heading ?? cells), menu);
  }

  function tableSection({ file, sheet, holds, columns }, meanings) {
    const left = columns.length - MOST_COLUMNS;
    return html(
      "fieldset",
      {},
      html("legend", {}, holds === "nodes" ? "Places" : plain(holds), " ", html("bdi", { class: "muted" }, [file, sheet].filter(Boolean).join(", "))),
      html("div", { class: "columns" }, columns.slice(0, MOST_COLUMNS).map((each) => column(each, meanings))),
      left > 0 && html("p", { class: "hint" }, `And ${number(left)} more columns.`),
    );
  }

  function sections({ kind, shape, totals, tables, demands, meanings, warnings }) {
    const doubts = warnings.filter(({ code }) => code !== "read_as");
    const added = Object.entries(answers.fields ?? {});
    return [
      html("h2", {}, `${kindName(kind)}: ${size(shape)}`),
      html(
        "dl",
        { class: "figures" },
        Object.entries(totals).map(([name, total]) => figure(name === "supply" || name === "demand" ? `Total ${name}` : plain(name), total === null ? "No limit" : number(total))),
        added.map(([name, value]) => figure(plain(name), figureText(name, value))),
      ),
      doubts.length > 0 && html("div", { class: "notice" }, html("ul", {}, doubts.map(question))),
      tables.map((table) => tableSection(table, meanings)),
      demands.length > 0 && demandTable(demands),
      tables.length > 0 && html("details", {}, html("summary", {}, "Add a figure that the file lacks"), typedFigure()),
      startAgain(),
    ];
  }

  return { look, refuse, again: () => files.length && read(), answers: () => answers, understood: () => latest };
}

function figureText(name, value) {
  return name === "service_level" ? `${number(100 * value)}%` : number(value);
}

/** A choice holds the earlier answers too. Only what is new in it is said. */
function choiceText(choice, { option }, earlier = {}) {
  if (typeof choice !== "object") return CHOICES[option]?.[choice] ?? (option === "sheet" ? choice : plain(String(choice)));
  const said = ([key, value]) => {
    if (option === "layout") return `${plain(key)} ${value}`;
    if (option !== "columns") return `${plain(key)} ${typeof value === "number" ? figureText(key, value) : JSON.stringify(value)}`;
    return value === "ignore" ? `Leave out “${key}”` : `“${key}” is the ${plain(value).toLowerCase()}`;
  };
  return Object.entries(choice).filter(([key, value]) => option === "layout" || earlier[key] !== value).map(said).join("; ");
}

function demandTable(demands) {
  const rows = demands.map((row) => ({
    ...row,
    place: [placeName("destinations", row.destination ?? row.site), row.product, row.period].filter(Boolean).join(", "),
    law: row.distribution === "empirical" ? "Past sales" : plain(row.distribution),
  }));
  const random = rows.some((row) => row.distribution !== "certain");
  const columns = [textColumn("Destination", "place"), numberColumn(random ? "Mean demand" : "Demand", "mean", rows)];
  if (random) columns.push(numberColumn("Spread (std)", "std", rows), textColumn("Taken from", "law"));
  return tableOf("Demands", columns, rows, 6);
}
