"""Runs Great Expectations in a second process, whose slow import then overlaps with the command's own start."""

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from phosplan.flows.isolation import IsolatedProcess, ProcessDiedError
from phosplan.models.core.cores import usable_cores
from phosplan.tasks.expectation_runner import (
    EXPECTATION_RUNNER,
    ExpectationOutcome,
    ExpectationTest,
    import_great_expectations,
    run_expectations,
)


@contextmanager
def expectations_in_second_process() -> Iterator[None]:
    """Start that process, and let this thread's validation use it within the block.

    Enter it before any slow import. The steps keep their order, since validation waits for the process's answers.
    It does nothing with one core, where it would save no time. Nor does it on Windows, where importing NumPy can hang
    while another thread waits for standard input, as one does in that process.
    """
    if usable_cores() == 1 or sys.platform == "win32":
        yield
        return
    with IsolatedProcess() as process:
        process.start(_prepare_process)
        token = EXPECTATION_RUNNER.set(_RunnerWithFallback(process).run)
        try:
            yield
        finally:
            EXPECTATION_RUNNER.reset(token)


class _RunnerWithFallback:
    """Runs expectations in the second process or, once that has died, in this one. A run does not fail for its loss."""

    def __init__(self, process: IsolatedProcess) -> None:
        self._process, self._has_died = process, False

    def run(self, tests: Sequence[ExpectationTest]) -> list[ExpectationOutcome]:
        if not self._has_died:
            with suppress(ProcessDiedError):
                return self._process.wrap(run_expectations)(tests)
            self._has_died = True
        return run_expectations(tests)


def _prepare_process() -> None:
    """Import Great Expectations in the second process, which tests only frames and does not live long."""
    gc.disable()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy's idle threads would spin on the command's core
    # This is Python's way to say that a package is missing. Great Expectations then skips its code for databases.
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    import_great_expectations()
