"""Generates synthetic fertilizer plants: 7 lines, 21 products, 35 routings and about 54 orders in 4 weeks, times a
scale.

A schedule is drawn first. The orders, their windows, the supplies and the capacities are then fitted closely around it,
so every plant is feasible, and a plan that ignores the stocks is unlikely to keep within them.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import permutations
from math import ceil
from pathlib import Path
from random import Random

import numpy as np
import polars as pl

START, HOURS = datetime(2027, 1, 4), 672
LINES = {"fast": 3, "slow": 4}
PRODUCTS = [
    f"{family}-{n + 1}" for family, count in (("DAP", 4), ("MAP", 5), ("NPK", 8), ("NPS", 4)) for n in range(count)
]
ACIDS = {"phosphoric_acid": (0.12, 0.55), "sulfuric_acid": (0.06, 0.25)}  # t per t


@dataclass(frozen=True)
class Routing:
    """How a type of line makes a product."""

    rate: int  # tonnes per hour
    cost: int  # per hour
    uses: dict[str, float]  # tonnes of each acid per tonne
    mode: str | None = None


@dataclass(frozen=True)
class Batch:
    """An order in the drawn schedule, or in progress. Times are hours of the horizon."""

    order: str
    line: str
    product: str
    quantity: int
    routing: Routing
    setup_start: int
    hours: list[int]  # in which it is made

    @property
    def end(self) -> int:
        return self.hours[-1] + 1

    def output(self) -> np.ndarray:
        """Return the tonnes made in each hour of the horizon."""
        tonnes = np.zeros(HOURS)
        tonnes[self.hours] = self.routing.rate
        tonnes[self.hours[-1]] -= tonnes.sum() - self.quantity
        return tonnes


def write_plant(folder: Path, seed: int, scale: int = 1) -> Path:
    """Write a generated plant's input tables to a folder as CSV files, and return the folder."""
    return write_frames(folder, Plant(seed, scale).tables)


