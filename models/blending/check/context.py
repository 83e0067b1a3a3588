"""The input tables and the plan as plain rows, with the check's tolerances."""

from collections import defaultdict
from datetime import date, timedelta

from phosplan.models.core.checking import InputLookup
from phosplan.models.core.tables import Case, Frames


def exceeds(amount: float, limit: float | None) -> bool:
    """By more than a gram per tonne, plus ten kilograms. An empty limit is no limit."""
    return limit is not None and not amount <= limit + 1e-6 * abs(limit) + 0.01


def falls_short(amount: float, limit: float | None) -> bool:
    return limit is not None and exceeds(-amount, -limit)


def differs(amount: float, expected: float) -> bool:
    return exceeds(amount, expected) or falls_short(amount, expected)


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


class Books(InputLookup):
    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables)
        self.plan = {name: frame.to_dicts() for name, frame in plan.items()}
        self.days = days_between(case.settings["horizon_start"], case.settings["horizon_end"])
        self.schedule = {row["order_id"]: row for row in self.plan["schedule"]}
        self.additions = {row["order_id"]: row for row in self.plan["calcination"]}
        self.blends: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for row in self.plan["blends"]:
            self.blends[row["order_id"]][row["ore_id"]] += row["tonnes"]

    def units(self, routing_id: str) -> list[str]:
        return [row["unit_id"] for row in self.rows("routing_units", routing_id=routing_id)]

    def mass_yield(self, ore_id: str, routing_id: str) -> float:
        row = self.row("ore_yields", ore_id=ore_id, routing_id=routing_id)
        return float((row or self.row("routings", routing_id=routing_id))["mass_yield"])
