"""Lets ships wait for the cargo that a drag has made later."""

from collections.abc import Sequence

from phosplan.models.lines.cargo import Port, possible_starts
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Problem


def push_ships(problem: Problem, lots: Sequence[Lot], fixed: Sequence[bool]) -> list[Lot]:
    """Return the lots with each ship that is not `fixed` as much later as its cargo and its berth require.

    The ships choose in the order of their starts. One that finds no place stays, and the check then names it.
    """
    free = {index for index, lot in enumerate(lots) if lot.mode.order.is_ship and not fixed[index]}
    port, pushed = Port(problem, [lot for index, lot in enumerate(lots) if index not in free]), list(lots)
    for index in sorted(free, key=lambda index: (lots[index].mode.line.working_periods[lots[index].start], index)):
        ship = lots[index]
        if port.ships_in_the_way(ship) or port.find_shortage(ship):
            later = range(ship.start, possible_starts(ship.mode).stop)
            pushed[index] = port.first_free_place(ship.mode, later) or ship
        port.add(pushed[index])
    return pushed
