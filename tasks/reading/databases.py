"""Reads all of a case's tables from one snapshot of a database."""

import logging
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial

from phosplan.tasks.problems import SourceUnavailableError, UnreadableError
from phosplan.tasks.reading.drivers import DRIVERS, Snapshot, TransientError
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.reading.urls import DatabaseAddress, restore_secrets

RETRY_DELAYS = (1, 2, 4, 8)  # seconds before each further attempt


def read_database(address: DatabaseAddress, specs: Sequence[TableSpec]) -> list[TableSource]:
    """Read the tables that `specs` ask for in one transaction, and return a source for each table and query.

    A transient failure is retried. Each attempt starts again from the first table, so that all tables show the same
    moment. Raise `SourceUnavailableError` if it lasts, and `UnreadableError` for a fault such as a wrong login.
    """
    delays = iter(RETRY_DELAYS)
    while True:
        try:
            with _open_snapshot(address) as snapshot:
                return _read_tables(snapshot, specs)
        except TransientError as failure:
            if (delay := next(delays, None)) is None:
                message = f"{address.label} could not be read in {len(RETRY_DELAYS) + 1} attempts ({failure})."
                advice = "Check that the database is running and not locked, and the URL."
                raise SourceUnavailableError(f"{message} {advice}") from None
            logging.getLogger("phosplan").warning("%s: %s. Trying again in %g s.", address.label, failure, delay)
            time.sleep(delay)


def _open_snapshot(address: DatabaseAddress) -> AbstractContextManager[Snapshot]:
    if address.kind in DRIVERS:
        return DRIVERS[address.kind](address)
    from phosplan.tasks.reading.other_databases import open_with_sqlalchemy  # SQLAlchemy is slow to import

    return open_with_sqlalchemy(restore_secrets(address))


def _read_tables(snapshot: Snapshot, specs: Sequence[TableSpec]) -> list[TableSource]:
    """Run the mapping's queries and read the tables that are needed. The other tables are listed but not read."""
    sources = [
        TableSource(
            spec.table.name,
            f"{spec.table.name} (query)",
            partial(_return_or_raise, _try_query(snapshot, spec.mapping.query)),
            True,
        )
        for spec in specs
        if spec.mapping.query
    ]
    for name in snapshot.table_names():
        needed = any(spec.matches_name(name) for spec in specs if not spec.mapping.query)
        query = f"SELECT * FROM {snapshot.quote(name)}"
        grid = _try_query(snapshot, query) if needed else UnreadableError("This is not read.", "")
        sources.append(TableSource(name, name, partial(_return_or_raise, grid), quiet=True))
    return sources


def _try_query(snapshot: Snapshot, query: str) -> Grid | UnreadableError:
    """Return a query's result or its error, which is then reported for its own table only."""
    try:
        return snapshot.read(query)
    except UnreadableError as error:
        return error


def _return_or_raise(result: Grid | UnreadableError, _: TableSpec) -> Grid:
    if isinstance(result, UnreadableError):
        raise result
    return result
