"""Lists the limits that can be relaxed when a campaigns case has no plan, or leaves orders unserved."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.fixing import find_uncovered_withdrawals, list_product_changes
from phosplan.models.campaigns.replanning.stock_relaxations import StockRelaxations, receive_more
from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import change_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


class CampaignsExplainer(Explainer):
    """Lists the limits of a campaigns case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        """Yield the limits of a case that a repair may loosen, in one group for each kind."""
        short = find_uncovered_withdrawals(list_product_changes(case, case.tables["fixed_campaigns"].clear()))
        short = short.with_columns(parameters.to_instant(case, col("time")).alias("time"))
        fixed = case.tables["fixed_campaigns"].join(short, on="campaign_id", how="semi", maintain_order="left")
        taken = case.tables["movements"].join(short, on=["item_id", "time"], how="semi").filter(col("quantity") < 0)
        stocks = StockRelaxations(case)
        bought = stocks.raw_material_limits() if case.settings["raw_materials"] == "enforce" else _purchase_limits(case)
        yield RelaxationGroup("supply", [*_stock_limits(case, short), *bought])
        yield RelaxationGroup("storage", list(stocks.capacity_limits()))
        yield RelaxationGroup("lead_time", list(stocks.lead_time_limits()))
        yield RelaxationGroup(
            "pin",
            [
                _postponement_limit(case, "fixed_campaigns", row, "start", f"the fixed campaign {row['campaign_id']}")
                for row in fixed.to_dicts()
            ],
        )
        yield RelaxationGroup(
            "withdrawal",
            [
                _postponement_limit(
                    case,
                    "movements",
                    row,
                    "time",
                    f"the withdrawal of {format_amount(-row['quantity'])} of {row['item_id']}",
                )
                for row in taken.to_dicts()
            ],
        )
        yield RelaxationGroup("frozen_zone", list(_frozen_zone_limits(case)))
        yield relaxations.stop_limits(case, "facility_id", _is_in_the_way, "shutdown")
        # Orders that are due after the old end must be served too, so what the plan uses tells nothing.
        (horizon,) = relaxations.horizon_limit(case).limits
        yield RelaxationGroup("horizon", [RelaxableLimit(horizon.description, horizon.max_steps, horizon.relax)])


def _receipt_limit(case: Case, item: str, time: datetime, most: float) -> RelaxableLimit:
    """Return an item's stock as a limit, which is relaxed by receiving up to `most` more by this time."""
    return relaxations.amount_limit(f"the stock of {item}", most, partial(receive_more, case, item, time))


def _stock_limits(case: Case, short: pl.DataFrame) -> Iterator[RelaxableLimit]:
    """Return a limit for each product that the fixed campaigns and the movements leave short."""
    lacks = short.group_by("item_id", maintain_order=True).agg(col("time").min(), -col("level").min())
    return (_receipt_limit(case, *row) for row in lacks.iter_rows())


def _purchase_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for each ordered product that no process makes."""
    made = case.tables["recipes"].filter(direction="output")
    bought = case.tables["orders"].join(made, on="product_id", how="anti").group_by("product_id", maintain_order=True)
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    for item, due, quantity in bought.agg(col("due").min(), col("quantity").sum()).iter_rows():
        yield _receipt_limit(case, item, min(max(due, start), end), quantity)


def _postponement_limit(case: Case, table: str, row: Row, column: str, what: str) -> RelaxableLimit:
    """Return the time in a row's column as a limit, which is relaxed by making it later."""
    grid = TimeGrid(case)

    def relax(steps: int) -> RelaxedLimit:
        moved = row[column] + steps * grid.step
        return RelaxedLimit(
            f"Shift {what} by {grid.format_duration(steps)}, to {grid.format_time(moved)}",
            [change_row(table, row, **{column: moved})],
        )

    return RelaxableLimit(
        f"{what} on {grid.format_time(row[column])}", grid.count_steps(grid.end - row[column]) + 1, relax
    )


def _frozen_zone_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return a limit for each frozen zone, which is relaxed by ending the zone earlier."""
    grid = TimeGrid(case)

    def limit_of(zone: Row) -> RelaxableLimit:
        what, until = f"the frozen zone of {zone['product_id']}", zone["until"]

        def relax(steps: int) -> RelaxedLimit:
            moved = until - steps * grid.step
            return RelaxedLimit(
                f"End {what} {grid.format_duration(steps)} earlier, on {grid.format_time(moved)}",
                [change_row("frozen_zones", zone, until=moved)],
            )

        def steps_used(plan: Frames) -> float:
            makers = case.tables["recipes"].filter(direction="output", product_id=zone["product_id"])
            campaigns = plan["schedule"].filter(~col("fixed")).join(makers, on="process_id", how="semi")
            return float(
                (until - min(plan["occupation"].join(campaigns, on="campaign_id", how="semi")["start"], default=until))
                / grid.step
            )

        return RelaxableLimit(
            f"{what}, until {grid.format_time(until)}", grid.count_steps(until - grid.start), relax, steps_used
        )

    return map(limit_of, case.tables["frozen_zones"].filter(col("until") > grid.start).iter_rows(named=True))


def _is_in_the_way(plan: Frames, stop: Row) -> bool:
    """Return whether a shutdown overlaps a campaign, or lies between two that would then lose their saved setup."""
    campaigns = (
        plan["occupation"]
        .filter(facility_id=stop["facility_id"])
        .join(plan["schedule"]["campaign_id", "cleanup"], on="campaign_id")
    )
    until = pl.when("cleanup").then("end").otherwise(col("start").shift(-1))
    return campaigns.sort("start").filter(col("start") < stop["end"], until > stop["start"]).height > 0
