"""The schedule, played out on each line. It relies on complete, eligible rows that lie on the grid."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.calendar import Calendar, Curve, whole_periods
from phosplan.models.lines.check.changeovers import Changeover, Pair, changeovers_of
from phosplan.models.lines.check.context import Books


class Line:
    def __init__(self, books: Books, row: Row) -> None:
        self.books = books
        self.id, self.type = row["line_id"], row["line_type"]
        self.calendar = Calendar(books, self.id)
        self.in_progress = books.row("in_progress", line_id=self.id)
        self.free = books.clock.clip(books.clock.ceiling(self.in_progress["end"])) if self.in_progress else 0

    def full_output(self, product_id: str) -> float:
        """Tonnes in a period at the full rate."""
        return float(self.books.routing(self.id, product_id).get("tonnes_per_hour", 0)) * self.books.clock.period_hours

    def in_progress_output(self) -> Curve:
        clock = self.books.clock
        filled: Curve = np.minimum(
            (self.in_progress["end"] - clock.start) / clock.period_length - np.arange(self.free), 1
        )
        return self.full_output(self.in_progress["product_id"]) * self.calendar.pace[: self.free] * filled


class Lot:
    """A row of the schedule. `first` and `last` are the boundaries that it lists for production."""

    def __init__(self, line: Line, job: Row, before: Row, changeover: Changeover) -> None:
        self.books = line.books
        self.line, self.job, self.changeover = line, job, changeover
        self.before = before  # the row before it on the line, in the schedule or in progress; else empty
        self.order = self.books.row("orders", order_id=job["order_id"])
        self.title = self.books.title(job)
        clock = self.books.clock
        self.first, self.last = clock.floor(job["start"]), clock.floor(job["end"])
        self.full_periods: float = job["quantity"] / line.full_output(job["product_id"])
        self.finish = line.calendar.finish(self.first, self.full_periods)
        self.setup_periods = whole_periods(changeover.hours / clock.period_hours)
        self.setup_first = line.calendar.back(self.first, self.setup_periods)

    def output(self) -> Curve:
        """Tonnes in each period from the first."""
        tonnes = self.line.calendar.pace[self.first : self.finish] * self.line.full_output(self.job["product_id"])
        if self.finish is not None:
            tonnes[-1] = self.job["quantity"] - tonnes[:-1].sum()
        return tonnes

    @property
    def may_be_late(self) -> bool:
        return self.order["late_cost_per_hour"] is not None and self.books.settings["objective"] == "cost"

    @property
    def late_hours(self) -> float:
        latest = self.order["latest_end"]
        return 0.0 if latest is None else float(max(self.job["end"] - latest, 0) / MICROSECONDS_PER_HOUR)

    @property
    def costs(self) -> dict[str, float]:
        hours = max(whole_periods(self.full_periods), 1) * self.books.clock.period_hours
        return {
            "production": hours * self.books.routing(self.line.id, self.job["product_id"])["cost_per_hour"],
            "changeover": self.changeover.cost,
            "lateness": self.late_hours * self.order["late_cost_per_hour"] if self.may_be_late else 0.0,
        }

    @property
    def pull_hours(self) -> float:
        clock, worked = self.books.clock, self.line.calendar.worked
        earliest, latest, pull = self.order["earliest_end"], self.order["latest_end"], self.order["pull"]
        # L is one working period on from those that end too early.
        low = 0 if earliest is None or earliest <= clock.start else worked(clock.ceiling(earliest) - 1) + 1
        high = worked(clock.period_count if latest is None else clock.floor(latest))
        end = worked(self.last)
        return float(pull * (end - low) + (1 - pull) * max(high - end, 0)) * clock.period_hours


@dataclass(frozen=True)
class Replay:
    lines: list[Line]
    lots: list[Lot]  # by line, then by start


@lru_cache(maxsize=1)
def replay(books: Books) -> Replay:
    jobs = defaultdict(list)
    for job in sorted(books.schedule, key=lambda job: (job["start"], job["end"])):
        jobs[job["line_id"]].append(job)
    lines = [Line(books, row) for row in books.input["lines"]]
    steps = [
        (line, job, before)
        for line in lines
        for job, before in zip(jobs[line.id], [line.in_progress, *jobs[line.id]], strict=False)
    ]
    changeovers = changeovers_of(books, (_pair(*step) for step in steps))
    return Replay(lines, [Lot(*step, changeovers[_pair(*step)]) for step in steps])


def _pair(line: Line, job: Row, before: Row) -> Pair:
    """A line with nothing before is as if set up for the product."""
    return line.type, (before or job)["product_id"], job["product_id"]
