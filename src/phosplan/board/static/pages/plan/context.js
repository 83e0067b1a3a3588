// Gives the parts of the chart's page what they share.

import { createContext } from "preact";
import { useContext } from "preact/hooks";

/**
 * @typedef {object} ChartView
 * @property {import("./model.js").Chart} chart
 * @property {import("./model.js").Model} model
 * @property {ReturnType<typeof import("./use-selection.js").useSelection>} selection
 * @property {string[]} curves  The items whose stock is drawn.
 * @property {(item: string, isShown: boolean) => void} showCurve
 */

export const ChartContext = createContext(/** @type {ChartView | null} */ (null));

export const useChart = () => /** @type {ChartView} */ (useContext(ChartContext));
