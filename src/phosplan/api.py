"""Frames in, frames out, with no server."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from phosplan.flows.pipeline import Observer, Steps, run_pipeline
from phosplan.flows.secrets import prefect_secret
from phosplan.models.errors import PhosplanError, UsageError
from phosplan.models.solving import Status
from phosplan.models.tables import settings_frame
from phosplan.tasks import store
from phosplan.tasks import validate as validation
from phosplan.tasks.choice import choosing
from phosplan.tasks.ingest import ingest
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.sources import CaseSource
from phosplan.tasks.run import Run
from phosplan.tasks.template import read_example

__all__ = ["InputProblem", "InvalidInput", "PhosplanError", "Result", "choose", "example", "plan", "validate"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of `plan`. `tables` is empty unless the status is optimal or feasible."""

    run_id: str
    planner: str
    status: str
    message: str
    objective: float | None
    bound: float | None
    gap: float | None
    solver: str | None
    solver_reason: str
    solve_seconds: float
    tables: Mapping[str, pl.DataFrame] = field(repr=False)
    warnings: tuple[InputProblem, ...]
    folder: Path | None


class _Log(Observer):
    def notice(self, text: str) -> None:
        # Python shows a warning even where logging has not been set up.
        logging.getLogger("phosplan").warning(text)


def plan(
    planner: str,
    case: CaseSource,
    *,
    settings: Mapping[str, object] | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
    out: str | Path | None = None,
) -> Result:
    """Validates, solves and checks a case: frames by table name, a folder, a workbook, a database or a mapping.

    `settings` replace the case's own. With `out`, the run is also published there.
    Raises `InvalidInput` for bad input, and `PhosplanError` if the run fails.
    """
    run = Run(planner, _checked(case), None if out is None else Path(out), time_limit, solver, seed, settings or {})
    return _result(run)


def choose(run_id: str, point: int, *, out: str | Path) -> Result:
    """Checks and publishes another plan of the trade-off of a run in `out`, as a new run."""
    return _result(choosing(Path(out), run_id, point))


def _result(run: Run) -> Result:
    record = run_pipeline(Steps(run, _Log()))
    if record.status is Status.INVALID_INPUT:
        raise InvalidInput(record.problems)
    if record.status is Status.FAILED or record.solution is None:
        raise PhosplanError(record.message) from record.error
    return Result(
        run_id=run.id,
        planner=run.planner_name,
        status=record.status.value,
        message=record.message,
        objective=record.objective,
        bound=record.bound,
        gap=record.gap,
        solver=record.solution.solver,
        solver_reason=record.solution.solver_reason,
        solve_seconds=record.solution.seconds,
        tables=record.plan,
        warnings=record.problems,
        folder=record.folder,
    )


def validate(planner: str, case: CaseSource, *, settings: Mapping[str, object] | None = None) -> list[InputProblem]:
    """Every error and warning in a case, errors first."""
    run = Run(planner, _checked(case), settings=settings or {})
    with store.workspace(run) as folder:
        return list(validation.validate(run, ingest(run, folder, prefect_secret)).problems)


def example(planner: str) -> dict[str, pl.DataFrame]:
    """The planner's shipped case, which is wholly or partly synthetic, as typed frames with every table and column."""
    case = read_example(planner)
    return {"settings": settings_frame(case.settings), **case.tables}


def _checked(case: CaseSource) -> CaseSource:
    for name, frame in case.items() if isinstance(case, Mapping) else ():
        if not isinstance(frame, pl.DataFrame):
            raise UsageError(f"The table {name} must be a Polars DataFrame, not {type(frame)}.")
    return case
