"""Keeps the uploads in the output folder, where only the board's own account can read them.

.uploads/PLANNER/state.json        the current upload, and the matches that are kept for the next one
.uploads/PLANNER/ID/upload.json    an upload's corrections, settings and matches
.uploads/PLANNER/ID/files/         its files, which never change; adding or removing one makes a new upload
.uploads/PLANNER/ID/NAME.toml      its mapping file, if it came with one; outside files/, so that no reader follows it
"""

import os
import shutil
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import BinaryIO

from pydantic import BaseModel

from phosplan.board.rights import RequestError
from phosplan.board.uploads import intake
from phosplan.board.uploads.models import Matches, PlannerUploads, Upload, mapping_to_json, new_token
from phosplan.board.uploads.review import ReviewCache
from phosplan.models.registry import get_planner

KEPT_UPLOADS, KEPT_DAYS = 10, 30  # for each planner
# The example's files have a folder of another name, so that a run's source tells that it has planned the example.
EXAMPLE_FOLDER = "example"
_STATE_FILE, _UPLOAD_FILE = "state.json", "upload.json"


class UploadStore:
    """Stores each planner's uploads. One board serves an output folder, so a lock in the process is enough."""

    def __init__(self, out: Path) -> None:
        self._root, self._lock = out / ".uploads", RLock()
        self.reviews = ReviewCache()

    def read_state(self, planner: str) -> PlannerUploads:
        """Return what the planner's users share."""
        file = self._root / planner / _STATE_FILE
        return PlannerUploads.model_validate_json(file.read_bytes()) if file.exists() else PlannerUploads()

    @contextmanager
    def changing_state(self, planner: str) -> Iterator[PlannerUploads]:
        """Yield the planner's state to be changed, and store it unless the block raises an error."""
        with self._lock:
            self._root.mkdir(mode=0o700, exist_ok=True)
            (self._root / planner).mkdir(exist_ok=True)
            yield (state := self.read_state(planner))
            _write(self._root / planner / _STATE_FILE, state)

    def find_current(self, planner: str) -> Upload | None:
        """Return the upload that the planner's users work on, or None if there is none."""
        with self._lock:
            current = self.read_state(planner).current
            file = self._root / planner / (current or "") / _UPLOAD_FILE
            return Upload.model_validate_json(file.read_bytes()) if file.exists() else None

    def require_current(self, planner: str, upload_id: str) -> Upload:
        """Return the upload of this id, or refuse with 409 if it is not the current one."""
        if (upload := self.find_current(planner)) is None or upload.id != upload_id:
            raise RequestError(409, "This upload was replaced or removed meanwhile, perhaps by a colleague.")
        return upload

    @contextmanager
    def changing(self, planner: str, upload_id: str) -> Iterator[Upload]:
        """Yield the current upload to be changed, and store it as a new version unless the block raises an error."""
        with self._lock:
            yield (upload := self.require_current(planner, upload_id))
            upload.version = new_token()
            _write(self._root / planner / upload.id / _UPLOAD_FILE, upload)

    def case_folder(self, planner: str, upload: Upload) -> Path:
        """Return the folder that has an upload's files."""
        return self._root / planner / upload.id / (EXAMPLE_FOLDER if upload.is_example else "files")

    def start_upload(self, planner: str, user: str, files: Mapping[str, BinaryIO], *, is_example: bool) -> Upload:
        """Make these files the planner's current upload. The matches that are kept apply to it."""
        with self.changing_state(planner) as state:
            matches = Matches() if is_example else state.matches
            return self._store(
                planner, state, Upload(user=user, time=time.time(), is_example=is_example, matches=matches), files, None
            )

    def revise_upload(
        self, planner: str, upload_id: str, user: str, files: Mapping[str, BinaryIO], removed: Collection[str] = ()
    ) -> Upload:
        """Add, replace or remove files of the current upload. The other files keep their corrections."""
        with self.changing_state(planner) as state:
            earlier = self.require_current(planner, upload_id)
            going = {name.casefold() for name in (*files, *removed)}
            kept = {name: size for name, size in earlier.files.items() if name.casefold() not in going}
            corrections = {
                label: each
                for label, each in earlier.corrections.items()
                if any(label == name or label.startswith(f"{name} [") for name in kept)
            }
            new = {"id": new_token(), "version": new_token(), "user": user, "time": time.time()}
            upload = earlier.model_copy(update=new | {"files": kept, "corrections": corrections})
            return self._store(planner, state, upload, files, self.case_folder(planner, earlier))

    def _store(
        self, planner: str, state: PlannerUploads, upload: Upload, files: Mapping[str, BinaryIO], earlier: Path | None
    ) -> Upload:
        """Write an upload's new `files`, and link the others from the `earlier` folder. A refusal leaves nothing."""
        sizes = {name: content.seek(0, os.SEEK_END) for name, content in files.items()}
        intake.require_within_limits(upload.files | sizes)
        (folder := self.case_folder(planner, upload)).mkdir(parents=True)
        try:
            for name in upload.files if earlier else ():
                (folder / name).hardlink_to(Path(earlier or "", name))
            for name, content in files.items():
                if intake.is_mapping_file(name):
                    mapping = intake.read_uploaded_mapping(_copy(content, folder.parent / name), get_planner(planner))
                    state.matches = upload.matches = Matches(mapping=mapping_to_json(mapping))
                else:
                    upload.files[_copy(content, folder / name).name] = sizes[name]
            if not upload.files:
                raise RequestError(422, "An upload needs at least one workbook or table.")
            _write(folder.parent / _UPLOAD_FILE, upload)
        except Exception as error:
            shutil.rmtree(folder.parent)
            if isinstance(error, OSError):
                raise RequestError(507, f"The files could not be stored: {error.strerror}.") from None
            raise
        self._remove_old_uploads(planner, {upload.id, state.current, state.last_run.upload if state.last_run else None})
        state.current = upload.id
        return upload

    def discard_current(self, planner: str, upload_id: str) -> None:
        """Put the current upload aside. Its files go at once, unless the last run was made from them."""
        with self.changing_state(planner) as state:
            upload, state.current = self.require_current(planner, upload_id), None
            if not state.last_run or state.last_run.upload != upload.id:
                shutil.rmtree(self._root / planner / upload.id)

    def _remove_old_uploads(self, planner: str, in_use: Collection[str | None]) -> None:
        ages = {each: time.time() - each.stat().st_mtime for each in (self._root / planner).iterdir() if each.is_dir()}
        for rank, folder in enumerate(sorted(ages, key=ages.__getitem__)):
            if folder.name not in in_use and (rank >= KEPT_UPLOADS or ages[folder] > KEPT_DAYS * 86_400):
                shutil.rmtree(folder, ignore_errors=True)


def _copy(content: BinaryIO, file: Path) -> Path:
    content.seek(0)
    with file.open("xb") as stored:
        shutil.copyfileobj(content, stored)
        stored.flush()
        os.fsync(stored.fileno())
    return file


def _write(file: Path, content: BaseModel) -> None:
    """Replace a JSON file in one atomic step. It is on the disk before the change is acknowledged."""
    with file.with_suffix(".part").open("w", encoding="utf-8") as part:
        part.write(content.model_dump_json())
        part.flush()
        os.fsync(part.fileno())
    file.with_suffix(".part").replace(file)
