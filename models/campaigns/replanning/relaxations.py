"""What can be eased when the network has no plan, or leaves orders unserved."""

from collections.abc import Iterator

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.fixing import falling_short, made_changes
from phosplan.models.campaigns.tables import TABLES
from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import add_row, change_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


class CampaignsExplainer(Explainer):
    """Lists the limits of a campaigns case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        short = falling_short(made_changes(case, case.tables["fixed_campaigns"].clear()))
        short = short.with_columns(parameters.moment(case, col("time")).alias("time"))
        fixed = case.tables["fixed_campaigns"].join(short, on="campaign_id", how="semi", maintain_order="left")
        taken = case.tables["movements"].join(short, on=["item_id", "time"], how="semi").filter(col("quantity") < 0)
        yield RelaxationGroup("supply", [*_missing_stock(case, short), *_missing_purchases(case)])
        yield RelaxationGroup(
            "pin",
            [
                _later(case, "fixed_campaigns", row, "start", f"the fixed campaign {row['campaign_id']}")
                for row in fixed.to_dicts()
            ],
        )
        yield RelaxationGroup(
            "withdrawal",
            [
                _later(
                    case,
                    "movements",
                    row,
                    "time",
                    f"the withdrawal of {format_amount(-row['quantity'])} of {row['item_id']}",
                )
                for row in taken.to_dicts()
            ],
        )
        yield RelaxationGroup("frozen_zone", list(_frozen_zones(case)))
        yield relaxations.stop_limits(case, "facility_id", _in_the_way, "shutdown")
        # Orders that are due after the old end must be served too, so what the plan uses tells nothing.
        (horizon,) = relaxations.horizon_limit(case).limits
        yield RelaxationGroup("horizon", [RelaxableLimit(horizon.description, horizon.max_steps, horizon.relax)])


def _receipt(case: Case, item: str, time: object, most: float) -> RelaxableLimit:
    def ease(quantity: float) -> RelaxedLimit:
        edit = add_row(TABLES["movements"], item_id=item, time=time, quantity=quantity)
        return RelaxedLimit(
            f"Receive {format_amount(quantity)} more of {item} by {TimeGrid(case).format_time(edit.row['time'])}",
            [edit],
        )

    return relaxations.amount_limit(f"the stock of {item}", most, ease)


def _missing_stock(case: Case, short: pl.DataFrame) -> Iterator[RelaxableLimit]:
    lacks = short.group_by("item_id", maintain_order=True).agg(col("time").min(), -col("level").min())
    return (_receipt(case, *row) for row in lacks.iter_rows())


def _missing_purchases(case: Case) -> Iterator[RelaxableLimit]:
    """Of ordered products that no process makes."""
    made = case.tables["recipes"].filter(direction="output")
    bought = case.tables["orders"].join(made, on="product_id", how="anti").group_by("product_id", maintain_order=True)
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    for item, due, quantity in bought.agg(col("due").min(), col("quantity").sum()).iter_rows():
        yield _receipt(case, item, min(max(due, start), end), quantity)


def _later(case: Case, table: str, row: Row, column: str, what: str) -> RelaxableLimit:
    time = TimeGrid(case)

    def ease(steps: int) -> RelaxedLimit:
        moved = row[column] + steps * time.step
        return RelaxedLimit(
            f"Shift {what} by {time.format_duration(steps)}, to {time.format_time(moved)}",
            [change_row(table, row, **{column: moved})],
        )

    return RelaxableLimit(
        f"{what} on {time.format_time(row[column])}", time.count_steps(time.end - row[column]) + 1, ease
    )


def _frozen_zones(case: Case) -> Iterator[RelaxableLimit]:
    time = TimeGrid(case)

    def lever(zone: Row) -> RelaxableLimit:
        what, until = f"the frozen zone of {zone['product_id']}", zone["until"]

        def ease(steps: int) -> RelaxedLimit:
            moved = until - steps * time.step
            return RelaxedLimit(
                f"End {what} {time.format_duration(steps)} earlier, on {time.format_time(moved)}",
                [change_row("frozen_zones", zone, until=moved)],
            )

        def need(plan: Frames) -> float:
            makers = case.tables["recipes"].filter(direction="output", product_id=zone["product_id"])
            own = plan["schedule"].filter(~col("fixed")).join(makers, on="process_id", how="semi")
            return float(
                (until - min(plan["occupation"].join(own, on="campaign_id", how="semi")["start"], default=until))
                / time.step
            )

        return RelaxableLimit(
            f"{what}, until {time.format_time(until)}", time.count_steps(until - time.start), ease, need
        )

    return map(lever, case.tables["frozen_zones"].filter(col("until") > time.start).iter_rows(named=True))


def _in_the_way(plan: Frames, stop: Row) -> bool:
    """Also between two campaigns, where it would cost them the setup that they save."""
    own = (
        plan["occupation"]
        .filter(facility_id=stop["facility_id"])
        .join(plan["schedule"]["campaign_id", "cleanup"], on="campaign_id")
    )
    until = pl.when("cleanup").then("end").otherwise(col("start").shift(-1))
    return own.sort("start").filter(col("start") < stop["end"], until > stop["start"]).height > 0
