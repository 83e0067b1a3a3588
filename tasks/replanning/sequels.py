"""Runs that take their input from a stored run, and not from an export."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from phosplan.models.errors import UsageError
from phosplan.models.replanning.edits import Edit, counted, edited
from phosplan.models.replanning.hooks import Planned
from phosplan.models.solving import Solution, status_of
from phosplan.tasks.run import Lineage, Run, Sequel
from phosplan.tasks.stored import StoredRun, find_run, latest_run

_POINTS = "trade_off"


def sequel_to(
    origin: StoredRun,
    out: Path,
    edits: Sequence[Edit],
    note: str,
    *,
    given: Solution | None = None,
    fallback: Solution | None = None,
    steady: bool = False,
    **options: Any,
) -> Run:
    """It is published only if no plan has come after `origin`. `given` takes the place of a solve."""
    planner, case, latest = origin.planner, edited(origin.case, edits), latest_run(out, origin.planner.name)
    if latest and latest.finished_at > origin.finished_at:
        raise UsageError(f"The plan {latest.id} was published after the run {origin.id}. Start again from that.")
    lineage = Lineage(
        origin.memory.with_edits(planner, counted(origin.case, edits)),
        follows=latest.id if latest else None,
        before=Planned(latest.case, latest.plan) if latest and (steady or latest == origin) else None,
        guarded=True,
        steady=steady and latest is not None,
        notes=(note,),
        receipts=origin.receipts,
    )
    sequel = Sequel(origin.folder, lineage, given, fallback)
    return Run(planner.name, case.tables, out, settings=case.settings, sequel=sequel, **options)


def choosing(out: Path, run_id: str, point: int) -> Run:
    """Another plan of a run's trade-off. `run_id` may be `latest`."""
    earlier = find_run(out, run_id, "mixers")
    planner, case = earlier.planner, earlier.case
    points = earlier.plan[_POINTS].height if _POINTS in earlier.plan else 0
    if not points or planner.choose is None:
        raise UsageError(f"The run {earlier.id} has no trade-off. Run mixers with the setting trade_off first.")
    if not 1 <= point <= points:
        raise UsageError(f"The run {earlier.id} has the points 1 to {points}, and no point {point}.")
    # The input is that of the earlier run, so its bound still holds.
    chosen, bound = planner.choose(planner.derive(case), earlier.plan, point), earlier.outcome["bound"]
    why = f"Point {point} of the trade-off of run {earlier.id}."
    given = replace(chosen, status=status_of(chosen.objective, bound), bound=bound, solver="search", solver_reason=why)
    sequel = Sequel(earlier.folder, Lineage(earlier.memory), given)
    return Run(planner.name, case.tables, out, settings=case.settings, sequel=sequel)
