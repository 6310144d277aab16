// Elements are only ever made here, and strings become text nodes. So users' text stays text.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style")
      Object.entries(value).forEach((rule) => element.style.setProperty(...rule));
    else element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

/** Nested lists flattened, and without the children that a condition left out. */
export function present(children) {
  return children.flat(Infinity).filter(Boolean);
}

export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const ruler = document.createElement("canvas").getContext("2d");

/** The width of a label in a drawing. */
export function widthOf(text) {
  ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/** A label, cut short with an ellipsis if it is wider than `room`. */
export function fitted(text, room) {
  if (widthOf(text) <= room) return text;
  const letters = [...text].slice(0, 80);
  while (letters.length > 1 && widthOf(`${letters.join("")}…`) > room) letters.pop();
  return `${letters.join("").trimEnd()}…`;
}
