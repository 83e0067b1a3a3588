// Shows master data as editable grids. The changed cells of all the grids are sent as one change.

import { button, fill, make, note, options, spaced } from "./dom.js";
import { change, isEditing, read, state } from "./store.js";

const MOST_ROWS = 150;
// Each planner's changed cells and added rows. They survive a new plan, and a visit to another page.
const unsaved = new Map();
let chosen = 0, filter = "";

// Draws the page of master data into `root`.
export async function draw(root) {
  if (!state.plants.length) return fill(root, note("Choose a plant that you have rights to."));
  const matrices = await read("/matrices", { plant: state.plants });
  const grids = matrices.flatMap((matrix) => (matrix.across ? matrix.values.map((value) => ({ matrix, value })) : [{ matrix }]));
  const titles = grids.map(({ matrix, value }) => spaced(matrix.table) + (value ? `: ${spaced(value)}` : ""));
  const { planner } = state, body = make("div");
  if (!unsaved.has(planner) || !state.plan.draft) unsaved.set(planner, [new Map(), new Map(matrices.map((matrix) => [matrix.down.join(), []]))]);
  const [changed, added] = unsaved.get(planner);
  chosen = Math.min(chosen, grids.length - 1);
  const show = () => fill(body, grid(grids[chosen], added.get(grids[chosen].matrix.down.join()), changed));
  const pick = make("select", { ariaLabel: "Table", onchange: (event) => show((chosen = event.target.selectedIndex)) }, options(titles, titles[chosen]));
  const search = make("input", { type: "search", placeholder: "Filter the rows", ariaLabel: "Filter the rows", value: filter, oninput: (event) => show((filter = event.target.value)) });
  const add = () => {
    const { down } = grids[chosen].matrix, key = down.map((name) => prompt(spaced(name))?.trim());
    if (key.every(Boolean)) show(added.get(down.join()).push(key));
  };
  const save = button("Save to the draft", () => changed.size && change({ kind: "master_data", rows: [...changed.values()].map(asChange) }, () => unsaved.delete(planner)), { className: "primary" });
  fill(root, make("div", { className: "bar-of-tools" }, pick, search, isEditing() ? [button("Add a row", add), save, note("Empty all of a row's values to remove it.")] : note("To change a value, start editing.")), body);
  show();
}

// Turns a changed row into what the server takes. A row whose values are all empty is removed.
function asChange({ matrix, key, row, values }) {
  const isEmpty = matrix.values.every((name) => ({ ...row, ...values })[name] == null);
  return { table: matrix.table, key, values: isEmpty ? null : values };
}

// Builds one grid. If the table has a key column `across`, the cells all show the column `value`.
function grid({ matrix, value }, added, changed) {
  const { down, across, rows } = matrix, text = (key) => JSON.stringify(matrix.key.map((name) => key[name]));
  const known = new Map(rows.map((row) => [text(row), row]));
  const distinct = (keys) => [...new Map(keys.map((key) => [JSON.stringify(key), key])).values()];
  const lines = distinct([...added, ...rows.map((row) => down.map((name) => row[name])).sort()]).filter((key) => key.join(" ").toLowerCase().includes(filter.toLowerCase()));
  const columns = across ? distinct(rows.map((row) => row[across])).sort((a, b) => (a > b ? 1 : -1)) : matrix.values;
  if (across && typeof columns[0] === "number") columns.push(columns.at(-1) + 1);

  function cell(line, column) {
    const key = { ...Object.fromEntries(down.map((name, at) => [name, line[at]])), ...(across && { [across]: column }) };
    const name = value ?? column, row = known.get(text(key)), id = matrix.table + text(key), pending = changed.get(id)?.values ?? {};
    const oninput = ({ target }) => {
      const typed = target.value.trim(), parsed = name.endsWith("_id") || !/^\d+(\.\d+)?$/.test(typed) ? typed : Number(typed);
      changed.set(id, { matrix, key, row, values: { ...changed.get(id)?.values, [name]: typed ? parsed : null } });
      target.classList.add("changed");
    };
    const className = `${name.endsWith("_id") ? "wide" : ""} ${name in pending ? "changed" : ""}`;
    return make("td", {}, make("input", { className, value: (name in pending ? pending : row)?.[name] ?? "", readOnly: !isEditing(), ariaLabel: `${line.join(" ")} ${column}`, oninput }));
  }

  const corner = down.map(spaced).join(", ") + (across ? ` ╲ ${spaced(across)}` : "");
  const head = make("tr", {}, make("th", {}, corner), columns.map((column) => make("th", {}, across ? String(column) : spaced(column))));
  const line = (key) => make("tr", {}, make("th", {}, key.join(", ")), columns.map((column) => cell(key, column)));
  const more = lines.length > MOST_ROWS && note(`The first ${MOST_ROWS} of ${lines.length} rows. Filter them to see others.`);
  return [make("table", { className: "matrix" }, make("thead", {}, head), make("tbody", {}, lines.slice(0, MOST_ROWS).map(line))), more];
}
