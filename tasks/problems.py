"""What is wrong with the input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from phosplan.models.errors import PhosplanError


@dataclass(frozen=True, kw_only=True)
class InputProblem:
    """An error stops the run; a warning does not. `row` counts as an editor does, from the top of the file."""

    severity: Literal["error", "warning"] = "error"
    file: str
    row: int | None = None
    column: str | None = None
    value: str | None = None
    message: str
    advice: str

    def __str__(self) -> str:
        place = [self.file]
        place += [] if self.row is None else [f"row {self.row}"]
        place += [] if self.column is None else [f"column {self.column}"]
        place += [] if self.value is None else [f"value '{self.value}'"]
        return f"{', '.join(place)}: {self.message} {self.advice}"


class InvalidInput(PhosplanError):
    """`problems` lists every error and warning."""

    def __init__(self, problems: Iterable[InputProblem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(f"{problem.severity}: {problem}" for problem in self.problems)


def in_order(problems: Iterable[InputProblem]) -> tuple[InputProblem, ...]:
    """Errors first, then by place. Of several problems in one cell the first error stays: the rest follow from it."""
    kept: dict[object, InputProblem] = {}
    for problem in sorted(problems, key=lambda p: p.severity):
        cell = (problem.file, problem.row, problem.column, problem.value)
        kept.setdefault(problem if problem.column is None else cell, problem)
    return tuple(sorted(kept.values(), key=lambda p: (p.severity, p.file, p.row or 0, p.column or "")))


def nearest(name: str, candidates: Iterable[str], cutoff: float = 0.8) -> str | None:
    return next(iter(get_close_matches(name, list(candidates), n=1, cutoff=cutoff)), None)
