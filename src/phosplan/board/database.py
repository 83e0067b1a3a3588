"""Opens the board's own database, in SQLite or PostgreSQL. A change is on disk before it is acknowledged."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, MetaData, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.tasks.file_modes import create_output_folder

SQLITE_FILE = "board.sqlite"
# The key of the PostgreSQL advisory lock that every writer takes. Its bytes spell "phos".
_WRITE_LOCK_ID = 0x70686F73


class Database:
    """Holds the connections to the board's database, and its tables."""

    def __init__(self, out: Path, url: str | None) -> None:
        """Open the database at `url`, by default a SQLite file in `out`, and migrate it to the newest schema."""
        address = _resolve_url(out, url)
        self._is_sqlite = address.get_backend_name() == "sqlite"
        self._engine = create_engine(address, pool_pre_ping=True, pool_size=10, max_overflow=40, hide_parameters=True)
        if self._is_sqlite:
            event.listen(self._engine, "connect", _prepare_sqlite)
        metadata = MetaData()
        try:
            with self.write_transaction() as connection:
                config = Config(attributes={"connection": connection})
                config.set_main_option(
                    "script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%")
                )
                command.upgrade(config, "head")
                metadata.reflect(connection, only=lambda name, _: name.startswith("board_"))
        except DBAPIError as error:
            raise PhosplanError(f"The board's database {address} cannot be opened: {error.orig}") from None
        except CommandError:
            raise PhosplanError(f"The board's database {address} is of a later phosplan. Upgrade phosplan.") from None
        self.users = metadata.tables["board_users"]
        self.sessions = metadata.tables["board_sessions"]
        self.api_keys = metadata.tables["board_api_keys"]
        self.attempts = metadata.tables["board_attempts"]  # recent logins that have not succeeded
        self.tokens = metadata.tables["board_tokens"]  # who is editing which plant
        self.drafts = metadata.tables["board_drafts"]
        self.scenarios = metadata.tables["board_scenarios"]
        self.log = metadata.tables["board_log"]  # who did what, and when

    @contextmanager
    def read_connection(self) -> Iterator[Connection]:
        """Yield a connection for reading, which takes no lock."""
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write_transaction(self) -> Iterator[Connection]:
        """Yield a connection in a transaction that excludes all other writers, also those of other processes.

        Each transaction takes milliseconds, and none can act on rows that another is changing.
        """
        with self._engine.begin() as connection:
            lock = "BEGIN IMMEDIATE" if self._is_sqlite else f"SELECT pg_advisory_xact_lock({_WRITE_LOCK_ID})"
            connection.execute(text(lock))
            yield connection

    def is_readable(self) -> bool:
        """Return whether a query of the board's tables succeeds now."""
        try:
            with self.read_connection() as connection:
                connection.execute(self.users.select().limit(1)).all()
        except SQLAlchemyError:
            return False
        return True

    def log_action(self, connection: Connection, user: str, action: str, planner: str = "", detail: str = "") -> None:
        """Add an entry to the log, in the same transaction as the change that it describes."""
        connection.execute(
            self.log.insert().values(time=time.time(), user=user, action=action, planner=planner, detail=detail)
        )

    def close(self) -> None:
        """Close all connections."""
        self._engine.dispose()


def _resolve_url(out: Path, url: str | None) -> URL:
    """Return the SQLAlchemy URL of the database. With no `url`, create the SQLite file in `out` if it is missing."""
    if url is None:
        create_output_folder(out)
        # The output folder is shared with BI, and this file holds the hashes of passwords.
        (out / SQLITE_FILE).touch(0o600)
        _leave_wal_mode(out / SQLITE_FILE)
        return URL.create("sqlite", database=str(out / SQLITE_FILE))
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        address = URL.create("")
    if address.drivername not in ("sqlite", "postgresql", "postgres"):
        raise UsageError("The board's database is a URL like postgresql://user@host/name or sqlite:///file.")
    if address.drivername == "sqlite" and address.database not in (None, "", ":memory:") and not address.query:
        with suppress(OSError):  # it exists, or SQLite will say why it cannot
            Path(str(address.database)).touch(0o600, exist_ok=False)
    return address if address.drivername == "sqlite" else address.set(drivername="postgresql+psycopg")


def _leave_wal_mode(file: Path) -> None:
    """Fold the write-ahead log of an earlier phosplan into the file, since it does not work on a network share.

    While another process has the file open, it stays as it is until a later start.
    """
    with suppress(sqlite3.Error), closing(sqlite3.connect(file, timeout=0)) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")


def _prepare_sqlite(connection: Any, _: object) -> None:
    """Make a new SQLite connection durable, and leave it to `write_transaction` to begin transactions."""
    connection.isolation_level = None
    for pragma in ("busy_timeout = 30000", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
