"""The input tables and the plan as plain rows, with the check's tolerances."""

from collections import defaultdict
from datetime import date, timedelta

from phosplan.models.core.checking import InputLookup
from phosplan.models.core.tables import Case, Frames, Row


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


def _spans_covering(day: date, spans: list[Row]) -> list[Row]:
    return [row for row in spans if row["start"] <= day <= row["end"]]


class CheckContext(InputLookup):
    """Gives the check's rules the input tables and the plan, as rows that they can look up."""

    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables)
        self.plan = {name: frame.to_dicts() for name, frame in plan.items()}
        self.days = days_between(case.settings["horizon_start"], case.settings["horizon_end"])
        self.best_effort: bool = case.settings["best_effort"]
        self.has_margins = any(row["margin"] for row in self.input["assays"])
        # By order id: its row of the schedule, its row of the calcination table, and its tonnes by ore.
        self.schedule = {row["order_id"]: row for row in self.plan["schedule"]}
        self.additions = {row["order_id"]: row for row in self.plan["calcination"]}
        self.blends: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for row in self.plan["blends"]:
            self.blends[row["order_id"]][row["ore_id"]] += row["tonnes"]

    def is_overdue(self, order: Row) -> bool:
        """Return whether an order was due before the first day."""
        return order["latest_end"] is not None and order["latest_end"] < self.days[0]

    def needs_no_plan(self, order: Row) -> bool:
        """Return whether an order is for nothing, or has an earliest date or a pin after the last day."""
        dates = (order[name] for name in ("earliest_start", "earliest_end", "pinned_start", "pinned_end"))
        return order["quantity"] == 0 or any(day is not None and day > self.days[-1] for day in dates)

    def giver_of(self, order_id: str) -> str | None:
        """Return the order whose co-product this one receives, if the plan makes both."""
        giver: str | None = self.row("orders", order_id=order_id)["coproduct_of"]
        return giver if giver in self.schedule and order_id in self.schedule else None

    def ores_of(self, site: Row) -> list[str]:
        """Return the ids of a site's ores."""
        return [ore["ore_id"] for ore in self.rows("ores", site_id=site["site_id"])]

    def least_stock(self, site: Row, day: date) -> float:
        """Return the minimum of a site's secondary stock that holds on a day."""
        dated = _spans_covering(day, self.rows("stock_minimums", site_id=site["site_id"]))
        return max((row["stock_min"] for row in dated), default=site["stock_min"]) or 0.0

    def conveyors_in_service(self, site_id: str | None, day: date) -> int:
        """Return how many conveyors of a site can run on a day."""
        installed = self.row("sites", site_id=site_id).get("conveyors", 0)
        outages = _spans_covering(day, self.rows("conveyor_outages", site_id=site_id))
        return int(
            max(installed - sum(installed if row["conveyors"] is None else row["conveyors"] for row in outages), 0)
        )

    def units(self, routing_id: str) -> list[str]:
        """Return the ids of the treatment units that a routing occupies. There are none for dry blending only."""
        return [row["unit_id"] for row in self.rows("routing_units", routing_id=routing_id)]

    def mass_yield(self, ore_id: str, routing_id: str) -> float:
        """Return the tonnes out per tonne of an ore fed: the ore's own yield if it has one, or else the routing's."""
        row = self.row("ore_yields", ore_id=ore_id, routing_id=routing_id)
        return float((row or self.row("routings", routing_id=routing_id))["mass_yield"])
