"""Works out what is loaded by the start of the next horizon, and which product each mixer then holds."""

from collections import defaultdict
from datetime import datetime
from types import MappingProxyType

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, OrderKey, Rollover, RolloverInput, StartedWork
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case
from phosplan.models.replanning.stocks import drop_past_rows

col = pl.col


class MixersRollover(Rollover):
    """Works out the opening state of the next horizon from the last mixers plan."""

    opening_columns = MappingProxyType({"mixers": ("mixer_id", "current_product")})
    arrival_column = "arrival"

    def started_work(self, last: PlannedCase, start: datetime) -> StartedWork:
        """Return what each truck has received by `start`. A load that is under way counts only for its part so far."""
        made = defaultdict[OrderKey, float](float)
        loads = (
            last.plan["schedule"]
            .filter(col("start") < start)
            .join(last.case.tables["rates"], on=["mixer_id", "product_id"])
        )
        for load in loads.iter_rows(named=True):
            most = load["quantity_per_minute"] * (start - load["start"]).total_seconds() / 60
            made[load["truck_id"], load["product_id"]] += min(load["quantity"], most)
        return StartedWork(made)

    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        """Drop past stops, and give each mixer the last product that it started, unless the export gives actuals."""
        case = drop_past_rows(case, maintenance="end")
        if past is None or "mixers" in past.actual_tables:
            return CarriedCase(case)
        last = past.last
        begun = last.plan["schedule"].filter(col("start") < case.settings["horizon_start"]).sort("start")
        held = dict(
            [*last.case.tables["mixers"]["mixer_id", "current_product"].rows(), *begun["mixer_id", "product_id"].rows()]
        )
        products = col("mixer_id").replace_strict(held, default=col("current_product"), return_dtype=pl.String)
        return CarriedCase(with_tables(case, mixers=case.tables["mixers"].with_columns(current_product=products)))
