// Draws the Gantt chart and the stock curves. Only what is in view is drawn, so thousands of bars stay quick.

import { ticks } from "./axis.js";
import { amount, byId, fill, link, make } from "./dom.js";
import { change, clock, mayChange, page, state } from "./store.js";

// In pixels: the height of a row, the width of the column of names, and the height of a stock curve.
const ROW = 32, NAMES = 150, CURVE = 72;
const COLOURS = ["#2f6db5", "#c4600f", "#2e8540", "#b5333b", "#7654a8", "#85584a", "#b03f8e", "#12808c", "#77791a", "#1b2f6e",
  "#a87b00", "#14502b", "#6e1433", "#3f94c9", "#4a1d73", "#d1607a", "#5c9a2c", "#4d3313", "#8d78d6", "#1fa083", "#d9653f", "#0d4a57"];
const COLOURED = new Set(["work", "preparation", "under_way", "virtual", "due"]);
// The kinds of bar, in the order in which they are drawn.
const LAYERS = ["window", "preparation", "under_way", "virtual", "work", "changeover", "closed", "stop", "slow", "late", "due"];

const root = byId("gantt"), axis = make("div", { className: "lane axis" });
const scroller = make("div", { className: "rows" }), curves = make("div", { className: "curves" });
root.append(axis, scroller, curves);

// `from` and `to` are the times in view, `shown` the rows that are not filtered out, and `wanted` the highlighted work.
let from = 0, to = 1, rows = [], shown = [], colours = new Map(), wanted = null, drag = null;

const width = () => Math.max(scroller.clientWidth - NAMES, 1);
const x = (time) => ((time - from) / (to - from)) * width();

// Takes the rows and bars from `state.chart`, and draws them. `keepView` keeps the zoom and the scrolling.
export function load(keepView) {
  const { chart } = state;
  rows = chart.rows.map((name) => ({ name, bars: [] }));
  for (const [row, start, end, kind, work, product, label, note] of chart.bars) rows[row].bars.push({ start, end, kind, work, product, label, note });
  for (const row of rows) row.bars.sort((a, b) => LAYERS.indexOf(a.kind) - LAYERS.indexOf(b.kind));
  const names = [...new Set(chart.bars.map((bar) => bar[5]))].sort();
  colours = new Map(names.map((name, at) => [name, COLOURS[at % COLOURS.length]]));
  const key = ([kind, label]) => make("span", {}, make("i", { className: `bar ${kind}` }), label);
  fill(byId("legend"), Object.entries(chart.legend).map(key));
  if (!keepView) {
    [from, to] = [chart.start, Math.min(chart.end, chart.start + 70 * 86_400_000)];
    scroller.scrollTop = 0;
  }
  draw();
}

// Highlights the work whose ids are in the set `names`; null removes the highlight.
// `reveal` also brings it into view, and hides the other rows if they do not all fit.
export function focus(names, reveal = false) {
  wanted = names;
  const bars = names ? rows.flatMap((row) => row.bars.filter((bar) => names.has(bar.work))) : [];
  if (reveal && bars.length) {
    const first = bars.reduce((least, bar) => Math.min(least, bar.start), Infinity);
    const last = bars.reduce((most, bar) => Math.max(most, bar.end), -Infinity);
    if (first < from || last > to) [from, to] = [first - (last - first) / 10, last + (last - first) / 10];
  }
  root.dataset.narrowed = names && reveal && rows.length * ROW > scroller.clientHeight ? "yes" : "";
  if (root.dataset.narrowed) scroller.scrollTop = 0;
  draw();
}

// Multiplies the span in view by `factor`, around the point at the share `at` of the width. Infinity shows everything.
export function zoom(factor, at = 0.5) {
  const { start, end, period } = state.chart, fixed = from + at * (to - from);
  const span = Math.min(Math.max((to - from) * factor, 6 * period), 1.1 * (end - start));
  [from, to] = factor === Infinity ? [start, end] : [fixed - at * span, fixed + (1 - at) * span];
  pan(0);
}

// Shifts the view by so many milliseconds, but not far beyond the horizon.
function pan(by) {
  const { start, end } = state.chart, margin = (to - from) / 20;
  by = Math.max(Math.min(by, end + margin - to), start - margin - from);
  [from, to] = [from + by, to + by];
  draw();
}

// Draws the axis, the rows in view and the stock curves.
export function draw() {
  if (!state.chart || !scroller.clientWidth) return;
  const marks = ticks(from, to, width(), state.chart);
  const grid = (labelled) => marks.map(({ time, label }) => make("div", { className: "tick", style: { left: `${x(time)}px` } }, labelled && label));
  const lane = (name, ...content) => [make("div", { className: "name", title: typeof name === "string" ? name : "" }, name), make("div", { className: "track" }, content)];
  const past = () => state.chart.now > state.chart.start && make("div", { className: "past", style: { width: `${Math.max(x(state.chart.now), 0)}px` } });
  fill(axis, lane(state.chart.daily ? "" : state.chart.zone, grid(true)));
  shown = root.dataset.narrowed ? rows.filter((row) => row.bars.some((bar) => wanted.has(bar.work))) : rows;
  const first = Math.floor(scroller.scrollTop / ROW), count = Math.ceil(scroller.clientHeight / ROW) + 1;
  const lanes = shown.slice(first, first + count).map((row, at) => {
    const bars = row.bars.filter((bar) => bar.end >= from && bar.start <= to).map(drawBar);
    const className = `lane ${row.bars[0]?.kind === "virtual" ? "virtual" : ""}`;
    const style = { top: `${(first + at) * ROW}px`, height: `${ROW}px` };
    return make("div", { className, style, dataset: { row: row.name } }, lane(row.name, grid(false), bars, past()));
  });
  fill(scroller, make("div", { style: { height: `${shown.length * ROW}px` } }), lanes);
  root.classList.toggle("tracing", Boolean(wanted));
  fill(curves, [...state.curves].map(([item, points]) => make("div", { className: "lane" }, lane(...drawCurve(item, points), grid(false)))));
}

