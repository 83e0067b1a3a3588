"""Replays the schedule on each line, for the check. Its rows must be complete, eligible and on period boundaries."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.calendar import Calendar, Curve, whole_periods
from phosplan.models.lines.check.changeovers import Changeover, ProductChange, look_up_changeovers
from phosplan.models.lines.check.context import CheckContext


class ReplayedLine:
    """A line with its calendar and its order in progress. `free_from` is the period boundary after that order."""

    def __init__(self, context: CheckContext, row: Row) -> None:
        self.context = context
        self.id, self.type = row["line_id"], row["line_type"]
        self.plant = context.plant_of(row)
        self.calendar = Calendar(context, self.id)
        self.in_progress = context.row("in_progress", line_id=self.id)
        self.free_from = context.clock.clip(context.clock.ceiling(self.in_progress["end"])) if self.in_progress else 0

    def full_output(self, routing: Row) -> float:
        """Return the tonnes that the line makes in a period at the full rate of a routing."""
        return float(routing["tonnes_per_hour"]) * self.context.clock.period_hours

    @property
    def in_progress_routing(self) -> Row:
        """The routing of the order in progress: that of its mode, or else the fastest."""
        routings = self.context.routings(self.id, self.in_progress["product_id"])
        own = [each for each in routings if each["mode_id"] == self.in_progress["mode_id"]]
        return min(own or routings, key=lambda each: (-each["tonnes_per_hour"], each["mode_id"] or ""))

    def in_progress_output(self) -> Curve:
        """Return the tonnes that the order in progress makes in each period until it ends."""
        clock = self.context.clock
        filled: Curve = np.minimum(
            (self.in_progress["end"] - clock.start) / clock.period_length - np.arange(self.free_from), 1
        )
        return self.full_output(self.in_progress_routing) * self.calendar.rate_factors[: self.free_from] * filled


class ReplayedLot:
    """A row of the schedule, with the times and costs that the input tables give it.

    `first` and `last` are the period boundaries that the row lists for production. `finish` is where production really
    ends, and `setup_first` where the changeover must start. Each of those two is None if it is outside the horizon.
    """

    def __init__(self, line: ReplayedLine, row: Row, before: Row, changeover: Changeover) -> None:
        self.context = line.context
        self.line, self.row, self.changeover = line, row, changeover
        self.before = before  # the row before it on the line, in the schedule or in progress; else empty
        self.order = self.context.row("orders", order_id=row["order_id"])
        self.title = self.context.lot_title(row)
        self.routing = self.context.routing(row)
        self.transfer = self.context.transfer(line.id, self.order)
        self.transfer_time = round(self.transfer["hours"] * MICROSECONDS_PER_HOUR) if self.transfer else 0
        self.arrival: int = row["end"] + self.transfer_time  # when it is where it is wanted
        clock = self.context.clock
        self.first, self.last = clock.floor(row["start"]), clock.floor(row["end"])
        self.full_periods: float = row["quantity"] / line.full_output(self.routing)
        self.finish = line.calendar.finish_boundary(self.first, self.full_periods)
        self.setup_periods = whole_periods(changeover.hours / clock.period_hours)
        self.setup_first = line.calendar.step_back(self.first, self.setup_periods)

    def output(self) -> Curve:
        """Return the tonnes made in each calendar period, from the lot's first."""
        tonnes = self.line.calendar.rate_factors[self.first : self.finish] * self.line.full_output(self.routing)
        if self.finish is not None:
            tonnes[-1] = self.row["quantity"] - tonnes[:-1].sum()
        return tonnes

    @property
    def line_free_from(self) -> int:
        """The period boundary at which the work before it on its line has ended."""
        clock = self.context.clock
        return clock.clip(clock.ceiling(self.before["end"])) if self.before else 0

    @property
    def has_late_price(self) -> bool:
        """Whether the lot may end after its order's latest end, at a price."""
        return self.order["late_cost_per_hour"] is not None and self.context.settings["objective"] == "cost"

    @property
    def late_hours(self) -> float:
        """The clock hours from the order's latest end to the lot's arrival, or 0 if it is on time."""
        latest = self.order["latest_end"]
        return 0.0 if latest is None else float(max(self.arrival - latest, 0) / MICROSECONDS_PER_HOUR)

    @property
    def holding_cost(self) -> float:
        """The price of the clock hours from the lot's arrival to the order's latest end."""
        latest, price = self.order["latest_end"], self.order["early_cost_per_hour"]
        if latest is None or price is None or self.context.settings["objective"] != "cost":
            return 0.0
        return float(price * max(latest - self.arrival, 0) / MICROSECONDS_PER_HOUR)

    @property
    def costs(self) -> dict[str, float]:
        """The lot's cost, by term. Holding and transfer are left out where they are 0."""
        hours = max(whole_periods(self.full_periods), 1) * self.context.clock.period_hours
        moving = self.transfer["cost_per_tonne"] * self.row["quantity"] if self.transfer else 0.0
        return {term: cost for term, cost in {"holding": self.holding_cost, "transfer": moving}.items() if cost} | {
            "production": hours * self.routing["cost_per_hour"],
            "changeover": self.changeover.cost,
            "lateness": self.late_hours * self.order["late_cost_per_hour"] if self.has_late_price else 0.0,
        }

    @property
    def pull_hours(self) -> float:
        """The lot's part of the pull K, in working hours of its line (equation 19)."""
        clock, worked = self.context.clock, self.line.calendar.working_periods_before
        earliest, latest, pull = self.order["earliest_end"], self.order["latest_end"], self.order["pull"]
        earliest = None if earliest is None else earliest - self.transfer_time
        latest = (clock.end if latest is None else min(latest, clock.end)) - self.transfer_time
        # `low` and `high` are L and U. L is the end of the first working period that does not end too early.
        low = 0 if earliest is None or earliest <= clock.start else worked(clock.ceiling(earliest) - 1) + 1
        high = worked(clock.floor(latest))
        end = worked(self.last)
        return float(pull * (end - low) + (1 - pull) * max(high - end, 0)) * clock.period_hours


@dataclass(frozen=True)
class Replay:
    """The lines and the lots of a replayed schedule."""

    lines: list[ReplayedLine]
    lots: list[ReplayedLot]  # by line, then by start


@lru_cache(maxsize=1)
def replay_schedule(context: CheckContext) -> Replay:
    """Put each line's rows in sequence, each with its changeover. It is cached, since most rules need it."""
    rows = defaultdict(list)
    for row in sorted(context.schedule, key=lambda row: (row["start"], row["end"])):
        rows[row["line_id"]].append(row)
    lines = [ReplayedLine(context, row) for row in context.input["lines"]]
    successions = [
        (line, row, before)
        for line in lines
        for row, before in zip(rows[line.id], [line.in_progress, *rows[line.id]], strict=False)
    ]
    changeovers = look_up_changeovers(context, (_product_change(*succession) for succession in successions))
    return Replay(
        lines, [ReplayedLot(*succession, changeovers[_product_change(*succession)]) for succession in successions]
    )


def _product_change(line: ReplayedLine, row: Row, before: Row) -> ProductChange:
    """Return the change of product before a row. A line with nothing before it counts as set up already."""
    return line.type, (before or row)["product_id"], row["product_id"]
