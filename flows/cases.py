"""The cases of a weekly run, and their settings."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.settings import OVERRIDE, unknown_setting
from phosplan.tasks.reading.sources import plain


def weekly_cases(folder: Path) -> tuple[dict[str, Path], list[str]]:
    """The case of each planner that has one, and the names of the folders that belong to no planner."""
    entries = [entry for entry in sorted(folder.iterdir()) if entry.name[0] not in "._~"] if folder.is_dir() else []
    candidates = [entry for entry in entries if entry.is_dir() or entry.suffix.lower() == ".xlsx"]
    cases: dict[str, Path] = {}
    for planner in PLANNERS:
        own = [entry for entry in candidates if plain(entry.name if entry.is_dir() else entry.stem) == planner]
        if len(own) > 1:
            message = f"{own[1].name} is a case for the same planner."
            raise InvalidInput([InputProblem(file=str(own[0]), message=message, advice="Remove one of them.")])
        cases |= {planner: own[0]} if own else {}
    if not cases:
        advice = f"Give a folder that has a folder or a workbook named after a planner: {', '.join(PLANNERS)}."
        raise InvalidInput([InputProblem(file=str(folder), message="There is no case here.", advice=advice)])
    return cases, [entry.name for entry in candidates if entry not in cases.values()]


def weekly_settings(planners: Iterable[str], settings: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """For each planner, those of the settings that it has. One that none of them has is an error."""
    names = {planner: [setting.name for setting in get_planner(planner).settings] for planner in planners}
    known = list(dict.fromkeys(name for own in names.values() for name in own))
    if unknown := [name for name in settings if plain(name) not in known]:
        raise InvalidInput(unknown_setting(name, known, OVERRIDE) for name in unknown)
    return {
        planner: {name: value for name, value in settings.items() if plain(name) in own}
        for planner, own in names.items()
    }
