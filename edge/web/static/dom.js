// Small helpers. Text always goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== null && child !== false));
  return element;
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Each state has a shape of its own, so that none is told by colour alone.
const CIRCLE = "M12 2a10 10 0 1 0 0 20 10 10 0 0 0 0-20z";
const SHAPES = {
  good: `${CIRCLE}M7.5 12.5l3 3 6-7`,
  wait: `${CIRCLE}M12 6.5V12l3.5 2`,
  warn: "M12 2.5L1.5 21h21zM12 9.5v5M12 17.7v.1",
  bad: "M8 2h8l6 6v8l-6 6H8l-6-6V8zM8.5 8.5l7 7M15.5 8.5l-7 7",
  alarm: "M1 12h4l2-4 2.5 9L13 3l3.5 18 2.5-9h4",
};

export function icon(shape) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const path = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", SHAPES[shape]);
  return svg;
}

// Redraws only on change, so that a button is not replaced under the finger that presses it.
export function fill(id, source, build) {
  const element = byId(id);
  const key = JSON.stringify(source);
  if (element.drawnFrom !== key) element.replaceChildren(...build(source));
  element.drawnFrom = key;
}
