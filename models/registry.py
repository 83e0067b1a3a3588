"""Lists the planners, and imports each when it is first used, which keeps `phosplan --help` quick."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, cast

from phosplan.models.core.errors import UsageError

if TYPE_CHECKING:
    from phosplan.models.core.contract.planner import Planner

# Each is a folder of models/ whose planner.py defines PLANNER. The weekly flow runs them in this order.
PLANNERS = (
    "blending",
    "lines",
    "mixers",
    "campaigns",
)


def get_planner(name: str) -> "Planner":
    """Return the planner of this name, or raise a `UsageError` that lists the names."""
    if name not in PLANNERS:
        raise UsageError(f"There is no planner '{name}'. Choose from: {', '.join(PLANNERS)}.")
    return cast("Planner", import_module(f"phosplan.models.{name}.planner").PLANNER)


def planner_names(has_capability: Callable[["Planner"], object]) -> Iterator[str]:
    """Yield the names of the planners that have a capability, as in `planner_names(lambda planner: planner.fixer)`."""
    return (name for name in PLANNERS if has_capability(get_planner(name)))
