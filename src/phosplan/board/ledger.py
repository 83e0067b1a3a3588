"""The editing tokens and the drafts, as they are stored."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, Executable, select

from phosplan.board.database import Database
from phosplan.board.rights import RequestError, plant_name
from phosplan.tasks.stored_formats import StoredStep


@dataclass(frozen=True)
class Draft:
    user: str
    planner: str
    plants: Sequence[str]
    steps: Sequence[StoredStep]
    version: str  # new with every change
    publishing: str | None  # the id of the run that it is becoming
    job: str | None


class Ledger:
    def __init__(self, database: Database, token_seconds: float) -> None:
        self._db, self._token_seconds = database, token_seconds

    def tokens(self) -> list[dict[str, Any]]:
        tokens = self._db.tokens
        return self._rows(select(tokens).where(tokens.c.expires > time.time()).order_by("plant"))

    def release(self, plant: str, by: str) -> None:
        """The holder's draft stays, and waits for the token."""
        with self._db.writing() as connection:
            if not connection.execute(self._db.tokens.delete().filter_by(plant=plant)).rowcount:
                raise RequestError(404, f"Nobody has the token of {plant}.")
            self._db.record(connection, by, "release token", plant.partition("/")[0], plant)

    def draft(self, user: str, planner: str) -> Draft | None:
        with self._db.reading() as connection:
            return self._read(connection, user, planner)

    def interrupted(self) -> list[Draft]:
        drafts = self._db.drafts
        return [Draft(**row) for row in self._rows(select(drafts).where(drafts.c.publishing.is_not(None)))]

    def begin(self, user: str, planner: str, plants: Sequence[str]) -> None:
        """Takes the tokens of all these plants, or of none. A draft that has steps keeps its plants too."""
        db = self._db
        with db.writing() as connection:
            draft = self._read(connection, user, planner)
            plants = sorted({*plants, *(draft.plants if draft and draft.steps else ())})
            self._free(connection, user, planner, draft.plants if draft else ())
            for plant in (plant_name(planner, each) for each in plants):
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
                connection.execute(db.drafts.update().filter_by(user=user, planner=planner).values(plants=plants))
            else:
                connection.execute(
                    db.drafts.insert().values(
                        user=user, planner=planner, plants=plants, steps=[], version=secrets.token_hex(8)
                    )
                )
            db.record(connection, user, "take token", planner, ", ".join(plant_name(planner, each) for each in plants))

    def update(self, draft: Draft, action: str, detail: str, *, needs_tokens: bool = True, **values: Any) -> Draft:
        """Only with the tokens, which it renews, and only if the draft is still as it was read."""
        db, values = self._db, values | {"version": secrets.token_hex(8)}
        with db.writing() as connection:
            for plant in (plant_name(draft.planner, each) for each in draft.plants):
                own = (
                    db.tokens.update().filter_by(plant=plant, user=draft.user).where(db.tokens.c.expires > time.time())
                )
                renewed = connection.execute(own.values(expires=time.time() + self._token_seconds)).rowcount
                if needs_tokens and not renewed:
                    raise RequestError(
                        409, f"You no longer have the token of {plant}. Take it again; your draft is kept."
                    )
            same = db.drafts.update().filter_by(user=draft.user, planner=draft.planner, version=draft.version)
            if not connection.execute(same.values(values)).rowcount:
                raise RequestError(409, "Your draft was changed meanwhile, perhaps in another window. Try again.")
            db.record(connection, draft.user, action, draft.planner, detail)
        return replace(draft, **values)

    def note(self, draft: Draft, **values: Any) -> None:
        """What is no change by the user, and needs no token."""
        with self._db.writing() as connection:
            connection.execute(
                self._db.drafts.update().filter_by(user=draft.user, planner=draft.planner).values(values)
            )

    def end(self, draft: Draft, action: str, detail: str) -> None:
        with self._db.writing() as connection:
            connection.execute(self._db.drafts.delete().filter_by(user=draft.user, planner=draft.planner))
            self._free(connection, draft.user, draft.planner, draft.plants)
            self._db.record(connection, draft.user, action, draft.planner, detail)

    def log(self, before: int | None, most: int) -> list[dict[str, Any]]:
        log = self._db.log
        wanted = select(log).order_by(log.c.id.desc()).limit(most)
        return self._rows(wanted if before is None else wanted.where(log.c.id < before))

    def _rows(self, query: Executable) -> list[dict[str, Any]]:
        with self._db.reading() as connection:
            return [dict(row) for row in connection.execute(query).mappings()]

    def _read(self, connection: Connection, user: str, planner: str) -> Draft | None:
        row = connection.execute(select(self._db.drafts).filter_by(user=user, planner=planner)).mappings().first()
        return Draft(**row) if row else None

    def _free(self, connection: Connection, user: str, planner: str, plants: Sequence[str]) -> None:
        tokens = self._db.tokens
        connection.execute(
            tokens.delete()
            .filter_by(user=user)
            .where(tokens.c.plant.in_([plant_name(planner, each) for each in plants]))
        )
