"""Defines the Prefect flows that make plans: one named after each planner, `choose`, `roll_forward` and `weekly`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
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
from phosplan.flows.cases import find_weekly_cases, split_settings_by_planner
from phosplan.flows.explaining import explain_folder
from phosplan.flows.forms import (
    CasePath,
    CasesPath,
    DiscardEditsFlag,
    ExplainFlag,
    FirstDay,
    OutPath,
    PlannerName,
    RunId,
    Seed,
    SettingOverrides,
    SkipUnusedFlag,
    SolverName,
    TimeLimit,
    TradeOffPoint,
    is_planner_unused,
    require_absolute_path,
    resolve_case,
    settings_form,
)
from phosplan.flows.isolation import IsolatedProcess
from phosplan.flows.messages import outcome_of
from phosplan.flows.notifications import NOTIFYING, note_outcome
from phosplan.flows.pipeline import P, RunObserver, StepRunner, T, run_pipeline
from phosplan.flows.retries import retry_delays
from phosplan.flows.scheduled import find_scheduled_time, skip_if_published
from phosplan.models.core.solutions import Progress, SolveOptions, Status
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.problems import SourceUnavailableError
from phosplan.tasks.replanning.derived_runs import trade_off_request
from phosplan.tasks.report.wording import progress_line
from phosplan.tasks.run import RollOptions, RunRequest
from phosplan.tasks.stored_runs import StoredRun

# The command line sets this to follow a flow. It cannot be a parameter, since those must be plain data.
OBSERVER: ContextVar[RunObserver | None] = ContextVar("observer", default=None)
# The weekly flow sets this to its scheduled start, for its subflows.
_SCHEDULED_START: ContextVar[datetime | None] = ContextVar("scheduled", default=None)
# The weekly flow sets this to the process in which its subflows do their steps.
_PROCESS: ContextVar[IsolatedProcess | None] = ContextVar("process", default=None)

# The solve's progress is logged no more often than this.
_LOG_SECONDS = 5


class _PrefectStepRunner(StepRunner):
    """Runs each step as a Prefect task, and logs the solve's progress and notices."""

    _next_log_seconds = 0.0

    def _prepare(self, function: Callable[P, T], *, may_retry: bool) -> Callable[P, T]:
        options: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
        if may_retry and (delays := retry_delays()):
            options |= {"retries": len(delays), "retry_delay_seconds": delays, "retry_condition_fn": self._is_down}
        return cast(Callable[P, T], task(**options)(function))

    def _is_down(self, _task: object, _task_run: object, state: State[Any]) -> bool:
        """Tell Prefect whether a task has failed because its source is down, and so is worth another attempt."""
        if is_down := isinstance(state.data, SourceUnavailableError):
            self.observer.on_notice(str(state.data))
        return is_down

    def report_progress(self, progress: Progress) -> None:
        super().report_progress(progress)
        if progress.seconds >= self._next_log_seconds:
            self._next_log_seconds = progress.seconds + _LOG_SECONDS
            get_run_logger().info(progress_line(progress))

    def report_notice(self, text: str) -> None:
        super().report_notice(text)
        get_run_logger().info(text)


def run_as_tasks(run: RunRequest, *, explain_if_no_plan: bool = False) -> dict[str, Any] | State[Any]:
    """Run the pipeline as tasks of the current flow, and create the run's artifacts.

    Return the run's summary, or a Failed state if it has no plan.
    """
    run = replace(run, scheduled=find_scheduled_time())
    if skipped := skip_if_published(run):
        return skipped
    step = _PrefectStepRunner(run, OBSERVER.get() or RunObserver(), _PROCESS.get())
    record = run_pipeline(step)
    for problem in record.problems[:100]:
        get_run_logger().warning("%s: %s", problem.severity, problem)
    step(artifacts.show)(record)
    message = record.message
    if explain_if_no_plan and run.out and record.folder and record.status in (Status.INFEASIBLE, Status.NO_PLAN):
        options = SolveOptions(run.time_limit, run.solver, run.seed)
        try:
            message = explain_and_show(StoredRun(record.folder), run.out, options)["message"]
        except Exception as error:  # the run's own verdict must still be told
            get_run_logger().exception("The run could not be explained.")
            message += f" It could not be explained: {error}"
    note_outcome(outcome_of(record, message))
    return record.summary() if record.plan else Failed(message=f"{record.headline}. {message}")


def explain_and_show(run: StoredRun, out: Path, options: SolveOptions) -> dict[str, Any]:
    """Explain a stored run, publish the explanation in `out`, show it as an artifact, and return its summary."""
    process = _PROCESS.get()
    arguments = (run.folder, out, options.time_limit, options.solver, options.seed)
    summary = (process.wrap(explain_folder) if process else explain_folder)(*arguments)
    artifacts.show_explanation(summary)
    return summary


