"""Frames in, frames out, with no server."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from datetime import date as Date
from pathlib import Path

import polars as pl

from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.flows.scenarios import run_scenarios_in_threads
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import settings_frame
from phosplan.tasks import output_folder
from phosplan.tasks import validate as validation
from phosplan.tasks.ingest import ingest
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.sources import CaseSource
from phosplan.tasks.replanning import comparing, explaining, offers, promising
from phosplan.tasks.replanning.derived_runs import trade_off_request
from phosplan.tasks.run import RollOptions, RunRequest
from phosplan.tasks.stored_runs import find_run_or_newest
from phosplan.tasks.template import read_example

__all__ = [
    "Comparison",
    "Explanation",
    "InputProblem",
    "InvalidInput",
    "PhosplanError",
    "Promise",
    "Result",
    "apply",
    "choose",
    "compare",
    "example",
    "explain",
    "plan",
    "promise",
    "roll",
    "validate",
]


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


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """`status` is that of the run's case as it is: `infeasible` is proven, and `no_plan` is not."""

    run_id: str
    status: str
    message: str
    repairs: pl.DataFrame
    savings: pl.DataFrame
    folder: Path


@dataclass(frozen=True, kw_only=True)
class Promise:
    """`time` is when it can be delivered, and None if no way was found. `run_id` names the latest plan."""

    on_time: bool
    time: Date | datetime | None
    unallocated: float
    from_stock: float | None
    extra_cost: float | None
    message: str
    accepted: bool
    run_id: str


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`table` has a row for each scenario, the base case first."""

    table: pl.DataFrame
    folder: Path


class _Log(RunObserver):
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
    run = RunRequest(
        planner, _checked(case), None if out is None else Path(out), time_limit, solver, seed, settings or {}
    )
    return _result(run)


def choose(run_id: str, point: int, *, out: str | Path) -> Result:
    """Checks and publishes another plan of the trade-off of a run in `out`, as a new run."""
    return _result(trade_off_request(Path(out), run_id, point))


def roll(
    planner: str,
    case: CaseSource,
    *,
    out: str | Path,
    date: Date | None = None,
    settings: Mapping[str, object] | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
    discard_edits: bool = False,
) -> Result:
    """Like `plan`, with a horizon that starts on `date`, by default today, and from the last plan in `out`."""
    if date is not None and not isinstance(date, Date):
        raise UsageError(f"The date must be a datetime.date, not {type(date)}.")
    rolling = RollOptions(date or datetime.now(UTC), discard_edits)
    return _result(RunRequest(planner, _checked(case), Path(out), time_limit, solver, seed, settings or {}, rolling))


def explain(run: str, *, out: str | Path, time_limit: float = 50, solver: str = "auto", seed: int = 0) -> Explanation:
    """Offers repairs for a run in `out`, or prices the limits of a blend. `run` is an id, or a planner's name."""
    options = SolveOptions(time_limit, solver, seed, on_notice=_Log().notice)
    found = explaining.explain(find_run_or_newest(Path(out), run), options)
    folder = Path(offers.publish_explanation(found, Path(out))["report"]).parent
    tables = {"repairs": found.repairs, "savings": found.savings}
    return Explanation(run_id=found.run.id, status=found.status.value, message=found.message, folder=folder, **tables)


def apply(
    run: str, offer: int, *, out: str | Path, time_limit: float = 60, solver: str = "auto", seed: int = 0
) -> Result:
    """Makes the changes of an offer of `explain`, and publishes the plan."""
    stored = find_run_or_newest(Path(out), run)
    return _result(offers.offer_request(Path(out), stored, offer, time_limit=time_limit, solver=solver, seed=seed))


def promise(
    planner: str,
    product: str,
    quantity: float,
    due: promising.TimeInput,
    *,
    out: str | Path,
    accept: str | None = None,
    now: promising.TimeInput | None = None,
) -> Promise:
    """Asks the latest plan in `out`. With `accept`, an order of that id is added and published if it is on time."""
    run, desk = promising.load_promiser(promising.require_latest_plan(Path(out), planner))
    answer = promising.answer_enquiry(run.planner, run.case, desk, product, quantity, due, now, accept)
    accepted = _result(promising.acceptance_request(run, Path(out), answer)) if accept and answer.on_time else None
    return Promise(**answer.summary(), accepted=accepted is not None, run_id=accepted.run_id if accepted else run.id)


def compare(
    planner: str,
    case: CaseSource,
    scenarios: Sequence[str | Path],
    *,
    out: str | Path,
    settings: Mapping[str, object] | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
    workers: int | None = None,
) -> Comparison:
    """Plans a case and its scenario files side by side, in a folder of their own under `out`."""
    base = RunRequest(planner, _checked(case), Path(out), time_limit, solver, seed, settings or {})
    files = [Path(each) for each in ([scenarios] if isinstance(scenarios, str | Path) else scenarios)]
    folder = comparing.new_comparison_folder(Path(out))
    runs = comparing.scenario_requests(base, files, folder, prefect_secret)
    summary = comparing.publish_comparison(planner, run_scenarios_in_threads(runs, workers, lambda _: None), folder)
    return Comparison(table=pl.read_parquet(summary["tables"]["comparison"], glob=False).drop("run_id"), folder=folder)


def _result(run: RunRequest) -> Result:
    record = run_pipeline(StepRunner(run, _Log()))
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
    run = RunRequest(planner, _checked(case), settings=settings or {})
    with output_folder.staging_folder(run.out) as folder:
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
