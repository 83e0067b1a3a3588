"""Runs the scenarios of a comparison side by side, with no Prefect."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event

from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.models.core.solutions import Progress
from phosplan.tasks.replanning.comparing import ScenarioOutcome, scenario_outcome
from phosplan.tasks.run import RunRequest


def default_workers() -> int:
    """A solve keeps two cores busy."""
    return max(len(os.sched_getaffinity(0)) // 2, 2)


def run_scenario(run: RunRequest) -> ScenarioOutcome:
    return scenario_outcome(run_pipeline(StepRunner(run, RunObserver())))


class _Stoppable(RunObserver):
    def __init__(self) -> None:
        self.stopped = Event()

    def step(self, run: RunRequest, name: str) -> None:
        self.progress(Progress(0, None, None))

    def progress(self, progress: Progress) -> None:
        if self.stopped.is_set():
            raise CancelledError


def run_scenarios_in_threads(
    runs: Mapping[str, RunRequest], workers: int | None, tell: Callable[[str], None]
) -> dict[str, ScenarioOutcome]:
    """In threads, since the searches hold no lock and the solvers are processes."""
    observer = _Stoppable()

    def one(name: str) -> ScenarioOutcome:
        record = run_pipeline(StepRunner(runs[name], observer))
        tell(f"{name}: {record.headline}")
        return scenario_outcome(record)

    with ThreadPoolExecutor(workers or default_workers()) as executor:
        try:
            return dict(zip(runs, executor.map(one, runs), strict=True))
        finally:
            observer.stopped.set()
