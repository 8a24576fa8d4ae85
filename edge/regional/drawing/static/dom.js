// Builds elements and words. Strings always become text nodes, so a node's name can never be markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const show = (element, ...children) => element.replaceChildren(...present(children));

export const card = (title, ...children) =>
  html("section", { class: "card" }, title && html("h2", {}, title), children);

export const figure = (label, value, note) =>
  html("div", { class: "figure" }, html("dt", {}, label), html("dd", {}, value), note && html("dd", { class: "note" }, note));

export const figures = (...children) => html("dl", { class: "figures" }, children);

export const facts = (rows) =>
  html("dl", { class: "facts" }, rows.filter((row) => row?.[1]).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));

export const table = (header, rows) =>
  html("div", { class: "scroll", tabindex: 0 },
    html("table", {},
      html("thead", {}, html("tr", {}, header.map((name) => html("th", { scope: "col" }, name)))),
      html("tbody", {}, rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell)))))));

export const fixed = (value, digits = 1, unit = "") =>
  value == null ? "–" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−") + unit;

export const short = (value, unit = "") =>
  value == null ? "–" : (Math.abs(value) < 9.95 ? value.toPrecision(2) : value.toFixed(0)) + unit;

export const plusMinus = (sigma, digits = 1, unit = "") => (sigma == null ? null : `± ${fixed(sigma, digits, unit)}`);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const utc = (time, digits = 0) =>
  new Date(time).toISOString().slice(0, digits ? 20 + digits : 19).replace("T", " ");

export const positionText = ({ latitude, longitude }) =>
  `${Math.abs(latitude).toFixed(3)}°${latitude < 0 ? "S" : "N"} ${Math.abs(longitude).toFixed(3)}°${longitude < 0 ? "W" : "E"}`;
