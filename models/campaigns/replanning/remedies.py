"""What can be eased when the network has no plan, or leaves orders unserved."""

from collections.abc import Iterator

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.keeping import falling_short, made_changes
from phosplan.models.campaigns.tables import TABLES
from phosplan.models.checking import Row
from phosplan.models.replanning import levers
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import addition, change
from phosplan.models.replanning.levers import Easing, Lever, Remedy
from phosplan.models.tables import Case, Frames
from phosplan.models.view import amount

col = pl.col


def remedies(case: Case) -> Iterator[Remedy]:
    short = falling_short(made_changes(case, case.tables["fixed_campaigns"].clear()))
    short = short.with_columns(parameters.moment(case, col("time")).alias("time"))
    fixed = case.tables["fixed_campaigns"].join(short, on="campaign_id", how="semi", maintain_order="left")
    taken = case.tables["movements"].join(short, on=["item_id", "time"], how="semi").filter(col("quantity") < 0)
    yield Remedy("supply", [*_missing_stock(case, short), *_missing_purchases(case)])
    yield Remedy(
        "pin",
        [
            _later(case, "fixed_campaigns", row, "start", f"the fixed campaign {row['campaign_id']}")
            for row in fixed.to_dicts()
        ],
    )
    yield Remedy(
        "withdrawal",
        [
            _later(case, "movements", row, "time", f"the withdrawal of {amount(-row['quantity'])} of {row['item_id']}")
            for row in taken.to_dicts()
        ],
    )
    yield Remedy("frozen_zone", list(_frozen_zones(case)))
    yield levers.later_stops(case, "facility_id", _in_the_way, "shutdown")
    # Orders that are due after the old end must be served too, so what the plan uses tells nothing.
    (horizon,) = levers.longer_horizon(case).levers
    yield Remedy("horizon", [Lever(horizon.limit, horizon.most, horizon.ease)])


def _receipt(case: Case, item: str, time: object, most: float) -> Lever:
    def ease(quantity: float) -> Easing:
        edit = addition(TABLES["movements"], item_id=item, time=time, quantity=quantity)
        return Easing(f"Receive {amount(quantity)} more of {item} by {Calendar(case).at(edit.row['time'])}", [edit])

    return levers.by_amount(f"the stock of {item}", most, ease)


def _missing_stock(case: Case, short: pl.DataFrame) -> Iterator[Lever]:
    lacks = short.group_by("item_id", maintain_order=True).agg(col("time").min(), -col("level").min())
    return (_receipt(case, *row) for row in lacks.iter_rows())


def _missing_purchases(case: Case) -> Iterator[Lever]:
    """Of ordered products that no process makes."""
    made = case.tables["recipes"].filter(direction="output")
    bought = case.tables["orders"].join(made, on="product_id", how="anti").group_by("product_id", maintain_order=True)
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    for item, due, quantity in bought.agg(col("due").min(), col("quantity").sum()).iter_rows():
        yield _receipt(case, item, min(max(due, start), end), quantity)


def _later(case: Case, table: str, row: Row, column: str, what: str) -> Lever:
    time = Calendar(case)

    def ease(steps: int) -> Easing:
        moved = row[column] + steps * time.step
        return Easing(
            f"Shift {what} by {time.span(steps)}, to {time.at(moved)}", [change(table, row, **{column: moved})]
        )

    return Lever(f"{what} on {time.at(row[column])}", time.steps(time.end - row[column]) + 1, ease)


def _frozen_zones(case: Case) -> Iterator[Lever]:
    time = Calendar(case)

    def lever(zone: Row) -> Lever:
        what, until = f"the frozen zone of {zone['product_id']}", zone["until"]

        def ease(steps: int) -> Easing:
            moved = until - steps * time.step
            return Easing(
                f"End {what} {time.span(steps)} earlier, on {time.at(moved)}",
                [change("frozen_zones", zone, until=moved)],
            )

        def need(plan: Frames) -> float:
            makers = case.tables["recipes"].filter(direction="output", product_id=zone["product_id"])
            own = plan["schedule"].filter(~col("fixed")).join(makers, on="process_id", how="semi")
            return float(
                (until - min(plan["occupation"].join(own, on="campaign_id", how="semi")["start"], default=until))
                / time.step
            )

        return Lever(f"{what}, until {time.at(until)}", time.steps(until - time.start), ease, need)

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
