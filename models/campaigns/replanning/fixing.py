"""Finds the work of an earlier campaigns plan that cannot stay, and fixes the work that must."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.forecasts import net_orders, with_net_forecasts
from phosplan.models.campaigns.problem import NEVER, ROOM_SLACK
from phosplan.models.campaigns.replanning.replanner import DECISION_COLUMNS, STOCK_SLACK, unfixed_campaigns
from phosplan.models.core.contract.fixing import FixedCase, WorkFixer
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case, Frames

col = pl.col


class CampaignsFixer(WorkFixer):
    """Fixes campaigns by adding them to the input table `fixed_campaigns`."""

    def find_invalid_work(self, case: Case, earlier: PlannedCase) -> set[str]:
        """Return the campaigns that have lost their place, or served only orders that have changed or gone.

        Those that then lack their inputs, or room for their outputs, are returned too. With best_effort, so are the
        fixed campaigns that the plan does not have as given, since only a solve can tell whether they must give way.
        """
        unfixed, pegging = unfixed_campaigns(case, earlier.plan["schedule"]), earlier.plan["pegging"]
        same = earlier.plan["deliveries"].join(net_orders(case), on=["order_id", "product_id", "quantity", "due"])
        is_past = earlier.plan["deliveries"].filter(col("time") < case.settings["horizon_start"])
        wanted = pegging.filter(col("order_id").is_in([*same["order_id"], *is_past["order_id"]]))
        found = (set(pegging["campaign_id"]) - set(wanted["campaign_id"])) & set(unfixed["campaign_id"])
        found |= _find_misplaced(case, earlier, unfixed)
        if case.settings["best_effort"]:
            changed = case.tables["fixed_campaigns"].join(earlier.plan["schedule"], on=DECISION_COLUMNS, how="anti")
            found |= set(changed["campaign_id"])
        while True:
            found |= _find_unsupplied(case, unfixed.filter(~col("campaign_id").is_in(list(found))))
            beyond = _find_beyond_limits(case, unfixed.filter(~col("campaign_id").is_in(list(found))), same)
            if not beyond:
                return found
            found |= beyond

    def pin_work(self, case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
        """Add these campaigns to the case's `fixed_campaigns`, as the plan has them."""
        pinned = (
            unfixed_campaigns(case, plan["schedule"])
            .filter(col("campaign_id").is_in(list(work_ids)))
            .sort("start", "campaign_id")
        )
        return (
            with_tables(case, fixed_campaigns=pl.concat([case.tables["fixed_campaigns"], pinned]))
            if pinned.height
            else case
        )

    def fix_work(self, case: Case, earlier: PlannedCase, work_ids: Collection[str]) -> FixedCase:
        """Also turn the on-time deliveries that the fixed campaigns cover into withdrawals, which cannot be late."""
        fixed_case = self.pin_work(case, earlier.plan, work_ids)
        if fixed_case is case:
            return FixedCase(case)
        case = fixed_case = with_net_forecasts(fixed_case)
        on_time = earlier.plan["deliveries"].filter(
            col("time") == col("due"), col("time") >= case.settings["horizon_start"]
        )
        kept = on_time["order_id", "time"].join(
            case.tables["orders"], left_on=["order_id", "time"], right_on=["order_id", "due"]
        )
        leaving = kept.select("order_id", parameters.to_offset(case, "time"), -col("quantity"), item_id="product_id")
        changes = list_product_changes(fixed_case, fixed_case.tables["fixed_campaigns"].clear())
        covered = kept.filter(col("order_id").is_in(list(_find_covered_orders(changes, leaving))))
        withdrawals = covered.select(item_id="product_id", time="time", quantity=-col("quantity"))
        fixed_case = with_tables(
            fixed_case,
            orders=case.tables["orders"].join(covered, on="order_id", how="anti"),
            movements=pl.concat([case.tables["movements"], withdrawals]),
        )
        return FixedCase(
            fixed_case,
            lambda plan: {
                **plan,
                "deliveries": pl.concat([each["order_id", "time"] for each in (plan["deliveries"], covered)]),
            },
        )


def _find_misplaced(case: Case, earlier: PlannedCase, campaigns: pl.DataFrame) -> set[str]:
    """Return the ids of those campaigns whose routing has changed, or whose place is no longer free."""
    timing = ["routing_id", "process_id", "cycle", "flow", "setup", "cleanup", "facilities"]
    routings = parameters.routings(case).join(parameters.routings(earlier.case), on=timing, how="semi")
    flags = earlier.plan["schedule"].select("campaign_id", has_setup="setup", has_cleanup="cleanup")
    placed = _add_occupied_spans(case, campaigns.join(flags, on="campaign_id"), routings)
    placed = placed.join(parameters.frozen_until(case), on="process_id", how="left").filter(
        col("opens") >= pl.max_horizontal("until", "available"),
        col("closes") <= parameters.horizon_length(case),
        col("batches") >= col("min_batches"),
    )
    given = case.tables["fixed_campaigns"].join(earlier.plan["schedule"], on=DECISION_COLUMNS, how="anti")
    others = _add_occupied_spans(case, given.with_columns(has_setup=True, has_cleanup=True), parameters.routings(case))
    stops = parameters.shutdowns(case).select("facility_id", opens="start", closes="end")
    blocks = pl.concat(
        [others.explode("facilities").select("opens", "closes", facility_id="facilities"), stops], how="diagonal"
    )
    # Beside something new, a campaign needs the setup and the cleanup that it had saved.
    hit = (
        placed.explode("facilities")
        .join(blocks, left_on="facilities", right_on="facility_id")
        .filter(col("start") - col("setup") < col("closes_right"), col("opens_right") < col("end") + col("cleanup"))
    )
    return set(campaigns["campaign_id"]) - (set(placed["campaign_id"]) - set(hit["campaign_id"]))


