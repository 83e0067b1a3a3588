"""Generates synthetic networks of batch plants, of about the size that the paper gives, times a scale."""

from datetime import datetime, timedelta
from pathlib import Path
from random import Random

import polars as pl

from benchmarks.tables import write_tables

_START = datetime(2027, 1, 4)
_LEVELS, _FACILITIES_PER_PLANT = 5, 110
Rows = list[tuple[object, ...]]


def write_network(folder: Path, seed: int, scale: float = 1, days: int = 600) -> Path:
    """Write a random case into a folder, and return its path.

    At scale 1 it has 11 plants, 1,210 facilities, 650 processes on five levels, and 950 orders in 600 days.
    """
    network = _Network(Random(seed), scale, days)
    settings = {"horizon_start": _START, "horizon_end": _START + timedelta(days=days), "period_minutes": 60}
    hours = "cycle_hours flow_hours setup_hours cleanup_hours"
    return write_tables(
        folder,
        settings=("name value", settings.items()),
        facilities=(
            "facility_id plant_id",
            [(name, plant) for plant, names in network.plants.items() for name in names],
        ),
        recipes=("process_id product_id direction fraction", network.recipes),
        routings=(f"routing_id process_id batch_size min_batches {hours} priority", network.routings),
        routing_facilities=("routing_id step facility_id", network.steps),
        orders=("order_id product_id quantity due kind", network.orders()),
        inventory=("item_id quantity", network.inventory()),
        movements=("item_id time quantity", network.receipts()),
        frozen_zones=("product_id until", network.frozen_zones()),
        maintenance=("facility_id start end", network.shutdowns()),
        fixed_campaigns=("campaign_id routing_id start batches", network.fixed_campaigns()),
    )


def write_bad_week(folder: Path, seed: int) -> Path:
    """Write a smaller network with mishaps, and return its path.

    Facilities break down under fixed campaigns, and withdrawals exceed the stock. The orders have three priorities, and
    some are overdue, for 0, or due after the horizon.
    """
    write_network(folder, seed, scale=0.3, days=200)
    random = Random(seed)
    names = ("orders", "maintenance", "movements", "fixed_campaigns", "routing_facilities")
    orders, stops, moves, fixed, steps = (pl.read_csv(folder / f"{name}.csv").rows() for name in names)
    rows = [[*row, random.randint(1, 3)] for row in orders]
    mishaps = [(3, _day(-2)), (3, _day(-9)), (3, _day(230)), (2, 0)]
    for row, (column, value) in zip(random.sample(rows, len(mishaps)), mishaps, strict=True):
        row[column] = value
    facilities = {routing: facility for routing, _, facility in steps}
    stops += [(facilities[row[1]], _day(2), _day(random.randint(5, 12))) for row in random.sample(fixed, 3)]
    moves += [(row[1], _day(1), -20_000) for row in random.sample(rows, 2)]
    return write_tables(
        folder,
        orders=("order_id product_id quantity due kind priority", rows),
        maintenance=("facility_id start end", stops),
        movements=("item_id time quantity", moves),
    )


class _Network:
    """Draws the plants, recipes and routings of a network. Each public method draws the rows of one more table."""

    def __init__(self, random: Random, scale: float, days: int) -> None:
        self.random, self.scale, self.days = random, scale, days
        plants = [f"P{number + 1:02}" for number in range(max(round(11 * scale), 3))]
        each = round(11 * scale * _FACILITIES_PER_PLANT / len(plants))
        self.plants = {plant: [f"{plant}-F{number + 1:03}" for number in range(each)] for plant in plants}
        self.raw = [f"RAW{number:03}" for number in range(round(130 * scale))]
        self.recipes: Rows = []
        self.routings: Rows = []
        self.steps: Rows = []
        self.levels: list[list[str]] = []
        for level in range(_LEVELS):
            names = [f"{'FIN' if level == _LEVELS - 1 else 'INT'}{level}-{n:03}" for n in range(round(130 * scale))]
            for product in names:
                self._add_process(product)
            self.levels.append(names)

    def _add_process(self, product: str) -> None:
        """Draw the recipe and the routings of the process that makes a product."""
        random, process = self.random, f"A-{product}"
        inputs = {random.choice(self.raw): random.randint(10, 40)}
        if self.levels:
            inputs[random.choice(self.levels[-1])] = random.randint(45, 95)
        if self.levels and random.random() < 0.55:
            inputs.setdefault(random.choice(random.choice(self.levels)), random.randint(20, 50))
        self.recipes += [(process, name, "input", share / 100) for name, share in inputs.items()]
        self.recipes.append((process, product, "output", 1))
        if random.random() < 0.045:
            self.recipes.append((process, f"CO-{product}", "output", random.randint(10, 30) / 100))
        facilities, size = random.choice(list(self.plants.values())), random.choice((750, 1250, 1750, 2500, 3000, 4000))
        for rank in range(1, 1 + (random.randint(20, 50) if random.random() < 0.02 else random.randint(2, 4))):
            hours = [random.choice(each) for each in ((6, 8, 12, 16), range(4, 25, 4), (4, 8, 12, 24), (8, 12, 24, 36))]
            name, batch_size = f"{process}-R{rank}", size + 250 * random.randint(-1, 2)
            self.routings.append((name, process, batch_size, random.randint(2, 6), *hours, min(rank, 4)))
            held = random.sample(facilities, random.randint(3, 8))
            self.steps += [(name, step, facility) for step, facility in enumerate(held, 1)]

    def orders(self) -> Rows:
        random, rows = self.random, []
        sold = self.levels[-1] + self.levels[-2][: len(self.levels[-2]) // 4]
        for number in range(round(950 * self.scale * self.days / 600)):
            day = random.randint(15, round(0.87 * self.days))
            kind = "order" if day < 90 else "forecast"
            rows.append((f"D{number:04}", random.choice(sold), 500 * random.randint(4, 60), _day(day), kind))
        return rows

    def inventory(self) -> Rows:
        random = self.random
        made = [(name, 500 * random.randint(1, 30)) for level in self.levels for name in level if random.random() < 0.4]
        return [(name, 10_000 * random.randint(4, 24)) for name in self.raw] + made

    def receipts(self) -> Rows:
        days = range(30, self.days, 30)
        return [(name, _day(day), 10_000 * self.random.randint(2, 8)) for name in self.raw for day in days]

    def frozen_zones(self) -> Rows:
        random = self.random
        return [(name, _day(random.randint(3, 10))) for level in self.levels for name in level if random.random() < 0.1]

    def shutdowns(self) -> Rows:
        random, facilities = self.random, [name for names in self.plants.values() for name in names]
        starts = [random.randint(20, self.days - 10) for _ in range(round(900 * self.scale * self.days / 600))]
        return [(random.choice(facilities), _day(day), _day(day + random.randint(2, 9))) for day in starts]

    def fixed_campaigns(self) -> Rows:
        """Draw campaigns on the lowest level, which takes only raw materials, and before any shutdown."""
        random, rows, taken = self.random, [], set()
        for routing, *_ in random.sample(
            [row for row in self.routings if "INT0" in str(row[0])], round(90 * self.scale)
        ):
            if taken.isdisjoint(held := {facility for name, _, facility in self.steps if name == routing}):
                rows.append((f"FIX{len(rows):03}", routing, _day(random.randint(1, 4)), random.randint(6, 8)))
                taken |= held
        return rows


def _day(number: int) -> datetime:
    return _START + timedelta(days=number)
