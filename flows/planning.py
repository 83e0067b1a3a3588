"""The Prefect flows: an ad-hoc one per planner, under the planner's name, and the weekly one."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

from prefect import Flow, State, flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed

from phosplan.flows import artifacts
from phosplan.flows.cases import week_in, weekly_settings
from phosplan.flows.forms import (
    CasePath,
    CasesPath,
    OutPath,
    Overrides,
    Point,
    RunId,
    Seed,
    SolverName,
    TimeLimit,
    absolute,
    settings_form,
)
from phosplan.flows.pipeline import Observer, P, Steps, T, run_pipeline
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.models.solving import Progress
from phosplan.tasks.choice import choosing
from phosplan.tasks.report.wording import progress_line
from phosplan.tasks.run import Run

# How the command line follows a flow, whose parameters can only be plain data.
OBSERVER: ContextVar[Observer | None] = ContextVar("observer", default=None)

_LOG_SECONDS = 5


class _Tasks(Steps):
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


def _carry_out(run: Run) -> dict[str, Any] | State[Any]:
    step = _Tasks(run, OBSERVER.get() or Observer())
    record = run_pipeline(step)
    for problem in record.problems[:100]:
        get_run_logger().warning("%s: %s", problem.severity, problem)
    step(artifacts.show)(record)
    return record.summary() if record.plan else Failed(message=f"{record.headline}. {record.message}")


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
        source = case if "://" in case else absolute(case, "case")
        return _carry_out(Run(planner, source, absolute(out, "out"), time_limit, solver, seed, overrides))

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
    return _carry_out(choosing(absolute(out, "out"), run_id, point))


@flow(name="weekly", description="Runs every planner that has a case in the folder.")
def weekly(
    cases: CasesPath,
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: Overrides = None,
) -> dict[str, Any] | State[Any]:
    week = week_in(absolute(cases, "cases"))
    found = week.cases
    for problem in week.problems:
        get_run_logger().warning("%s: %s", problem.severity, problem)
    shared = {"out": out, "time_limit": time_limit, "solver": solver, "seed": seed}
    own = weekly_settings(found, settings or {})
    states = {name: run_planner(name, case=str(case), settings=own[name], **shared) for name, case in found.items()}
    failed = [f"{planner}: {state.message}" for planner, state in states.items() if not state.is_completed()]
    if failed or week.errors:
        return Failed(message=" ".join([*failed, *map(str, week.errors)]))
    return {planner: state.result() for planner, state in states.items()}
