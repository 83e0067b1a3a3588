"""Gives the check's rules the input tables and the plan as plain rows, and sets their tolerances."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import polars as pl

from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.result_tables import LOADINGS, SCHEDULE

STOCK_SLACK = 0.01  # tonnes by which a stock may pass a limit
PERIOD_TOLERANCE = 1e-6  # a remainder below this share of a period needs no period of its own
FIGURE_TOLERANCE, RELATIVE_TOLERANCE = 1e-3, 1e-9  # for rounding in a published figure

# The schedule's columns: what is decided, and what follows from that.
_COMPUTED = ("cost", "late_hours", "pull_hours", "to_plant", "arrival")
DECISION_COLUMNS = replace(SCHEDULE, columns=tuple(c for c in SCHEDULE.columns if c.name not in _COMPUTED))
FIGURE_COLUMNS = replace(SCHEDULE, columns=tuple(c for c in SCHEDULE.columns if c.name in (*SCHEDULE.key, *_COMPUTED)))


class CheckContext(PlanLookup):
    """The case and the plan that a rule looks at. Every instant in its rows is in whole microseconds."""

    def __init__(self, case: Case, plan: Frames) -> None:
        # The changeovers can be too many to turn into rows, and a plan uses few of them.
        small = {name: frame for name, frame in case.tables.items() if name != "changeovers"}
        if not small["routings"]["mode_id"].count():  # the case has no modes, whatever its other tables say
            no_mode = pl.lit(None, pl.String)
            small |= {name: small[name].with_columns(mode_id=no_mode) for name in ("orders", "consumption")}
        super().__init__(small, case.settings, plan)
        self.changeovers = case.tables["changeovers"]
        self._line_plants = {row["plant_id"] for row in self.input["lines"]} - {None}

    @cached_property
    def schedule(self) -> list[Row]:
        """The schedule's rows without their computed figures, or none if the table cannot be read."""
        return self.result_rows(DECISION_COLUMNS)

    @cached_property
    def loadings(self) -> list[Row]:
        """The rows of the loadings, or none if the table cannot be read."""
        return self.result_rows(LOADINGS)

    def with_decisions(self, schedule: list[Row], loadings: list[Row]) -> "CheckContext":
        """Return the context of the same case with another schedule and other loadings, to see what they would do."""
        other = copy(self)
        other.schedule, other.loadings = schedule, loadings
        return other

    def wanted_at(self, row: Row) -> str | None:
        """Return the plant that an order or a ship asks for. It is None for any, and if the lines have no plants."""
        return row["plant_id"] if self._line_plants else None

    def plant_of(self, row: Row) -> str | None:
        """Return the plant of a line, a berth, a stock, a movement or an area. It is None if the lines have none."""
        return self.wanted_at(row) or (min(self._line_plants) if len(self._line_plants) == 1 else None)

    def transfer(self, line_id: str, order: Row) -> Row | None:
        """Return the row of `transfers` that takes an order from a line. It is None if the order needs none.

        It is empty if the order needs one and there is none.
        """
        made_at, wanted_at = self.plant_of(self.row("lines", line_id=line_id)), self.wanted_at(order)
        return None if wanted_at in (None, made_at) else self.row("transfers", from_plant=made_at, to_plant=wanted_at)

    def lot_name(self, row: Row) -> str:
        """Return what to call a row of the schedule within a sentence, such as "lot 2 of order 7"."""
        may_split = self.row("orders", order_id=row["order_id"]).get("min_lot") is not None
        return f"lot {row['lot']} of order {row['order_id']}" if may_split else f"order {row['order_id']}"

    def lot_title(self, row: Row) -> str:
        """Return the same name with a capital, to start a sentence."""
        name = self.lot_name(row)
        return name[0].upper() + name[1:]

    def routings(self, line_id: str, product_id: str) -> list[Row]:
        """Return the rows of `routings` for a product on a line, one for each mode."""
        line_type = self.row("lines", line_id=line_id).get("line_type")
        return self.rows("routings", line_type=line_type, product_id=product_id)

    def routing(self, lot: Row) -> Row:
        """Return the row of `routings` by which a row of the schedule runs, which is empty if there is none."""
        own = (each for each in self.routings(lot["line_id"], lot["product_id"]) if each["mode_id"] == lot["mode_id"])
        return next(own, {})