def _create_planner_flow(planner: str) -> Flow[..., Any]:
    """Create the flow that plans one case with this planner. Its form has a field for each of the settings."""

    def plan(
        case: CasePath,
        out: OutPath,
        time_limit: TimeLimit = 60,
        solver: SolverName = "auto",
        seed: Seed = 0,
        settings: Any = None,
    ) -> dict[str, Any] | State[Any]:
        overrides = {name: value for name, value in dict(settings or {}).items() if value is not None}
        source, folder = resolve_case(case, planner), require_absolute_path(out, "out")
        return run_as_tasks(RunRequest(planner, source, folder, time_limit, solver, seed, overrides))

    plan.__name__ = plan.__qualname__ = planner
    plan.__annotations__["settings"] = settings_form(get_planner(planner))
    return flow(name=planner, description=get_planner(planner).purpose, **NOTIFYING)(plan)


PLANNER_FLOWS = {planner: _create_planner_flow(planner) for planner in PLANNERS}
# prefect.yaml finds each as phosplan.flows.planning.PLANNER.
globals().update(PLANNER_FLOWS)


def run_planner_flow(planner: str, **parameters: Any) -> State[Any]:
    """Run a planner's flow, and return its final state.

    Prefect does not validate the parameters, so that a wrong setting is listed with the case's other problems.
    """
    unchecked = PLANNER_FLOWS[planner].with_options(validate_parameters=False)
    return cast(State[Any], unchecked(**parameters, return_state=True))


@flow(name="choose", description="Publishes another plan of a run's trade-off.", **NOTIFYING)
def choose(point: TradeOffPoint, out: OutPath, run_id: RunId = "latest") -> dict[str, Any] | State[Any]:
    """Check and publish the plan of another point of a run's trade-off, as a new run."""
    return run_as_tasks(trade_off_request(require_absolute_path(out, "out"), run_id, point))


@flow(name="roll", description="Moves a planner's horizon on, and plans it from the last published plan.", **NOTIFYING)
def roll_forward(
    planner: PlannerName,
    case: CasePath,
    out: OutPath,
    date: FirstDay = None,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: SettingOverrides = None,
    explain: ExplainFlag = True,
    discard_edits: DiscardEditsFlag = False,
    skip_unused: SkipUnusedFlag = False,
) -> dict[str, Any] | State[Any]:
    """Move a planner's horizon on to `date`, and plan it from the last published plan."""
    folder = require_absolute_path(out, "out")
    if skip_unused and is_planner_unused(planner, case, folder):
        return Completed(name="Skipped", message=f"There is no case at {case}, and no plan of {planner}.")
    roll_options = RollOptions(date or _scheduled_start(), discard_edits)
    source = resolve_case(case, planner)
    run = RunRequest(planner, source, folder, time_limit, solver, seed, settings or {}, roll_options)
    return run_as_tasks(run, explain_if_no_plan=explain)


def _scheduled_start() -> datetime:
    """Return the time for which the flow run was scheduled. A subflow gets that of the weekly flow.

    So a run that starts late, or is retried, keeps its date.
    """
    return _SCHEDULED_START.get() or flow_run.scheduled_start_time


@contextmanager
def _set_to(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@flow(name="weekly", description="Runs every planner that has a case in the folder.", **NOTIFYING)
def weekly(
    cases: CasesPath,
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: SettingOverrides = None,
    roll: Annotated[
        bool, Field(description="Roll the last plans forward. If not, each case's own horizon is planned anew.")
    ] = False,
    date: FirstDay = None,
    explain: ExplainFlag = True,
    discard_edits: DiscardEditsFlag = False,
) -> dict[str, Any] | State[Any]:
    """Plan or roll forward every case in the folder, each as a subflow. If one fails or dies, the others still run."""
    week = find_weekly_cases(require_absolute_path(cases, "cases"))
    found = week.cases
    for problem in week.problems:
        get_run_logger().warning("%s: %s", problem.severity, problem)
    shared = {"out": out, "time_limit": time_limit, "solver": solver, "seed": seed}
    planner_settings = split_settings_by_planner(found, settings or {})
    roll_subflow = partial(roll_forward, date=date, explain=explain, discard_edits=discard_edits, return_state=True)
    run_subflow: Callable[..., Any] = roll_subflow if roll else run_planner_flow
    with IsolatedProcess() as process, _set_to(_PROCESS, process), _set_to(_SCHEDULED_START, _scheduled_start()):
        states = {
            name: run_subflow(name, case=str(case), settings=planner_settings[name], **shared)
            for name, case in found.items()
        }
    failed = [f"{planner}: {state.message}" for planner, state in states.items() if not state.is_completed()]
    if failed or week.errors:
        return Failed(message=" ".join([*failed, *map(str, week.errors)]))
    return {planner: state.result() for planner, state in states.items()}
