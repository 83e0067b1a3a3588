// These helpers build DOM elements. Text always goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

// Creates an element with these properties and children.
export function make(tag, properties = {}, ...children) {
  const { style, dataset, ...rest } = properties;
  const node = Object.assign(document.createElement(tag), rest);
  Object.assign(node.style, style);
  Object.assign(node.dataset, dataset);
  node.append(...present(children));
  return node;
}

// Flattens the children and drops the empty ones, so that `condition && child` can be passed.
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// Replaces a node's children.
export const fill = (node, ...children) => node.replaceChildren(...present(children));
export const button = (text, onclick, more = {}) => make("button", { type: "button", onclick, ...more }, text);
export const link = (text, onclick) => button(text, onclick, { className: "link" });
export const note = (text) => make("p", { className: "note" }, text);
export const heading = (text) => make("h2", {}, text);
export const list = (items, className = "") => make("ul", { className }, items.map((item) => make("li", {}, item)));
export const options = (values, chosen) => values.map((value) => make("option", { value, selected: value === chosen }, value));
// Turns a column's name into a label: "ore_order_id" becomes "ore order".
export const spaced = (name) => name.replace(/_id$/, "").replaceAll("_", " ");

// Formats a number, with fewer decimals the larger it is.
export function amount(value, signed = false) {
  const digits = { maximumFractionDigits: Math.abs(value) >= 1000 ? 0 : Math.abs(value) < 1 ? 3 : 2 };
  return value.toLocaleString("en", { ...digits, signDisplay: signed ? "exceptZero" : "negative" });
}

// Builds a table. A column that holds numbers is formatted and aligned as numbers.
export function table(headings, rows) {
  const isNumber = headings.map((_, at) => rows.some((row) => typeof row[at] === "number"));
  const cell = (tag) => (value, at) =>
    make(tag, { className: isNumber[at] ? "number" : "" }, typeof value === "number" ? amount(value) : value);
  const head = make("thead", {}, make("tr", {}, headings.map(cell("th"))));
  return make("table", {}, head, make("tbody", {}, rows.map((row) => make("tr", {}, row.map(cell("td"))))));
}

// Builds a labelled input, or a drop-down list if `choices` are given.
export function field(label, name, value = "", choices = null, more = {}) {
  const input = choices ? make("select", { name }, options(choices, value)) : make("input", { name, value, required: true, ...more });
  return make("label", {}, label, input);
}

// Builds a form with a button for each action, which is [label, handler]. Enter triggers the first.
export function form(fields, actions) {
  const buttons = actions.map(([label], at) => make("button", { value: at, className: at ? "" : "primary" }, label));
  const onsubmit = (event) => {
    event.preventDefault();
    actions[event.submitter?.value ?? 0][1](Object.fromEntries(new FormData(event.target)));
  };
  return make("form", { onsubmit }, fields, make("div", { className: "buttons" }, buttons));
}

// Fills a node with a button for each [key, label], and marks the current one. A click calls `choose` with the key.
export function choices(node, entries, current, choose) {
  const each = ([key, label]) => button(label, () => choose(key), { ariaCurrent: String(key === current) });
  fill(node, entries.map(each));
}
