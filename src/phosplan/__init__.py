"""phosplan plans phosphate and fertilizer production. The names here are its whole public Python API."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phosplan.api import (
        Assessment,
        Comparison,
        Explanation,
        InputProblem,
        InvalidInput,
        PhosplanError,
        PriceCurve,
        Promise,
        Release,
        Result,
        accept,
        apply,
        assess,
        choose,
        compare,
        example,
        explain,
        plan,
        price,
        promise,
        release,
        roll,
        validate,
    )

__all__ = [
    "Assessment",
    "Comparison",
    "Explanation",
    "InputProblem",
    "InvalidInput",
    "PhosplanError",
    "PriceCurve",
    "Promise",
    "Release",
    "Result",
    "accept",
    "apply",
    "assess",
    "choose",
    "compare",
    "example",
    "explain",
    "plan",
    "price",
    "promise",
    "release",
    "roll",
    "validate",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `phosplan --help` and the solver processes start at once.
    if name in __all__:
        from phosplan import api

        return getattr(api, name)
    raise AttributeError(f"module 'phosplan' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
