"""Reads all of a case's tables from one snapshot of a database."""

import logging
import time
from collections.abc import Sequence
from functools import partial

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.drivers import DRIVERS, Passing, Snapshot
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.urls import Address
from phosplan.tasks.reading.wanted import Source, Wanted

PAUSES = (1, 2, 4, 8)  # seconds before each further attempt


def database_sources(address: Address, wanted: Sequence[Wanted]) -> list[Source]:
    """An attempt starts again from the first table, so that no two tables are of different moments."""
    if address.kind not in DRIVERS:
        raise UnreadableError(
            f"This kind of source ({address.kind}) is not read.",
            f"Give a URL of one of the kinds {', '.join(DRIVERS)}.",
        )
    pauses = iter(PAUSES)
    while True:
        try:
            with DRIVERS[address.kind](address) as snapshot:
                return _sources(snapshot, wanted)
        except Passing as failure:
            if (pause := next(pauses, None)) is None:
                message = f"The database could not be read in {len(PAUSES) + 1} attempts ({failure})."
                raise UnreadableError(message, "Check that it is running and not locked, and the URL.") from None
            logging.getLogger("phosplan").warning("%s: %s. Trying again in %g s.", address.label, failure, pause)
            time.sleep(pause)


def _sources(snapshot: Snapshot, wanted: Sequence[Wanted]) -> list[Source]:
    sources = [
        Source(each.table.name, f"{each.table.name} (query)", partial(_given, _read(snapshot, each.own.query)), True)
        for each in wanted
        if each.own.query
    ]
    for name in snapshot.tables():
        needed = any(each.is_called(name) for each in wanted if not each.own.query)
        quoted = name.replace('"', '""')
        grid = _read(snapshot, f'SELECT * FROM "{quoted}"') if needed else UnreadableError("This is not read.", "")
        sources.append(Source(name, name, partial(_given, grid), quiet=True))
    return sources


def _read(snapshot: Snapshot, query: str) -> Grid | UnreadableError:
    try:
        return snapshot.read(query)
    except UnreadableError as error:
        return error


def _given(result: Grid | UnreadableError, _: Wanted) -> Grid:
    if isinstance(result, UnreadableError):
        raise result
    return result
