"""Runs the scenarios of a comparison in parallel, without Prefect."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event

from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.models.core.cores import usable_cores
from phosplan.models.core.solutions import Progress
from phosplan.tasks.replanning.comparing import ScenarioOutcome, scenario_outcome
from phosplan.tasks.run import RunRequest


def default_workers() -> int:
    """Return how many scenarios to run at a time: half the cores, since a solve keeps two busy, but at least two."""
    return max(usable_cores() // 2, 2)


def run_scenario(run: RunRequest) -> ScenarioOutcome:
    """Run one scenario, and return what the comparison needs of it."""
    return scenario_outcome(run_pipeline(StepRunner(run, RunObserver())))


class _CancellingObserver(RunObserver):
    """Cancels the runs that it observes, at their next step or report of progress, once `stopped` is set."""

    def __init__(self) -> None:
        self.stopped = Event()

    def on_step(self, run: RunRequest, name: str) -> None:
        self.on_progress(Progress(0, None, None))

    def on_progress(self, progress: Progress) -> None:
        if self.stopped.is_set():
            raise CancelledError


def run_scenarios_in_threads(
    runs: Mapping[str, RunRequest], workers: int | None, on_notice: Callable[[str], None]
) -> dict[str, ScenarioOutcome]:
    """Run the scenarios, `workers` at a time, and return their outcomes by name. `on_notice` hears as each ends.

    Threads are enough, since the searches release Python's global lock and the solvers run in processes of their own.
    """
    observer = _CancellingObserver()

    def run_named_scenario(name: str) -> ScenarioOutcome:
        record = run_pipeline(StepRunner(runs[name], observer))
        on_notice(f"{name}: {record.headline}")
        return scenario_outcome(record)

    with ThreadPoolExecutor(workers or default_workers()) as executor:
        try:
            return dict(zip(runs, executor.map(run_named_scenario, runs), strict=True))
        finally:
            observer.stopped.set()
