"""Says why a ship waits or is not loaded, by trying it at other times in the plan as that stands."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from phosplan.models.core.views import format_amount, list_names
from phosplan.models.lines.cargo import CargoShortage, Port, load_ship, possible_starts
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Order, Problem


class ShipReasons:
    """Explains what one plan does with its ships."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self._problem, self._lots, self._port = problem, lots, Port(problem, lots)

    def explain_loaded(self, lot: Lot) -> str | None:
        """Say what a ship waits for, and what else makes it late. It is None if there is nothing to say."""
        self._port.remove(lot)
        waits = [f"{self._hours(periods)} {cause}" for cause, periods in self._count_waits(lot).items()]
        self._port.add(lot)
        ship, berth, length = lot.mode.order, lot.mode.line, lot.end - lot.start
        # It may have been loading by an earlier plan, so those hours are not called a wait.
        sentences = [f"It arrived {self._hours(-ship.ready)} before the plan begins."] if ship.ready < 0 else []
        sentences += [f"It waits {', and '.join(waits)}."] if waits else []
        if pause := lot.arrival - berth.working_periods[lot.start] - length:
            sentences.append(f"Its loading stops for {self._hours(pause)} while berth {berth.name} is closed.")
        if length > ship.due - ship.ready + 1e-8:
            sentences.append(f"Loading alone takes {self._hours(length)}, which is more than its laytime.")
        return " ".join(sentences) or None

    def explain_left_out(self, ship: Order) -> str:
        """Say why a ship is not loaded."""
        if ship.ready >= self._problem.horizon:
            return "It arrives after the end of the horizon."
        if ship.released >= self._problem.horizon:
            return "Its earliest start is not within the horizon, so it is left to a later plan."
        later = "" if ship.is_owed else "Its laytime ends after the horizon, so it is left to a later plan. "
        return (later + self._find_obstacle(ship)).strip()

    def _find_obstacle(self, ship: Order) -> str:
        every = (*self._problem.modes_by_order[ship.index], *self._problem.unpinned_modes)
        starts = {mode: possible_starts(mode) for mode in every if mode.order is ship and possible_starts(mode)}
        if not starts:
            return "No berth that may take it is open for long enough between its arrival and the end of the horizon."
        shortages = [self._port.find_shortage(load_ship(mode, own[-1])) for mode, own in starts.items()]
        if all(shortages):
            least = min(filter(None, shortages), key=lambda each: each.tonnes)
            lack = f"{format_amount(least.tonnes)} t of {least.stock.flow.name}"
            return f"Even at the end of the horizon, the plan lacks {lack} for it."
        if any(self._port.first_free_place(mode, own) for mode, own in starts.items()):
            return "No single cause was found. Planning again, or for longer, may find it a place." * ship.is_owed
        return "Once its cargo is there, no berth has room for it beside the other ships."

    def _count_waits(self, lot: Lot) -> dict[str, float]:
        """Return the periods that a ship waits within the horizon, by cause."""
        ready = lot.mode.order.ready
        waits, causes = defaultdict[str, float](float), list(self._list_causes(lot))
        if ready > 0 and ready % 1:
            waits[causes[0] if causes else "for the next period to begin"] = 1 - ready % 1
        for cause in causes:
            waits[cause] += 1
        return waits

    def _list_causes(self, lot: Lot) -> Iterator[str]:
        """Yield for each period of a ship's wait why it does not start then.

        An earliest start comes first, and then a lack of cargo, since a free berth would then be of no use.
        """
        mode, berth, ship = lot.mode, lot.mode.line, lot.mode.order
        first, start = max(ceil(ship.ready), 0), int(berth.working_periods[lot.start])
        earlier = range(berth.relative_time(first), lot.start)
        with_cargo = self._port.starts_with_cargo(mode, earlier).start
        shortage = self._port.find_shortage(load_ship(mode, with_cargo - 1)) if with_cargo > earlier.start else None
        for_cargo = shortage and f"for its {shortage.stock.flow.name}{self._describe_supply(shortage)}"
        for period in range(first, start):
            time = berth.relative_time(period)
            if period < ship.released and ship.released > ship.ready:
                yield "for its earliest start"
            elif for_cargo and time < with_cargo:
                yield for_cargo
            elif berth.working_periods[time] != period:
                yield f"while berth {berth.name} is closed"
            elif others := self._port.ships_in_the_way(load_ship(mode, time)):
                yield f"for berth {berth.name} behind {others[0].mode.order.name}"
            else:
                yield "for its pinned start" if ship.pinned_start == start else "although its berth and cargo are ready"

    def _describe_supply(self, shortage: CargoShortage) -> str:
        """Say, with a space before it, what next adds to a stock after the last period in which a cargo is short."""
        stock, after = shortage.stock, shortage.last_period + 1
        suppliers = defaultdict[int, list[str]](list)
        for lot in self._lots:
            if (effect := stock.flow.effects.get(lot.mode.recipe)) and effect.factor > 0:
                periods, _ = lot.flow(effect, self._problem.horizon)
                for period in periods[periods >= after][:1]:
                    suppliers[period].append(f"order {lot.mode.order.name}")
        for period in after + np.flatnonzero(stock.flow.fixed[after:] > 0)[:1]:
            suppliers[period].append("a receipt" if period in stock.movement_periods else "the order in progress")
        return f" from {list_names(suppliers[min(suppliers)])}" if suppliers else ""

    def _hours(self, periods: float) -> str:
        return f"{format_amount(periods * self._problem.period_hours)} h"
