"""Says when a step whose source is down is tried again, and does so where there is no Prefect."""

import os
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from phosplan.models.core.errors import UsageError
from phosplan.tasks.problems import SourceUnavailableError

P = ParamSpec("P")
T = TypeVar("T")

_VARIABLE, _DEFAULT = "PHOSPLAN_RETRY_SECONDS", "10,30"
_MAX_RETRIES = 50  # Prefect takes no more delays than this


def retry_delays() -> list[float]:
    """Return the seconds to wait before each further attempt."""
    text = os.environ.get(_VARIABLE, _DEFAULT)
    delays = text.replace(",", " ").split()
    if len(delays) > _MAX_RETRIES or not all(each.isdecimal() for each in delays):
        raise UsageError(f"{_VARIABLE} takes up to {_MAX_RETRIES} whole numbers, like {_DEFAULT}, not '{text}'.")
    return [float(each) for each in delays]


def with_retries(function: Callable[P, T], on_notice: Callable[[str], None]) -> Callable[P, T]:
    """Return a function that calls this one again, after each of the delays, for as long as its source is down."""

    def call(*arguments: P.args, **options: P.kwargs) -> T:
        for delay in retry_delays():
            try:
                return function(*arguments, **options)
            except SourceUnavailableError as error:
                on_notice(f"{error} Trying again in {delay:g} s.")
                time.sleep(delay)
        return function(*arguments, **options)

    return call
