"""Reads and writes the users' drafts and editing tokens in the board's database, and reads the log of their actions.

A plant has one editing token. Only the user who holds it can change that plant, and it expires if they change nothing.
"""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from sqlalchemy import Connection, Executable, RowMapping, select

from phosplan.board.database import Database
from phosplan.board.rights import RequestError, qualified_plant_name
from phosplan.tasks.stored_formats import StoredStep


@dataclass(frozen=True)
class StoredDraft:
    """One user's unpublished changes to one planner's plan, as a row of the table `board_drafts`."""

    user: str
    planner: str
    plants: Sequence[str]  # the ids of the plants that the draft may change
    steps: Sequence[StoredStep]  # the changes, oldest first
    version: str  # a random value that each `update_draft` replaces
    publishing: str | None  # while the draft is being published, the id of the new run
    job: str | None  # while it is being re-optimised, the id of that job
    undone: Sequence[StoredStep] = ()  # the steps that can be redone, the next one last

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        """Build a draft from its row in the database."""
        return cls(
            user=row["user"],
            planner=row["planner"],
            plants=row["plants"],
            steps=row["steps"],
            version=row["version"],
            publishing=row["publishing"],
            job=row["job"],
            undone=row["undone"] or (),
        )

    def without_last_step(self) -> Self:
        """Return the draft as it was one step earlier, under a version of its own. It is for reading only."""
        return replace(self, steps=self.steps[:-1], version=f"before {self.version}")


