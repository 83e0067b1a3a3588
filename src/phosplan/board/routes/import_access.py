"""Gives the routes of an upload what they share: the check of the caller's rights, the upload's review, and the log."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from fastapi import Depends

from phosplan.board.rights import User
from phosplan.board.routes.context import Board, Caller, PlannerName, Services
from phosplan.board.uploads.models import Upload
from phosplan.board.uploads.review import Review
from phosplan.board.uploads.sheets import Sheet
from phosplan.models.core.contract.draft import SINGLE_PLANT
from phosplan.tasks.stored_runs import latest_run


@dataclass(frozen=True)
class ImportContext:
    """Holds a caller who may replace the whole input of a planner."""

    board: Services
    user: User
    planner: str

    def load(self, upload_id: str) -> tuple[Path, Upload]:
        """Return the folder of the current upload's files, and that upload. Refuse if it has another id."""
        upload = self.board.uploads.require_current(self.planner, upload_id)
        return self.board.uploads.case_folder(self.planner, upload), upload

    def review(self, upload_id: str) -> Review:
        """Return the current upload as it is read and validated, which may take a while."""
        return self.board.uploads.reviews.current(self.planner, lambda: self.load(upload_id))

    def sheets(self, upload_id: str) -> Mapping[str, Sheet]:
        """Return the current upload's files and sheets. It does not wait for the review of the last correction."""
        known = self.board.uploads.reviews.find_sheets(self.planner, self.load(upload_id)[1])
        return self.review(upload_id).sheets if known is None else known

    def log(self, action: str, detail: str = "") -> None:
        """Add an entry to the board's log."""
        with self.board.database.write_transaction() as connection:
            self.board.database.log_action(connection, self.user.name, action, self.planner, detail)


def _authorise(planner: PlannerName, board: Board, user: Caller) -> ImportContext:
    """Refuse with 403 unless the caller may change all of the planner's plants."""
    # The plan is loaded only where it must be, so that a new export can replace one that is damaged.
    needs_plan = not user.permitted_plants(planner, [SINGLE_PLANT]) and latest_run(board.plans.out, planner)
    user.require_edit_rights(planner, board.plans.latest_plan(planner).plants if needs_plan else [SINGLE_PLANT])
    return ImportContext(board, user, planner)


# A route's parameter of this type receives a caller who has passed that check.
Importer = Annotated[ImportContext, Depends(_authorise)]
