"""Do conveyors and stocks hold, day by day?"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache

from phosplan.models.blending.check.context import Books, days_between, differs, exceeds, falls_short
from phosplan.models.core.tables import Row


@lru_cache(maxsize=1)
def replay(books: Books) -> dict[tuple[str, date], Row]:
    """By ore and day: what was conveyed and blended, and both stocks at the end of the day."""
    conveyed: dict[tuple[str, date], float] = defaultdict(float)
    blended: dict[tuple[str, date], float] = defaultdict(float)
    for feed in books.plan["feeds"]:
        conveyed[feed["ore_id"], feed["date"]] += feed["tonnes"]
    blends = [(job, books.blends[name]) for name, job in books.schedule.items()]
    for job in books.input["in_progress"]:
        blends.append(
            (job, {row["ore_id"]: row["tonnes"] for row in books.rows("in_progress_blends", order_id=job["order_id"])})
        )
    for job, blend in blends:
        days = days_between(job["blend_start"], job["blend_end"])
        for ore, tonnes in blend.items():
            for day in days:
                blended[ore, day] += tonnes / len(days)
    ledger = {}
    for ore in (row["ore_id"] for row in books.input["ores"]):
        opening = books.row("inventory", ore_id=ore)
        primary, secondary = opening.get("primary_stock", 0.0), opening.get("secondary_stock", 0.0)
        for day in books.days:
            moved, used = conveyed[ore, day], blended[ore, day]
            primary += sum(row["quantity"] for row in books.rows("extraction", ore_id=ore, date=day)) - moved
            secondary += moved - used
            ledger[ore, day] = {
                "conveyed": moved,
                "blended": used,
                "primary_stock": primary,
                "secondary_stock": secondary,
            }
    return ledger


def whole_loads(books: Books) -> Iterator[str]:
    """An ore takes one conveyor at most, for a whole day at its full rate."""
    ledger = replay(books)
    for feed in books.plan["feeds"]:
        ore, day = feed["ore_id"], feed["date"]
        if (ore, day) not in ledger:
            yield f"{ore} is conveyed on {day}, but is no ore, or that day is outside the horizon."
            continue
        site = books.row("sites", site_id=books.row("ores", ore_id=ore)["site_id"])
        if differs(moved := ledger[ore, day]["conveyed"], site["conveyor_tonnes_per_day"]):
            yield f"{moved:,.2f} t of {ore} are conveyed on {day}, which is not one load."


def conveyors(books: Books) -> Iterator[str]:
    """No more conveyors run than are in service."""
    running = Counter((books.row("ores", ore_id=f["ore_id"]).get("site_id"), f["date"]) for f in books.plan["feeds"])
    for (site_id, day), count in running.items():
        installed = books.row("sites", site_id=site_id).get("conveyors", 0)
        outages = _on(day, books.rows("conveyor_outages", site_id=site_id))
        out = sum(installed if row["conveyors"] is None else row["conveyors"] for row in outages)
        if count > installed - out:
            yield f"{site_id} runs {count} conveyors on {day}, and has {max(installed - out, 0)} in service."


def primary_stocks(books: Books) -> Iterator[str]:
    """Ore is conveyed only once it is extracted, and is removed in time where that is required."""
    for (ore, day), row in replay(books).items():
        stock, most = (row["primary_stock"], books.row("removals", ore_id=ore, date=day).get("max_primary_stock"))
        if falls_short(stock, 0) or exceeds(stock, most):
            yield f"The primary stock of {ore} is {stock:,.2f} t on {day}."


def ore_stocks(books: Books) -> Iterator[str]:
    """The secondary stock of each ore stays between zero and its maximum."""
    for (ore, day), row in replay(books).items():
        stock = row["secondary_stock"]
        if falls_short(stock, 0) or exceeds(stock, books.row("ores", ore_id=ore)["stock_max"]):
            yield f"The secondary stock of {ore} is {stock:,.2f} t on {day}."


def site_stocks(books: Books) -> Iterator[str]:
    """The secondary stock of each site stays between its minimum and its maximum."""
    for site in books.input["sites"]:
        for day in books.days:
            stock = sum(_secondary(books, site, day))
            dated = _on(day, books.rows("stock_minimums", site_id=site["site_id"]))
            least = max((row["stock_min"] for row in dated), default=site["stock_min"])
            if falls_short(stock, least) or exceeds(stock, site["stock_max"]):
                yield f"The secondary stock of {site['site_id']} is {stock:,.2f} t on {day}."


def ores_left(books: Books) -> Iterator[str]:
    """No more ores are left in a site's secondary stock on the last day than it allows."""
    for site in books.input["sites"]:
        left = sum(exceeds(stock, 0) for stock in _secondary(books, site, books.days[-1]))
        if site["max_ores_at_end"] is not None and left > site["max_ores_at_end"]:
            yield f"{site['site_id']} ends with {left} ores in stock, and allows {site['max_ores_at_end']}."


def _secondary(books: Books, site: Row, day: date) -> list[float]:
    ores = books.rows("ores", site_id=site["site_id"])
    return [replay(books)[ore["ore_id"], day]["secondary_stock"] for ore in ores]


def _on(day: date, spans: list[Row]) -> list[Row]:
    return [row for row in spans if row["start"] <= day <= row["end"]]
