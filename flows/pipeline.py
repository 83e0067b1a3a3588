"""The steps of a run, in order. This module needs no Prefect: the flows pass in `Steps` that make tasks."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import ParamSpec, TypeVar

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

_ATTEMPTS = 3


class RunObserver:
    """Follows a run. This one shows nothing."""

    def step(self, run: RunRequest, name: str) -> None: ...

    def progress(self, progress: Progress) -> None: ...

    def notice(self, text: str) -> None: ...

    def finished(self, record: RunRecord) -> None: ...


class StepRunner:
    """Runs each step in this process, and tells an observer."""

    def __init__(self, run: RunRequest, observer: RunObserver) -> None:
        self.run = run
        self.observer = observer

    def __call__(self, function: Callable[P, T]) -> Callable[P, T]:
        self.observer.step(self.run, function.__name__)
        return function

    def progress(self, progress: Progress) -> None:
        self.observer.progress(progress)

    def notice(self, text: str) -> None:
        self.observer.notice(text)


def run_pipeline(step: StepRunner) -> RunRecord:
    """A failure is in the record and is not raised, so that it cannot stop the planners that follow."""
    record = retry_if_stale(lambda: _attempt(step)) if step.run.roll else _attempt(step)
    step.observer.finished(record)
    return record


def retry_if_stale(attempt: Callable[[], RunRecord]) -> RunRecord:
    """For a run that builds on the latest plan. If a newer one is published meanwhile, it starts again from that."""
    for _ in range(_ATTEMPTS):
        record = attempt()
        if not isinstance(record.error, output_folder.StalePlanError):
            break
    return record


def _attempt(step: StepRunner) -> RunRecord:
    record = RunRecord(step.run)
    try:
        _plan_and_publish(step, record)
    except Exception as error:
        record.error = error
    return record


def _plan_and_publish(step: StepRunner, record: RunRecord) -> None:
    run = step.run
    with output_folder.staging_folder(run.out) as folder:
        try:
            _plan(step, record, folder)
        except Exception as error:  # a failed run belongs in the history too
            record.error = error
        record.finished_at = datetime.now(UTC)
        if run.out is not None:
            record.folder = step(publish)(record, folder, run.out)


def _plan(step: StepRunner, record: RunRecord, folder: Path) -> None:
    run = step.run
    record.ingested = step(ingest)(run, folder, prefect_secret)
    record.ingested, record.lineage = step(carry)(run, record.ingested)
    record.validation = step(validate)(run, record.ingested)
    if not record.validation.passed:
        return
    parameters = step(derive)(run, record.ingested)
    record.solution = step(solve)(run, record.ingested, record.lineage, parameters, step.progress, step.notice)
    if record.solution.status.has_plan:
        record.verdict = step(check)(run, record.ingested, record.solution)
    if record.lineage.receipts is not None:
        record.chain = step(trace)(run, record.ingested, record.lineage, record.plan)
