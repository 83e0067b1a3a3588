"""Reads and validates an upload just as a run would, and says where on the page each problem can be mended."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

from phosplan.board.uploads.models import Upload
from phosplan.board.uploads.sheets import Sheet
from phosplan.models.core.service import BEST_EFFORT
from phosplan.models.core.tables import SETTINGS_TABLE
from phosplan.tasks.ingest import IngestedTable, ingest
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.amendments import Amendments
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.replanning.rollover import take_open_orders
from phosplan.tasks.run import RunRequest
from phosplan.tasks.validate import validate

_ABOUT_A_NAME = re.compile(
    r"This (table|column) is (missing|not used|there twice)|There is no (such (table|column)\.|header row)"
    r"|.* holds the same table"
)


@dataclass(frozen=True)
class Review:
    """One version of an upload, as it was read and validated."""

    upload: Upload
    tables: Mapping[str, IngestedTable]
    sheets: Mapping[str, Sheet]  # the files and sheets that were read as tables, by their labels
    problems: tuple[InputProblem, ...]

    def count(self, severity: str) -> int:
        """Return how many problems have this severity, "error" or "warning"."""
        return sum(problem.severity == severity for problem in self.problems)

    def problem_json(self, problem: InputProblem) -> dict[str, Any]:
        """Describe a problem with the ways to mend it: a `cell` to correct, a `setting`, or a match of names."""
        settings = self.tables[SETTINGS_TABLE.name]
        names, sheet = settings.table.schema, self.sheets.get(problem.file)
        is_setting = settings.raw.setting_places.get(problem.column or "") == (problem.file, problem.row)
        advised = (word for word in re.findall(r"\w+", problem.advice) if word in names and _is_advised(word, problem))
        ways: dict[str, Any] = {"setting": problem.column if is_setting else next(advised, None), "cell": None}
        if sheet and problem.row and not is_setting and not is_about_a_name(problem):
            ways["cell"] = {"row": problem.row, "column": sheet.find_column(problem)}
        return asdict(problem) | ways | {"needs_match": is_about_a_name(problem)}

    def settings_json(self) -> list[dict[str, Any]]:
        """List the settings with the text that is `in_use`, and the one that was set `on_board` if there is one."""
        loaded = self.tables[SETTINGS_TABLE.name]
        return [
            {name: getattr(setting, name) for name in ("name", "kind", "description", "unit", "choices", "default")}
            | {"is_needed": setting.needs_value and setting.default is None}
            | {"in_use": loaded.raw.frame[setting.name].item(), "on_board": self.upload.settings.get(setting.name)}
            for setting in loaded.table.columns
            if setting.name != BEST_EFFORT.name  # it is chosen with each run
        ]


def is_about_a_name(problem: InputProblem) -> bool:
    """Return whether a problem is a table or a column that is missing or unknown, which a match may mend."""
    return _ABOUT_A_NAME.match(problem.message) is not None


def _is_advised(setting: str, problem: InputProblem) -> bool:
    """Return whether the advice is to give a setting a value, as "Set decimal_mark to point or comma." is."""
    return re.search(rf"\b([Ss]et|setting) {setting}\b", problem.advice) is not None


class _RecordingAmendments(Amendments):
    """Also keeps each file or sheet that is read, as it was before the corrections."""

    def __init__(self, upload: Upload) -> None:
        super().__init__(upload.matches.site_mapping, upload.corrections)
        self.sheets: dict[str, Sheet] = {}

    def apply(self, source: TableSource) -> TableSource:
        def read(spec: TableSpec) -> Grid:
            self.sheets[source.label] = Sheet(source.label, source.name, grid := source.read(spec), spec)
            return grid

        return super().apply(replace(source, read=read))


def review_upload(planner: str, folder: Path, upload: Upload) -> Review:
    """Read and validate the files in `folder` with the upload's corrections, settings and matches."""
    amendments = _RecordingAmendments(upload)
    run = RunRequest(planner, folder, settings=upload.settings | {BEST_EFFORT.name: "true"}, amendments=amendments)
    with TemporaryDirectory(prefix="phosplan-") as temporary:
        ingested = ingest(run, Path(temporary))
        problems = validate(run, take_open_orders(run, ingested)).problems
    return Review(upload, ingested.tables, amendments.sheets, problems)


class ReviewCache:
    """Keeps the last review of each planner, and lets one request at a time make the next."""

    def __init__(self) -> None:
        self._reviews: dict[str, Review] = {}
        self._locks: dict[str, Lock] = defaultdict(Lock)

    def current(self, planner: str, load: Callable[[], tuple[Path, Upload]]) -> Review:
        """Return the review of the upload that `load` gives.

        It is loaded after any wait, so several corrections that are made during one review share the next.
        """
        with self._locks[planner]:
            (folder, upload), last = load(), self._reviews.get(planner)
            if last is None or last.upload.version != upload.version:
                self._reviews[planner] = last = review_upload(planner, folder, upload)
            return last

    def find_sheets(self, planner: str, upload: Upload) -> Mapping[str, Sheet] | None:
        """Return an upload's sheets without a wait, if the last review has read them in the same way."""
        last = self._reviews.get(planner)
        if last and (last.upload.id, last.upload.matches, last.upload.settings) == (
            upload.id,
            upload.matches,
            upload.settings,
        ):
            return last.sheets
        return None
