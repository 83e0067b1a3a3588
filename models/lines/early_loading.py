"""Starts the ships of a finished plan as early as their berths and their cargoes allow.

The search gives a ship only the cargo that the ships before it leave in full, and it may hold a ship at its start while
production moves. Either can leave a ship waiting for nothing.
"""

from phosplan.models.lines.cargo import Port
from phosplan.models.lines.limits import is_within_stock_limits
from phosplan.models.lines.plan import Lot, Plan, build_plan
from phosplan.models.lines.problem import Problem


def with_ships_loaded_early(problem: Problem, plan: Plan) -> Plan:
    """Return the plan in which no ship could start sooner at its berth while all else stays. It never costs more."""
    ships = [lot for lot in plan.lots if lot.mode.order.is_ship]
    if not ships:
        return plan
    port, before = Port(problem, plan.lots), None
    # A ship that moves may make room for another. Those that pay the most choose first.
    ships.sort(key=lambda ship: (-ship.mode.order.late_price * (ship.mode.late_periods(ship.end) > 0), ship.start))
    while ships != before:
        before, ships = ships, [_move_to_first_place(port, ship) for ship in ships]
    lots = [*(lot for lot in plan.lots if not lot.mode.order.is_ship), *ships]
    # The port overlooks a lack of a few kilograms, and the solvers do not.
    return build_plan(problem, lots) if is_within_stock_limits(problem, lots) else plan


def _move_to_first_place(port: Port, ship: Lot) -> Lot:
    port.remove(ship)
    moved = port.first_free_place(ship.mode, range(ship.mode.first_start, ship.start)) or ship
    port.add(moved)
    return moved
