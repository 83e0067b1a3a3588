"""Judges a change on the part of the network that it touches, which takes a hundredth of the time of the whole."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.check.verdict import check_schedule
from phosplan.models.campaigns.replanning.replanner import DECIDED, STOCK_SLACK
from phosplan.models.campaigns.results.ledger import with_savings
from phosplan.models.core.checking import Verdict
from phosplan.models.core.tables import Case

col = pl.col


def timed(case: Case, schedule: pl.DataFrame, routings: pl.DataFrame) -> pl.DataFrame:
    """With the routing's figures, `end`, and whether each has a setup and a cleanup. Times are microseconds."""
    every = schedule.with_columns(parameters.offset(case, "start")).join(routings, on="routing_id")
    return with_savings(case, every.with_columns(end=col("start") + col("flow") + col("batches") * col("cycle")))


def as_published(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    moments = (parameters.moment(case, col(name)).alias(name) for name in ("start", "end"))
    return campaigns.select("campaign_id", "routing_id", *moments, "batches", setup="has_setup", cleanup="has_cleanup")


def _among(name: str, values: Collection[str]) -> pl.Expr:
    return col(name).is_in(list(values))


def part_of(case: Case, items: Collection[str], campaigns: pl.DataFrame, facilities: Collection[str] = ()) -> Case:
    """The case with only these stocks, what these campaigns need, and the shutdowns of these facilities."""
    routed = _among("routing_id", set(campaigns["routing_id"]))
    own = _among("campaign_id", set(campaigns["campaign_id"]))
    wanted = dict.fromkeys(("recipes", "orders", "frozen_zones"), _among("product_id", items))
    wanted |= dict.fromkeys(("inventory", "movements"), _among("item_id", items))
    wanted |= dict.fromkeys(("maintenance", "facilities"), _among("facility_id", facilities))
    wanted |= {"routings": routed, "routing_facilities": routed, "fixed_campaigns": own, "begun_batches": own}
    return replace(case, tables={name: frame.filter(wanted[name]) for name, frame in case.tables.items()})


def touching(case: Case, campaigns: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    """The campaigns that make or take one of these."""
    return campaigns.filter(
        _among("process_id", set(case.tables["recipes"].filter(_among("product_id", items))["process_id"]))
    )


def items_touched(was: Case, before: pl.DataFrame, now: Case, after: pl.DataFrame) -> set[str]:
    """Those of the campaigns and orders that differ, if some process makes them. A raw material holds nothing back."""
    same = [*DECIDED, "process_id", "batch_size", "cycle", "flow"]
    both, recipes = pl.concat([before.select(same), after.select(same)]), now.tables["recipes"]
    of_campaigns = recipes.join(both.filter(both.is_unique()), on="process_id", how="semi")
    of_orders = now.tables["orders"].join(was.tables["orders"], on=["order_id", "quantity", "due"], how="anti")
    made = set(recipes.filter(direction="output")["product_id"])
    return made & {*of_campaigns["product_id"], *of_orders["product_id"]}


def changes_of(case: Case, campaigns: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    own = touching(case, campaigns, items)
    return parameters.changes(part_of(case, items, own), own)


def delivered(case: Case, campaigns: pl.DataFrame, deliveries: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    """With the orders of these products served again. One that can keep its time goes before those that cannot."""
    orders = parameters.orders(case).join(
        deliveries.with_columns(parameters.offset(case, "time")), on="order_id", how="left"
    )
    own = orders.filter(_among("product_id", items), col("due") <= parameters.horizon(case)).with_columns(
        col("due").clip(0)
    )
    own = own.with_columns(time=pl.when(_among("order_id", set(deliveries["order_id"]))).then("time").otherwise("due"))
    changes = changes_of(case, campaigns, items) if own.height else None
    times = {
        name: time
        for (product,), rows in own.sort("time", "due", "order_id", nulls_last=True).group_by("product_id")
        if changes is not None
        for name, time in _served(changes.filter(item_id=product), rows)
    }
    served = pl.DataFrame(list(times.items()), {"order_id": pl.String, "time": pl.Int64}, orient="row")
    every = orders.select("order_id", time=pl.when(~_among("order_id", times)).then("time")).update(
        served, on="order_id"
    )
    return every.with_columns(parameters.moment(case, col("time")).alias("time"))


def _served(changes: pl.DataFrame, orders: pl.DataFrame) -> Iterator[tuple[str, int | None]]:
    times = np.unique(np.concatenate([changes["time"], orders["due"], orders["time"].drop_nulls()]))
    levels = (
        np.bincount(np.searchsorted(times, changes["time"]), changes["quantity"], len(times)).astype(float).cumsum()
    )
    rows, booked = orders["order_id", "quantity", "due", "time"].rows(), dict[str, int]()
    for name, quantity, due, time in rows:
        if (
            time is not None
            and time >= due
            and _first_with(levels, quantity, at := int(np.searchsorted(times, time))) == at
        ):
            booked[name] = at
            levels[at:] -= quantity
    for name, quantity, due, _ in rows:
        levels[booked.get(name, len(levels)) :] += quantity
        at = _first_with(levels, quantity, int(np.searchsorted(times, due)))
        levels[at:] -= quantity
        yield name, int(times[at]) if at < len(times) else None


def _first_with(levels: NDArray[np.float64], quantity: float, first: int) -> int:
    """From which on the stock has this much to spare."""
    short = np.flatnonzero(levels < quantity - STOCK_SLACK)
    return max(first, int(short[-1]) + 1 if len(short) else 0)


class Surroundings:
    """Of the campaigns that differ between two schedules of one network: all that shares a facility or a stock."""

    def __init__(self, case: Case, before: pl.DataFrame, after: pl.DataFrame, items: Collection[str]) -> None:
        same = ["campaign_id", "routing_id", "start", "batches", "has_setup", "has_cleanup"]
        changed = pl.concat([before.join(after, on=same, how="anti"), after.join(before, on=same, how="anti")])
        self._items, self._changed = items, set(changed["campaign_id"])
        self._facilities = {facility for own in changed["facilities"].to_list() for facility in own}
        steps = case.tables["routing_facilities"].filter(_among("facility_id", self._facilities))
        self._names = set(self._changed)
        for campaigns in (before, after):
            near = campaigns.filter(_among("routing_id", set(steps["routing_id"])))
            last = campaigns.top_k(1, by=col("end") + col("cleanup"))  # for the makespan
            self._names.update(*(each["campaign_id"] for each in (near, last, touching(case, campaigns, items))))

    def verdict(self, case: Case, campaigns: pl.DataFrame, deliveries: pl.DataFrame) -> Verdict:
        """Its objective is that of the part, so only the difference between two means anything."""
        own = campaigns.filter(_among("campaign_id", self._names))
        part = part_of(case, self._items, own, self._facilities)
        plan = {
            "schedule": as_published(case, own),
            "deliveries": deliveries.join(part.tables["orders"], on="order_id", how="semi"),
        }
        verdict = check_schedule(part, plan)
        # What a campaign at the edge saves depends on neighbours that the part lacks, and has not changed.
        inside = tuple(f"Campaign {name} " for name in self._changed)
        kept = (each for each in verdict.violations if each.rule != "savings" or each.message.startswith(inside))
        return replace(verdict, violations=tuple(kept))
