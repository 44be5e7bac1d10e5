// Building elements. Text only ever goes in as text nodes, so a user's name cannot become markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  fill(element, children);
  return element;
}

/** Replace an element's children. Lists are flattened; null, undefined and false are left out. */
export function fill(element, ...children) {
  const kept = (child) => child !== null && child !== undefined && child !== false;
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity).filter(kept)) fragment.append(child);
  element.replaceChildren(fragment);
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Leave equal text alone, so that a screen reader does not repeat it and a selection survives. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Put a template of index.html on the screen, and give its parts by their `data-part` names. */
export function showTemplate(id) {
  const view = document.getElementById("view");
  view.replaceChildren(document.getElementById(id).content.cloneNode(true));
  const parts = [...view.querySelectorAll("[data-part]")];
  return Object.fromEntries(parts.map((part) => [part.dataset.part, part]));
}

/** Call `draw(width)` when the element is first laid out, and whenever its width changes. */
export function onWidth(element, draw) {
  let drawn = 0;
  new ResizeObserver(() => {
    const width = element.clientWidth;
    if (width > 0 && width !== drawn) requestAnimationFrame(() => draw(width));
    drawn = width;
  }).observe(element);
}

const ruler = document.createElement("canvas").getContext("2d");

/** The width of a picture's label. */
export function textWidth(text) {
  ruler.font = "600 13px system-ui, sans-serif";
  return ruler.measureText(text).width;
}

/** One figure of a `dl` of the class "figures". */
export function figure(term, value, tone = null) {
  return html("div", { class: tone }, html("dt", {}, term), html("dd", {}, value));
}

export function card(title, { actions, ...attributes }, ...children) {
  const heading = html("div", { class: "heading" }, html("h2", {}, title), actions);
  return html("section", { ...attributes, class: `card ${attributes.class ?? ""}`, "aria-label": title }, heading, children);
}

export function labelled(text, control) {
  return html("label", { class: "field" }, html("span", {}, text), control);
}

export function select(choices, attributes = {}) {
  return html("select", attributes, choices.map(([value, text]) => html("option", { value }, text)));
}