class DraftStore:
    """Stores drafts and editing tokens. Where a method takes `action` and `detail`, it writes them to the log."""

    def __init__(self, database: Database, token_seconds: float) -> None:
        self._db, self._token_seconds = database, token_seconds

    def list_tokens(self) -> list[dict[str, Any]]:
        """Return the tokens that have not expired, each with its `plant`, its `user` and when it `expires`."""
        tokens = self._db.tokens
        return self._fetch_rows(select(tokens).where(tokens.c.expires > time.time()).order_by("plant"))

    def release_token(self, plant: str, by: str) -> None:
        """Take a plant's token from its holder, on behalf of the user `by`. The holder's draft is kept."""
        with self._db.write_transaction() as connection:
            if not connection.execute(self._db.tokens.delete().filter_by(plant=plant)).rowcount:
                raise RequestError(404, f"Nobody is editing {plant}.")
            self._db.log_action(connection, by, "release token", plant.partition("/")[0], plant)

    def find_draft(self, user: str, planner: str) -> StoredDraft | None:
        """Return the user's draft of this planner's plan, or None if they have none."""
        with self._db.read_connection() as connection:
            return self._read_draft(connection, user, planner)

    def list_drafts_being_published(self) -> list[StoredDraft]:
        """Return the drafts whose publication has begun and not finished."""
        drafts = self._db.drafts
        with self._db.read_connection() as connection:
            rows = connection.execute(select(drafts).where(drafts.c.publishing.is_not(None))).mappings()
            return [StoredDraft.from_row(row) for row in rows]

    def begin_draft(self, user: str, planner: str, plants: Sequence[str]) -> None:
        """Take the tokens of all these plants or of none, and create the user's draft unless it exists."""
        db = self._db
        with db.write_transaction() as connection:
            draft = self._read_draft(connection, user, planner)
            plants = sorted(set(plants))
            plant_names = [qualified_plant_name(planner, each) for each in plants]
            self._delete_tokens(connection, user, planner, draft.plants if draft else ())
            for plant in plant_names:
                held = connection.execute(
                    select(db.tokens).filter_by(plant=plant).where(db.tokens.c.expires > time.time())
                ).first()
                if held and held.user != user:
                    raise RequestError(409, f"{held.user} is editing {plant}.")
                connection.execute(db.tokens.delete().filter_by(plant=plant))
                connection.execute(
                    db.tokens.insert().values(plant=plant, user=user, expires=time.time() + self._token_seconds)
                )
            if draft:
                # An undone step may belong to a plant that the user has now given up.
                undone = list(draft.undone) if set(draft.plants) <= set(plants) else []
                update = db.drafts.update().filter_by(user=user, planner=planner)
                connection.execute(update.values(plants=plants, undone=undone))
            else:
                connection.execute(
                    db.drafts.insert().values(
                        user=user, planner=planner, plants=plants, steps=[], version=secrets.token_hex(8)
                    )
                )
            db.log_action(connection, user, "take token", planner, ", ".join(plant_names))

    def update_draft(
        self, draft: StoredDraft, action: str, detail: str, *, needs_tokens: bool = True, **values: Any
    ) -> StoredDraft:
        """Set these columns of a draft, renew its tokens, and return the draft in its new version.

        Refuse if the draft has changed since it was read, or if `needs_tokens` and the user has lost a token. New
        `steps` leave nothing to redo, unless `undone` is set with them.
        """
        if "steps" in values:
            values.setdefault("undone", [])
        db, values = self._db, values | {"version": secrets.token_hex(8)}
        with db.write_transaction() as connection:
            for plant in (qualified_plant_name(draft.planner, each) for each in draft.plants):
                renewal = db.tokens.update().filter_by(plant=plant, user=draft.user)
                renewal = renewal.where(db.tokens.c.expires > time.time())
                renewed = connection.execute(renewal.values(expires=time.time() + self._token_seconds)).rowcount
                if needs_tokens and not renewed:
                    raise RequestError(
                        409, f"{plant} is no longer reserved for you. Your draft is kept: continue editing it."
                    )
            update = db.drafts.update().filter_by(user=draft.user, planner=draft.planner, version=draft.version)
            if not connection.execute(update.values(values)).rowcount:
                raise RequestError(409, "Your draft was changed meanwhile, perhaps in another window. Try again.")
            db.log_action(connection, draft.user, action, draft.planner, detail)
        return replace(draft, **values)

    def set_state(self, draft: StoredDraft, **values: Any) -> None:
        """Set a draft's `publishing` or `job`. This is the server's own doing: it needs no token and is not logged."""
        with self._db.write_transaction() as connection:
            connection.execute(
                self._db.drafts.update().filter_by(user=draft.user, planner=draft.planner).values(values)
            )

    def delete_draft(self, draft: StoredDraft, action: str, detail: str) -> None:
        """Delete a draft that was published or discarded, and release its tokens."""
        with self._db.write_transaction() as connection:
            connection.execute(self._db.drafts.delete().filter_by(user=draft.user, planner=draft.planner))
            self._delete_tokens(connection, draft.user, draft.planner, draft.plants)
            self._db.log_action(connection, draft.user, action, draft.planner, detail)

    def read_log(self, before_id: int | None, limit: int) -> list[dict[str, Any]]:
        """Return up to `limit` entries of the log, newest first. With `before_id`, only those older than that entry."""
        log = self._db.log
        query = select(log).order_by(log.c.id.desc()).limit(limit)
        return self._fetch_rows(query if before_id is None else query.where(log.c.id < before_id))

    def _fetch_rows(self, query: Executable) -> list[dict[str, Any]]:
        with self._db.read_connection() as connection:
            return [dict(row) for row in connection.execute(query).mappings()]

    def _read_draft(self, connection: Connection, user: str, planner: str) -> StoredDraft | None:
        row = connection.execute(select(self._db.drafts).filter_by(user=user, planner=planner)).mappings().first()
        return StoredDraft.from_row(row) if row else None

    def _delete_tokens(self, connection: Connection, user: str, planner: str, plants: Sequence[str]) -> None:
        tokens, plant_names = self._db.tokens, [qualified_plant_name(planner, each) for each in plants]
        connection.execute(tokens.delete().filter_by(user=user).where(tokens.c.plant.in_(plant_names)))
