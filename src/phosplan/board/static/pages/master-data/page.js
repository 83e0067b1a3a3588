// Shows master data as grids that can be edited. The cells that are typed in all of them are saved as one change.

import { useCallback, useMemo, useState } from "preact/hooks";
import { useBoard } from "../../core/board.js";
import { amount, counted, label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan, usePlanRequest } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Empty, Loaded } from "../../ui/feedback.js";
import { Choice, Field, Form } from "../../ui/form.js";
import { GridTable } from "./grid-table.js";
import { changeOf, distinct, gridsOf } from "./grids.js";

/** @typedef {import("./grids.js").Grid} Grid */
/** @typedef {{ typed: import("./grids.js").Typed, added: Record<string, string[][]> }} Unsaved */

const CELLS_AT_A_TIME = 1500;
/** @type {Unsaved} `added` has the new rows and columns, by the names of their key columns. */
const NOTHING = { typed: new Map(), added: {} };
/** @type {Map<string, Unsaved>} By user and plants. It outlasts a new plan, and a visit to another page. */
const kept = new Map();

export function MasterDataPage() {
  const { plants, path } = usePlan();
  const owner = JSON.stringify([useBoard().user.name, path, plants]);
  const request = usePlanRequest(plants.length ? "/matrices" : null, { plant: plants });
  const grids = useMemo(() => (request.data ?? []).flatMap(gridsOf), [request.data]);
  if (!plants.length) {
    return html`<${Empty} title="Choose a plant"><p>Master data is shown for the plants that you choose above.</p><//>`;
  }
  const content = () =>
    grids.length
      ? html`<${Editor} key=${owner} owner=${owner} grids=${grids} />`
      : html`<${Empty} title="This planner has no master data to edit here" />`;
  return html`<${Loaded} request=${request}>${content}<//>`;
}

/** @param {{ owner: string, grids: Grid[] }} props */
function Editor({ owner, grids }) {
  const { mayEdit, change, busy } = usePlan();
  const [{ typed, added }, setUnsaved] = useState(kept.get(owner) ?? NOTHING);
  const [{ title, filter, page }, show] = useState({ title: "", filter: "", page: 0 });
  const [adding, setAdding] = useState(/** @type {{ noun: string, names: string[] } | null} */ (null));
  const grid = /** @type {Grid} */ (grids.find((each) => each.title === title) ?? grids[0]);
  const { down, across } = grid.matrix;

  const keep = (/** @type {Partial<Unsaved>} */ part) => {
    const unsaved = { ...(kept.get(owner) ?? NOTHING), ...part };
    kept.set(owner, unsaved);
    setUnsaved(unsaved);
  };
  /** @type {import("./grid-table.js").GridProps["onType"]} */
  const onType = useCallback((texts) => {
    const typed = new Map(kept.get(owner)?.typed);
    for (const [cell, text] of texts) {
      if (text === cell.saved) typed.delete(cell.id);
      else typed.set(cell.id, { ...cell, text });
    }
    keep({ typed });
  }, []);
  const save = async () => typed.size > 0 && (await change(changeOf(typed))) && keep(NOTHING);
  const add = (/** @type {string[]} */ names, /** @type {string[]} */ values) => {
    keep({ added: { ...added, [names.join()]: [values, ...(added[names.join()] ?? [])] } });
    show({ title, filter: "", page: 0 });
    setAdding(null);
  };

  const columns = useMemo(
    () => distinct([...grid.columns.map((name) => [name]), ...(added[across ?? ""] ?? [])]).flat(),
    [grid, added],
  );
  const headings = useMemo(() => {
    const all = distinct([...(added[down.join()] ?? []), ...grid.headings]);
    return all.filter((names) => names.join(" ").toLowerCase().includes(filter.trim().toLowerCase()));
  }, [grid, added, filter]);
  const size = Math.max(10, Math.min(100, Math.floor(CELLS_AT_A_TIME / columns.length)));
  const first = page * size < headings.length ? page * size : 0;
  const saveByKey = (/** @type {KeyboardEvent} */ event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    save();
  };

  return html`
    <div class="toolbar">
      <${Choice}
        label="Table"
        options=${grids.map((each) => each.title)}
        value=${grid.title}
        onChange=${(/** @type {any} */ event) => show({ title: event.target.value, filter, page: 0 })}
      />
      <${Field}
        label="Filter the rows"
        type="search"
        value=${filter}
        onInput=${(/** @type {any} */ event) => show({ title, filter: event.target.value, page: 0 })}
      />
      ${
        mayEdit &&
        html`
          <button type="button" onClick=${() => setAdding({ noun: "row", names: down })}>Add a row</button>
          ${across && html`<button type="button" onClick=${() => setAdding({ noun: "column", names: [across] })}>Add a column</button>`}
          <span class="end muted" role="status">${typed.size > 0 && `${counted(typed.size, "cell")} not saved`}</span>
          <button type="button" disabled=${!typed.size} onClick=${() => keep(NOTHING)}>Clear my typing</button>
          <button type="button" class="primary" disabled=${!typed.size || Boolean(busy)} onClick=${save}>Save to the draft</button>
        `
      }
    </div>
    <${Explanation} grid=${grid} mayEdit=${mayEdit} />
    <div class="matrix-frame" onKeyDown=${saveByKey}>
      <${GridTable}
        ...${{ grid, columns, typed, onType }}
        headings=${headings.slice(first, first + size)}
        isReadOnly=${!mayEdit || Boolean(busy)}
      />
    </div>
    <${Pager} ...${{ first, size }} count=${headings.length} onTurn=${(/** @type {number} */ page) => show({ title, filter, page })} />
    ${adding && html`<${AddDialog} ...${adding} columns=${grid.matrix.columns} onAdd=${add} onClose=${() => setAdding(null)} />`}
  `;
}

