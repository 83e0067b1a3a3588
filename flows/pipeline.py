"""Runs the steps of a run in order, from reading the case to publishing the plan.

This module needs no Prefect. The flows pass in a `StepRunner` that turns each step into a Prefect task.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import ParamSpec, TypeVar

from phosplan.flows.isolation import IsolatedProcess
from phosplan.flows.retries import with_retries
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.solutions import Progress
from phosplan.tasks import output_folder
from phosplan.tasks.ingest import ingest
from phosplan.tasks.mine_to_ship import trace
from phosplan.tasks.planning import check, derive, solve
from phosplan.tasks.publish import publish
from phosplan.tasks.record import RunRecord
from phosplan.tasks.replanning.rollover import carry
from phosplan.tasks.run import RunRequest
from phosplan.tasks.validate import validate

P = ParamSpec("P")
T = TypeVar("T")

_MAX_ATTEMPTS = 3
_ISOLATED_STEPS: tuple[object, ...] = (ingest, carry, validate, derive, solve, check, trace)
# What a user is shown while a step runs. The steps' own names are those of the Prefect tasks.
STEP_TEXTS = {
    "ingest": "Reading the input",
    "carry": "Working out what is still open",
    "validate": "Validating the input",
    "derive": "Preparing to plan",
    "solve": "Planning",
    "check": "Checking the plan",
    "trace": "Following the mine's deliveries",
    "publish": "Publishing",
    "show": "Showing the plan in Prefect",
}


class RunObserver:
    """Receives the events of a run. This base class ignores them, and a subclass can show them."""

    def on_step(self, run: RunRequest, name: str) -> None:
        """Handle the start of the step of this name."""

    def on_progress(self, progress: Progress) -> None:
        """Handle a report of the solve's elapsed time, best objective and bound."""

    def on_notice(self, text: str) -> None:
        """Handle a message for the user, such as the reason for a wait."""

    def on_finished(self, record: RunRecord) -> None:
        """Handle the end of a run, whether or not it has succeeded."""


class StepRunner:
    """Runs each step of one run, and tells an observer. Use it as `step(function)(arguments)`.

    If it is given a `process`, the steps that read, solve and check run there, and its death only fails the run.
    """

    def __init__(self, run: RunRequest, observer: RunObserver, process: IsolatedProcess | None = None) -> None:
        self.run = run
        self.observer = observer
        self.process = process

    def __call__(self, function: Callable[P, T]) -> Callable[P, T]:
        """Tell the observer that a step begins, and return the function that runs it."""
        self.observer.on_step(self.run, function.__name__)
        placed = function
        if self.process and function in _ISOLATED_STEPS:
            # Only the solve needs the derived problem, which may be large.
            placed = self.process.wrap(function, keep_result=function is derive)
        return self._prepare(placed, may_retry=function is ingest)

    def _prepare(self, function: Callable[P, T], *, may_retry: bool) -> Callable[P, T]:
        """Return what runs a step. With `may_retry`, it tries again if the step's source is down."""
        return with_retries(function, self.report_notice) if may_retry else function

    def report_progress(self, progress: Progress) -> None:
        """Pass the solve's progress on to the observer."""
        self.observer.on_progress(progress)

    def report_notice(self, text: str) -> None:
        """Pass a message for the user on to the observer."""
        self.observer.on_notice(text)


def run_pipeline(step: StepRunner) -> RunRecord:
    """Run all the steps, and return the record of the run. A roll starts again if a newer plan overtakes it.

    A failure is put in the record and is not raised, so that it cannot stop the planners that run next.
    """
    record = retry_if_stale(lambda: _run_once(step)) if step.run.roll else _run_once(step)
    step.observer.on_finished(record)
    return record


def retry_if_stale(attempt: Callable[[], RunRecord]) -> RunRecord:
    """Repeat a run that builds on the latest plan if a newer plan is published meanwhile, up to three tries in all."""
    for _ in range(_MAX_ATTEMPTS):
        record = attempt()
        if not isinstance(record.error, output_folder.StalePlanError):
            break
    return record


def _run_once(step: StepRunner) -> RunRecord:
    record = RunRecord(step.run)
    try:
        _plan_and_publish(step, record)
    except Exception as error:
        record.error = error
    return record


def _plan_and_publish(step: StepRunner, record: RunRecord) -> None:
    """Plan in a staging folder, and publish the outcome if the run has an output folder."""
    run = step.run
    with output_folder.staging_folder(run.out) as folder:
        try:
            _run_planning_steps(step, record, folder)
        except Exception as error:  # a failed run belongs in the history too
            record.error = error
        record.finished_at = datetime.now(UTC)
        if run.out is not None:
            record.folder = step(publish)(record, folder, run.out)


def _run_planning_steps(step: StepRunner, record: RunRecord, folder: Path) -> None:
    """Read the case, carry over from earlier runs, validate, solve, check and trace it, filling in the record."""
    run = step.run
    record.ingested = step(ingest)(run, folder, prefect_secret)
    record.ingested, record.lineage = step(carry)(run, record.ingested)
    record.validation = step(validate)(run, record.ingested)
    if not record.validation.passed:
        return
    problem = step(derive)(run, record.ingested)
    record.solution = step(solve)(
        run, record.ingested, record.lineage, problem, step.report_progress, step.report_notice
    )
    if record.solution.status.has_plan:
        record.verdict = step(check)(run, record.ingested, record.solution)
    if record.lineage.receipts is not None:
        record.chain_tables = step(trace)(run, record.ingested, record.lineage, record.plan)
