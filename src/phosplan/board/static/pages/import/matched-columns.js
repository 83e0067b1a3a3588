// Lets the user choose the site's heading for each column of one table.

import { useState } from "preact/hooks";
import { counted, label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Badge } from "../../ui/feedback.js";
import { describeDetails } from "./kept-matches.js";

/**
 * @typedef {object} ColumnMatch
 * @property {string} name
 * @property {string} description
 * @property {boolean} is_needed
 * @property {boolean} is_optional
 * @property {boolean} is_suggested
 * @property {boolean} takes_unit
 * @property {string} own_unit
 * @property {string | null} heading
 * @property {string} [doubt]
 * @property {string} [unit]
 * @property {string} [unit_from]
 * @property {string} [time_from]
 * @property {string} [sign_from]
 * @property {Record<string, string>} [codes]
 */

// What was found for one heading does not hold for another.
const NO_DETAILS = { is_suggested: false, doubt: "", unit: "", unit_from: "", time_from: "", sign_from: "", codes: {} };

/**
 * @param {object} props
 * @param {import("./match-step.js").TableMatch} props.table
 * @param {import("./match-step.js").Source} props.source
 * @param {(columns: ColumnMatch[]) => void} props.onChange
 */
export function MatchedColumns({ table, source, onChange }) {
  const [showsAll, setShowsAll] = useState(false);
  const [touched, setTouched] = useState(/** @type {string[]} */ ([]));
  const shown = table.columns.filter(
    (each) => showsAll || each.heading || !each.is_optional || touched.includes(each.name),
  );
  const used = table.columns.flatMap((each) => [each.heading, each.unit_from, each.time_from, each.sign_from]);
  const unused = source.samples.map(([heading]) => heading).filter((heading) => !used.includes(heading));
  const row = (/** @type {ColumnMatch} */ column) => {
    const set = (/** @type {Partial<ColumnMatch>} */ values) => {
      setTouched([...touched, column.name]);
      onChange(table.columns.map((each) => (each === column ? { ...column, ...values } : each)));
    };
    return html`<${ColumnRow} key=${column.name} table=${table.name} ...${{ column, source, set }} />`;
  };
  return html`
    <table class="table" aria-label=${`Columns of ${label(table.name)}`}>
      <thead>
        <tr>${["Our column", "Your column", "Your unit", "Your first values"].map((title) => html`<th scope="col">${title}</th>`)}</tr>
      </thead>
      <tbody>${shown.map(row)}</tbody>
    </table>
    <p class="muted">
      ${unused.length > 0 && `Not used: ${unused.join(", ")}. `}
      ${
        shown.length < table.columns.length &&
        html`<button type="button" class="link" onClick=${() => setShowsAll(true)}>Show ${counted(table.columns.length - shown.length, "optional column")}</button>`
      }
    </p>
  `;
}

/**
 * @param {object} props
 * @param {string} props.table
 * @param {ColumnMatch} props.column
 * @param {import("./match-step.js").Source} props.source
 * @param {(values: Partial<ColumnMatch>) => void} props.set
 */
function ColumnRow({ table, column, source, set }) {
  const name = `${label(table)}, ${label(column.name)}`;
  const typed = (/** @type {Event} */ event) => /** @type {HTMLInputElement} */ (event.currentTarget).value;
  const values = source.samples.find(([heading]) => heading === column.heading)?.[1] ?? [];
  return html`
    <tr>
      <th scope="row">${label(column.name)}<small>${column.description}</small></th>
      <td>
        <select aria-label=${name} value=${column.heading ?? ""} onChange=${(/** @type {Event} */ event) => set({ ...NO_DETAILS, heading: typed(event) || null })}>
          <option value="">${column.is_needed ? "Choose one" : "None: leave it empty"}</option>
          ${source.samples.map(([heading]) => html`<option value=${heading}>${heading}</option>`)}
        </select>
        ${column.is_suggested && html`<${Badge} tone=${column.doubt ? "warning" : "neutral"}>${column.doubt ? "Not sure" : "Suggested"}<//>`}
        ${column.is_needed && !column.heading && html`<${Badge} tone="bad">Needed<//>`}
        <small>${column.doubt} ${describeDetails({ ...column, unit: "" })}</small>
      </td>
      <td>
        ${
          column.takes_unit &&
          column.heading &&
          !column.unit_from &&
          html`<input aria-label=${`${name}: your unit`} size="5" placeholder=${column.own_unit} value=${column.unit ?? ""} onInput=${(/** @type {Event} */ event) => set({ unit: typed(event) })} />`
        }
      </td>
      <td class="muted">${values.join(" · ")}</td>
    </tr>
  `;
}
