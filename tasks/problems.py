"""Describes what is wrong with the input and where, and matches the names in it to known ones."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache
from typing import Literal

from phosplan.models.core.errors import PhosplanError

# One mistake in an export can be in every row, so only this many problems of one kind are listed.
MAX_SIMILAR_PROBLEMS = 200


@dataclass(frozen=True, kw_only=True)
class InputProblem:
    """An error or a warning about the input, with its place and advice. Only an error stops the run."""

    severity: Literal["error", "warning"] = "error"
    file: str
    row: int | None = None  # counted as an editor does, from the top of the file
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
        return "".join(repr(char)[1:-1] if unicodedata.category(char) == "Cc" else char for char in text)


@dataclass(frozen=True)
class RuleResult:
    """The outcome of testing one rule on the input. The rule is met if `problems` is empty."""

    subject: str  # a table's name, "all tables", "the export" or "across tables"
    demand: str  # what the rule requires, as a sentence
    problems: list[InputProblem]


class UnreadableError(Exception):
    """A file or a database cannot be read as a table."""

    def __init__(self, message: str, advice: str, row: int | None = None) -> None:
        super().__init__(message, advice, row)
        self.message, self.advice, self.row = message, advice, row


class SourceUnavailableError(PhosplanError):
    """A database is down or stays locked. The input may be sound, so this is a failure, and worth another attempt."""


class InvalidInput(PhosplanError):
    """The input has at least one error. `problems` lists every error and warning."""

    exit_status = 3

    def __init__(self, problems: Iterable[InputProblem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(f"{problem.severity}: {problem}" for problem in self.problems)


def sort_problems(problems: Iterable[InputProblem]) -> tuple[InputProblem, ...]:
    """Return the problems with errors first and then by place.

    A cell that has an error keeps only its first, since its other problems follow from that.
    """
    kept: dict[object, InputProblem] = {}
    for problem in sorted(problems, key=lambda p: p.severity):
        cell = (problem.file, problem.row, problem.column, problem.value)
        is_alone = problem.column is not None and (problem.severity == "error" or cell in kept)
        kept.setdefault(cell if is_alone else problem, problem)
    return tuple(sorted(kept.values(), key=lambda p: (p.severity, p.file, p.row or 0, p.column or "")))


def note_unlisted(listed: list[InputProblem], found: int) -> list[InputProblem]:
    """Return the listed problems. If more were `found` than are listed, the last one's advice says how many more."""
    if (more := found - len(listed)) <= 0:
        return listed
    return [*listed[:-1], replace(listed[-1], advice=f"{listed[-1].advice} There are {more:,} more like it.")]


def file_problem(file: str, error: UnreadableError | OSError) -> InputProblem:
    """Turn the error from reading a file into an input problem for that file."""
    if isinstance(error, OSError):
        return InputProblem(file=file, message=f"It cannot be read ({error}).", advice="Check its permissions.")
    return InputProblem(file=file, row=error.row, message=error.message, advice=error.advice)


@lru_cache(maxsize=4096)  # finding a table's heading row asks for the same few names thousands of times
def normalise_name(name: str) -> str:
    """Return a name in lower case, with only its letters and digits and no accents, for comparing.

    So 'Order Id', 'ORDER-ID' and 'orderId' are one name.
    """
    return "".join(char for char in unicodedata.normalize("NFKD", name.casefold()) if char.isalnum())


def match_name(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that equals `name` once both are normalised, or None."""
    return next((each for each in known if normalise_name(each) == normalise_name(name)), None)


def suggest_name(name: str, known: Iterable[str], cutoff: float = 0.8) -> str | None:
    """Return the known name most like `name`, or None if none has a similarity (0 to 1) of at least `cutoff`."""
    names = {normalise_name(each): each for each in known}
    return next((names[each] for each in get_close_matches(normalise_name(name), names, n=1, cutoff=cutoff)), None)
