"""Drafts a mapping file for the command `map`."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

import typer

from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import SETTINGS_TABLE
from phosplan.models.registry import get_planner
from phosplan.tasks.drafting.exports import read_exports
from phosplan.tasks.drafting.tables import draft_mapping
from phosplan.tasks.drafting.writing import format_draft
from phosplan.tasks.problems import InvalidInput
from phosplan.tasks.reading.mapping import MAPPING_FILE
from phosplan.tasks.template import README_FILE


def write_draft(planner_name: str, paths: Sequence[Path], out: Path | None) -> None:
    """Print a draft for these files and folders, or write it to the new file `out`. Say what is left to check."""
    planner, files = get_planner(planner_name), _list_files(paths)
    exports, problems = read_exports(files, (SETTINGS_TABLE, *planner.inputs))
    if not exports:
        raise InvalidInput(problems) if problems else UsageError("These files hold no table.")
    draft, folder = draft_mapping(planner, exports), files[0].parent
    if out is None:
        print(format_draft(draft), end="")
    else:
        source = Path(os.path.relpath(folder.resolve(), out.resolve().parent)).as_posix()
        _create_file(out, format_draft(draft, None if source == "." else source))
    lines = [*(f"Left out: {problem}" for problem in problems), *(f"Unsure: {doubt}" for doubt in draft.doubts)]
    lines.append(f"Wrote {out}." if out else f"Save this as {folder / MAPPING_FILE}.")
    lines.append(f"Next: phosplan validate {planner.name} {shlex.quote(str(out or folder))}")
    typer.echo("\n".join(lines), err=True)


def _list_files(paths: Sequence[Path]) -> list[Path]:
    """Return the files that are given or are in the folders given, but for a README. They must be in one folder."""
    files = [file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    files = list({file.absolute(): file for file in files if file.is_file() and file.name != README_FILE}.values())
    if len({file.parent.resolve() for file in files}) > 1:
        raise UsageError("A case's files must be in one folder, and these are in several.")
    return files


def _create_file(path: Path, text: str) -> None:
    if path.suffix.lower() != ".toml":
        raise UsageError(f"A mapping file's name must end in .toml, and {path} does not.")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{path} exists, and is left as it is. Give another name.") from None
    except OSError as error:
        raise UsageError(f"{path} cannot be written ({error.strerror}).") from None
