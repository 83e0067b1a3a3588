"""Gives the check's rules the input tables and the plan as plain rows, and sets their tolerances."""

from copy import copy
from dataclasses import replace
from functools import cached_property

from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.result_tables import SCHEDULE

STOCK_SLACK = 0.01  # tonnes by which a stock may pass a limit
PERIOD_TOLERANCE = 1e-6  # a remainder below this share of a period needs no period of its own
FIGURE_TOLERANCE, RELATIVE_TOLERANCE = 1e-3, 1e-9  # for rounding in a published figure

# The schedule's columns: what is decided, and what follows from that.
_COMPUTED = ("cost", "late_hours", "pull_hours")
DECISION_COLUMNS = replace(SCHEDULE, columns=tuple(c for c in SCHEDULE.columns if c.name not in _COMPUTED))
FIGURE_COLUMNS = replace(SCHEDULE, columns=tuple(c for c in SCHEDULE.columns if c.name in (*SCHEDULE.key, *_COMPUTED)))


class CheckContext(PlanLookup):
    """The case and the plan that a rule looks at. Every instant in its rows is in whole microseconds."""

    def __init__(self, case: Case, plan: Frames) -> None:
        # The changeovers can be too many to turn into rows, and a plan uses few of them.
        small = {name: frame for name, frame in case.tables.items() if name != "changeovers"}
        super().__init__(small, case.settings, plan)
        self.changeovers = case.tables["changeovers"]

    @cached_property
    def schedule(self) -> list[Row]:
        """The schedule's rows without their computed figures, or none if the table cannot be read."""
        return self.result_rows(DECISION_COLUMNS)

    def with_schedule(self, rows: list[Row]) -> "CheckContext":
        """Return the context of the same case with another schedule, to see what that would do."""
        other = copy(self)
        other.schedule = rows
        return other

    def lot_name(self, row: Row) -> str:
        """Return what to call a row of the schedule within a sentence, such as "lot 2 of order 7"."""
        may_split = self.row("orders", order_id=row["order_id"]).get("min_lot") is not None
        return f"lot {row['lot']} of order {row['order_id']}" if may_split else f"order {row['order_id']}"

    def lot_title(self, row: Row) -> str:
        """Return the same name with a capital, to start a sentence."""
        name = self.lot_name(row)
        return name[0].upper() + name[1:]

    def routing(self, line_id: str, product_id: str) -> Row:
        """Return the row of `routings` for a product on a line, which is empty if the line cannot make it."""
        line_type = self.row("lines", line_id=line_id).get("line_type")
        return self.row("routings", line_type=line_type, product_id=product_id)
