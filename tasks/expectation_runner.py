"""Runs expectations in Great Expectations. It imports nothing slow until then, so a process for it starts at once."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from threading import Lock
from types import ModuleType
from typing import TYPE_CHECKING, Any

from phosplan.tasks.deferred_imports import defer_imports
from phosplan.tasks.garbage_collection import pause_collection

if TYPE_CHECKING:
    import pyarrow as pa

# Great Expectations keeps its context in a global, so two threads would validate each other's tables.
_CONTEXT_LOCK = Lock()
# They take two fifths of its import, and only a few expectations of a site's own suite use them.
_SELDOM_USED = ("scipy.stats", "altair", "jsonschema")
_ALL_FAILING_ROWS = {"result_format": "COMPLETE", "return_unexpected_index_query": False}


@dataclass(frozen=True)
class ExpectationTest:
    """An expectation, with the cells that it is to be tested on."""

    cells: "pa.Table"
    expectation: str  # the name of a class in Great Expectations
    arguments: Mapping[str, Any]  # the keyword arguments of that class


@dataclass(frozen=True)
class ExpectationOutcome:
    """Says whether an expectation is met and, if it is about single rows, which of them break it."""

    is_met: bool
    failing_positions: Sequence[int]


@cache
@pause_collection()
def import_great_expectations() -> ModuleType:
    """Import and return the Great Expectations module, with its analytics off.

    It is imported only when it is needed, because that takes seconds.
    """
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)
    with defer_imports(*_SELDOM_USED):
        return import_module("great_expectations")


def run_expectations(tests: Sequence[ExpectationTest]) -> list[ExpectationOutcome]:
    """Return the outcome of each test. Raise `RuntimeError` if one cannot be run."""
    with _CONTEXT_LOCK:
        definition = _create_batch_definition()
        return [_run_test(test, definition) for test in tests]


# What validation calls. A command may replace it, to run the expectations in a second process.
EXPECTATION_RUNNER: ContextVar[Callable[[Sequence[ExpectationTest]], list[ExpectationOutcome]]] = ContextVar(
    "expectation_runner", default=run_expectations
)


def run_site_expectation(cells: "pa.Table", expectation: Any) -> Any:
    """Test cells against an expectation of any kind, and return the library's own result with all failing rows."""
    with _CONTEXT_LOCK:
        return _validate(cells, expectation, _create_batch_definition())


def _run_test(test: ExpectationTest, batch_definition: Any) -> ExpectationOutcome:
    expectation = getattr(import_great_expectations().expectations, test.expectation)(**test.arguments)
    result = _validate(test.cells, expectation, batch_definition)
    if not result.success and not result.result:
        # An internal error looks like a failed expectation, but is no fault of the input.
        raise RuntimeError(f"Great Expectations could not run {test.expectation}: {result.exception_info}")
    return ExpectationOutcome(bool(result.success), result.result.get("unexpected_index_list") or [])


def _validate(cells: "pa.Table", expectation: Any, batch_definition: Any) -> Any:
    batch = batch_definition.get_batch({"dataframe": cells.to_pandas(date_as_object=False)})
    return batch.validate(expectation, result_format=dict(_ALL_FAILING_ROWS))


def _create_batch_definition() -> Any:
    """Create an in-memory Great Expectations context, and return its batch definition for a whole frame."""
    gx = import_great_expectations()
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return (
        context.data_sources.add_pandas("case")
        .add_dataframe_asset("table")
        .add_batch_definition_whole_dataframe("whole")
    )
