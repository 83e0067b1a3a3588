"""These routes take an export and plan from it. Each needs the right to change all of the planner's plants."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import BinaryIO

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from phosplan import examples
from phosplan.board.responses import Json
from phosplan.board.rights import RequestError
from phosplan.board.routes import import_review
from phosplan.board.routes.import_access import ImportContext, Importer
from phosplan.board.routes.jobs import job_json
from phosplan.board.uploads import intake, planning
from phosplan.board.uploads.models import Upload
from phosplan.board.uploads.planning import PlanOptions
from phosplan.board.uploads.review import Review
from phosplan.board.uploads.store import EXAMPLE_FOLDER
from phosplan.models.core.tables import SETTINGS_TABLE
from phosplan.models.registry import get_planner
from phosplan.tasks.export_changes import find_last_import
from phosplan.tasks.stored_runs import latest_run
from phosplan.tasks.template import read_example, template_workbook

router = APIRouter(prefix="/plans/{planner}/imports", tags=["imports"])
router.include_router(import_review.router)

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_EXAMPLE_SECONDS = 30
_FILES = {"type": "object", "additionalProperties": {"type": "string", "format": "binary"}}


@router.get("")
def import_state(importer: Importer) -> Json:
    """Return the `limits` of an upload, the current `upload`, and the `matches` that are kept for the next one."""
    store, planner, out = importer.board.uploads, importer.planner, importer.board.plans.out
    state, upload, last = store.read_state(planner), store.find_current(planner), find_last_import(out, planner)
    limits = {"bytes": intake.MAX_UPLOAD_BYTES, "files": intake.MAX_UPLOAD_FILES, "suffixes": intake.ACCEPTED_SUFFIXES}
    job = state.last_run and importer.board.jobs.find_job(state.last_run.job)
    return {
        "limits": limits | {"seconds": planning.MAX_TIME_LIMIT},
        "upload": upload and _upload_json(upload),
        "matches": state.matches.model_dump(),
        "earlier_settings": state.settings,
        "running": {"job": job.id, "user": job.user} if job and job.status == "running" else None,
        "has_example": (examples.FOLDER / planner).is_dir(),
        "plan_is_example": last is not None and Path(last.outcome["source"]).name == EXAMPLE_FOLDER,
    }


def _upload_json(upload: Upload) -> Json:
    files = [{"name": name, "bytes": size} for name, size in sorted(upload.files.items())]
    about = upload.model_dump(include={"id", "version", "user", "is_example"})
    return about | {"time": round(1000 * upload.time), "files": files}


@router.post(
    "", status_code=201, openapi_extra={"requestBody": {"content": {"multipart/form-data": {"schema": _FILES}}}}
)
async def upload_export(request: Request, importer: Importer, add_to: str | None = None) -> Json:
    """Upload a workbook or several files as multipart/form-data, under any field names, and return their problems.

    They replace the current upload. With its id as `add_to`, they join it and replace only files of the same name.
    """
    # The body is read only here, once the caller's rights and the request's length have been checked.
    try:
        form = await request.form(max_files=intake.MAX_UPLOAD_FILES, max_fields=intake.MAX_UPLOAD_FILES)
    except HTTPException as error:
        if "Too many" in error.detail:
            raise RequestError(413, intake.COUNT_REFUSAL) from None
        raise RequestError(422, f"The upload cannot be read. {error.detail}") from None
    try:
        parts = [(part.filename or "", part.file) for _, part in form.multi_items() if isinstance(part, UploadFile)]
        chosen = intake.choose_files([name for name, _ in parts])
        files = {name: content for name, content in parts if name in chosen}
        return await run_in_threadpool(_store_and_review, importer, files, add_to)
    finally:
        await form.close()


def _store_and_review(importer: ImportContext, files: Mapping[str, BinaryIO], add_to: str | None) -> Json:
    store, planner, user = importer.board.uploads, importer.planner, importer.user.name
    if add_to is None:
        upload = store.start_upload(planner, user, files, is_example=False)
    else:
        upload = store.revise_upload(planner, add_to, user, files)
    importer.log("upload" if add_to is None else "add to upload", ", ".join(files))
    return _upload_json(upload) | import_review.review_json(importer.review(upload.id))


@router.get("/template")
def download_template(importer: Importer, example: bool = False) -> Response:
    """Return a workbook with a sheet for each table: blank, or filled with the planner's synthetic example."""
    planner = importer.planner
    content = template_workbook(get_planner(planner), read_example(_example_folder(planner).name) if example else None)
    disposition = f'attachment; filename="{planner}-{"example" if example else "template"}.xlsx"'
    return Response(content, media_type=_XLSX, headers={"Content-Disposition": disposition})


