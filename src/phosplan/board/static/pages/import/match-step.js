// The second step: matches the site's files and headings to our tables and columns.

import { useState } from "preact/hooks";
import { get, messageOf } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { label } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { navigate } from "../../core/route.js";
import { Badge, Loaded, Notice } from "../../ui/feedback.js";
import { KeptMatches } from "./kept-matches.js";
import { MatchedColumns } from "./matched-columns.js";
import { useImport } from "./upload.js";

/**
 * @typedef {{ name: string, samples: [string, string[]][] }} Source  A file or a sheet, with values by heading.
 *
 * @typedef {object} TableMatch
 * @property {string} name
 * @property {string} description
 * @property {boolean} is_optional
 * @property {boolean} is_settled  It is read without a problem as it stands, and the user has not changed it.
 * @property {string | null} source
 * @property {string | null} doubt
 * @property {import("./matched-columns.js").ColumnMatch[]} columns
 */

export function MatchStep() {
  const { state, path } = useImport();
  const request = useRequest(`${path}/matches`, { version: state.upload?.version });
  return html`
    <div class="import-columns">
      <div><${Loaded} request=${request}>${(/** @type {any} */ data) => html`<${MatchForm} ...${data} />`}<//></div>
      <div>
        <div class="card">
          <h2>Your names and ours</h2>
          <p>Say once which of your files and columns hold what the plan needs. The matches are kept for your next upload.</p>
          <p>A file that is matched to no table is passed over from then on.</p>
        </div>
        <${KeptMatches} />
      </div>
    </div>
  `;
}

/** @param {{ sources: Source[], tables: TableMatch[] }} props */
function MatchForm({ sources, tables: first }) {
  const { path, send, stepAddress } = useImport();
  const [tables, setTables] = useState(first);
  const [isSaving, setSaving] = useState(false);
  const open = tables.filter((table) => !table.is_settled);
  const unused = sources.filter(({ name }) => !tables.some((table) => table.source === name));
  const wasSettled = (/** @type {TableMatch} */ table) =>
    first.some((each) => each.name === table.name && each.is_settled);
  const change = (/** @type {string} */ name, /** @type {Partial<TableMatch>} */ values) =>
    setTables((all) => all.map((table) => (table.name === name ? { ...table, ...values, is_settled: false } : table)));

  async function save() {
    setSaving(true);
    const isSaved = await send(
      "PATCH",
      `${path}/matches`,
      Object.fromEntries(open.map((table) => [table.name, choiceOf(table)])),
    );
    setSaving(false);
    if (isSaved) navigate(stepAddress("check"));
  }

  const card = (/** @type {TableMatch} */ table) =>
    html`<${TableCard} key=${table.name} ...${{ table, sources, change }} startsOpen=${!wasSettled(table)} />`;
  return html`
    <div class="toolbar match-bar">
      <p>${open.length ? "Check the matches below against your values, then save them." : "All the tables and columns that the plan needs are found."}</p>
      <button type="button" class="primary end" disabled=${isSaving || !(open.length || unused.length)} onClick=${save}>
        ${isSaving ? "Saving…" : "Save the matches"}
      </button>
    </div>
    ${unused.length > 0 && html`<${Notice} tone="warning">Matched to no table: ${unused.map(({ name }) => name).join(", ")}.<//>`}
    ${tables.filter((table) => !wasSettled(table)).map(card)}
    ${tables.filter(wasSettled).map(card)}
  `;
}

/**
 * Returns what the server needs to know of a table's match.
 * @param {TableMatch} table
 */
function choiceOf({ source, columns }) {
  const matched = columns.filter(({ heading }) => heading);
  return {
    source,
    columns: Object.fromEntries(matched.map(({ name, heading }) => [name, heading])),
    units: Object.fromEntries(matched.map(({ name, unit }) => [name, unit ?? ""])),
  };
}

/**
 * @param {object} props
 * @param {TableMatch} props.table
 * @param {Source[]} props.sources
 * @param {boolean} props.startsOpen
 * @param {(name: string, values: Partial<TableMatch>) => void} props.change
 */
function TableCard({ table, sources, startsOpen, change }) {
  const { tell } = useBoard();
  const { path } = useImport();
  const source = sources.find(({ name }) => name === table.source);

  async function chooseSource(/** @type {Event} */ event) {
    const name = /** @type {HTMLSelectElement} */ (event.currentTarget).value;
    change(table.name, { source: name || null, columns: [], doubt: null });
    if (!name) return;
    await get(`${path}/matches/suggestion`, { table: table.name, source: name }).then(
      (columns) => change(table.name, { source: name, columns }),
      (error) => tell("refused", messageOf(error)),
    );
  }

  return html`
    <details class="card match-table" open=${startsOpen}>
      <summary><b>${label(table.name)}</b> <span class="muted">${table.source && `from ${table.source}`}</span> <${TableBadge} table=${table} /></summary>
      <p class="muted">${table.description}</p>
      <label class="field">
        <span>${label(table.name)}: your file or sheet</span>
        <select value=${table.source ?? ""} onChange=${chooseSource}>
          <option value="">None</option>
          ${sources.map(({ name }) => html`<option value=${name}>${name}</option>`)}
        </select>
      </label>
      ${table.doubt && html`<${Notice} tone="warning">${table.doubt}<//>`}
      ${
        source &&
        html`<${MatchedColumns} ...${{ table, source }} onChange=${(/** @type {any} */ columns) => change(table.name, { columns })} />`
      }
    </details>
  `;
}

/** @param {{ table: TableMatch }} props */
function TableBadge({ table }) {
  if (!table.source)
    return html`<${Badge} tone=${table.is_optional ? "neutral" : "bad"}>${table.is_optional ? "Optional, not given" : "Missing"}<//>`;
  if (table.is_settled) return html`<${Badge} tone="good">Found<//>`;
  const isLacking = table.columns.some((column) => column.is_needed && !column.heading);
  return html`<${Badge} tone=${isLacking ? "bad" : "warning"}>${isLacking ? "A column is missing" : "To check"}<//>`;
}
