"""Uses or skips the rows that a workbook hides, filters out or strikes out, as the settings say."""

from collections.abc import Mapping

import polars as pl

from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.table_structure import TableStructure


def settle_marked_rows(table: TableStructure, settings: Mapping[str, str | None]) -> TableStructure:
    """Skip the marked rows if their setting says so. With no setting they are used, and a warning names them.

    A filter may be left over from a search, and a row may be struck out because it is cancelled or because it is done.
    """
    marked = table.grid.marked_rows
    for reason in sorted(set(marked.values())):
        setting = "struck_rows" if "struck" in reason else "hidden_rows"
        rows = table.mask(pl.col("_row").is_in([row for row, why in marked.items() if why == reason]))
        choice = normalise_name(settings.get(setting) or "")
        if choice == "skip":
            message = f"What is {reason} is skipped, as {setting} says: {{rows}}."
            table = table.skip_rows(rows, message, f"To use such rows, set {setting} to use.")
        elif choice != "use":
            message = f"What is {reason} is still used: {{rows}}."
            table = table.report_rows(rows, message, f"Set {setting} to skip to leave such rows out, or else to use.")
    return table
