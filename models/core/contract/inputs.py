"""The part of the contract that says how users edit the orders, stops, receipts and stocks on the board."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Generic

from phosplan.models.core.contract.draft import SINGLE_PLANT, Draft
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Row


@dataclass(frozen=True)
class EditableTable:
    """An input table whose rows users can add, change and remove."""

    name: str
    title: str  # such as "Stops"
    noun: str  # what one row is called, such as "stop"
    hint: str = ""  # what a user needs to know, in a sentence or two
    is_private: bool = False  # a row is shown only to the users of its plant
    unused_columns: Collection[str] = ()  # these mean nothing in the case, and are not shown


STOPS = EditableTable("maintenance", "Stops", "stop", "Maintenance and breakdowns.", is_private=True)
STOCKS = EditableTable("inventory", "Stocks", "stock", "What is in stock when the plan starts.")


class InputEditor(Generic[Draft]):
    """Says which input can be edited, whose it is, and what belongs to an order. The board does the editing."""

    tables: Sequence[EditableTable] = (STOPS,)

    def list_tables(self, case: Case) -> Sequence[EditableTable]:
        """Return those of `tables` that a case has a use for."""
        return self.tables

    def suggest_names(self, draft: Draft, column: str) -> Collection[str] | None:
        """Return the names to offer for a column of `tables`, or None to leave that to the board."""
        return None

    def products(self, case: Case) -> Collection[str]:
        """Return the products that a new order can be for."""
        return set(case.tables["orders"]["product_id"])

    def plants_of(self, draft: Draft, rows: Sequence[Row]) -> list[Collection[str]]:
        """Return for each row of orders or of `tables` the plants, any one of which may change it."""
        return [(SINGLE_PLANT,)] * len(rows)

    def find_lock(self, case: Case, table: str, row: Row) -> str | None:
        """Return why a row of `tables` cannot be changed or removed, or None if it can."""
        return None

    def follow_row(self, case: Case, edit: Edit) -> Sequence[Edit]:
        """Return the edits of other tables that go with an edit of one of `tables`."""
        return ()

    def follow_order(self, case: Case, order: Row, parts: Sequence[Row]) -> Sequence[Edit]:
        """Return the edits of other tables that go with replacing a row of orders by these `parts`.

        A dropped order has no parts, a changed one has one, and a split one has two. The rows that refer to a dropped
        order by its id are removed anyway.
        """
        return ()
