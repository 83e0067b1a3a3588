"""Reads and writes the scenarios in the board's database. A scenario is a draft that is kept under a name."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from sqlalchemy import Connection, select

from phosplan.board.database import Database
from phosplan.board.draft_store import StoredDraft
from phosplan.board.rights import RequestError
from phosplan.tasks.stored_formats import StoredStep

MAX_SCENARIOS = 20  # for each user and planner


@dataclass(frozen=True)
class Scenario:
    """A named list of changes to a planner's plan, as a row of the table `board_scenarios`."""

    id: str
    user: str  # who has kept it
    planner: str
    name: str
    plants: Sequence[str]  # the ids of the plants that it may change
    own_steps: Sequence[StoredStep]  # those of the draft from which it was made
    run_steps: Sequence[StoredStep]  # those that running it has added
    version: str  # a random value that changes with its steps
    saved_at: float  # in seconds since 1970
    job: str | None = None  # while it is being run, the id of that job
    outcome: str = ""  # how its last run ended

    @property
    def steps(self) -> list[StoredStep]:
        """All its changes, oldest first."""
        return [*self.own_steps, *self.run_steps]

    def as_draft(self) -> StoredDraft:
        """Return it in the form in which drafts are replayed."""
        return StoredDraft(self.user, self.planner, self.plants, self.steps, self.version, publishing=None, job=None)


class ScenarioStore:
    """Stores scenarios, and logs what users do with them. The caller has checked their rights."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def list_scenarios(self, planner: str) -> list[Scenario]:
        """Return all users' scenarios of a planner, oldest first."""
        with self._db.read_connection() as connection:
            return self._read(connection, planner=planner)

    def add(self, draft: StoredDraft, name: str, *, overwrite: bool) -> Scenario:
        """Keep a copy of a draft under a name. With `overwrite`, it replaces the user's scenario of that name."""
        table, new_id, version = self._db.scenarios, secrets.token_hex(8), secrets.token_hex(8)
        scenario = Scenario(
            new_id, draft.user, draft.planner, name, draft.plants, draft.steps, [], version, time.time()
        )
        with self._db.write_transaction() as connection:
            if overwrite:
                connection.execute(table.delete().filter_by(user=draft.user, planner=draft.planner, name=name))
            if len(others := self._read(connection, user=draft.user, planner=draft.planner)) >= MAX_SCENARIOS:
                raise RequestError(409, f"You have {MAX_SCENARIOS} scenarios of {draft.planner}. Delete one first.")
            _require_free_name(name, others)
            connection.execute(table.insert().values(asdict(scenario)))
            self._db.log_action(connection, draft.user, "keep scenario", draft.planner, name)
        return scenario

    def rename(self, scenario: Scenario, name: str, by: str) -> None:
        """Give a scenario another name, on behalf of the user `by`."""
        with self._db.write_transaction() as connection:
            others = self._read(connection, user=scenario.user, planner=scenario.planner)
            _require_free_name(name, [each for each in others if each.id != scenario.id])
            connection.execute(self._db.scenarios.update().filter_by(id=scenario.id).values(name=name))
            self._db.log_action(connection, by, "rename scenario", scenario.planner, f"{scenario.name} to {name}")

    def delete(self, scenario: Scenario, by: str) -> None:
        """Delete a scenario, on behalf of the user `by`."""
        with self._db.write_transaction() as connection:
            connection.execute(self._db.scenarios.delete().filter_by(id=scenario.id))
            self._db.log_action(connection, by, "delete scenario", scenario.planner, scenario.name)

    def begin_run(self, scenarios: Sequence[Scenario], job: str, by: str) -> None:
        """Mark these scenarios as being run by a job of the user `by`."""
        with self._db.write_transaction() as connection:
            for each in scenarios:
                connection.execute(self._db.scenarios.update().filter_by(id=each.id).values(job=job, outcome=""))
                self._db.log_action(connection, by, "run scenario", each.planner, each.name)

    def end_run(self, scenario: Scenario, outcome: str, run_steps: Sequence[StoredStep] | None) -> Scenario:
        """Store how a scenario's run has ended, with its new `run_steps` if it has any, and return the scenario."""
        values: dict[str, Any] = {"job": None, "outcome": outcome}
        if run_steps is not None:
            values |= {"run_steps": run_steps, "version": secrets.token_hex(8)}
        with self._db.write_transaction() as connection:
            connection.execute(self._db.scenarios.update().filter_by(id=scenario.id).values(values))
        return replace(scenario, **values)

    def _read(self, connection: Connection, **where: str) -> list[Scenario]:
        rows = connection.execute(select(self._db.scenarios).filter_by(**where).order_by("saved_at")).mappings()
        return [Scenario(**row) for row in rows]


def _require_free_name(name: str, others: Sequence[Scenario]) -> None:
    if any(each.name == name for each in others):
        raise RequestError(409, f"There is already a scenario named '{name}'. Choose another name.")