function drawBar(bar) {
  const left = Math.max(x(bar.start), -2), work = state.chart.work[bar.work];
  const style = { left: `${left}px`, width: `${Math.max(Math.min(x(bar.end), width() + 2) - left, 1)}px` };
  if (COLOURED.has(bar.kind) && bar.product) style.background = colours.get(bar.product);
  const isBody = work && bar.kind !== "due";
  const marks = { two: bar.label.includes("\n"), movable: isBody && mayChange(work), pinned: isBody && work.pinned, traced: wanted?.has(bar.work), selected: work && bar.work === state.work };
  const className = ["bar", bar.kind, ...Object.keys(marks).filter((name) => marks[name])].join(" ");
  const title = bar.note || (work ? `${work.order || bar.work}: ${work.product}, ${clock(work.start)} to ${clock(work.end)}` : "");
  return make("div", { className, style, title, dataset: work ? { work: bar.work } : {} }, bar.label);
}

// Returns the label and the SVG of an item's stock curve.
function drawCurve(item, points) {
  const [low, high] = points.reduce(([least, most], [, level]) => [Math.min(least, level), Math.max(most, level)], [0, 0]);
  const y = (level) => 4 + ((high - level) / (high - low || 1)) * (CURVE - 9);
  const at = (time) => Math.max(Math.min(x(time), 1e6), -1e6);
  const steps = points.map(([time, level]) => `H${at(time)}V${y(level)}`).join("");
  const svg = shape("svg", {});
  if (low < 0) svg.append(shape("rect", { class: "below", x: 0, y: y(0), width: "100%", height: CURVE }));
  svg.append(shape("path", { class: "level", d: `M${at(state.chart.start)},${y(0)}${steps}H${at(state.chart.end)}V${y(0)}Z` }));
  const remove = link("×", () => state.curves.delete(item) && draw());
  const range = make("div", { className: low < 0 ? "note bad" : "note" }, `${amount(low)} to ${amount(high)}`);
  return [make("div", {}, `${item} `, Object.assign(remove, { ariaLabel: `Remove ${item}` }), range), svg];
}

function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

scroller.addEventListener("pointerdown", (event) => {
  if (event.button || event.offsetX >= scroller.clientWidth) return;
  const bar = event.target.closest("[data-work]");
  drag = { x: event.clientX, y: event.clientY, from, work: bar?.dataset.work, row: event.target.closest(".lane")?.dataset.row, moved: false };
  if (bar?.classList.contains("movable")) Object.assign(drag, { box: bar.getBoundingClientRect(), colour: bar.style.background });
});

// Returns the start and the row that the dragged work would get if it were dropped here.
function dropped(event) {
  const { period, work } = state.chart, shift = ((event.clientX - drag.x) / width()) * (to - from);
  const top = event.clientY - scroller.getBoundingClientRect().top + scroller.scrollTop;
  return { start: work[drag.work].start + Math.round(shift / period) * period, row: shown[Math.floor(top / ROW)]?.name ?? drag.row };
}

addEventListener("pointermove", (event) => {
  if (!drag || !(drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4)) return;
  if (!drag.box) return pan(drag.from - ((event.clientX - drag.x) / width()) * (to - from) - from);
  const { start, row } = dropped(event), { left, top, width: wide } = drag.box;
  const style = { left: `${left + event.clientX - drag.x}px`, top: `${top + event.clientY - drag.y}px`, width: `${wide}px`, background: drag.colour };
  drag.ghost?.remove();
  document.body.append((drag.ghost = make("div", { className: "bar ghost", style }, make("span", {}, `${row}, ${clock(start)}`))));
  for (const lane of scroller.querySelectorAll(".lane")) lane.classList.toggle("target", lane.dataset.row === row);
});

addEventListener("pointerup", (event) => {
  if (drag?.moved && drag.box) {
    const { start, row } = dropped(event), time = new Date(start).toISOString();
    change({ kind: "move", work: drag.work, start: state.chart.daily ? time.slice(0, 10) : time, row: row === drag.row ? null : row });
  } else if (drag && !drag.moved) page.select({ work: drag.work });
  endDrag();
});

function endDrag() {
  drag?.ghost?.remove();
  if (drag?.moved) draw();
  drag = null;
}

addEventListener("pointercancel", endDrag);
addEventListener("keydown", (event) => event.key === "Escape" && endDrag());
addEventListener("resize", draw);
scroller.addEventListener("scroll", draw);
root.addEventListener("wheel", (event) => {
  const sideways = event.shiftKey ? event.deltaY || event.deltaX : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
  if (!event.ctrlKey && !sideways) return;
  event.preventDefault();
  if (event.ctrlKey) zoom(event.deltaY > 0 ? 1.25 : 0.8, (event.clientX - root.getBoundingClientRect().left - NAMES) / width());
  else pan((sideways / width()) * (to - from));
}, { passive: false });
