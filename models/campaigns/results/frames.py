"""Expands a plan into the frames that all result tables are built from. Times are microseconds since the start."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Problem
from phosplan.models.campaigns.results.purchases import add_purchases, plan_purchases
from phosplan.models.core.tables import Case

col = pl.col


class PlanFrames:
    """Gives a plan's campaigns, deliveries and stock changes as Polars frames, each computed when first needed."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.case = problem, plan, problem.case

    @cached_property
    def campaigns(self) -> pl.DataFrame:
        """The fixed and new campaigns by start, with their routing's columns, `end`, `has_setup` and `has_cleanup`."""
        fixed, routings = parameters.fixed_campaigns(self.case), self.problem.routings
        new = [(start, routings[routing].name, batches) for routing, start, batches in self.plan.campaigns]
        named = (
            zip(new, self.plan.names, strict=True)
            if self.plan.names
            else zip(sorted(new), self._generate_ids(), strict=False)
        )
        rows = [(name, routing, start, batches) for (start, routing, batches), name in named]
        every = (
            pl.concat(
                [
                    fixed.with_columns(fixed=True),
                    pl.DataFrame(rows, fixed.schema, orient="row").with_columns(fixed=False),
                ]
            )
            .join(parameters.routings(self.case), on="routing_id")
            .with_columns(end=col("start") + col("flow") + col("batches") * col("cycle"))
        )
        return flag_setups_and_cleanups(self.case, every).sort("start", "campaign_id")

    @cached_property
    def deliveries(self) -> pl.DataFrame:
        """The orders, with the `time` of their delivery if they are served."""
        served = zip(self.problem.demands, self.plan.deliveries, strict=True)
        rows = [(demand.order, time) for demand, time in served if demand.order is not None and time < NEVER]
        times = pl.DataFrame(rows, {"order_id": pl.String, "time": pl.Int64}, orient="row")
        return parameters.orders(self.case).join(times, on="order_id", how="left", maintain_order="left")

    @cached_property
    def changes(self) -> pl.DataFrame:
        """Every change of stock but for the purchases.

        The columns are item_id, time, quantity, campaign_id, batch, order_id, and whether the item is `made`.
        """
        leaving = self.deliveries.drop_nulls("time").select("time", "order_id", -col("quantity"), item_id="product_id")
        every = pl.concat([parameters.list_stock_changes(self.case, self.campaigns), leaving], how="diagonal")
        made = list(parameters.made_products(self.case))
        return parameters.sort_stock_changes(every).with_columns(made=col("item_id").is_in(made))

    @cached_property
    def purchases(self) -> pl.DataFrame:
        """What to buy: item_id, order_by, needed and quantity."""
        return plan_purchases(self.case, self.changes)

    @cached_property
    def levels(self) -> pl.DataFrame:
        """The item_id, time and quantity of every level of stock, with the purchases."""
        return parameters.stock_levels(add_purchases(self.changes, self.purchases))

    def _generate_ids(self) -> Iterator[str]:
        """Yield ids for new campaigns, from C0001 on, without those that the case uses already."""
        taken = {
            name for table in ("fixed_campaigns", "begun_batches") for name in self.case.tables[table]["campaign_id"]
        }
        taken |= self.problem.retired_ids
        width = max(len(str(len(self.plan.campaigns))), 4)
        return (name for number in count(1) if (name := f"C{number:0{width}}") not in taken)


def flag_setups_and_cleanups(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """Add the columns `has_setup` and `has_cleanup` to campaigns (equation 8).

    Each is False if, on all the campaign's facilities, its neighbour on that side is a campaign of the same routing.
    """
    held = campaigns.select("campaign_id", "routing_id", "start", facility_id="facilities").explode("facility_id")
    slots = pl.concat([held, parameters.shutdowns(case).drop("end")], how="diagonal").sort("facility_id", "start")

    def differs(by: int) -> pl.Expr:
        return pl.any_horizontal(col(name).ne_missing(col(name).shift(by)) for name in ("routing_id", "facility_id"))

    needs = slots.select("campaign_id", has_setup=differs(1), has_cleanup=differs(-1))
    return campaigns.join(needs.group_by("campaign_id").agg(pl.all().any()), on="campaign_id")
