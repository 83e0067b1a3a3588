// Shows the matches of names that are kept for the planner's next upload, and lets the user forget them.

import { useState } from "preact/hooks";
import { label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Dialog } from "../../ui/dialog.js";
import { useImport } from "./upload.js";

/**
 * Says in words what is read with a column, beside its heading.
 * @param {{ unit?: string, unit_from?: string, time_from?: string, sign_from?: string, codes?: Record<string, string> }} match
 */
export function describeDetails({ unit, unit_from, time_from, sign_from, codes = {} }) {
  const details = [
    unit && `in ${unit}`,
    unit_from && `with its unit from ${unit_from}`,
    time_from && `with its time from ${time_from}`,
    sign_from && `with its sign from ${sign_from}`,
    ...Object.entries(codes).map(([code, meaning]) => `${code} means ${meaning}`),
  ];
  return details.filter(Boolean).join(", ");
}

export function KeptMatches() {
  const { state, root, send, stepAddress } = useImport();
  const [isAsking, setAsking] = useState(false);
  const { tables = {}, ignore = [], settings = {} } = state.matches.mapping;
  if (![tables, ignore, settings].some((each) => Object.keys(each).length)) return null;
  const forget = () => send("DELETE", `${root}/matches`).then(() => setAsking(false));
  const stated = Object.entries(settings).map(([name, value]) => `${label(name)} is ${value}`);
  return html`
    <div class="card kept-matches">
      <h2>Your names are remembered</h2>
      <p>Each new upload is read with these matches.</p>
      ${Object.entries(tables).map(([name, table]) => html`<${KeptTable} name=${name} table=${table} />`)}
      ${stated.length > 0 && html`<p>${stated.join(". ")}.</p>`}
      ${ignore.length > 0 && html`<p class="muted">Passed over: ${ignore.join(", ")}.</p>`}
      <div class="buttons">
        ${state.upload && html`<a class="button" href=${stepAddress("match")}>Change the matches</a>`}
        <button type="button" onClick=${() => setAsking(true)}>Forget the matches</button>
      </div>
    </div>
    ${
      isAsking &&
      html`
        <${Dialog} title="Forget the matches?" onClose=${() => setAsking(false)}>
          <p>The current upload and the next ones are then read by our own names, until you match them again.</p>
          <div class="buttons">
            <button type="button" onClick=${() => setAsking(false)}>Keep them</button>
            <button type="button" class="danger" onClick=${forget}>Forget</button>
          </div>
        <//>
      `
    }
  `;
}

/** @param {{ name: string, table: { from?: string, columns?: Record<string, any> } }} props */
function KeptTable({ name, table }) {
  const seconds = useImport().state.matches.second_columns[name] ?? {};
  const describe = (/** @type {[string, any]} */ [column, match]) => {
    const source = "value" in match ? match.value || "left empty" : `from ${match.from ?? column}`;
    return html`<li>${label(column)}: ${[source, describeDetails({ ...match, ...seconds[column] })].filter(Boolean).join(", ")}</li>`;
  };
  const columns = Object.entries(table.columns ?? {});
  return html`
    <details>
      <summary><b>${label(name)}</b> from ${table.from ?? name}</summary>
      <ul>${columns.length ? columns.map(describe) : html`<li>Its columns have our names.</li>`}</ul>
    </details>
  `;
}
