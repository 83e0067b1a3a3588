"""The cases of a weekly run, and their settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from phosplan.models.core.errors import UsageError
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.problems import InputProblem, InvalidInput, match_name, suggest_name
from phosplan.tasks.reading.settings import OVERRIDE_SOURCE, unknown_setting_problem
from phosplan.tasks.reading.sources import WORKBOOK_SUFFIXES
from phosplan.tasks.reading.urls import DATABASE_SUFFIXES

_FILES = (*WORKBOOK_SUFFIXES, *DATABASE_SUFFIXES, ".toml")


@dataclass(frozen=True)
class WeeklyCases:
    cases: Mapping[str, Path]  # by planner, in their order
    # An error here fails the week, but only once the other planners have run.
    problems: tuple[InputProblem, ...]

    @property
    def errors(self) -> list[InputProblem]:
        return [problem for problem in self.problems if problem.severity == "error"]


def find_weekly_cases(cases: str | Path) -> WeeklyCases:
    if "://" in str(cases):
        raise UsageError("weekly takes a folder of cases. Name each planner's database in a mapping file there.")
    folder = Path(cases)
    names = _names(folder)
    owned = {planner: _cases(planner, names) for planner in PLANNERS}
    if not any(owned.values()):
        advice = f"Give a folder that has a case named after a planner: {', '.join(PLANNERS)}."
        raise InvalidInput([InputProblem(file=str(folder), message="There is no case here.", advice=advice)])
    problems = [
        InputProblem(file=str(own[0]), message=f"{own[1].name} is a case for the same planner.", advice="Remove one.")
        for own in owned.values()
        if len(own) > 1
    ]
    absent = [planner for planner, own in owned.items() if not own]
    problems += [
        _skipped(entry, suggest_name(name, absent))
        for entry, name in names.items()
        if not match_name(name, PLANNERS) and _is_case(entry)
    ]
    return WeeklyCases({planner: own[0] for planner, own in owned.items() if len(own) == 1}, tuple(problems))


def find_case_candidates(path: Path, planner: str) -> list[Path]:
    """A deployment's default is DIR/PLANNER, where a weekly folder may have a workbook or a mapping of that name."""
    if path.exists():
        return [path]
    return _cases(planner, _names(path.parent)) if path.name == planner else []


def _names(folder: Path) -> dict[Path, str]:
    entries = [entry for entry in sorted(folder.iterdir()) if entry.name[0] not in "._~"] if folder.is_dir() else []
    return {entry: entry.name if entry.is_dir() else entry.stem for entry in entries}


def _cases(planner: str, names: Mapping[Path, str]) -> list[Path]:
    """A mapping may name the others as its source. What is no case at all is tried, so that its run says why."""
    named = [entry for entry, name in names.items() if match_name(name, [planner])]
    return [entry for entry in named if entry.suffix.lower() == ".toml"] or [*filter(_is_case, named)] or named


def _is_case(entry: Path) -> bool:
    return entry.is_dir() or entry.suffix.lower() in _FILES


def _skipped(entry: Path, meant: str | None) -> InputProblem:
    return InputProblem(
        severity="error" if meant else "warning",
        file=entry.name,
        message="This is skipped: no planner has that name.",
        advice=f"Did you mean {meant}?" if meant else "A name that starts with _ is skipped without a word.",
    )


def weekly_settings(planners: Iterable[str], settings: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """For each planner, those of the settings that it has. One that none of them has is an error."""
    names = {planner: [setting.name for setting in get_planner(planner).settings] for planner in planners}
    known = list(dict.fromkeys(name for own in names.values() for name in own))
    if unknown := [name for name in settings if not match_name(name, known)]:
        raise InvalidInput(unknown_setting_problem(name, known, OVERRIDE_SOURCE) for name in unknown)
    return {
        planner: {name: value for name, value in settings.items() if match_name(name, own)}
        for planner, own in names.items()
    }
