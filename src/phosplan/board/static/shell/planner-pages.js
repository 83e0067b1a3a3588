// Lists the pages of a planner, in the order of its menu.

import { FloorPage } from "../pages/floor/page.js";
import { HistoryPage } from "../pages/history/page.js";
import { ImportPage } from "../pages/import/page.js";
import { MasterDataPage } from "../pages/master-data/page.js";
import { OrdersPage } from "../pages/orders/page.js";
import { PlanPage } from "../pages/plan/page.js";
import { PricesPage } from "../pages/prices/page.js";
import { RepairsPage } from "../pages/repairs/page.js";
import { ScenariosPage } from "../pages/scenarios/page.js";
import { TablesPage } from "../pages/tables/page.js";

/**
 * @typedef {object} PlannerPage
 * @property {string} name  Its part of the address.
 * @property {string} title
 * @property {import("preact").ComponentType<any>} Page  It gets the address's `query`.
 * @property {boolean} [needsPlan]
 * @property {boolean} [needsPromises]  It is only for a planner that makes promises.
 * @property {"see" | "edit" | "run"} [right]  It is only for users who may see a plant, edit one, or run them all.
 */

/** @type {PlannerPage[]} */
export const PLANNER_PAGES = [
  { name: "plan", title: "Chart", Page: PlanPage, needsPlan: true },
  { name: "orders", title: "Orders", Page: OrdersPage, needsPlan: true },
  { name: "prices", title: "Prices", Page: PricesPage, needsPlan: true, needsPromises: true, right: "see" },
  { name: "tables", title: "Stops and stocks", Page: TablesPage, needsPlan: true, right: "see" },
  { name: "import", title: "Load an export", Page: ImportPage, right: "run" },
  { name: "repairs", title: "Repairs", Page: RepairsPage, right: "run" },
  { name: "scenarios", title: "Scenarios", Page: ScenariosPage, needsPlan: true, right: "edit" },
  { name: "floor", title: "Print and download", Page: FloorPage, needsPlan: true },
  { name: "master-data", title: "Master data", Page: MasterDataPage, needsPlan: true, right: "see" },
  { name: "history", title: "History", Page: HistoryPage },
];
