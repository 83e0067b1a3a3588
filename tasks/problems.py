"""What is wrong with the input, and where."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from phosplan.models.core.errors import PhosplanError

# One mistake in an export can be in every row.
MAX_SIMILAR_PROBLEMS = 200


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
        text = f"{', '.join(place)}: {self.message} {self.advice}"
        # A cell's control characters must not reach a terminal or a log.
        return "".join(
            repr(character)[1:-1] if unicodedata.category(character) == "Cc" else character for character in text
        )


class UnreadableError(Exception):
    """A file or a database cannot be read as a table."""

    def __init__(self, message: str, advice: str, row: int | None = None) -> None:
        super().__init__(message, advice, row)
        self.message, self.advice, self.row = message, advice, row


class InvalidInput(PhosplanError):
    """`problems` lists every error and warning."""

    exit_status = 3

    def __init__(self, problems: Iterable[InputProblem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(f"{problem.severity}: {problem}" for problem in self.problems)


def sort_problems(problems: Iterable[InputProblem]) -> tuple[InputProblem, ...]:
    """Errors first, then by place. Of several problems in one cell the first error stays: the rest follow from it."""
    kept: dict[object, InputProblem] = {}
    for problem in sorted(problems, key=lambda p: p.severity):
        cell = (problem.file, problem.row, problem.column, problem.value)
        kept.setdefault(problem if problem.column is None else cell, problem)
    return tuple(sorted(kept.values(), key=lambda p: (p.severity, p.file, p.row or 0, p.column or "")))


def note_unlisted(listed: list[InputProblem], found: int) -> list[InputProblem]:
    """Where more were found than are listed, the last one says so."""
    if (more := found - len(listed)) <= 0:
        return listed
    return [*listed[:-1], replace(listed[-1], advice=f"{listed[-1].advice} There are {more:,} more like it.")]


def file_problem(file: str, error: UnreadableError | OSError) -> InputProblem:
    if isinstance(error, OSError):
        return InputProblem(file=file, message=f"It cannot be read ({error}).", advice="Check its permissions.")
    return InputProblem(file=file, row=error.row, message=error.message, advice=error.advice)


def normalise_name(name: str) -> str:
    """'Order Id', 'ORDER-ID' and 'orderId' are one name. Accents do not count either."""
    return "".join(character for character in unicodedata.normalize("NFKD", name.casefold()) if character.isalnum())


def match_name(name: str, known: Iterable[str]) -> str | None:
    return next((each for each in known if normalise_name(each) == normalise_name(name)), None)


def suggest_name(name: str, known: Iterable[str], cutoff: float = 0.8) -> str | None:
    names = {normalise_name(each): each for each in known}
    return next((names[each] for each in get_close_matches(normalise_name(name), names, n=1, cutoff=cutoff)), None)
