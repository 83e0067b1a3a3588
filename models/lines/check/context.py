"""The input tables and the plan as plain rows, with the check's tolerances."""

from dataclasses import replace
from functools import cached_property

from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.result_tables import SCHEDULE

STOCK_SLACK = 0.01  # tonnes by which a stock may pass a limit
REMAINDER = 1e-6  # of a period, which needs no period of its own
ROUNDING, RELATIVE_ROUNDING = 1e-3, 1e-9  # in a published figure

# The schedule's columns: what is decided, and what follows from that.
_FOLLOWING = ("cost", "late_hours", "pull_hours")
DECISIONS = replace(SCHEDULE, columns=tuple(c for c in SCHEDULE.columns if c.name not in _FOLLOWING))
FIGURES = replace(SCHEDULE, columns=tuple(c for c in SCHEDULE.columns if c.name in (*SCHEDULE.key, *_FOLLOWING)))


class Books(PlanLookup):
    def __init__(self, case: Case, plan: Frames) -> None:
        # The changeovers can be too many to turn into rows, and a plan uses few of them.
        small = {name: frame for name, frame in case.tables.items() if name != "changeovers"}
        super().__init__(small, case.settings, plan)
        self.changeovers = case.tables["changeovers"]

    @cached_property
    def schedule(self) -> list[Row]:
        return self.result_rows(DECISIONS)

    def name(self, job: Row) -> str:
        """What to call a row of the schedule, within a sentence."""
        may_split = self.row("orders", order_id=job["order_id"]).get("min_lot") is not None
        return f"lot {job['lot']} of order {job['order_id']}" if may_split else f"order {job['order_id']}"

    def title(self, job: Row) -> str:
        name = self.name(job)
        return name[0].upper() + name[1:]

    def routing(self, line_id: str, product_id: str) -> Row:
        line_type = self.row("lines", line_id=line_id).get("line_type")
        return self.row("routings", line_type=line_type, product_id=product_id)
