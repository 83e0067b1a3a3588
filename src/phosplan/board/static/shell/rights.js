// Says what a user has rights to, so that the menus offer nothing else. The server decides it for each request.

/** @typedef {import("../core/board.js").User} User */

/**
 * @param {User} user
 * @param {string} planner
 */
export function hasAllPlants({ role, plants }, planner) {
  return role === "administrator" || (role === "chain_planner" && !plants.length) || plants.includes(planner);
}

/**
 * @param {User} user
 * @param {string} planner
 */
export function hasAnyPlant(user, planner) {
  return hasAllPlants(user, planner) || user.plants.some((plant) => plant.startsWith(`${planner}/`));
}

/**
 * Returns the planners of the top menu. A user who has no plant at all may still look at every plan by product.
 * @param {User} user
 * @param {import("../core/board.js").Planner[]} planners
 */
export function menuPlanners(user, planners) {
  const own = planners.filter(({ name }) => hasAnyPlant(user, name));
  return own.length ? own : planners;
}
