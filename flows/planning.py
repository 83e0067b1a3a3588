"""The Prefect flows: an ad-hoc one per planner, under the planner's name, the roll forward, and the weekly one."""

from collections.abc import Callable
from contextvars import ContextVar
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

from prefect import Flow, State, flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Completed, Failed
from pydantic import Field

from phosplan.flows import artifacts
from phosplan.flows.cases import find_weekly_cases, weekly_settings
from phosplan.flows.forms import (
    CasePath,
    CasesPath,
    Discards,
    Explains,
    FirstDay,
    OutPath,
    Overrides,
    PlannerName,
    Point,
    RunId,
    Seed,
    SkipsUnused,
    SolverName,
    TimeLimit,
    absolute,
    case_at,
    is_unused,
    settings_form,
)
from phosplan.flows.pipeline import P, RunObserver, StepRunner, T, run_pipeline
from phosplan.models.core.solutions import Progress, SolveOptions, Status
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.replanning.derived_runs import trade_off_request
from phosplan.tasks.replanning.explaining import explain
from phosplan.tasks.replanning.offers import publish_explanation
from phosplan.tasks.report.wording import progress_line
from phosplan.tasks.run import RollOptions, RunRequest
from phosplan.tasks.stored_runs import StoredRun

# How the command line follows a flow, whose parameters can only be plain data.
OBSERVER: ContextVar[RunObserver | None] = ContextVar("observer", default=None)
_SCHEDULED: ContextVar[datetime | None] = ContextVar("scheduled", default=None)

_LOG_SECONDS = 5


class _Tasks(StepRunner):
    """Runs each step as a Prefect task, and logs the solve's progress and notices."""

    _next_log = 0.0

    def __call__(self, function: Callable[P, T]) -> Callable[P, T]:
        as_task = task(cache_policy=NO_CACHE, persist_result=False)(super().__call__(function))
        return cast(Callable[P, T], as_task)

    def progress(self, progress: Progress) -> None:
        super().progress(progress)
        if progress.seconds >= self._next_log:
            self._next_log = progress.seconds + _LOG_SECONDS
            get_run_logger().info(progress_line(progress))

    def notice(self, text: str) -> None:
        super().notice(text)
        get_run_logger().info(text)


def carry_out(run: RunRequest, *, explains: bool = False) -> dict[str, Any] | State[Any]:
    step = _Tasks(run, OBSERVER.get() or RunObserver())
    record = run_pipeline(step)
    for problem in record.problems[:100]:
        get_run_logger().warning("%s: %s", problem.severity, problem)
    step(artifacts.show)(record)
    message = record.message
    if explains and run.out and record.folder and record.status in (Status.INFEASIBLE, Status.NO_PLAN):
        options = SolveOptions(run.time_limit, run.solver, run.seed)
        message = explain_and_show(StoredRun(record.folder), run.out, options)["message"]
    return record.summary() if record.plan else Failed(message=f"{record.headline}. {message}")


def explain_and_show(run: StoredRun, out: Path, options: SolveOptions) -> dict[str, Any]:
    summary = publish_explanation(explain(run, options), out)
    artifacts.show_explanation(summary)
    return summary


def _ad_hoc(planner: str) -> Flow[..., Any]:
    def plan(
        case: CasePath,
        out: OutPath,
        time_limit: TimeLimit = 60,
        solver: SolverName = "auto",
        seed: Seed = 0,
        settings: Any = None,
    ) -> dict[str, Any] | State[Any]:
        overrides = {name: value for name, value in dict(settings or {}).items() if value is not None}
        source = case_at(case, planner)
        return carry_out(RunRequest(planner, source, absolute(out, "out"), time_limit, solver, seed, overrides))

    plan.__name__ = plan.__qualname__ = planner
    plan.__annotations__["settings"] = settings_form(get_planner(planner))
    return flow(name=planner, description=get_planner(planner).purpose)(plan)


AD_HOC = {planner: _ad_hoc(planner) for planner in PLANNERS}
# prefect.yaml finds each as phosplan.flows.planning.PLANNER.
globals().update(AD_HOC)


def run_planner(planner: str, **parameters: Any) -> State[Any]:
    """Settings go in unchecked, so that a wrong one is listed with the case's other problems."""
    unchecked = AD_HOC[planner].with_options(validate_parameters=False)
    return cast(State[Any], unchecked(**parameters, return_state=True))


@flow(name="choose", description="Publishes another plan of a run's trade-off.")
def choose(point: Point, out: OutPath, run_id: RunId = "latest") -> dict[str, Any] | State[Any]:
    return carry_out(trade_off_request(absolute(out, "out"), run_id, point))


@flow(name="roll", description="Moves a planner's horizon on, and plans it from the last published plan.")
def roll_forward(
    planner: PlannerName,
    case: CasePath,
    out: OutPath,
    date: FirstDay = None,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: Overrides = None,
    explain: Explains = True,
    discard_edits: Discards = False,
    skip_unused: SkipsUnused = False,
) -> dict[str, Any] | State[Any]:
    folder = absolute(out, "out")
    if skip_unused and is_unused(planner, case, folder):
        return Completed(name="Skipped", message=f"There is no case at {case}, and no plan of {planner}.")
    rolling = RollOptions(date or _scheduled(), discard_edits)
    run = RunRequest(planner, case_at(case, planner), folder, time_limit, solver, seed, settings or {}, rolling)
    return carry_out(run, explains=explain)


def _scheduled() -> datetime:
    """A run that starts late, or is retried, keeps its date. A subflow has that of the flow above it."""
    return _SCHEDULED.get() or flow_run.scheduled_start_time


@flow(name="weekly", description="Runs every planner that has a case in the folder.")
def weekly(
    cases: CasesPath,
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: Overrides = None,
    roll: Annotated[
        bool, Field(description="Roll the last plans forward. If not, each case's own horizon is planned anew.")
    ] = False,
    date: FirstDay = None,
    explain: Explains = True,
    discard_edits: Discards = False,
) -> dict[str, Any] | State[Any]:
    week = find_weekly_cases(absolute(cases, "cases"))
    found = week.cases
    for problem in week.problems:
        get_run_logger().warning("%s: %s", problem.severity, problem)
    shared = {"out": out, "time_limit": time_limit, "solver": solver, "seed": seed}
    own = weekly_settings(found, settings or {})
    rolling = partial(roll_forward, date=date, explain=explain, discard_edits=discard_edits, return_state=True)
    one: Callable[..., Any] = rolling if roll else run_planner
    scheduled = _SCHEDULED.set(_scheduled())
    try:
        states = {name: one(name, case=str(case), settings=own[name], **shared) for name, case in found.items()}
    finally:
        _SCHEDULED.reset(scheduled)
    failed = [f"{planner}: {state.message}" for planner, state in states.items() if not state.is_completed()]
    if failed or week.errors:
        return Failed(message=" ".join([*failed, *map(str, week.errors)]))
    return {planner: state.result() for planner, state in states.items()}
