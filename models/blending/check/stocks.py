"""The check's rules on conveyors and stocks, which it replays day by day.

Each rule yields a message for every violation, and its docstring is published.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache

from phosplan.models.blending.check.context import CheckContext, days_between, is_above, is_below, is_different
from phosplan.models.blending.check.recovery import Balances, replay_recovery
from phosplan.models.core.check_clock import format_day
from phosplan.models.core.tables import Row


@lru_cache(maxsize=1)
def replay_stocks(context: CheckContext) -> Balances:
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
            yield f"{ore} is conveyed on {format_day(day)}, but is no ore, or that day is outside the horizon."
            continue
        site = context.row("sites", site_id=context.row("ores", ore_id=ore)["site_id"])
        if is_different(moved := balances[ore, day]["conveyed"], site["conveyor_tonnes_per_day"]):
            yield f"{moved:,.2f} t of {ore} are conveyed on {format_day(day)}, which is not one load."


def conveyors(context: CheckContext) -> Iterator[str]:
    """No more conveyors run than are in service."""
    running = Counter(
        (context.row("ores", ore_id=f["ore_id"]).get("site_id"), f["date"]) for f in context.plan["feeds"]
    )
    for (site_id, day), count in running.items():
        in_service = context.conveyors_in_service(site_id, day)
        if count > in_service:
            yield f"{site_id} runs {count} conveyors on {format_day(day)}, and has {in_service} in service."


def primary_stocks(context: CheckContext) -> Iterator[str]:
    """Ore is conveyed only once it is extracted, and is removed in time, or with best_effort no later than it must."""
    for (ore, day), row in replay_stocks(context).items():
        stock = row["primary_stock"]
        most = context.row("removals", ore_id=ore, date=day).get("max_primary_stock")
        if is_below(stock, 0) or _is_outside(context, stock, None, most, [ore], day, "primary_stock"):
            yield f"The primary stock of {ore} is {stock:,.2f} t on {format_day(day)}."


def ore_stocks(context: CheckContext) -> Iterator[str]:
    """Each ore's secondary stock is from zero to its maximum, or with best_effort no worse than with no order made."""
    for (ore, day), row in replay_stocks(context).items():
        stock = row["secondary_stock"]
        if _is_outside(context, stock, 0, context.row("ores", ore_id=ore)["stock_max"], [ore], day):
            yield f"The secondary stock of {ore} is {stock:,.2f} t on {format_day(day)}."


def site_stocks(context: CheckContext) -> Iterator[str]:
    """Each site's secondary stock is within its limits, or with best_effort no worse than with no order made."""
    for site in context.input["sites"]:
        ores = context.ores_of(site)
        for day in context.days:
            stock = sum(replay_stocks(context)[ore, day]["secondary_stock"] for ore in ores)
            if _is_outside(context, stock, context.least_stock(site, day), site["stock_max"], ores, day):
                yield f"The secondary stock of {site['site_id']} is {stock:,.2f} t on {format_day(day)}."


def ores_left(context: CheckContext) -> Iterator[str]:
    """A site ends with no more ores in stock than it allows, or with best_effort than with no order made."""

    def count(balances: Balances, site: Row) -> int:
        return sum(is_above(balances[ore, context.days[-1]]["secondary_stock"], 0) for ore in context.ores_of(site))

    for site in context.input["sites"]:
        left, most = count(replay_stocks(context), site), site["max_ores_at_end"]
        if most is None or left <= most:
            continue
        if not context.best_effort or left > count(replay_recovery(context), site):
            yield f"{site['site_id']} ends with {left} ores in stock, and allows {most}."


def _is_outside(
    context: CheckContext,
    stock: float,
    least: float | None,
    most: float | None,
    ores: list[str],
    day: date,
    column: str = "secondary_stock",
) -> bool:
    """Return whether a stock of these ores breaks a limit, and with best_effort by more than the recovery plan does."""
    is_low, is_high = is_below(stock, least), is_above(stock, most)
    if not (context.best_effort and (is_low or is_high)):
        return is_low or is_high
    excused = sum(replay_recovery(context)[ore, day][column] for ore in ores)
    return (is_low and is_below(stock, excused)) or (is_high and is_above(stock, excused))
