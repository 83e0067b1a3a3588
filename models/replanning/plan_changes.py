"""Compares a plan with the one before it, and declares the result table `changes`."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, timedelta

import polars as pl

from phosplan.models.core.contract.replanner import Placement
from phosplan.models.core.tables import Row, Table, boolean, instant, number, text

# The placement of each order, truck or campaign of a plan, by its id.
Placements = Mapping[str, Placement]

CHANGES = Table(
    "changes",
    "The work that differs from the plan before. Empty for a run that follows none, or has no plan.",
    (
        text("work_id", "The order, truck or campaign."),
        text(
            "change",
            "Finished and started are by the export if it says so of an order, and otherwise by the plan before.",
            choices=("moved", "new", "dropped", "started", "finished"),
        ),
        text("was_at", "Its line, mixers, or site and routing, in the plan before.", nullable=True),
        text("is_at", "And in this one.", nullable=True),
        instant("was_start", "Its start in the plan before.", nullable=True),
        instant("start", "And in this one.", nullable=True),
        number("shift_hours", "h", "From was_start to start.", nullable=True),
        boolean("frozen", "It was in the frozen zone, and could not stay."),
    ),
    key=("work_id",),
)
# What has become of an order that is no longer planned, by its state in `order_actuals`.
_CHANGE_BY_STATE = {
    "open": "dropped",
    "in_progress": "started",
    "confirmed": "finished",
    "closed": "finished",
    "cancelled": "dropped",
}


def find_moved_work(was: Placements, current: Placements) -> set[str]:
    """Return the work of the earlier plan whose decisions differ in the current one, or that is dropped."""
    return {
        name for name, placement in was.items() if name not in current or current[name].decisions != placement.decisions
    }


def changes_table(
    earlier: Placements,
    remaining: Placements,
    current: Placements,
    start: datetime,
    frozen: Collection[str] = (),
    in_progress: Collection[str] = (),
    order_actuals: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Build the table `changes`, from the placements of the earlier and of the current plan.

    `remaining` is what was left of the earlier plan for the horizon that begins at `start`. `frozen` names the work in
    the frozen zone, and `in_progress` the orders that the current case has as under way. `order_actuals` says why
    an order has left the plan, where the export tells.
    """
    states = [] if order_actuals is None else order_actuals["order_id", "state"].rows()
    facts = {name: _CHANGE_BY_STATE[state] for name, state in states if state in _CHANGE_BY_STATE}
    frame = CHANGES.frame(
        [
            row | {"frozen": row["work_id"] in frozen}
            for row in _changes(earlier, remaining, current, start, in_progress, facts)
        ]
    )
    frame = frame.with_columns(pl.col("frozen") & pl.col("change").is_in(["moved", "dropped"]))
    kinds = pl.col("change").cast(pl.Enum(list(map(str, CHANGES.columns[1].choices))))
    return frame.sort(kinds, pl.coalesce("start", "was_start"), "work_id")


def _changes(
    earlier: Placements,
    remaining: Placements,
    current: Placements,
    start: datetime,
    in_progress: Collection[str],
    facts: Mapping[str, str],
) -> Iterator[Row]:
    def row(name: str, change: str, was: Placement | None, is_: Placement | None) -> Row:
        shift = (is_.start - was.start) / timedelta(hours=1) if was and is_ else None
        places = {"was_at": was and was.place, "is_at": is_ and is_.place}
        times = {"was_start": was and was.start, "start": is_ and is_.start, "shift_hours": shift}
        return {"work_id": name, "change": change, **places, **times}

    changed = find_moved_work(remaining, current)
    for name, was in earlier.items():
        if name in current and name not in remaining:  # it should have begun, and is still open
            yield row(name, "moved", was, current[name])
        elif name not in current and name in facts:
            yield row(name, facts[name], was, None)
        elif was.end <= start:
            yield row(name, "finished", was, None)
        elif name in changed and name in current:
            yield row(name, "moved", remaining[name], current[name])
        elif was.start < start or name in in_progress:
            yield row(name, "started", was, None)
        elif name not in current:
            yield row(name, "dropped", was, None)
    yield from (row(name, "new", None, placement) for name, placement in current.items() if name not in earlier)
