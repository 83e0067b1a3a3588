"""Carries the network's stocks, running campaigns and batch numbers over to the next horizon."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from types import MappingProxyType

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.matching import drop_campaigns_made_early, with_export_ids
from phosplan.models.campaigns.replanning.past_orders import with_past_orders
from phosplan.models.campaigns.replanning.placed_purchases import assume_purchases_placed
from phosplan.models.campaigns.replanning.replanner import DECISION_COLUMNS
from phosplan.models.campaigns.tables import TABLES
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, OrderHistory, Rollover, RolloverInput, StartedWork
from phosplan.models.core.edits import Edit, with_settings, with_tables
from phosplan.models.core.tables import Case
from phosplan.models.replanning.stocks import (
    Levels,
    drop_past_rows,
    net_movements,
    opening_levels,
    stock_of_item,
    with_opening_stocks,
)

col = pl.col


class CampaignsRollover(Rollover):
    """Works out the opening state of the next horizon from the last campaigns plan."""

    opening_columns = MappingProxyType({"inventory": ("item_id", "quantity")})
    fixed_work_tables = ("fixed_campaigns",)

    def started_work(self, last: PlannedCase, start: datetime) -> StartedWork:
        """Count an order as made once it is delivered, since campaigns belong to no single order."""
        delivered = last.plan["deliveries"].filter(col("time") < start)
        return StartedWork({(name,): quantity for name, quantity in delivered["order_id", "quantity"].iter_rows()})

    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        """Fix the campaigns that are under way, set the stocks from the last plan, and drop what is past."""
        case = drop_past_rows(case, maintenance="end", frozen_zones="until")
        case = with_tables(case, inventory=case.tables["inventory"].with_columns(col("quantity").fill_null(0.0)))
        if past is None:
            return CarriedCase(drop_past_rows(case, movements="time"))
        if "fixed_campaigns" not in past.actual_tables:
            case = _without_campaigns_long_over(case, past.last)
        given, last = case.tables["fixed_campaigns"], with_export_ids(case, past.last)
        if "fixed_campaigns" in past.actual_tables:
            case = with_tables(case, fixed_campaigns=cut_at_shutdowns(case, given, case.settings["horizon_start"]))
        else:
            case = with_tables(case, fixed_campaigns=_carry_campaigns_over(case, last))
        case = with_tables(case, begun_batches=_carry_batch_numbers_over(case, last))
        bought = assume_purchases_placed(case, past)
        levels = opening_levels(bought.case, past, partial(_project_stocks, past.last), _undelivered(past))
        for item, quantity in bought.arrived.items():
            levels[stock_of_item(item)] = levels.get(stock_of_item(item), 0.0) + quantity
        carried = _open_stocks(bought.case, past.last.case, levels)
        running = last.plan["schedule"].filter(col("end") > case.settings["horizon_start"])
        assumed = set(case.tables["fixed_campaigns"]["campaign_id"]) - set(given["campaign_id"])
        assumed_work = sorted(assumed.intersection(running["campaign_id"]))
        return replace(carried, assumed_work=assumed_work, assumptions=bought.assumptions, warnings=bought.warnings)

    def lasting_part(self, edit: Edit) -> Edit | None:
        """Keep the limits that an edit of a stock sets. A new row is kept with no quantity, so any export's stands."""
        if edit.table != "inventory" or edit.after is None:
            return None
        was = edit.before or TABLES["inventory"].blank_row | {"item_id": edit.after["item_id"]}
        after = edit.after | {"quantity": was["quantity"]}
        return replace(edit, after=after) if after != was and after["item_id"] == was["item_id"] else None

    def with_order_history(self, case: Case, history: Sequence[OrderHistory], last: Case | None) -> Case:
        """Keep what is delivered of the firm orders in `past_orders`, where it goes on using up forecasts."""
        return with_past_orders(case, history, last)

    def align_plan(self, case: Case, past: RolloverInput) -> PlannedCase:
        """Give the campaigns the export's ids, and drop those whose output the export has in stock already."""
        last, start = with_export_ids(case, past.last), case.settings["horizon_start"]
        if "inventory" not in past.actual_tables:
            return last
        planned, moved = (
            _project_stocks(past.last, start),
            net_movements(last.case, last.case.settings["horizon_start"], start),
        )
        undelivered = _undelivered(past)
        surplus = {
            item: quantity - sum(each.get(stock_of_item(item), 0.0) for each in (planned, moved, undelivered))
            for item, quantity in case.tables["inventory"]["item_id", "quantity"].iter_rows()
        }
        return drop_campaigns_made_early(case, last, surplus)


def _open_stocks(case: Case, last: Case, levels: Levels) -> CarriedCase:
    """Set the opening stocks. An item keeps its limits if the export leaves it out, as many do with an empty stock."""
    has_limits = col("capacity").is_not_null() | (col("safety_stock") > 0) | (col("holding_weight") != 1)
    limited = last.tables["inventory"].filter(has_limits)["item_id"]
    carried = with_opening_stocks(case, last, dict.fromkeys(map(stock_of_item, limited), 0.0) | dict(levels))
    inventory = carried.case.tables["inventory"].with_columns(col("holding_weight").fill_null(1.0))
    return replace(carried, case=with_tables(carried.case, inventory=inventory))


