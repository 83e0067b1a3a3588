"""Makes the runs that take their input from a stored run, and not from an export."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, apply_edits, with_duplicate_counts
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import Solution, plan_status
from phosplan.models.core.tables import SETTINGS_TABLE, Case
from phosplan.models.registry import planner_names
from phosplan.models.replanning.order_edits import id_column
from phosplan.tasks.run import DerivedRun, Lineage, RunRequest
from phosplan.tasks.stored_runs import StoredRun, find_run, latest_run
from phosplan.tasks.validate import identify_table_rules


def derived_run_request(
    origin: StoredRun,
    out: Path,
    edits: Sequence[Edit],
    note: str,
    *,
    solution: Solution | None = None,
    fallback: Solution | None = None,
    minimises_changes: bool = False,
    **options: Any,
) -> RunRequest:
    """Return a run of `origin`'s case with these edits. It is published only if no plan has come after `origin`.

    `DerivedRun` explains `solution` and `fallback`. The `options` are further fields of `RunRequest`.
    """
    planner, case, latest = origin.planner, apply_edits(origin.case, edits), latest_run(out, origin.planner.name)
    if latest and latest.finished_at > origin.finished_at:
        raise UsageError(f"The plan {latest.id} was published after the run {origin.id}. Start again from that.")
    latest = origin if latest == origin else latest  # `origin` has already read its tables
    lineage = Lineage(
        origin.carry_over.with_edits(planner, with_duplicate_counts(origin.case, edits)),
        follows=latest.id if latest else None,
        previous=PlannedCase(latest.case, latest.plan) if latest and (minimises_changes or latest == origin) else None,
        requires_latest=True,
        minimises_changes=minimises_changes and latest is not None,
        notes=(note,),
        alerts=tuple(_describe_dropped_orders(planner, edits)),
        receipts=origin.receipts,
    )
    derived = DerivedRun(origin.folder, lineage, solution, fallback, _list_valid_tables(origin, case))
    return RunRequest(planner.name, case.tables, out, settings=case.settings, derived=derived, **options)


def _list_valid_tables(origin: StoredRun, case: Case) -> frozenset[str]:
    """Return the names of the tables that are as in `origin`, if they passed today's rules there.

    A run of another release may have been validated by other rules, so none of its tables is taken on trust.
    """
    if not origin.has_plan or origin.manifest.get("table_rules") != identify_table_rules(origin.planner):
        return frozenset()
    same = [name for name, frame in case.tables.items() if frame.equals(origin.case.tables[name])]
    return frozenset([*same, SETTINGS_TABLE.name] if case.settings == origin.case.settings else same)


def _describe_dropped_orders(planner: Planner, edits: Sequence[Edit]) -> Iterator[str]:
    """Yield an alert for each order that the edits remove, since `order_status` will have no row for it."""
    for row in (edit.row for edit in edits if edit.table == "orders" and edit.after is None):
        what = f"{planner.service.format_quantity(row['quantity'])} of {row['product_id']}"
        yield f"{planner.service.noun.capitalize()} {row[id_column(planner)]} ({what}) is dropped from the plan."


def trade_off_request(out: Path, run_id: str, point: int) -> RunRequest:
    """Return a run that publishes another point of a run's trade-off.

    The `run_id` "latest" stands for the latest plan of the first planner that has a trade-off.
    """
    usual = next(planner_names(lambda planner: planner.trade_off))
    earlier = find_run(out, run_id, usual)
    planner, case, chooser = earlier.planner, earlier.case, earlier.planner.trade_off
    if chooser is None or not (points := chooser.count_points(earlier.plan)):
        name = planner.name if chooser else usual
        raise UsageError(f"The run {earlier.id} has no trade-off. Run {name} with the setting trade_off first.")
    if not 1 <= point <= points:
        raise UsageError(f"The run {earlier.id} has the points 1 to {points}, and no point {point}.")
    # The input is that of the earlier run, so its bound still holds.
    chosen, bound = chooser.plan_at(case, earlier.plan, point), earlier.outcome["bound"]
    why = f"Point {point} of the trade-off of run {earlier.id}."
    status = plan_status(chosen.objective, bound)
    solution = replace(chosen, status=status, bound=bound, solver="search", solver_reason=why)
    derived = DerivedRun(earlier.folder, Lineage(earlier.carry_over), solution, None, _list_valid_tables(earlier, case))
    return RunRequest(planner.name, case.tables, out, settings=case.settings, derived=derived)
