"""Gives each output folder a Prefect home that no other `serve` uses.

Prefect knows a deployment only by its name, so two sites in one database would overwrite each other's schedules. The
first site keeps PREFECT_HOME itself, and any other gets a folder in it:

phosplan/site.json      the output folder that a home belongs to, and the deployments that `serve` has registered there
phosplan/homes/NAME/    the home of another output folder
"""

import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from filelock import FileLock, Timeout

from phosplan import examples
from phosplan.flows.jobs import read_json, write_json
from phosplan.models.core.errors import PhosplanError

_DATABASE = "prefect.db"
_FURTHER_HOMES = "phosplan/homes"
# Besides the blocks, a new home takes over the key that decrypts them, the schema's version and Prefect's variables.
_COPIED_TABLES = ("configuration", "alembic_version", "variable")


@dataclass(frozen=True)
class Home:
    """A folder in which a Prefect server keeps its state."""

    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / _DATABASE

    @property
    def output_folders(self) -> set[str]:
        """The output folder that it belongs to. An earlier release left no record, so its deployments tell."""
        if self._record:
            return {self._record["out"]}
        return {str(Path(each["out"]).resolve()) for each in self._read_parameters() if each.get("out")}

    @property
    def has_real_site(self) -> bool:
        """Whether it belongs to a site that plans cases of its own, and not just the shipped examples."""
        if self._record:
            return not self._record["examples"]
        cases = [str(each.get("cases") or each.get("case") or "") for each in self._read_parameters()]
        return any(case and not Path(case).is_relative_to(examples.FOLDER) for case in cases)

    @property
    def is_locked(self) -> bool:
        """Whether its server had a login when it was last started."""
        return bool(self._record.get("locked"))

    @property
    def further_homes(self) -> list["Home"]:
        """The homes of other output folders that lie in this one."""
        return [Home(folder) for folder in sorted((self.folder / _FURTHER_HOMES).glob("*"))]

    @property
    def registered_ids(self) -> list[str]:
        """The ids of the deployments and schedules that `serve` has registered, and that users have not made."""
        return list(self._record.get("registered", ()))

    def record_registered(self, ids: Collection[str]) -> None:
        """Store the ids of the deployments and schedules that `serve` has registered."""
        self.update_record(registered=sorted(ids))

    def update_record(self, **values: object) -> None:
        """Change some of the values in site.json."""
        write_json(self.folder / "phosplan" / "site.json", self._record | values)

    def lock(self) -> FileLock:
        """Return the lock that a `serve` holds for as long as it uses this home. Taking it does not wait."""
        (self.folder / "phosplan").mkdir(mode=0o700, parents=True, exist_ok=True)
        return FileLock(self.folder / "phosplan" / "lock", timeout=0)

    @property
    def _record(self) -> dict[str, Any]:
        return read_json(self.folder / "phosplan" / "site.json")

    def _read_parameters(self) -> list[dict[str, Any]]:
        """Return the parameters of each deployment of phosplan's flows, without a server."""
        if not self.database.exists():
            return []
        with closing(sqlite3.connect(self.database, timeout=60)) as database:
            if "deployment" not in _list_tables(database):
                return []
            rows = database.execute("SELECT parameters FROM deployment WHERE entrypoint LIKE 'phosplan.flows.%'")
            return [json.loads(parameters) for (parameters,) in rows]


@contextmanager
def claim_home(shared: Home, out: Path, cases: Path, moved_from: Path | None = None) -> Iterator[Home]:
    """Hold the home of this output folder for the length of the block. `shared` is the user's PREFECT_HOME.

    With `moved_from`, it is the home of that output folder, which belongs to this one from now on.
    """
    with ExitStack() as held:
        try:
            home = _choose_home(shared, str(out.resolve()), moved_from, held)
        except Timeout:
            raise PhosplanError(f"A `phosplan serve` is running for {moved_from or out}. Stop it first.") from None
        except sqlite3.Error as error:
            raise PhosplanError(f"Prefect's database {shared.database} cannot be read: {error}.") from None
        # A look at the examples must not make a real site's home free for the taking.
        is_examples = cases == examples.FOLDER and not home.has_real_site
        home.update_record(out=str(out.resolve()), examples=is_examples)
        yield home


def _choose_home(shared: Home, out: str, moved_from: Path | None, held: ExitStack) -> Home:
    """Return the home for an output folder, with its lock added to `held`."""
    homes = [shared, *shared.further_homes]
    wanted = [str(moved_from.resolve()), out] if moved_from else [out]
    if home := next((home for folder in wanted for home in homes if folder in home.output_folders), None):
        held.enter_context(home.lock())
        for other in homes:  # a start without `moved_from` may have given the new folder a home already
            if other not in (home, shared) and out in other.output_folders:
                other.update_record(out="")
        return home
    if moved_from:
        known = ", ".join(sorted(folder for home in homes for folder in home.output_folders if folder)) or "none"
        raise PhosplanError(f"{moved_from} was never served from {shared.folder}. These were: {known}.")
    if not shared.has_real_site:
        with suppress(Timeout):
            held.enter_context(shared.lock())
            return shared
    (others := shared.folder / _FURTHER_HOMES).mkdir(mode=0o700, parents=True, exist_ok=True)
    home = Home(Path(mkdtemp(prefix=f"{Path(out).name}-", dir=others)))
    held.enter_context(home.lock())
    _copy_blocks(shared, home)
    return home


def _copy_blocks(source: Home, target: Home) -> None:
    """Start a new home with the other's blocks, such as Secrets, but not its runs, schedules or automations."""
    if not source.database.exists():
        return
    with closing(sqlite3.connect(target.database, isolation_level=None, timeout=60)) as database:
        database.execute("ATTACH ? AS source", [str(source.database)])
        database.execute("BEGIN")
        schema = "SELECT sql FROM source.sqlite_master WHERE sql NOTNULL AND name NOT LIKE 'sqlite%'"
        for (statement,) in database.execute(f"{schema} ORDER BY type != 'table'").fetchall():
            database.execute(statement)
        for table in _list_tables(database):
            if table.startswith("block_") or table in _COPIED_TABLES:
                database.execute(f'INSERT INTO main."{table}" SELECT * FROM source."{table}"')
        database.execute("COMMIT")


def _list_tables(database: sqlite3.Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT name FROM main.sqlite_master WHERE type = 'table'")]
