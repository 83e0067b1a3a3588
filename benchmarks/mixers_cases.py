"""Generates synthetic mixers cases, shaped like the shipped day: 8 products, and one to three of them on a truck."""

from datetime import datetime, timedelta
from itertools import permutations
from pathlib import Path
from random import Random

from benchmarks.tables import write_tables

_START = datetime(2027, 1, 4, 6)
_PRODUCTS = [f"F{number}" for number in range(1, 9)]
# About how long a truck keeps a mixer busy.
_MINUTES = 60


def write_yard(
    folder: Path, seed: int, trucks: int = 40, mixers: int = 6, *, arriving: bool = False, overload: int = 1
) -> Path:
    """Write the tables of a random case into a folder, and return the folder.

    With `arriving`, the trucks come a little faster than they can be loaded, and cleaning takes time. Otherwise all
    wait from the start. `overload` multiplies every quantity, and at 4 the trucks cannot all be loaded.
    """
    random, names = Random(seed), [f"M{number + 1}" for number in range(mixers)]
    busy = _MINUTES * trucks // mixers
    orders = []
    for number in range(trucks):
        arrival = _START + timedelta(minutes=random.randint(0, busy)) if arriving else None
        for product in random.sample(_PRODUCTS, random.choice((1, 1, 2, 3))):
            orders.append((f"T{number + 1:03}", product, overload * 50 * random.randint(20, 90), arrival))
    rates = [(mixer, product, 10 * random.randint(3, 12)) for mixer in names for product in _PRODUCTS]
    cleanings = [(mixer, *pair, 50 * random.randint(2, 10)) for mixer in names for pair in permutations(_PRODUCTS, 2)]
    end = _START + timedelta(hours=busy // 25)
    settings = {
        "horizon_start": _START,
        "horizon_end": end,
        "period_minutes": 5,
        "default_cleaning_minutes": 5 * arriving,
    }
    return write_tables(
        folder,
        settings=("name value", [(name, str(value)) for name, value in settings.items()]),
        mixers=("mixer_id position", [(name, number + 1) for number, name in enumerate(names)]),
        rates=("mixer_id product_id quantity_per_minute", rates),
        cleanings=("mixer_id from_product to_product cost", cleanings),
        orders=("truck_id product_id quantity arrival", orders),
    )
