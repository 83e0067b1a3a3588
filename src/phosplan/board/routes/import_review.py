"""These routes show an upload's problems and changes, and let a user correct its cells, settings and names."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from phosplan.board.responses import Json
from phosplan.board.rights import RequestError
from phosplan.board.routes.import_access import ImportContext, Importer
from phosplan.board.uploads.differences import differences_json
from phosplan.board.uploads.matching import Matcher, TableChoice
from phosplan.board.uploads.models import Matches
from phosplan.board.uploads.review import Review
from phosplan.board.uploads.sheets import Correction, Sheet
from phosplan.models.core.tables import SETTINGS_TABLE
from phosplan.models.registry import get_planner
from phosplan.tasks.export_changes import find_last_import
from phosplan.tasks.reading.amendments import SheetCorrections

router = APIRouter()  # `imports.router` includes it, and gives it its prefix

_MAX_PROBLEMS = 1000


@router.get("/{upload}/review")
def review_upload(upload: str, importer: Importer) -> Json:
    """Validate the upload with its corrections, and return its `problems`, its `sheets` and its `settings`."""
    return review_json(importer.review(upload))


def review_json(review: Review) -> Json:
    """Describe a review. The counts are of all problems, though only the first are listed."""
    corrections = review.upload.corrections
    sheets = [
        {"label": label, "title": sheet.title, "corrections": corrections.get(label, SheetCorrections()).count}
        | {"holds_settings": sheet.spec.table is SETTINGS_TABLE}
        for label, sheet in review.sheets.items()
    ]
    return {
        "version": review.upload.version,
        "errors": review.count("error"),
        "warnings": review.count("warning"),
        "problems": [*map(review.problem_json, review.problems[:_MAX_PROBLEMS])],
        "sheets": sheets,
        "settings": review.settings_json(),
    }


@router.get("/{upload}/cells")
def read_cells(upload: str, sheet: str, importer: Importer, row: Annotated[int, Query(ge=0, le=10**9)] = 0) -> Json:
    """Return the page of a file or sheet that has this `row`, with the corrections made."""
    found = _require_sheet(importer, upload, sheet)
    return found.page_json(importer.load(upload)[1].corrections.get(sheet, SheetCorrections()), row)


@router.post("/{upload}/corrections")
def correct_sheet(upload: str, correction: Correction, importer: Importer) -> Json:
    """Set a cell, or add, remove or restore a row, and return the number of that `row`. The file stays as it is."""
    sheet = _require_sheet(importer, upload, correction.sheet)
    with importer.board.uploads.changing(importer.planner, upload) as changed:
        row, words = sheet.correct(changed.corrections.setdefault(sheet.label, SheetCorrections()), correction)
    importer.log("correct upload", words)
    return {"row": row}


def _require_sheet(importer: ImportContext, upload: str, label: str) -> Sheet:
    if (sheet := importer.sheets(upload).get(label)) is None:
        raise RequestError(404, f"{label} is not read as a table, so it has no cells to show.")
    return sheet


@router.patch("/{upload}/settings", status_code=204)
def set_settings(
    upload: str, settings: dict[str, Annotated[str, Field(max_length=200)] | None], importer: Importer
) -> None:
    """Replace these settings of the export. "" stands for a setting's default, and null for the export's own value."""
    if unknown := settings.keys() - get_planner(importer.planner).settings_table.schema.keys():
        raise RequestError(422, f"There is no setting {min(unknown)}.")
    with importer.board.uploads.changing(importer.planner, upload) as changed:
        changed.settings = {name: text for name, text in (changed.settings | settings).items() if text is not None}
    words = (f"{name} is {'as exported' if text is None else repr(text)}" for name, text in settings.items())
    importer.log("correct upload", ", ".join(words))


@router.get("/{upload}/changes")
def list_changes(upload: str, importer: Importer) -> Json:
    """Return each table's rows that are `new`, `gone` and `changed` since the last export that was planned.

    `since` is the time of that plan, or null if there is none.
    """
    if (review := importer.review(upload)).count("error"):
        raise RequestError(422, "The changes are shown once the export has no errors.")
    last = find_last_import(importer.board.plans.out, importer.planner)
    return differences_json(review, last) if last else {"since": None, "is_exact": True, "tables": []}


@router.get("/{upload}/matches")
def read_matches(upload: str, importer: Importer) -> Json:
    """Say which file and headings each table is read from. Where some are missing, suggest them."""
    return _create_matcher(importer, upload).overview_json()


@router.get("/{upload}/matches/suggestion")
def suggest_matches(upload: str, table: str, source: str, importer: Importer) -> list[Json]:
    """Suggest a heading of the file or sheet `source` for each column of a table."""
    return _create_matcher(importer, upload).suggestion_json(table, source)


@router.patch("/{upload}/matches", status_code=204)
def save_matches(upload: str, tables: dict[str, TableChoice], importer: Importer) -> None:
    """Match these tables to the upload's files and headings, and keep the matches for the planner's next upload.

    Files and sheets that no table is read from are passed over from then on.
    """
    store, matches = importer.board.uploads, _create_matcher(importer, upload).apply_choices(tables)
    with store.changing_state(importer.planner) as state, store.changing(importer.planner, upload) as changed:
        state.matches = changed.matches = matches
    importer.log("match names", ", ".join(tables))


@router.delete("/matches", status_code=204)
def forget_matches(importer: Importer) -> None:
    """Forget the matches that are kept, and read the current upload without them."""
    store = importer.board.uploads
    with store.changing_state(importer.planner) as state:
        state.matches = Matches()
        if upload := store.find_current(importer.planner):
            with store.changing(importer.planner, upload.id) as changed:
                changed.matches = Matches()
    importer.log("forget matches")


def _create_matcher(importer: ImportContext, upload: str) -> Matcher:
    return Matcher(get_planner(importer.planner), importer.load(upload)[0], importer.review(upload))
