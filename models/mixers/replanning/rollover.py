"""Works out what is loaded by the start of the next horizon, and which product each mixer then holds."""

from collections import defaultdict
from datetime import datetime
from types import MappingProxyType

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, OrderKey, Rollover, RolloverInput, StartedWork
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case
from phosplan.models.mixers.parameters import orders_to_plan
from phosplan.models.mixers.replanning.fixing import MixersFixer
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
        """Drop what is past, carry the mixers' products unless the export has them, and pin the trucks that load."""
        case = drop_past_rows(case, maintenance="end", pinned_loads="end")
        if past is None:
            return CarriedCase(case)
        if "mixers" not in past.actual_tables:
            case = _with_held_products(case, past.last)
        return CarriedCase(_pin_loading_trucks(case, past.last))


def _with_held_products(case: Case, last: PlannedCase) -> Case:
    """Give each mixer the last product that it has started by the case's start."""
    begun = last.plan["schedule"].filter(col("start") < case.settings["horizon_start"]).sort("start")
    held = dict(
        [*last.case.tables["mixers"]["mixer_id", "current_product"].rows(), *begun["mixer_id", "product_id"].rows()]
    )
    products = col("mixer_id").replace_strict(held, default=col("current_product"), return_dtype=pl.String)
    return with_tables(case, mixers=case.tables["mixers"].with_columns(current_product=products))


def _pin_loading_trucks(case: Case, last: PlannedCase) -> Case:
    """Keep each truck that the last plan has begun in its bay, for as long as what it still lacks takes."""
    start, schedule = case.settings["horizon_start"], last.plan["schedule"]
    standing = last.case.tables["pinned_loads"].filter("in_bay")["truck_id"]
    begun = pl.concat([schedule.filter(col("start") < start)["truck_id"], standing]).implode()
    # Their pins of the last plan do not allow for any delay since.
    outdated = last.case.tables["pinned_loads"].filter(col("truck_id").is_in(begun))
    pins = case.tables["pinned_loads"].join(
        outdated, on=outdated.columns, how="anti", nulls_equal=True, maintain_order="left"
    )
    pins = pins.join(case.tables["orders"], on="truck_id", how="semi", maintain_order="left")
    case = with_tables(case, pinned_loads=pins)
    if case.settings["opening_state"] == "actual":
        return case
    present = orders_to_plan(case).filter(col("truck_id").is_in(begun), col("arrival") <= start)["truck_id"]
    ahead = schedule.filter(col("end") > start).with_columns(in_bay=True)
    return MixersFixer().pin_work(case, {"schedule": ahead}, present.to_list())
