"""Decides which rows of earlier releases stay in a database's table, and which rows of the plan are added."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from phosplan.tasks.releasing.horizon import Horizon

_MAX_NAMES = 5


@dataclass(frozen=True, eq=False)
class TableRow:
    """A row with its values as the database holds them, which makes one of the plan and one of the table comparable."""

    handle: tuple[Any, ...]  # for a row of the table, what deletes it; for a row of the plan, the values to insert
    content: tuple[Any, ...]  # two rows are the same if this is
    work: tuple[str, ...]  # the plan's id of its order, truck or campaign
    start: datetime | None
    is_released: bool = False  # a row of the plan starts within the horizon
    is_taken_up: bool | None = None  # what a row of the table says, or None if that has no status column


@dataclass
class Replacement:
    """What a release does to a table."""

    add: list[TableRow] = field(default_factory=list)
    remove: list[TableRow] = field(default_factory=list)
    unchanged: int = 0  # rows of the horizon that are there already
    warnings: list[str] = field(default_factory=list)


def plan_replacement(stored: Sequence[TableRow], planned: Sequence[TableRow], horizon: Horizon) -> Replacement:
    """Compare the rows of earlier releases with all the rows of the plan.

    A row that the plan still has is not touched, so whatever the ERP has noted in it stays. Any other is removed,
    unless it must stay. If it must, and the plan has changed it, then all the rows of that work stay as they are: to
    add the second half of an order that the ERP has taken up whole would make too much of it.
    """
    pairs, outdated, missing = _pair_rows(stored, planned)
    staying = [row for row in outdated if _must_stay(row, horizon)]
    held = {row.work for row in staying if not _is_before_plan(row, horizon)}
    # A row beyond a shorter horizon goes too, or the next plan could move its work without the ERP knowing.
    beyond = [old for old, new in pairs if not new.is_released and not _is_before_plan(old, horizon)]
    remove = [row for row in (*outdated, *beyond) if row.work not in held and not _must_stay(row, horizon)]
    add = [row for row in missing if row.is_released and row.work not in held]
    concerns = {
        "The plan changes work that is taken up or before the horizon, so its rows stay as they were": held,
        "Work that was released for a time before this plan is planned again. Both rows are there, so check that "
        "the new one is only what is left to do": ({row.work for row in staying} & {row.work for row in add}),
        "Work that was to start before this plan was never taken up, and its rows are removed": {
            row.work for row in remove if _is_before_plan(row, horizon)
        },
    }
    warnings = [f"{text}: {_list_work(work)}." for text, work in concerns.items() if work]
    return Replacement(add, remove, sum(new.is_released for _, new in pairs), warnings)


def inherit_status(rows: Sequence[TableRow], schedule: Sequence[TableRow], horizon: Horizon) -> list[TableRow]:
    """Return the rows of a table such as each order's ores, which are taken up once their work is in the schedule.

    Work from before the plan has no say over later rows, since a truck or an order may come again under its id.
    """
    taken_up = {row.work for row in schedule if row.is_taken_up}
    ahead = {row.work for row in schedule if row.is_taken_up and not _is_before_plan(row, horizon)}
    return [
        replace(row, is_taken_up=row.is_taken_up or row.work in (taken_up if _is_before_plan(row, horizon) else ahead))
        for row in rows
    ]


def _pair_rows(
    stored: Sequence[TableRow], planned: Sequence[TableRow]
) -> tuple[list[tuple[TableRow, TableRow]], list[TableRow], list[TableRow]]:
    """Return the pairs of equal rows, the other rows of the table, and the other rows of the plan."""
    waiting = defaultdict(list)
    for row in sorted(stored, key=lambda row: bool(row.is_taken_up)):
        waiting[row.content].append(row)
    pairs, missing = [], []
    for row in planned:
        if waiting[row.content]:
            pairs.append((waiting[row.content].pop(), row))
        else:
            missing.append(row)
    return pairs, [row for rows in waiting.values() for row in rows], missing


def _must_stay(row: TableRow, horizon: Horizon) -> bool:
    """Return whether a row of the table is out of a release's reach. With no status, the past counts as taken up."""
    if row.start is None:
        return bool(row.is_taken_up)
    if row.is_taken_up is None:
        return row.start < max(horizon.start, horizon.now)
    return row.is_taken_up or horizon.plan_start <= row.start < horizon.start


def _is_before_plan(row: TableRow, horizon: Horizon) -> bool:
    return row.start is not None and row.start < horizon.plan_start


def _list_work(work: Iterable[tuple[str, ...]]) -> str:
    names = sorted("/".join(each) for each in work)
    return ", ".join(names[:_MAX_NAMES]) + (f" and {len(names) - _MAX_NAMES:,} more" if names[_MAX_NAMES:] else "")
