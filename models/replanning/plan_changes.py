"""What has changed from one plan to the next."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, timedelta

import polars as pl

from phosplan.models.core.contract.replanner import Placement
from phosplan.models.core.tables import Row, Table, boolean, instant, number, text

Placements = Mapping[str, Placement]

CHANGES = Table(
    "changes",
    "The work that differs from the plan before. Empty for a run that follows none, or has no plan.",
    (
        text("work_id", "The order, truck or campaign."),
        text(
            "change",
            "Finished and started are by the plan before, when this horizon starts.",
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


def find_moved_work(was: Placements, now: Placements) -> set[str]:
    """With what was dropped."""
    return {name for name, placing in was.items() if name not in now or now[name].decisions != placing.decisions}


def changes_table(
    whole: Placements,
    left: Placements,
    now: Placements,
    start: datetime,
    frozen: Collection[str] = (),
    committed: Collection[str] = (),
) -> pl.DataFrame:
    """`whole` is the plan before, and `left` what was left of it for the horizon from `start`."""
    frame = CHANGES.frame(
        [row | {"frozen": row["work_id"] in frozen} for row in _changes(whole, left, now, start, committed)]
    )
    frame = frame.with_columns(pl.col("frozen") & pl.col("change").is_in(["moved", "dropped"]))
    kinds = pl.col("change").cast(pl.Enum(list(map(str, CHANGES.columns[1].choices))))
    return frame.sort(kinds, pl.coalesce("start", "was_start"), "work_id")


def _changes(
    whole: Placements, left: Placements, now: Placements, start: datetime, committed: Collection[str]
) -> Iterator[Row]:
    def row(name: str, change: str, was: Placement | None, is_: Placement | None) -> Row:
        shift = (is_.start - was.start) / timedelta(hours=1) if was and is_ else None
        places = {"was_at": was and was.place, "is_at": is_ and is_.place}
        times = {"was_start": was and was.start, "start": is_ and is_.start, "shift_hours": shift}
        return {"work_id": name, "change": change, **places, **times}

    changed = find_moved_work(left, now)
    for name, was in whole.items():
        if was.end <= start:
            yield row(name, "finished", was, None)
        elif name in changed and name in now:
            yield row(name, "moved", left[name], now[name])
        elif was.start < start or name in committed:
            yield row(name, "started", was, None)
        elif name not in now:
            yield row(name, "dropped", was, None)
    yield from (row(name, "new", None, placing) for name, placing in now.items() if name not in whole)
