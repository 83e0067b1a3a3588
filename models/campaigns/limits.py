"""Works out what the given changes of stock alone do to the tanks, before any order or new campaign."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from phosplan.models.campaigns.problem import ROOM_SLACK, Problem, StockChange


class Excess(NamedTuple):
    """An excess is the quantity by which a stock is above its capacity, after it has risen at some time."""

    product: int
    time: int
    quantity: float


def list_given_levels(problem: Problem) -> dict[int, list[tuple[int, float]]]:
    """Return each tank's times and levels under the given changes and withdrawals. A level stops at 0."""
    taken = (StockChange(each.product, each.due, -each.quantity) for each in problem.demands if each.order is None)
    return _sum_levels(problem, [*problem.changes, *taken])


def find_crowded_products(problem: Problem) -> list[int]:
    """Return the products whose given receipts and yields lack room in a schedule that serves no demand yet."""
    return sorted({each.product for each in list_excesses(problem, _sum_levels(problem, problem.changes))})


def list_excesses(problem: Problem, levels: dict[int, list[tuple[int, float]]]) -> Iterator[Excess]:
    """Yield each time at which one of these stocks rises, and is then above its capacity."""
    for product, steps in levels.items():
        capacity, before = problem.tanks[product]
        for time, level in steps:
            if level > max(capacity, before) + ROOM_SLACK:
                yield Excess(product, time, level - capacity)
            before = level


def _sum_levels(problem: Problem, changes: Iterable[StockChange]) -> dict[int, list[tuple[int, float]]]:
    levels = defaultdict[int, list[tuple[int, float]]](list)
    limited = sorted(each for each in changes if each.product in problem.tanks)
    for (product, time), at_once in groupby(limited, key=lambda each: each[:2]):
        before = levels[product][-1][1] if levels[product] else 0.0
        levels[product].append((time, max(before + sum(each.quantity for each in at_once), 0.0)))
    return dict(levels)
