"""Words the alerts of a blending plan: the stocks that are outside their limits, and the pins that are not kept.

Late and unserved orders are not here, since `order_status` gives their alerts.
"""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.core.alerts import Alert
from phosplan.models.core.check_clock import format_day
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_shortfall

col = pl.col

# A stock that is no further than this beyond a limit keeps it.
_TOLERANCE_TONNES = 0.01


def list_alerts(case: Case, plan: Frames) -> list[str]:
    """Return the alerts of a plan, the gravest first. Without `best_effort`, stock limits always hold."""
    stocks = (
        [*_ore_alerts(case, plan), *_site_alerts(case, plan), *_removal_alerts(case, plan)]
        if case.settings["best_effort"]
        else []
    )
    return [*stocks, *map(_describe_broken_pin, find_broken_pins(case, plan))]


def find_broken_pins(case: Case, plan: Frames) -> list[Row]:
    """Return the pinned orders that a plan moves or leaves out, each with its blend_start and end if it has them."""
    orders = parameters.order_terms(case).filter(~col("is_out_of_reach"))
    planned = orders.join(plan["schedule"]["order_id", "blend_start", "end"], on="order_id", how="left")
    pins = (("pinned_start", "blend_start"), ("pinned_end", "end"))
    is_broken = pl.any_horizontal(col(pin).is_not_null() & col(pin).ne_missing(col(day)) for pin, day in pins)
    return planned.filter(is_broken).sort("order_id").to_dicts()


def _describe_broken_pin(order: Row) -> str:
    pins = [f"{event} on {format_day(day)}" for event in ("start", "end") if (day := order[f"pinned_{event}"])]
    outcome = (
        f"has moved: it runs from {format_day(order['blend_start'])} to {format_day(order['end'])}"
        if order["end"]
        else "is left out"
    )
    name = order["order_id"]
    return Alert(f"Order {name} is pinned to {' and '.join(pins)}, but {outcome}.", order=name)


def _ore_alerts(case: Case, plan: Frames) -> Iterator[str]:
    """Yield an alert for each ore whose secondary stock is below zero or above its maximum."""
    opening = dict(case.tables["inventory"]["ore_id", "secondary_stock"].rows())
    for ore, site, most in case.tables["ores"]["ore_id", "site_id", "stock_max"].rows():
        stocks = [opening.get(ore, 0.0), *plan["stocks"].filter(ore_id=ore).sort("date")["secondary_stock"]]
        subject = f"The stock of {ore} at {site}"
        lacking = [-each for each in stocks]
        yield from _describe_breach(case, ore, f"{subject} is short of what orders in progress draw", lacking)
        if most is not None:
            yield from _describe_breach(case, ore, f"{subject} is above its maximum", [each - most for each in stocks])


def _site_alerts(case: Case, plan: Frames) -> Iterator[str]:
    """Yield an alert for each site whose secondary stock is outside its limits, or that ends with too many ores."""
    opening = case.tables["inventory"].join(case.tables["ores"], on="ore_id")
    site_days, last = parameters.site_days(case), case.settings["horizon_end"]
    for site, most, most_ores in case.tables["sites"]["site_id", "stock_max", "max_ores_at_end"].rows():
        rows, least = plan["stocks"].filter(site_id=site), site_days.filter(site_id=site)["stock_min"].to_list()
        daily = rows.group_by("date").agg(col("secondary_stock").sum()).sort("date")["secondary_stock"].to_list()
        stocks = [float(opening.filter(site_id=site)["secondary_stock"].sum()), *(daily or [0.0] * len(least))]
        subject = f"The stock at {site}"
        lacking = [limit - stock for limit, stock in zip([least[0], *least], stocks, strict=True)]
        yield from _describe_breach(case, site, f"{subject} is below its minimum", lacking)
        if most is not None:
            yield from _describe_breach(case, site, f"{subject} is above its maximum", [each - most for each in stocks])
        left = rows.filter(col("secondary_stock") > _TOLERANCE_TONNES, date=last).height
        if most_ores is not None and left > most_ores:
            yield Alert(
                f"{site} ends with {left} ores in stock on {format_day(last)}, and allows {most_ores}.", item=site
            )


def _removal_alerts(case: Case, plan: Frames) -> Iterator[str]:
    """Yield an alert for each removal that is not done on its day."""
    removals = case.tables["removals"].join(plan["stocks"], on=["ore_id", "date"]).sort("date", "ore_id")
    for row in removals.iter_rows(named=True):
        if (excess := row["primary_stock"] - row["max_primary_stock"]) > _TOLERANCE_TONNES:
            yield Alert(
                f"The removal of {row['ore_id']} at {row['site_id']} is {format_shortfall(excess)} t behind on "
                f"{format_day(row['date'])}.",
                item=row["ore_id"],
            )


def _describe_breach(case: Case, item: str, breach: str, excesses: Sequence[float]) -> Iterator[str]:
    """Yield one alert if a stock is ever beyond a limit. `excesses` are at the opening and at the end of each day."""
    outside = [index for index, excess in enumerate(excesses) if excess > _TOLERANCE_TONNES]
    if not outside:
        return
    first, back = (case.settings["horizon_start"] + timedelta(days=n) for n in (max(outside[0] - 1, 0), outside[-1]))
    recovery = (
        f"It is back by the end of {format_day(back)}."
        if back <= case.settings["horizon_end"]
        else "It is not back by the end of the horizon."
    )
    most = format_shortfall(max(excesses))
    yield Alert(f"{breach} from {format_day(first)}, by up to {most} t. {recovery}", item=item)
