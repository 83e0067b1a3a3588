"""The planners, in the order of the weekly flow. Each is imported when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

from phosplan.models.errors import UsageError

if TYPE_CHECKING:
    from phosplan.models.planner import Planner

PLANNERS = ("blending", "lines", "mixers", "campaigns")


def get_planner(name: str) -> "Planner":
    if name not in PLANNERS:
        raise UsageError(f"There is no planner '{name}'. Choose from: {', '.join(PLANNERS)}.")
    return cast("Planner", import_module(f"phosplan.models.{name}.planner").PLANNER)
