// Elements and numbers. Whatever comes from the user's files enters the page here, and only ever as a text node.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat(2).filter((child) => child !== null && child !== false));
  return node;
}

const code = (text) => element("code", {}, text);
const styled = (className, ...children) => element("span", { className }, ...children);
const remark = (...children) => element("p", { className: "quiet" }, ...children);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** A number with at most `digits` digits, and none that its `error` leaves in doubt. */
function figure(value, digits = 6, error = 0) {
  if (value === null) return "undefined";
  if (Math.abs(value) <= error) return "0";
  const known = error > 0 ? Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error)) + 1 : digits;
  const rounded = Number(value.toPrecision(Math.max(1, Math.min(digits, known))));
  const isPlain = Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7;
  return (isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replace(/^-/, "−");
}

const signed = (value, ...rest) => figure(value, ...rest).replace(/^(?=[1-9]|0\.)/, "+");

/** A heading that begins with `>` has its column aligned as figures. */
function table(headings, rows) {
  const cell = (tag, content, column) => element(tag, { className: headings[column][0] === ">" ? "figure" : "" }, content);
  const head = element("tr", {}, headings.map((heading, column) => cell("th", heading.replace(">", ""), column)));
  const body = rows.map((row) => element("tr", {}, row.map((content, column) => cell("td", content, column))));
  return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, head), element("tbody", {}, body)));
}

/** Adds a card to the page, and returns the part of it that is filled in. */
function card(id, title, width = "") {
  const content = element("div");
  document.querySelector("main").append(element("section", { id, className: `card ${width}` }, element("h2", {}, title), content));
  return content;
}
