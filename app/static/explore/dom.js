// Making elements. Text only ever goes in as text nodes, so names from a study cannot become markup.

function fill(element, attributes, children) {
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Writing the same text again would make the browser lay the page out again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** The elements under `root` that have a data-part attribute, by its value. */
export function partsOf(root) {
  const parts = [...root.querySelectorAll("[data-part]")];
  return Object.fromEntries(parts.map((part) => [part.dataset.part, part]));
}

/** The "d" attribute of a line through [x, y] points. */
export function polyline(points) {
  return "M" + points.map(([x, y]) => `${+x.toFixed(3)},${+y.toFixed(3)}`).join("L");
}
