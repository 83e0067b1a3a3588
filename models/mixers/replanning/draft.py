"""The decisions and the work items of a mixers plan on the board."""

import polars as pl

from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.mixers.result_tables import SCHEDULE
from phosplan.models.mixers.view import load_name

col = pl.col


class MixersDraft(DraftPlan):
    """A mixers plan that a user is changing."""

    decision_tables = (decision_table(SCHEDULE),)

    @property
    def late_hours(self) -> float:
        """The trucks' waiting."""
        return float(self.tables["call_ups"]["waiting_minutes"].sum()) / 60

    def _list_work_items(self) -> list[WorkItem]:
        return [
            WorkItem(load_name(mixer, start), truck, product, mixer, start, end, quantity, pinned=False)
            for mixer, truck, product, start, end, quantity in self.tables["schedule"].rows()
        ]
