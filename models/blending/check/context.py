"""The input tables and the plan as plain rows, with the check's tolerances."""

from collections import defaultdict
from datetime import date, timedelta

from phosplan.models.core.checking import InputLookup
from phosplan.models.core.tables import Case, Frames


def is_above(amount: float, limit: float | None) -> bool:
    """Return whether an amount exceeds a limit by more than a gram per tonne, plus ten kilograms.

    A limit of None is no limit. An amount of NaN exceeds every limit.
    """
    return limit is not None and not amount <= limit + 1e-6 * abs(limit) + 0.01


def is_below(amount: float, limit: float | None) -> bool:
    """Return whether an amount falls short of a limit by more than the tolerance of `is_above`."""
    return limit is not None and is_above(-amount, -limit)


def is_different(amount: float, expected: float) -> bool:
    """Return whether an amount is above or below the expected one by more than the tolerance."""
    return is_above(amount, expected) or is_below(amount, expected)


def days_between(first: date, last: date) -> list[date]:
    """Return every date from the first to the last, both included."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


class CheckContext(InputLookup):
    """Gives the check's rules the input tables and the plan, as rows that they can look up."""

    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables)
        self.plan = {name: frame.to_dicts() for name, frame in plan.items()}
        self.days = days_between(case.settings["horizon_start"], case.settings["horizon_end"])
        # By order id: its row of the schedule, its row of the calcination table, and its tonnes by ore.
        self.schedule = {row["order_id"]: row for row in self.plan["schedule"]}
        self.additions = {row["order_id"]: row for row in self.plan["calcination"]}
        self.blends: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for row in self.plan["blends"]:
            self.blends[row["order_id"]][row["ore_id"]] += row["tonnes"]

    def units(self, routing_id: str) -> list[str]:
        """Return the ids of the treatment units that a routing occupies. There are none for dry blending only."""
        return [row["unit_id"] for row in self.rows("routing_units", routing_id=routing_id)]

    def mass_yield(self, ore_id: str, routing_id: str) -> float:
        """Return the tonnes out per tonne of an ore fed: the ore's own yield if it has one, or else the routing's."""
        row = self.row("ore_yields", ore_id=ore_id, routing_id=routing_id)
        return float((row or self.row("routings", routing_id=routing_id))["mass_yield"])
