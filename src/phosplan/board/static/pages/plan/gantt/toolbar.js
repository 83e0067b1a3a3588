// Draws the controls above the chart: the search, the range of time, the choice of stock curves and the list of keys.

import { useId, useState } from "preact/hooks";
import { useBoard } from "../../../core/board.js";
import { label, pickerValue } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { useChart } from "../context.js";
import { KeysButton } from "./keys.js";
import { DAY, instantsAt } from "./ticks.js";

/** @typedef {import("./use-time-range.js").TimeRange} TimeRange */

const MOST_SUGGESTIONS = 50;
// The pickers of a horizon up to this long have a time of day.
const SHORT_HORIZON = 3 * DAY;

/** @param {{ range: TimeRange }} props */
export function Toolbar({ range }) {
  const { chart, selection, showCurve } = useChart();
  const { tell } = useBoard();
  const addCurve = (/** @type {string} */ text) => {
    const item = chart.stock_items.find((each) => each.toLowerCase() === text.trim().toLowerCase());
    if (item) showCurve(item, true);
    else if (text) tell("refused", `The plan has no stock called “${text}”. Choose one from the list.`);
  };
  const names = () => [...chart.orders.flat(), ...Object.values(chart.work).map(({ product }) => product)];
  const symbol = (/** @type {string} */ sign, /** @type {string} */ name, /** @type {() => void} */ action) =>
    html`<button type="button" aria-label=${name} title=${name} onClick=${action}>${sign}</button>`;
  return html`
    <div class="chart-toolbar">
      <${NameSearch}
        name="Search by order or product"
        hint="${label(chart.order_noun)} or product"
        listNames=${names}
        onChoose=${selection.search}
      />
      <${RangePickers} range=${range} />
      <div class="joined">
        ${symbol("‹", "Earlier", () => range.pan(-0.5))}
        ${symbol("›", "Later", () => range.pan(0.5))}
        ${symbol("−", "Zoom out", () => range.zoom(1 / 0.6))}
        ${symbol("+", "Zoom in", () => range.zoom(0.6))}
        <button type="button" onClick=${range.showNow}>Now</button>
        <button type="button" onClick=${range.showAll}>All</button>
      </div>
      ${
        chart.stock_items.length > 0 &&
        html`<${NameSearch} name="Add a stock curve" listNames=${() => chart.stock_items} onChoose=${addCurve} />`
      }
      <${KeysButton} />
    </div>
  `;
}

/**
 * A field that suggests names. Enter or a click on a suggestion chooses, and empties the field.
 * @param {{ name: string, hint?: string, listNames: () => string[], onChoose: (text: string) => void }} props
 */
function NameSearch({ name, hint = name, listNames, onChoose }) {
  const listId = useId();
  const [text, setText] = useState("");
  const [names, setNames] = useState(/** @type {string[]} */ ([]));
  const suggestions = names.filter((each) => each.toLowerCase().includes(text.toLowerCase()));
  const choose = (/** @type {HTMLInputElement} */ input) => {
    onChoose(input.value);
    input.value = "";
    setText("");
  };
  const onInput = (/** @type {InputEvent & { currentTarget: HTMLInputElement }} */ { currentTarget, inputType }) => {
    const isSuggestion = !inputType || inputType === "insertReplacementText";
    if (isSuggestion && names.includes(currentTarget.value)) choose(currentTarget);
    else setText(currentTarget.value);
  };
  const onSubmit = (/** @type {SubmitEvent & { currentTarget: HTMLFormElement }} */ event) => {
    event.preventDefault();
    choose(/** @type {HTMLInputElement} */ (event.currentTarget.elements[0]));
  };
  return html`
    <form class="name-search" onSubmit=${onSubmit}>
      <input
        aria-label=${name}
        placeholder=${hint}
        list=${listId}
        autocomplete="off"
        onFocus=${() => setNames([...new Set(listNames())])}
        onInput=${onInput}
      />
      <datalist id=${listId}>${suggestions.slice(0, MOST_SUGGESTIONS).map((each) => html`<option value=${each} />`)}</datalist>
    </form>
  `;
}

/**
 * The pickers of the first and the last day in view, on the plant's clock.
 * @param {{ range: TimeRange }} props
 */
function RangePickers({ range: { from, to, show } }) {
  const { chart } = useChart();
  // What is being typed stays as it is, since a date that is half typed lies far outside the horizon.
  const [typed, setTyped] = useState(/** @type {{ name: string, value: string } | null} */ (null));
  const inDays = chart.daily || chart.end - chart.start > SHORT_HORIZON;
  const write = (/** @type {number} */ time) => pickerValue(time, { zone: chart.zone, daily: inDays });

  /** @type {(name: string, time: number, days: number, apply: (time: number) => void) => unknown} */
  const picker = (name, time, days, apply) => {
    const onInput = (/** @type {{ currentTarget: HTMLInputElement }} */ { currentTarget: { value, validity } }) => {
      setTyped({ name, value });
      if (!value || validity.rangeUnderflow || validity.rangeOverflow) return;
      const wall = inDays ? Date.parse(value) + days * DAY : Date.parse(`${value}Z`);
      apply(instantsAt(wall, chart.zone, true)[0] ?? wall);
    };
    return html`
      <label>
        ${`${name} `}
        <input
          type=${inDays ? "date" : "datetime-local"}
          value=${typed?.name === name ? typed.value : write(time)}
          min=${write(Math.min(chart.start, from))}
          max=${write(Math.max(chart.end, to))}
          onInput=${onInput}
          onBlur=${() => setTyped(null)}
        />
      </label>
    `;
  };
  return html`
    ${picker("From", from, 0, (time) => show(time, time < to ? to : time + to - from))}
    ${picker("To", inDays ? to - 1 : to, 1, (time) => show(time > from ? from : time - to + from, time))}
  `;
}
