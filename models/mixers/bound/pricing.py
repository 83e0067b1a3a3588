"""The cheapest way to load each truck on its own, when every period of every mixer has a price."""

from math import inf
from typing import NamedTuple

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference

# A truck in a bay. From `offset`, `needs` gives the least periods on the second mixer for 0, 1, ... on the first.
OPTION = record_dtype(
    truck="i4", release="i4", first="i4", second="i4", offset="i4", size="i4", most="i4", priority="f8"
)
SLOT = record_dtype(period="i4", price="f8", total="f8")
CHOICE = record_dtype(option="i4", end="i4", periods="i4", value="f8")


class Market(NamedTuple):
    options: Records
    needs: Integers
    slots: Records  # for each of the two mixers, its cheapest periods so far, from index 1
    choices: Records  # by truck


@entry_kernel
def cheapest(market: Market, prices: Numbers, used: Numbers) -> float:
    """The sum over the trucks of priority × end and the prices paid. Counts the periods that they take in `used`."""
    market = by_reference(market)
    for choice in market.choices:
        choice.value = inf
    for index in range(len(market.options)):
        _try(market, prices, index)
    total = 0.0
    for choice in market.choices:
        total += choice.value
        if choice.value < inf:
            _book(market, prices, used, choice.option, choice.end, choice.periods)
    return total


@inline_kernel
def _try(market: Market, prices: Numbers, index: int) -> None:
    option = market.options[index]
    choice, firsts, seconds = market.choices[option.truck], 0, 0
    for period in range(option.release, prices.shape[1]):
        if option.priority * (period + 1) >= choice.value:
            return
        firsts = _add(market.slots[0], firsts, option.size - 1, prices[option.first, period], period)
        seconds = _add(market.slots[1], seconds, option.most, prices[option.second, period], period)
        for periods in range(firsts + 1):
            others = market.needs[option.offset + periods]
            if others <= seconds:
                value = option.priority * (period + 1) + market.slots[0, periods].total + market.slots[1, others].total
                if value < choice.value:
                    choice.option, choice.end, choice.periods, choice.value = index, period + 1, periods, value


@kernel
def _add(slots: Records, count: int, most: int, price: float, period: int) -> int:
    """Keeps the `most` cheapest, in order, with their running totals. A stopped period has an infinite price."""
    if price == inf or (count == most and (not most or price > slots[count].price)):
        return count
    count = place = min(count + 1, most)
    while place > 1 and slots[place - 1].price >= price:
        slots[place] = slots[place - 1]
        place -= 1
    slots[place].price, slots[place].period = price, period
    for index in range(place, count + 1):
        slots[index].total = slots[index - 1].total + slots[index].price
    return count


@inline_kernel
def _book(market: Market, prices: Numbers, used: Numbers, index: int, end: int, periods: int) -> None:
    option, slots = market.options[index], market.slots[0]
    for side in range(2):
        mixer, count = option.second if side else option.first, 0
        wanted = market.needs[option.offset + periods] if side else periods
        for period in range(option.release, end):
            count = _add(slots, count, wanted, prices[mixer, period], period)
        for place in range(1, count + 1):
            used[mixer, slots[place].period] += 1
