"""The check's own replay of the recovery plan, which says how far `best_effort` lets each stock limit be broken.

That plan makes no order. Each day it gives every conveyor the ore that a removal or an order in progress needs soonest,
or else, while the site would fall below its minimum, the ore with the most loads at the mine. It overfills no stock.
"""

from datetime import date
from functools import lru_cache
from math import floor, inf

from phosplan.models.blending.check.context import CheckContext, days_between
from phosplan.models.core.tables import Row

# By ore and day, a row that has at least the primary_stock and the secondary_stock at the end of the day.
Balances = dict[tuple[str, date], Row]

_ROUNDING_TONNES = 1e-6


@lru_cache(maxsize=1)
def replay_recovery(context: CheckContext) -> Balances:
    """Return the stocks of the recovery plan, by ore and day."""
    balances = _idle_balances(context)
    for site in context.input["sites"]:
        load = site["conveyor_tonnes_per_day"]
        minimums = {day: context.least_stock(site, day) for day in context.days}
        for number, day in enumerate(context.days):
            days, unmoved = context.days[number:], context.ores_of(site)
            for _ in range(context.conveyors_in_service(site["site_id"], day)):
                if (ore := _next_ore(context, balances, site, unmoved, days, minimums)) is None:
                    break
                unmoved.remove(ore)
                for later in days:
                    balances[ore, later]["primary_stock"] -= load
                    balances[ore, later]["secondary_stock"] += load
    return balances


def _idle_balances(context: CheckContext) -> Balances:
    """Return the stocks if nothing is conveyed, and only the orders in progress draw."""
    balances = {}
    for ore in (row["ore_id"] for row in context.input["ores"]):
        opening = context.row("inventory", ore_id=ore)
        primary, secondary = opening.get("primary_stock", 0.0), opening.get("secondary_stock", 0.0)
        draws = []
        for blend in context.rows("in_progress_blends", ore_id=ore):
            order = context.row("in_progress", order_id=blend["order_id"])
            draws.append((days_between(order["blend_start"], order["blend_end"]), blend["tonnes"]))
        for day in context.days:
            primary += sum(row["quantity"] for row in context.rows("extraction", ore_id=ore, date=day))
            secondary -= sum(tonnes / len(days) for days, tonnes in draws if day in days)
            balances[ore, day] = {"primary_stock": primary, "secondary_stock": secondary}
    return balances


def _next_ore(
    context: CheckContext, balances: Balances, site: Row, ores: list[str], days: list[date], minimums: dict[date, float]
) -> str | None:
    """Return which of these ores gets the next conveyor on the first of these days, or None if none does."""
    today, load, site_ores = days[0], site["conveyor_tonnes_per_day"], context.ores_of(site)

    def site_stock(day: date) -> float:
        return float(sum(balances[ore, day]["secondary_stock"] for ore in site_ores))

    def fits(stock: float, most: float | None) -> bool:
        return bool(stock + load - _ROUNDING_TONNES <= (inf if most is None else most))

    if not fits(site_stock(today), site["stock_max"]):
        return None
    falls_short = any(site_stock(day) < minimums[day] - _ROUNDING_TONNES for day in days)
    ranks = []
    for ore in ores:
        waiting = floor(balances[ore, today]["primary_stock"] / load + 1e-9)
        if waiting > 0 and fits(balances[ore, today]["secondary_stock"], context.row("ores", ore_id=ore)["stock_max"]):
            needed = _first_need(context, balances, ore, days, load)
            if needed < date.max or falls_short:
                ranks.append((needed, -waiting, ore))
    return min(ranks)[-1] if ranks else None


def _first_need(context: CheckContext, balances: Balances, ore: str, days: list[date], load: float) -> date:
    """Return the first of these days by which an ore needs another load, or the last date there is if it needs none."""
    needs = [day for day in days if balances[ore, day]["secondary_stock"] < -_ROUNDING_TONNES]
    for removal in context.rows("removals", ore_id=ore):
        if (due := removal["date"]) in context.days:
            # A removal that was missed stays due, but what has been extracted since does not count against it.
            day = max(due, days[0])
            extracted = context.rows("extraction", ore_id=ore)
            since = sum(row["quantity"] for row in extracted if due < row["date"] <= day)
            if balances[ore, day]["primary_stock"] - since > removal["max_primary_stock"] + 1e-9 * load:
                needs.append(day)
    return min(needs, default=date.max)