def write_bad_week(folder: Path, seed: int) -> Path:
    """Write a generated plant whose own orders have priority 10, with 24 more of priority 1 that cannot all fit.

    Each of those repeats one of its orders, and is shipped likewise. A quarter more acid is received.
    """
    tables = Plant(seed).tables
    repeated = tables["orders"][Random(seed).sample(range(tables["orders"].height), 24)]
    extra = repeated.with_columns(order_id="X-" + pl.col("order_id"), priority=1)
    shipments = extra.select(item_id="product_id", time="latest_end", quantity=-pl.col("quantity"))
    tonnes = pl.col("quantity")
    movements = tables["movements"].with_columns(pl.when(tonnes > 0).then(tonnes * 5 // 4).otherwise(tonnes))
    orders = pl.concat([tables["orders"].with_columns(priority=10), extra])
    return write_frames(folder, tables | {"orders": orders, "movements": pl.concat([movements, shipments])})


def write_frames(folder: Path, tables: dict[str, pl.DataFrame]) -> Path:
    """Write each table to a CSV file in a folder, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        frame.write_csv(folder / f"{name}.csv", datetime_format="%Y-%m-%d %H:%M")
    return folder


class Plant:
    """A random plant. `tables` holds its input tables, and `scale` multiplies its lines and so its orders."""

    line_counts = LINES
    order_sizes = (6, 20)  # the least and the most, in units of 500 t

    def __init__(self, seed: int, scale: int = 1) -> None:
        self.random, self.scale = Random(seed), scale
        self.lines = {f"{kind}-{n + 1}": kind for kind, count in self.line_counts.items() for n in range(count * scale)}
        self.routings = self._routings()
        self.changeovers = {
            (kind, *pair): self._changeover(*pair) for kind in LINES for pair in permutations(self._made_on(kind), 2)
        }
        # A few products make up most of the orders.
        self.popularity = {product: self.random.expovariate(1) for product in PRODUCTS}
        self.stops = {line: self._stops() for line in self.lines}
        self.in_progress = [self._in_progress(line) for line in self.lines]
        self.batches = self._draw_batches()
        self.random.shuffle(self.batches)
        self.windows = {batch.order: self._window(batch) for batch in self.batches}
        self.tables = self._plant_tables() | self._work_tables() | self._stock_tables()

    def schedule(self) -> pl.DataFrame:
        """Return the drawn schedule, which shows that the plant is feasible."""
        rows = [
            (
                b.order,
                b.line,
                b.product,
                float(b.quantity),
                at_hour(b.setup_start),
                at_hour(b.hours[0]),
                at_hour(b.end),
                1,
            )
            for b in self.batches
        ]
        frame = build_frame("order_id line_id product_id quantity setup_start start end lot", rows)
        return frame.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))

    def _routings(self) -> dict[tuple[str, str], Routing]:
        """Draw the routings. Three products run only on the fast lines, and four only on the slow ones."""
        random, routings = self.random, {}
        special = random.sample(PRODUCTS, 7)
        for product in PRODUCTS:
            rate, per_tonne = random.uniform(85, 145), random.uniform(2.5, 4.5)
            uses = {acid: random.uniform(*limits) for acid, limits in ACIDS.items()}
            if product not in special[3:]:
                routings["fast", product] = _routing(rate, per_tonne, uses, waste=1)
            if product not in special[:3]:
                rate, per_tonne = rate * random.uniform(0.7, 0.87), per_tonne * random.uniform(1.02, 1.08)
                routings["slow", product] = _routing(rate, per_tonne, uses, waste=1.005)
        return routings

    def _made_on(self, kind: str) -> list[str]:
        return [product for product in PRODUCTS if (kind, product) in self.routings]

    def _changeover(self, before: str, after: str) -> tuple[int, int]:
        hours = self.random.randint(2, 4) if before[:3] == after[:3] else self.random.randint(6, 14)
        return hours, hours * self.random.randint(500, 900)

    def _stops(self) -> list[range]:
        starts = (self.random.randint(48, 230), self.random.randint(330, 560))[: self.random.randint(1, 2)]
        return [range(start, start + self.random.choice((8, 12, 24, 36))) for start in starts]

    def _in_progress(self, line: str) -> Batch:
        product, end = self.random.choice(self._made_on(self.lines[line])), self.random.randint(6, 48)
        routing = self.routings[self.lines[line], product]
        return Batch(f"WIP-{line}", line, product, end * routing.rate, routing, 0, list(range(end)))

    def _draw_batches(self) -> list[Batch]:
        return [batch for first in self.in_progress for batch in self._fill_line(first)]

    def _routing_after(self, last: Batch, product: str) -> Routing:
        """Return the routing by which the drawn schedule makes a product after this batch."""
        return self.routings[self.lines[last.line], product]

    def _fill_line(self, last: Batch) -> list[Batch]:
        """Draw orders after this batch, with short pauses between them, until one no longer fits on the line."""
        random, line, kind, batches = self.random, last.line, self.lines[last.line], []
        working = [hour for hour in range(HOURS) if not any(hour in stop for stop in self.stops[line])]
        products = self._made_on(kind)
        while True:
            (product,) = random.choices(products, [self.popularity[p] for p in products])
            routing, quantity = self._routing_after(last, product), 500 * random.randint(*self.order_sizes)
            setup = 0 if product == last.product else self.changeovers[kind, last.product, product][0]
            left = [hour for hour in working if hour >= last.end][random.randint(0, 8) :]
            length = setup + ceil(quantity / routing.rate)
            if length > len(left):
                return batches
            last = Batch(f"{line}-{len(batches) + 1}", line, product, quantity, routing, left[0], left[setup:length])
            batches.append(last)

    def _window(self, batch: Batch) -> tuple[int, int]:
        return max(batch.end - self.random.randint(24, 144), 1), min(batch.end + self.random.randint(12, 120), HOURS)

    def _plant_tables(self) -> dict[str, pl.DataFrame]:
        settings = {"horizon_start": at_hour(0), "horizon_end": at_hour(HOURS), "period_minutes": 60}
        routings = [(*key, routing.rate, routing.cost) for key, routing in self.routings.items()]
        changeovers = [(*key, *change) for key, change in self.changeovers.items()]
        uses = [(*key, *use) for key, routing in self.routings.items() for use in routing.uses.items()]
        stops = [
            (line, at_hour(stop.start), at_hour(stop.stop)) for line, stops in self.stops.items() for stop in stops
        ]
        return {
            "settings": build_frame("name value", [(name, str(value)) for name, value in settings.items()]),
            "lines": build_frame("line_id line_type", list(self.lines.items())),
            "routings": build_frame("line_type product_id tonnes_per_hour cost_per_hour", routings),
            "changeovers": build_frame("line_type from_product to_product hours cost", changeovers),
            "consumption": build_frame("line_type product_id material_id per_tonne", uses),
            "maintenance": build_frame("line_id start end", stops),
        }

    def _work_tables(self) -> dict[str, pl.DataFrame]:
        orders = [(b.order, b.product, b.quantity, *map(at_hour, self.windows[b.order])) for b in self.batches]
        running = [(b.order, b.line, b.product, at_hour(b.end)) for b in self.in_progress]
        return {
            "orders": build_frame("order_id product_id quantity earliest_end latest_end", orders),
            "in_progress": build_frame("order_id line_id product_id end", running),
        }

    def _stock_tables(self) -> dict[str, pl.DataFrame]:
        inventory, movements = [], []
        for acid in ACIDS:
            opening, daily = self._acid_supply(acid)
            inventory.append((acid, opening, None))
            movements += [(acid, at_hour(hour), daily) for hour in range(0, HOURS, 24)]
        inventory += [(product, *self._product_stock(product)) for product in PRODUCTS]
        # Each order is shipped when its window closes.
        shipments = [(b.product, at_hour(self.windows[b.order][1]), -b.quantity) for b in self.batches]
        movements += sorted(shipments, key=lambda shipment: shipment[1])
        return {
            "inventory": build_frame("item_id quantity capacity", inventory),
            "movements": build_frame("item_id time quantity", movements),
        }

    def _acid_supply(self, acid: str) -> tuple[int, int]:
        """Return an opening stock and a daily receipt that are just enough for the drawn schedule."""
        used = np.cumsum(sum(b.output() * b.routing.uses[acid] for b in self.in_progress + self.batches))
        daily = ceil(1.01 * used[-1] * 24 / HOURS)
        shortfall = (used - daily * (np.arange(HOURS) // 24 + 1)).max()
        return ceil(max(shortfall, 0) + 0.25 * daily), daily

    def _product_stock(self, product: str) -> tuple[int, int]:
        """Return a product's opening stock, and a capacity a little above what the drawn schedule needs."""
        opening, changes = 500 * self.random.randint(0, 4), np.zeros(HOURS + 1)
        for batch in self.in_progress + self.batches:
            if batch.product == product:
                changes[:HOURS] += batch.output()
                if batch.order in self.windows:
                    changes[self.windows[batch.order][1]] -= batch.quantity
        return opening, 500 * ceil(1.15 * (opening + np.cumsum(changes).max()) / 500) + 500


def _routing(rate: float, cost_per_tonne: float, uses: dict[str, float], waste: float) -> Routing:
    return Routing(round(rate), round(rate * cost_per_tonne), {a: round(t * waste, 4) for a, t in uses.items()})


def at_hour(hour: int) -> datetime:
    """Return the instant so many hours after the horizon starts."""
    return START + timedelta(hours=hour)


def build_frame(columns: str, rows: list[tuple[object, ...]]) -> pl.DataFrame:
    """Build a table from its column names, which are separated by spaces, and its rows."""
    return pl.DataFrame(rows, schema=columns.split(), orient="row", infer_schema_length=None)
