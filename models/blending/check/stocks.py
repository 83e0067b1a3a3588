"""The check's rules on conveyors and stocks, which it replays day by day.

Each rule yields a message for every violation, and its docstring is published.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache

from phosplan.models.blending.check.context import CheckContext, days_between, is_above, is_below, is_different
from phosplan.models.core.tables import Row


@lru_cache(maxsize=1)
def replay_stocks(context: CheckContext) -> dict[tuple[str, date], Row]:
    """Return, by ore and day, the tonnes conveyed and blended, and both stocks at the end of the day."""
    conveyed: dict[tuple[str, date], float] = defaultdict(float)
    blended: dict[tuple[str, date], float] = defaultdict(float)
    for feed in context.plan["feeds"]:
        conveyed[feed["ore_id"], feed["date"]] += feed["tonnes"]
    blends = [(planned, context.blends[name]) for name, planned in context.schedule.items()]
    for planned in context.input["in_progress"]:
        rows = context.rows("in_progress_blends", order_id=planned["order_id"])
        blends.append((planned, {row["ore_id"]: row["tonnes"] for row in rows}))
    for planned, blend in blends:
        days = days_between(planned["blend_start"], planned["blend_end"])
        for ore, tonnes in blend.items():
            for day in days:
                blended[ore, day] += tonnes / len(days)
    balances = {}
    for ore in (row["ore_id"] for row in context.input["ores"]):
        opening = context.row("inventory", ore_id=ore)
        primary, secondary = opening.get("primary_stock", 0.0), opening.get("secondary_stock", 0.0)
        for day in context.days:
            moved, used = conveyed[ore, day], blended[ore, day]
            primary += sum(row["quantity"] for row in context.rows("extraction", ore_id=ore, date=day)) - moved
            secondary += moved - used
            balances[ore, day] = {
                "conveyed": moved,
                "blended": used,
                "primary_stock": primary,
                "secondary_stock": secondary,
            }
    return balances


def whole_loads(context: CheckContext) -> Iterator[str]:
    """An ore takes one conveyor at most, for a whole day at its full rate."""
    balances = replay_stocks(context)
    for feed in context.plan["feeds"]:
        ore, day = feed["ore_id"], feed["date"]
        if (ore, day) not in balances:
            yield f"{ore} is conveyed on {day}, but is no ore, or that day is outside the horizon."
            continue
        site = context.row("sites", site_id=context.row("ores", ore_id=ore)["site_id"])
        if is_different(moved := balances[ore, day]["conveyed"], site["conveyor_tonnes_per_day"]):
            yield f"{moved:,.2f} t of {ore} are conveyed on {day}, which is not one load."


def conveyors(context: CheckContext) -> Iterator[str]:
    """No more conveyors run than are in service."""
    running = Counter(
        (context.row("ores", ore_id=f["ore_id"]).get("site_id"), f["date"]) for f in context.plan["feeds"]
    )
    for (site_id, day), count in running.items():
        installed = context.row("sites", site_id=site_id).get("conveyors", 0)
        outages = _spans_covering(day, context.rows("conveyor_outages", site_id=site_id))
        out = sum(installed if row["conveyors"] is None else row["conveyors"] for row in outages)
        if count > installed - out:
            yield f"{site_id} runs {count} conveyors on {day}, and has {max(installed - out, 0)} in service."


def primary_stocks(context: CheckContext) -> Iterator[str]:
    """Ore is conveyed only once it is extracted, and is removed in time where that is required."""
    for (ore, day), row in replay_stocks(context).items():
        stock = row["primary_stock"]
        most = context.row("removals", ore_id=ore, date=day).get("max_primary_stock")
        if is_below(stock, 0) or is_above(stock, most):
            yield f"The primary stock of {ore} is {stock:,.2f} t on {day}."


def ore_stocks(context: CheckContext) -> Iterator[str]:
    """The secondary stock of each ore stays between zero and its maximum."""
    for (ore, day), row in replay_stocks(context).items():
        stock = row["secondary_stock"]
        if is_below(stock, 0) or is_above(stock, context.row("ores", ore_id=ore)["stock_max"]):
            yield f"The secondary stock of {ore} is {stock:,.2f} t on {day}."


def site_stocks(context: CheckContext) -> Iterator[str]:
    """The secondary stock of each site stays between its minimum and its maximum."""
    for site in context.input["sites"]:
        for day in context.days:
            stock = sum(_secondary_stocks(context, site, day))
            dated = _spans_covering(day, context.rows("stock_minimums", site_id=site["site_id"]))
            least = max((row["stock_min"] for row in dated), default=site["stock_min"])
            if is_below(stock, least) or is_above(stock, site["stock_max"]):
                yield f"The secondary stock of {site['site_id']} is {stock:,.2f} t on {day}."


def ores_left(context: CheckContext) -> Iterator[str]:
    """No more ores are left in a site's secondary stock on the last day than it allows."""
    for site in context.input["sites"]:
        left = sum(is_above(stock, 0) for stock in _secondary_stocks(context, site, context.days[-1]))
        if site["max_ores_at_end"] is not None and left > site["max_ores_at_end"]:
            yield f"{site['site_id']} ends with {left} ores in stock, and allows {site['max_ores_at_end']}."


def _secondary_stocks(context: CheckContext, site: Row, day: date) -> list[float]:
    """Return the secondary stock of each of a site's ores at the end of a day."""
    ores = context.rows("ores", site_id=site["site_id"])
    return [replay_stocks(context)[ore["ore_id"], day]["secondary_stock"] for ore in ores]


def _spans_covering(day: date, spans: list[Row]) -> list[Row]:
    return [row for row in spans if row["start"] <= day <= row["end"]]
