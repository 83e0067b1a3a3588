"""Keeps the list of the optional orders that a schedule leaves out. An order is on it whole, or not at all."""

from phosplan.models.lines.search.arrays import CURRENT, NEVER, PlantArrays, SearchState
from phosplan.models.search.kernels import Record, inline_kernel
from phosplan.models.search.random_numbers import random_below


@inline_kernel
def leave_out(state: SearchState, order: int) -> None:
    """Add an order that has no lots to the CURRENT list."""
    listed = state.left_out[CURRENT]
    listed[0] += 1
    listed[listed[0]] = order


@inline_kernel
def pool_left_out_order(plant: PlantArrays, state: SearchState) -> int:
    """Move a random order from the CURRENT list to the end of the pool, as one lot, and return it."""
    listed, control = state.left_out[CURRENT], state.control
    place = 1 + random_below(control, listed[0])
    order = int(listed[place])
    listed[place] = listed[listed[0]]
    listed[0] -= 1
    lot = state.pool[control.pool_size]
    lot.order, lot.product, lot.quantity = order, plant.orders[order].product, plant.orders[order].quantity
    lot.desired_start, lot.option = NEVER, 0
    control.pool_size += 1
    return order


@inline_kernel
def copy_left_out(state: SearchState, source: int, target: int) -> None:
    """Copy the list from one copy of the schedule to another."""
    for place in range(state.left_out[source, 0] + 1):
        state.left_out[target, place] = state.left_out[source, place]


@inline_kernel
def left_out_energy(control: Record, order: Record) -> float:
    """Return the energy of leaving an order out. It includes the busy time saved, which must not count as a gain."""
    return float(control.cost_weight * order.unserved_cost + control.busy_weight * order.usual_busy)


@inline_kernel
def sum_left_out(plant: PlantArrays, state: SearchState, copy: int) -> tuple[float, float]:
    """Return the cost and the energy of the orders that one copy of the schedule leaves out."""
    cost, energy = 0.0, 0.0
    for place in range(1, state.left_out[copy, 0] + 1):
        order = plant.orders[state.left_out[copy, place]]
        cost, energy = cost + order.unserved_cost, energy + left_out_energy(state.control, order)
    return cost, energy
