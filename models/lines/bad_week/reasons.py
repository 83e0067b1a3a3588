"""Finds why an order is late or left out, by trying to put it into the plan as that stands."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from time import monotonic

from phosplan.models.core.contract.service import Reason
from phosplan.models.core.views import format_local_time
from phosplan.models.lines.bad_week.construction import Schedule
from phosplan.models.lines.bad_week.ranking import kept_pins
from phosplan.models.lines.bad_week.terms import Latitude, build_firm_problem
from phosplan.models.lines.limits import StockRule
from phosplan.models.lines.plan import Lot, ends_by_order
from phosplan.models.lines.problem import Mode, Order, Problem
from phosplan.models.lines.screening import explain_infeasibility, with_usable_modes

# After this many seconds, the orders that are left get only the reasons that need no trial.
_TRIAL_SECONDS = 2.0
_MAX_TRIALS = 40
_OVERDUE = "It was due before the horizon starts."
_BREACHES = {
    "short_cargo": "a ship would lack its cargo of {item} on {day}",
    "stock_out": "{item} would run out on {day}",
    "overflow": "the store for {item} would overflow on {day}",
    "storage_overflow": "the storage of the family {item} would overflow on {day}",
}


class ReasonFinder:
    """Explains the orders of one plan. It names only what a trial on that plan shows."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self._problem, self._lots, self._latitude = problem, lots, Latitude(problem)
        self._ends, self._pins = ends_by_order(lots), kept_pins(problem, lots)
        self._deadline = monotonic() + _TRIAL_SECONDS
        self._whole, self._empty = self._schedule_of(lots), self._schedule_of([])

    def explain(self, order: Order) -> Reason:
        """Return why an order is late, unserved or deferred."""
        if reason := self._explain_by_its_dates(order):
            return reason
        is_late = order.index in self._ends
        has_price = order.has_late_price if is_late else order.is_optional
        if monotonic() > self._deadline:
            return Reason("The plan found no better place for it beside the other orders.")
        # An order that may be left out at a price is not made late instead, unless that has a price too.
        deadline = order.due if is_late or (order.is_optional and not order.has_late_price) else inf
        obstacle = self._find_obstacle(order, deadline, " on time" * (deadline < inf))
        if has_price and not obstacle:
            obstacle = (
                "Ending on time would cost more than being late."
                if is_late
                else "It would cost more than its unserved_cost."
            )
        text = obstacle or "No single cause was found. Planning again, or for longer, may find it a better place."
        return Reason(f"{_OVERDUE} {text}" if order.is_overdue else text, self._is_unavoidable(order))

    def _explain_by_its_dates(self, order: Order) -> Reason | None:
        """Return the reason that an order's own dates and size give, if they give one."""
        is_made, keeps_pin = order.index in self._ends, order.index in self._pins
        if order.is_deferred:
            return Reason("Its earliest date is after the end of the horizon.", True)
        if order.can_wait and not is_made and not order.is_optional:
            return Reason("It is due after the horizon, so it is left to a later plan.")
        if (soonest := self._latitude.soonest_end(order, keeps_pin=keeps_pin)) is None:
            return Reason("No line that may make it has enough working time for it within the horizon.", True)
        if order.is_overdue and is_made:
            return Reason(_OVERDUE + self._describe_further_delay(order, soonest), True)
        if soonest > order.due + 1e-8 and (is_made or (order.is_optional and not order.has_late_price)):
            cause = "From its pinned start" if keeps_pin else "Even with the lines to itself"
            text = f"{cause}, it cannot end before {self._format(soonest, '%a %-d %b %H:%M')}."
            return Reason(text + self._describe_further_delay(order, soonest), True)
        return None

    def _describe_further_delay(self, order: Order, soonest: float) -> str:
        """Say, with a space before it, why an order ends even later than it would with the lines to itself."""
        end = self._ends.get(order.index, soonest)
        if end <= soonest or monotonic() > self._deadline:
            return ""
        return f" {self._find_obstacle(order, end - 1, ' sooner')}".rstrip()

    def _find_obstacle(self, order: Order, deadline: float, when: str) -> str:
        """Say what keeps an order from ending by a calendar time, or return "" if nothing in the plan does.

        `when` is that time in words, with a space before them: " on time".
        """
        others = [lot for lot in self._lots if lot.mode.order is not order]
        schedule = self._schedule_of(others) if order.index in self._ends else self._whole
        modes = self._latitude.modes(order, keeps_pin=order.index in self._pins)
        if places := schedule.find_places(modes, deadline):
            breach = self._describe_breach(schedule, places)
            return breach and f"Where a line has room to make it{when}, {breach}."
        anywhere = self._empty.find_places(modes, deadline)
        breach = self._describe_breach(schedule, anywhere) if anywhere else ""
        return _describe_full_lines(order, modes, others, when) + (breach and f" Even with room, {breach}.")

    def _describe_breach(self, schedule: Schedule, places: Sequence[Lot]) -> str:
        """Name the limit that most of these places break, at its last such time. It is "" if one breaks none."""
        times: dict[StockRule, int] = {}
        counts = Counter[StockRule]()
        for lot in _sample(places):
            if (breach := schedule.find_breach(lot)) is None:
                return ""
            rule, time = breach
            counts[rule] += 1
            times[rule] = max(times.get(rule, 0), time)
        rule = counts.most_common(1)[0][0]
        return _BREACHES[rule.kind].format(item=rule.item, day=self._format(times[rule], "%a %-d %b"))

    def _is_unavoidable(self, order: Order) -> bool | None:
        """Return whether an order falls short even as the only one, or None if no quick test tells."""
        latitude, modes = self._latitude, self._latitude.modes(order, keeps_pin=order.index in self._pins)
        if any(self._empty.find_breach(lot) is None for lot in _sample(self._empty.find_places(modes, order.due))):
            return False
        on_time = replace(latitude.open_terms_of(order), modes=modes, deadline=order.due, unserved_cost=inf)
        alone = build_firm_problem(self._problem, {order: on_time}, latitude.idle_excess)
        return True if explain_infeasibility(with_usable_modes(alone)) else None

    def _schedule_of(self, lots: Sequence[Lot]) -> Schedule:
        return Schedule(self._problem, lots, self._latitude.idle_excess)

    def _format(self, time: float, layout: str) -> str:
        return format_local_time(self._problem.instant_at(time), self._problem.zone, layout)


def _sample(places: Sequence[Lot]) -> Sequence[Lot]:
    return places[:: len(places) // _MAX_TRIALS + 1]


def _describe_full_lines(order: Order, modes: Sequence[Mode], others: Sequence[Lot], when: str) -> str:
    """Say that an order's lines have no gap for it, and how the orders that they make rank against it."""
    lines = {mode.line for mode in modes}
    lack = f"None of its {len(lines)} lines has room"
    if len(lines) <= 2:
        names = " and ".join(sorted(line.name for line in lines))
        lack = f"Line {names} has no room" if len(lines) == 1 else f"Lines {names} have no room"
    priorities = [lot.mode.order.priority for lot in others if lot.mode.line in lines]
    if not priorities:
        return f"{lack} to change over and make it in one lot{when}."
    if min(priorities) > order.priority:
        return f"{lack} to make it{when} beside orders of higher priority."
    kind = "orders of the same or higher priority" if min(priorities) == order.priority else "the other orders"
    return f"{lack} to make it{when} beside {kind}."
