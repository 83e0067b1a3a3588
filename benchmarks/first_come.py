"""Loads ships first come, first served, from a production plan that is fixed. Times are hours of the horizon."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from math import ceil

import numpy as np


@dataclass(frozen=True)
class Ship:
    """A ship, with the tonnes of each product that it takes."""

    name: str
    arrival: int
    laytime: int
    demurrage: int  # per hour
    cargoes: dict[str, int]


@dataclass(frozen=True)
class Berth:
    """A berth, with the hours in which it is open."""

    name: str
    rate: int  # tonnes per hour
    hours: np.ndarray


@dataclass(frozen=True)
class Call:
    """The loading of one ship."""

    ship: Ship
    berth: Berth
    start: int
    end: int
    taken: dict[str, np.ndarray]  # by product, the tonnes loaded in each hour

    @property
    def demurrage(self) -> int:
        return self.ship.demurrage * max(self.end - self.ship.arrival - self.ship.laytime, 0)


def load_first_come(ships: Iterable[Ship], berths: Iterable[Berth], levels: Mapping[str, np.ndarray]) -> list[Call]:
    """Load the ships in the order of their arrivals, each at the berth and in the sequence with which it leaves first.

    `levels` has each product's stock at the end of each hour, without the ships. A later ship may use a free berth
    while an earlier one waits for its cargo, but never delays it.
    """
    left, busy, calls = dict(levels), {berth.name: (berth, set[int]()) for berth in berths}, []
    for ship in sorted(ships, key=lambda ship: ship.arrival):
        ways = [call for berth, hours in busy.values() for call in _earliest_calls(ship, berth, hours, left)]
        if not ways:
            raise ValueError(f"Ship {ship.name} cannot be loaded in the hours that the berths are open.")
        calls.append(call := min(ways, key=lambda call: call.end))
        busy[call.berth.name][1].update(range(call.start, call.end))
        left |= {product: left[product] - np.cumsum(tonnes) for product, tonnes in call.taken.items()}
    return calls


def _earliest_calls(ship: Ship, berth: Berth, busy: set[int], levels: Mapping[str, np.ndarray]) -> Iterator[Call]:
    """Yield the earliest loading at a berth for each sequence of the cargoes, if there is one."""
    # What may have been taken by each open hour, so that the stock is not below zero then or later.
    spare = {product: np.minimum.accumulate(levels[product][::-1])[::-1][berth.hours] for product in ship.cargoes}
    for sequence in permutations(ship.cargoes):
        first, length, loaded = int(np.searchsorted(berth.hours, ship.arrival)), 0, {}
        for product in sequence:
            tonnes = ship.cargoes[product]
            totals = np.minimum(berth.rate * np.arange(1, ceil(tonnes / berth.rate) + 1), tonnes)
            offsets = length + np.arange(len(totals))
            first = max(first, int((np.searchsorted(spare[product], totals - 1e-6) - offsets).max()))
            loaded[product], length = (offsets, np.diff(totals, prepend=0)), length + len(totals)
        while not busy.isdisjoint(berth.hours[first : first + length].tolist()):
            first += 1
        if len(hours := berth.hours[first : first + length]) == length:
            taken = {name: np.bincount(hours[at], tonnes, len(levels[name])) for name, (at, tonnes) in loaded.items()}
            yield Call(ship, berth, int(hours[0]), int(hours[-1]) + 1, taken)
