"""Finds each planner's case in the folder of a weekly run, and gives each planner its share of the settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from phosplan.models.core.errors import UsageError
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.problems import InputProblem, InvalidInput, match_name, suggest_name
from phosplan.tasks.reading.settings import OVERRIDE_SOURCE, unknown_setting_problem
from phosplan.tasks.reading.sources import OTHER_WORKBOOK_SUFFIXES, WORKBOOK_SUFFIXES
from phosplan.tasks.reading.urls import DATABASE_SUFFIXES

_CASE_SUFFIXES = (*WORKBOOK_SUFFIXES, *DATABASE_SUFFIXES, ".toml")

Value = TypeVar("Value")


@dataclass(frozen=True)
class WeeklyCases:
    """Holds the cases that were found in the folder of a weekly run, and the problems with the folder's content."""

    cases: Mapping[str, Path]  # by planner, in the order in which the planners run
    # An error here fails the weekly run, but only once the other planners have run.
    problems: tuple[InputProblem, ...]

    @property
    def errors(self) -> list[InputProblem]:
        """The problems that are errors rather than warnings."""
        return [problem for problem in self.problems if problem.severity == "error"]


def find_weekly_cases(cases: str | Path) -> WeeklyCases:
    """Find the case of each planner in a folder, by its name. Raise `InvalidInput` if there is none at all.

    A planner that has two cases is left out and reported, and so is a case that is named after no planner.
    """
    if "://" in str(cases):
        raise UsageError("weekly takes a folder of cases. Name each planner's database in a mapping file there.")
    folder = Path(cases)
    names = _list_entries(folder)
    candidates = {planner: _match_cases(planner, names) for planner in PLANNERS}
    if not any(candidates.values()):
        advice = f"Give a folder that has a case named after a planner: {', '.join(PLANNERS)}."
        raise InvalidInput([InputProblem(file=str(folder), message="There is no case here.", advice=advice)])
    problems = [
        InputProblem(
            file=str(paths[0]), message=f"{paths[1].name} is a case for the same planner.", advice="Remove one."
        )
        for paths in candidates.values()
        if len(paths) > 1
    ]
    absent = [planner for planner, paths in candidates.items() if not paths]
    problems += [
        _skipped_entry_problem(entry, suggest_name(name, absent))
        for entry, name in names.items()
        if not match_name(name, PLANNERS) and _is_case(entry)
    ]
    return WeeklyCases({planner: paths[0] for planner, paths in candidates.items() if len(paths) == 1}, tuple(problems))


def find_case_candidates(path: Path, planner: str) -> list[Path]:
    """Return the paths that may be meant by the path of a planner's case. If it exists, that is the path itself.

    A deployment's default is DIR/PLANNER, where the folder may instead have a workbook or a mapping file of that name.
    """
    if path.exists():
        return [path]
    return _match_cases(planner, _list_entries(path.parent)) if path.name == planner else []


def _list_entries(folder: Path) -> dict[Path, str]:
    """Map a folder's entries to their names without a suffix. Names that start with . or _ or ~ are skipped."""
    entries = [entry for entry in sorted(folder.iterdir()) if entry.name[0] not in "._~"] if folder.is_dir() else []
    return {entry: entry.name if entry.is_dir() else entry.stem for entry in entries}


def _match_cases(planner: str, names: Mapping[Path, str]) -> list[Path]:
    """Return the entries that are named after this planner and could be its case.

    A mapping file wins, since it may name the others as its source. An xls, xlsb or ods file gives way to another
    case, which may have been saved from it. An entry that is no kind of case comes last, and is
    still returned so that its run says what is wrong.
    """
    named = [entry for entry, name in names.items() if match_name(name, [planner])]
    cases = [entry for entry in named if _is_case(entry) and entry.suffix.lower() not in OTHER_WORKBOOK_SUFFIXES]
    return [entry for entry in named if entry.suffix.lower() == ".toml"] or cases or [*filter(_is_case, named)] or named


def _is_case(entry: Path) -> bool:
    return entry.is_dir() or entry.suffix.lower() in _CASE_SUFFIXES


def _skipped_entry_problem(entry: Path, suggestion: str | None) -> InputProblem:
    """Report a case that is named after no planner. It is an error if it looks like a misspelling of `suggestion`."""
    return InputProblem(
        severity="error" if suggestion else "warning",
        file=entry.name,
        message="This is skipped: no planner has that name.",
        advice=f"Did you mean {suggestion}?" if suggestion else "A name that starts with _ is skipped without a word.",
    )


def split_settings_by_planner(planners: Iterable[str], settings: Mapping[str, Value]) -> dict[str, dict[str, Value]]:
    """Return, for each planner, those of the settings that it has. A setting that none of them has is an error."""
    names = {planner: [setting.name for setting in get_planner(planner).settings] for planner in planners}
    known = list(dict.fromkeys(name for setting_names in names.values() for name in setting_names))
    if unknown := [name for name in settings if not match_name(name, known)]:
        raise InvalidInput(unknown_setting_problem(name, known, OVERRIDE_SOURCE) for name in unknown)
    return {
        planner: {name: value for name, value in settings.items() if match_name(name, setting_names)}
        for planner, setting_names in names.items()
    }
