"""Tests how frames are stored in DuckDB."""

import polars as pl
import pytest

from phosplan.models.core.tables import DTYPES
from phosplan.tasks.database import connect, create_table


@pytest.mark.parametrize("kind", DTYPES.values(), ids=str)
def test_an_empty_table_has_the_types_of_a_filled_one(kind):
    empty = pl.DataFrame(schema={"end": kind})
    with connect() as connection:
        create_table(connection, "empty", empty)
        create_table(connection, "filled", empty.clear(1))

        assert connection.execute("DESCRIBE empty").fetchall() == connection.execute("DESCRIBE filled").fetchall()