def _undelivered(past: RolloverInput) -> Levels:
    """Return by product what the last plan has delivered and the plant has not, which is therefore still in stock."""
    quantities = defaultdict[str, float](float)
    for name, product in past.last.case.tables["orders"]["order_id", "product_id"].iter_rows():
        quantities[product] += past.unmade.get((name,), 0.0)
    return {stock_of_item(product): quantity for product, quantity in quantities.items()}


def _project_stocks(last: PlannedCase, start: datetime) -> Levels:
    """Return each item's stock at the new start by the last plan, without the movements."""
    case = with_settings(with_tables(last.case, movements=last.case.tables["movements"].clear()), horizon_end=start)
    changes = parameters.list_stock_changes(
        case, last.plan["schedule"].with_columns(parameters.to_offset(case, "start"))
    )
    # The opening stock is a change at time zero.
    before = changes.filter((col("time") < parameters.horizon_length(case)) | col("campaign_id").is_null())
    levels = defaultdict(float, before.group_by("item_id").agg(col("quantity").sum()).iter_rows())
    for product, quantity in last.plan["deliveries"].filter(col("time") < start)["product_id", "quantity"].iter_rows():
        levels[product] -= quantity
    return {stock_of_item(item): level for item, level in levels.items()}


def _without_campaigns_long_over(case: Case, last: PlannedCase) -> Case:
    """Drop the export's campaigns that had ended when the last plan started, and that it no longer had.

    An export that is not renewed goes on listing them, and they would be taken for new work that replaces the planned.
    """
    given, end = case.tables["fixed_campaigns"], col("start") + col("flow") + col("batches") * col("cycle")
    absent = given.join(last.plan["schedule"], on="campaign_id", how="anti")
    timed = absent.with_columns(parameters.to_offset(last.case, "start")).join(
        parameters.routings(case), on="routing_id"
    )
    over = timed.filter(end < 0)["campaign_id"]
    return with_tables(case, fixed_campaigns=given.filter(~col("campaign_id").is_in(over.implode())))


def _carry_campaigns_over(case: Case, last: PlannedCase) -> pl.DataFrame:
    """Return the next horizon's fixed campaigns: those in the export, and those that are under way.

    A routing's last begun campaign also stays if it saves the next one a setup.
    """
    start, given = case.settings["horizon_start"], case.tables["fixed_campaigns"]
    held = last.plan["occupation"].group_by("campaign_id").agg(opens=col("start").min(), closes=col("end").max())
    begun = last.plan["schedule"].join(held, on="campaign_id").filter(col("opens") < start)
    is_last = col("start") == col("start").max().over("routing_id")
    running = begun.filter((col("closes") >= start) | (is_last & ~col("cleanup")))
    over = begun.join(running, on="campaign_id", how="anti")
    carried = running.select(DECISION_COLUMNS).join(given, on="campaign_id", how="anti")
    carried = carried.join(case.tables["routings"], on="routing_id", how="semi")
    carried = carried.join(_find_displaced(case, last), on="campaign_id", how="anti")
    return cut_at_shutdowns(case, pl.concat([given.join(over, on=DECISION_COLUMNS, how="anti"), carried]), start).sort(
        "start", "campaign_id"
    )


def _find_displaced(case: Case, last: PlannedCase) -> pl.DataFrame:
    """Return the last plan's work on the facilities that another campaign of the export has taken by its end."""
    new = case.tables["fixed_campaigns"].join(last.plan["schedule"], on=DECISION_COLUMNS, how="anti")
    taken = new.join(case.tables["routing_facilities"], on="routing_id").select("facility_id", taken="start")
    return last.plan["occupation"].join(taken, on="facility_id").filter(col("taken") < col("end"))


def cut_at_shutdowns(case: Case, campaigns: pl.DataFrame, now: datetime) -> pl.DataFrame:
    """Shorten each campaign that started before now to the batches that end, with the cleanup, before a shutdown.

    Returns the decision columns of all the campaigns, but for those that have no batch left.
    """
    timed = campaigns.filter(col("start") < now).with_columns(begins=parameters.to_offset(case, "start"))
    stops = parameters.shutdowns(case).select("facility_id", stops="start", resumes="end")
    most = (
        timed.join(parameters.routings(case), on="routing_id")
        .explode("facilities")
        .join(stops, left_on="facilities", right_on="facility_id")
        .filter(col("resumes") > col("begins"))
        .group_by("campaign_id")
        .agg(most=((col("stops") - col("cleanup") - col("flow") - col("begins")) // col("cycle")).min())
    )
    cut = campaigns.join(most, on="campaign_id", how="left").with_columns(batches=pl.min_horizontal("batches", "most"))
    return cut.filter(col("batches") > 0).select(DECISION_COLUMNS)


def _carry_batch_numbers_over(case: Case, last: PlannedCase) -> pl.DataFrame:
    """Return the next `begun_batches`: those of the campaigns that go on, and the highest of each process."""
    given = case.tables["begun_batches"]
    begun = last.plan["batches"].filter(col("start") < case.settings["horizon_start"]).select(given.columns)
    every = pl.concat([given, last.case.tables["begun_batches"], begun]).unique(["campaign_id", "batch"], keep="first")
    goes_on = col("campaign_id").is_in(case.tables["fixed_campaigns"]["campaign_id"].implode())
    return every.filter(goes_on | (col("number") == col("number").max().over("process_id"))).sort(
        "process_id", "number"
    )
