"""Bounds from above the quantity that a mixers case can load, by a linear program that shares no code with the planner.

Each truck takes at most one pattern: a bay, with whole periods on each of its two mixers. The patterns may be mixed in
fractions, and cleanings, arrivals and stops are ignored, so no plan loads more.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import ceil
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import linprog


def most_loadable(case: Path) -> float:
    """Return a quantity that no plan of the case in this folder exceeds."""
    settings = dict(pl.read_csv(case / "settings.csv").rows())
    start, end = (datetime.fromisoformat(settings[name]) for name in ("horizon_start", "horizon_end"))
    minutes = int(settings["period_minutes"])
    horizon = (end - start) // timedelta(minutes=minutes)
    mixers = pl.read_csv(case / "mixers.csv").sort("position")["mixer_id"].to_list()
    rates = pl.read_csv(case / "rates.csv")["mixer_id", "product_id", "quantity_per_minute"].rows()
    outputs = [{product: rate * minutes for name, product, rate in rates if name == mixer} for mixer in mixers] + [{}]
    trucks = pl.read_csv(case / "orders.csv").partition_by("truck_id")
    quantities, columns = [], []
    for number, truck in enumerate(trucks):
        for left in range(len(mixers)):
            for pattern in _patterns(dict(truck["product_id", "quantity"].rows()), *outputs[left : left + 2]).items():
                column = np.zeros(len(outputs) + len(trucks))
                column[left : left + 2], column[len(outputs) + number] = pattern, 1
                columns.append(column)
                quantities.append(truck["quantity"].sum())
    limits = [horizon] * len(outputs) + [1] * len(trucks)
    return -float(linprog(-np.array(quantities, float), np.array(columns).T, limits).fun)


def _patterns(order: Mapping[str, float], left: Mapping[str, float], right: Mapping[str, float]) -> dict[int, int]:
    """Return, by the periods on the left mixer, the fewest on the right one that complete an order."""
    patterns = {0: 0}
    for product, quantity in order.items():
        one, other, joined = left.get(product, 0), right.get(product, 0), dict[int, int]()
        for periods in range(ceil(quantity / one) + 1 if one else 1):
            rest = max(quantity * (1 - 1e-9) - periods * one, 0)
            for first, second in patterns.items() if other or not rest else ():
                needed = second + (ceil(rest / other) if rest else 0)
                joined[first + periods] = min(joined.get(first + periods, needed), needed)
        patterns = joined
    return patterns