def _add_occupied_spans(case: Case, campaigns: pl.DataFrame, routings: pl.DataFrame) -> pl.DataFrame:
    """Add each campaign's `end`, and when it `opens` and `closes` with its setup and cleanup, in microseconds."""
    return (
        campaigns.with_columns(parameters.to_offset(case, "start"))
        .join(routings, on="routing_id")
        .with_columns(end=col("start") + col("flow") + col("batches") * col("cycle"))
        .with_columns(
            opens=col("start") - col("setup") * col("has_setup"),
            closes=col("end") + col("cleanup") * col("has_cleanup"),
        )
    )


def _find_unsupplied(case: Case, unfixed: pl.DataFrame) -> set[str]:
    """Return the campaigns that would find too little stock even with no deliveries, and those that they supply."""
    changes, names, found = list_product_changes(case, unfixed), set(unfixed["campaign_id"]), set[str]()
    while short := set(find_uncovered_withdrawals(changes)["campaign_id"]) & names:
        found |= short
        changes = changes.filter(~col("campaign_id").is_in(list(short)).fill_null(False))
    return found


def _find_beyond_limits(case: Case, unfixed: pl.DataFrame, deliveries: pl.DataFrame) -> set[str]:
    """Return the campaigns that yield last before a tank overflows, or take last before a raw material runs out.

    An order leaves as in these deliveries, or else when it is due.
    """
    capacities, raw = parameters.capacities(case), parameters.enforced_raw_materials(case)
    if not (capacities or raw):
        return set()
    campaigns = pl.concat([case.tables["fixed_campaigns"], unfixed]).with_columns(parameters.to_offset(case, "start"))
    times = deliveries.select("order_id", parameters.to_offset(case, "time"))
    orders = parameters.orders(case).join(times, on="order_id", how="left").filter(~col("product_id").is_in(list(raw)))
    leaving = orders.select(-col("quantity"), item_id="product_id", time=pl.coalesce("time", "due").clip(0))
    changes = pl.concat([parameters.list_stock_changes(case, campaigns), leaving], how="diagonal")
    is_raw, is_unfixed = col("item_id").is_in(list(raw)), col("campaign_id").is_in(unfixed["campaign_id"].implode())
    cause = pl.when(is_unfixed, is_raw | (col("quantity") > 0)).then("campaign_id")
    instants = (
        changes.filter(is_raw | col("item_id").is_in(list(capacities)))
        .group_by("item_id", "time")
        .agg(col("quantity").sum(), cause=cause.max())
        .join(parameters.suppliers(case), on="item_id", how="left")
        .sort("item_id", "time")
        .with_columns(col("cause").forward_fill().over("item_id"), level=col("quantity").cum_sum().over("item_id"))
    )
    capacity = col("item_id").replace_strict(capacities, default=None, return_dtype=pl.Float64)
    overflows = (col("quantity") > STOCK_SLACK) & (col("level") > capacity + ROOM_SLACK)
    is_short = is_raw & (col("level") < -STOCK_SLACK) & (col("time") < col("lead").fill_null(NEVER))
    return set(instants.filter(overflows | is_short)["cause"].drop_nulls())


def list_product_changes(case: Case, unfixed: pl.DataFrame) -> pl.DataFrame:
    """Return the stock changes of the products that some process makes, with the fixed campaigns and these others."""
    campaigns = pl.concat([case.tables["fixed_campaigns"], unfixed]).with_columns(parameters.to_offset(case, "start"))
    made = list(parameters.made_products(case))
    return parameters.list_stock_changes(case, campaigns).filter(col("item_id").is_in(made))


def find_uncovered_withdrawals(changes: pl.DataFrame) -> pl.DataFrame:
    """Return the stock changes that take from a stock and leave it below zero, with that `level`."""
    levels = changes.with_columns(level=col("quantity").cum_sum().over("item_id"))
    return levels.filter(col("level") < -STOCK_SLACK, col("quantity") < 0)


def _find_covered_orders(changes: pl.DataFrame, leaving: pl.DataFrame) -> Iterator[str]:
    """Yield the orders, earliest first, that can leave on time without the stock ever falling below zero."""
    levels = changes.group_by("item_id", "time", maintain_order=True).agg(col("quantity").sum())
    spare = levels.select("item_id", "time", spare=col("quantity").cum_sum().cum_min(reverse=True).over("item_id"))
    asked = leaving.sort("time").join_asof(spare.sort("time"), on="time", by="item_id", check_sortedness=False)
    taken = defaultdict[str, float](float)
    for order, item, quantity, free in asked["order_id", "item_id", "quantity", "spare"].iter_rows():
        if (free or 0.0) - taken[item] + quantity >= -STOCK_SLACK:
            taken[item] -= quantity
            yield order