def _example_folder(planner: str) -> Path:
    if not (examples.FOLDER / planner).is_dir():
        raise RequestError(404, f"There is no example of {planner}.")
    return examples.FOLDER / planner


@router.post("/example", status_code=202)
def load_example(importer: Importer) -> Json:
    """Make the planner's synthetic example the current upload, and start to plan it. It never replaces a plan."""
    planner = importer.planner
    if latest_run(importer.board.plans.out, planner):
        raise RequestError(409, f"There is a plan of {planner} already, which the example would replace.")
    files = {file.name: io.BytesIO(file.read_bytes()) for file in sorted(_example_folder(planner).glob("*.csv"))}
    upload = importer.board.uploads.start_upload(planner, importer.user.name, files, is_example=True)
    importer.log("upload", "the synthetic example")
    return _start(importer, upload, PlanOptions(time_limit=_EXAMPLE_SECONDS))


@router.delete("/{upload}", status_code=204)
def discard_upload(upload: str, importer: Importer) -> None:
    """Discard the current upload with its corrections. The plans that were made from it stay."""
    importer.board.uploads.discard_current(importer.planner, upload)
    importer.log("discard upload")


@router.delete("/{upload}/files", status_code=204)
def remove_file(upload: str, name: str, importer: Importer) -> None:
    """Take the file of this name out of the current upload, which gets a new id."""
    if name not in importer.load(upload)[1].files:
        raise RequestError(404, "The upload has no such file.")
    importer.board.uploads.revise_upload(importer.planner, upload, importer.user.name, {}, [name])
    importer.log("remove from upload", name)


@router.get("/{upload}/runs/options")
def run_options(upload: str, importer: Importer) -> Json:
    """Return the days to roll to, `earliest` and `suggested`, and how many `carried_edits` a roll would apply."""
    review, latest = importer.review(upload), latest_run(importer.board.plans.out, importer.planner)
    settings = review.tables[SETTINGS_TABLE.name]
    starts = [settings.typed["horizon_start"].item(), latest and latest.case.settings["horizon_start"]]
    today = _day_at_plant(importer.board.plans.clock, review)
    earliest = max((_day_at_plant(each, review) for each in starts if each), default=today)
    return {
        "earliest": earliest,
        "suggested": max(earliest, today),
        "carried_edits": len(latest.carried_edits) if latest else 0,
    }


def _day_at_plant(moment: date, review: Review) -> date:
    zone = review.tables[SETTINGS_TABLE.name].zone
    return moment.astimezone(zone).date() if isinstance(moment, datetime) else moment


@router.post("/{upload}/runs", status_code=202)
def plan_from_upload(upload: str, options: PlanOptions, importer: Importer, version: str | None = None) -> Json:
    """Start a job that plans from the upload: from scratch, or by rolling the last plan forward to `roll_to`.

    With the `version` that the caller has seen, it is refused if someone has corrected the upload since.
    """
    review = importer.review(upload)
    if version not in (None, review.upload.version):
        raise RequestError(409, "The upload was corrected meanwhile, perhaps by a colleague. Look at it again.")
    if review.count("error"):
        raise RequestError(422, "The export still has errors. Correct them first.")
    return _start(importer, review.upload, options)


def _start(importer: ImportContext, upload: Upload, options: PlanOptions) -> Json:
    board, user = importer.board, importer.user
    job = planning.start_planning(
        board.uploads, board.jobs, board.plans.out, importer.planner, upload, options, user.name
    )
    importer.log("roll" if options.roll_to else "run", f"{options.describe()}: {', '.join(upload.files)}")
    return job_json(job, board, user)


@router.get("/{upload}/runs/last")
def last_run(upload: str, importer: Importer) -> Json:
    """Say how the last job on this upload has ended. `job` is null if there is none, and `run` if it published none."""
    board, (folder, current) = importer.board, importer.load(upload)
    last = board.uploads.read_state(importer.planner).last_run
    if last is None or last.upload != upload or (job := board.jobs.find_job(last.job)) is None:
        return {"job": None, "run": None}
    answer = {"job": job_json(job, board, importer.user), "is_outdated": last.version != current.version, "run": None}
    if job.status == "running" or (run := planning.find_run_of(job, board.plans.out, folder)) is None:
        return answer
    review = importer.review(upload)
    problems = [review.problem_json(each) for each in planning.list_problems(run) if each not in review.problems]
    return answer | {"run": planning.run_json(run) | {"problems": problems}}
