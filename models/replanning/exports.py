"""Sums up an export for the next run, and tells which facts a newer export brings."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import Case
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.order_book import OrderBook, confirmations_of, reports_progress


@dataclass(frozen=True)
class ExportSummary:
    """What is remembered of an export, to compare the next one with."""

    digest: str  # of the rows of all its tables
    dated: datetime  # its `exported_at`, or else its own horizon start
    as_of: datetime  # the time from which its age counts
    row_counts: Mapping[str, int]
    book: OrderBook


@dataclass(frozen=True)
class Feedback:
    """What a roll takes from the export, and not from the last plan."""

    is_fresh: bool  # its orders are open as it lists them
    actual_tables: Collection[str]  # the tables of the opening state, and of fixed work, that hold as they are


def summarise_export(export: Case, book: OrderBook, last: ExportSummary | None) -> ExportSummary:
    """Sum up an export. One that has the very rows of the last is as old as that, unless it has an `exported_at`."""
    stated, digest = export.settings["exported_at"], _digest_rows(export)
    dated = stated or as_instant(export, export.settings["horizon_start"])
    as_of = stated or max([dated, *confirmations_of(export)["time"].top_k(1)])
    if last and last.digest == digest and not stated:
        as_of = min(as_of, last.as_of)
    return ExportSummary(digest, dated, as_of, {name: frame.height for name, frame in export.tables.items()}, book)


def _digest_rows(export: Case) -> str:
    digest = sha256()
    for name, frame in sorted(export.tables.items()):
        if filled := [cells.name for cells in frame if cells.count()]:
            digest.update(f"{name}\n{frame.select(filled).sort(filled).write_csv()}".encode())
    return digest.hexdigest()


def digest_opening_tables(planner: Planner, export: Case) -> dict[str, str]:
    """Return a hash of each opening table that has rows. The order of the rows does not change it."""
    frames = {name: frame.sort(frame.columns) for name, frame in planner.rollover.opening_state(export).items()}
    return {
        name: sha256(repr([tuple(map(str, row)) for row in frame.rows()]).encode()).hexdigest()
        for name, frame in frames.items()
        if frame.height
    }


def find_feedback(
    planner: Planner,
    export: Case,
    summaries: tuple[ExportSummary, ExportSummary],
    changed_tables: Collection[str],
    given_tables: Collection[str],
) -> Feedback:
    """Decide what an export tells of the plant. `summaries` are those of the last export and of this one.

    `changed_tables` are the opening tables that differ from the last export's, and `given_tables` are all the tables
    that the export has, even with no rows.
    """
    (last, current), rollover = summaries, planner.rollover
    if (chosen := export.settings["opening_state"]) != "auto":
        is_actual = chosen == "actual"
        return Feedback(is_actual, {*rollover.opening_columns, *rollover.fixed_work_tables} if is_actual else set())
    is_newer, actual = current.dated > last.dated, set(changed_tables)
    is_fresh = is_newer or bool(actual) or (current.digest != last.digest and reports_progress(export))
    if is_newer:
        # A stock that is counted again and found the same is a fact too: nothing was made.
        actual |= {name for name, frame in rollover.opening_state(export).items() if frame.drop_nulls().height}
        actual |= {name for name in rollover.fixed_work_tables if name in given_tables}
    if is_fresh and rollover.list_running_work(export):
        actual.add("in_progress")
    return Feedback(is_fresh, actual)
