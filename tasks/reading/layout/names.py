"""Finds the names, such as those of products, that a case's other tables use. They show how to read a layout."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phosplan.models.core.tables import Column
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.reading.table_spec import TableSpec


@dataclass(frozen=True)
class KnownNames:
    """Looks names up in the tables that have been read so far."""

    specs: Sequence[TableSpec]
    tables: Mapping[str, RawTable]

    def of(self, column: Column) -> set[str]:
        """Return the values of every column that names the same kind of thing, or of the table that lists them."""
        found: set[str] = set()
        for table in (spec.table for spec in self.specs):
            raw = self.tables.get(table.name)
            if raw is None or column.references not in (None, table.name):
                continue
            alike = [each.name for each in table.columns if _kind_of_thing(each) == _kind_of_thing(column)]
            for name in table.key if column.references else alike:
                found.update(raw.frame[name].drop_nulls().unique().replace(dict(raw.codes.get(name, {}))))
        return found


def _kind_of_thing(column: Column) -> str:
    """Return what a column names: from_product and product_id name products, as do the items of a stock."""
    kind = re.sub(r"^(from|to|current)_|_id$", "", column.name)
    return "product" if kind in ("item", "material") else kind