/** @param {{ grid: Grid, mayEdit: boolean }} props */
function Explanation({ grid: { matrix, value }, mayEdit }) {
  const unit = value && matrix.columns[value]?.unit;
  const keys =
    "Move with the arrow keys, or paste a block of cells. Escape restores a cell, and Ctrl+Enter saves. " +
    "To remove an entry, empty all of its values.";
  return html`<p class="muted">${unit && `Unit: ${unit}. `}${mayEdit ? keys : "You can look, but not change."}</p>`;
}

/** @param {{ first: number, size: number, count: number, onTurn: (page: number) => void }} props */
function Pager({ first, size, count, onTurn }) {
  if (count <= size) return count ? null : html`<p class="muted">There are no such rows.</p>`;
  return html`
    <div class="buttons pager">
      <button type="button" disabled=${!first} onClick=${() => onTurn(first / size - 1)}>Previous</button>
      <button type="button" disabled=${first + size >= count} onClick=${() => onTurn(first / size + 1)}>Next</button>
      <span class="muted">Rows ${amount(first + 1)} to ${amount(Math.min(first + size, count))} of ${amount(count)}</span>
    </div>
  `;
}

/** @param {{ noun: string, names: string[], columns: Grid["matrix"]["columns"], onAdd: (names: string[], values: string[]) => void, onClose: () => void }} props */
function AddDialog({ noun, names, columns, onAdd, onClose }) {
  const submit = (/** @type {Record<string, string>} */ values) =>
    onAdd(
      names,
      names.map((name) => values[name]?.trim() ?? ""),
    );
  return html`
    <${Dialog} title=${`Add a ${noun}`} onClose=${onClose}>
      <${Form} onSubmit=${submit}>
        ${names.map((name) => html`<${Field} label=${label(name)} name=${name} required=${columns[name]?.is_needed} pattern=".*\\S.*" />`)}
        <button class="primary">Add</button>
      <//>
    <//>
  `;
}
