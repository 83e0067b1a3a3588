"""Tiny synthetic lines cases that mix the optional features at random: `plant.typed(**random_plant(seed))`.

Every feature draws from a stream of its own, so leaving one out changes little else. Times are drawn in periods.
"""

from itertools import permutations
from math import ceil
from random import Random

OBJECTIVES = ("cost", "makespan", "peak")
FAMILIES = {"A": "F", "B": "F", "C": "G"}
# How often each feature is in a case. Each is a method of PlantBuilder, applied in this order.
FEATURES = {
    "windows": 0.6,
    "earliest_starts": 0.25,
    "pulls": 0.5,
    "pins": 0.25,
    "splits": 0.3,
    "lateness": 0.3,
    "in_progress": 0.5,
    "maintenance": 0.4,
    "shifts": 0.2,
    "reduced_rates": 0.3,
    "family_changeovers": 0.3,
    "default_changeovers": 0.25,
    "forbidden_changeovers": 0.35,
    "materials": 0.35,
    "intermediates": 0.15,
    "capacities": 0.3,
    "storage_areas": 0.25,
    "reported_stocks": 0.1,
}
STOCK_LIMITS = ("materials", "intermediates", "capacities", "storage_areas")

_HEADERS = {
    "lines": "line_id,line_type",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour",
    "products": "product_id,family_id",
    "changeovers": "line_type,from_product,to_product,hours,cost",
    "family_changeovers": "line_type,from_family,to_family,hours,cost",
    "forbidden_changeovers": "line_type,from_product,to_product",
    "orders": "order_id,product_id,quantity,earliest_end,latest_end,earliest_start,pull,line_id,pinned_start,min_lot,"
    "late_cost_per_hour",
    "in_progress": "order_id,line_id,product_id,end",
    "maintenance": "line_id,start,end",
    "shifts": "line_id,weekday,start,end",
    "reduced_rates": "line_id,start,end,factor",
    "consumption": "line_type,product_id,material_id,per_tonne",
    "inventory": "item_id,quantity,capacity",
    "movements": "item_id,time,quantity",
    "storage_areas": "area_id,family_id,start,end,capacity",
}


def random_plant(seed, objective=None, without=(), always=()):
    """Return a random case's tables and settings. `without` and `always` name FEATURES, and `without` wins."""
    return draw_plant(seed, objective, without, always).tables()


def draw_plant(seed, objective=None, without=(), always=(), **size):
    """Return the builder that holds such a case. `size` is passed on to it."""
    assert {*without, *always} <= set(FEATURES)
    builder = PlantBuilder(Random(f"{seed} plant"), **size)
    builder.settings["objective"] = objective or Random(f"{seed} objective").choice(OBJECTIVES)
    for feature, share in FEATURES.items():
        random = Random(f"{seed} {feature}")
        if (random.random() < share or feature in always) and feature not in without:
            getattr(builder, feature)(random)
    return builder


class PlantBuilder:
    """Draws a plain case. Each method that FEATURES names then adds that feature to it."""

    def __init__(self, random, period_hours=(1, 1, 1, 0.5, 2), line_counts=(1, 1, 2, 2, 2, 3), most_orders=5):
        self.rows = {name: [] for name in _HEADERS}
        self.hours = random.choice(period_hours)
        self.lines = {f"L{n + 1}": random.choice("XY") for n in range(random.choice(line_counts))}
        self.outputs = {}  # tonnes a period, by line type and product
        self._add_routings(random)
        count = min(random.choice((2, 3, 3, 4, 4, 5)), len(self.lines) + 3, most_orders)
        self.orders = [self._draw_order(random, number) for number in range(count)]
        self.products = sorted({order["product_id"] for order in self.orders})
        work = sum(self._periods(order) + 1 for order in self.orders) / len(self.lines)
        self.periods = min(max(ceil(work) + random.randint(4, 6), 8), 14)
        self.settings = {
            "horizon_end": self._at(self.periods + random.choice((0, 0, 0, 0.5))),
            "period_minutes": round(60 * self.hours),
            "critical_material": "acid",
        }
        self.running = dict.fromkeys(FAMILIES, 0)  # about what the orders in progress make

    def tables(self):
        orders = [[order.get(column) for column in _HEADERS["orders"].split(",")] for order in self.orders]
        rows = self.rows | {"lines": list(self.lines.items()), "products": list(FAMILIES.items()), "orders": orders}
        texts = {name: " | ".join([header, *map(_csv_row, rows[name])]) for name, header in _HEADERS.items()}
        return texts | {"settings": self.settings}

    def windows(self, random):
        for order in self.orders:
            end = random.randint(min(self._periods(order) + 2, self.periods), self.periods)
            if random.random() < 0.5:
                order["earliest_end"] = self._at_or_after(random, end - random.randint(1, 3))
            if random.random() < 0.5:
                order["latest_end"] = self._at_or_after(random, end + random.randint(0, 3))

    def earliest_starts(self, random):
        for order in _one_or_two(random, self.orders):
            order["earliest_start"] = self._at_or_after(random, random.randint(1, self.periods // 2))

    def pulls(self, random):
        for order in self.orders:
            order["pull"] = random.choice((0, 0, 0.25, 0.5, 1))

    def pins(self, random):
        order, kind = random.choice(self.orders), random.choice(("line", "start", "both", "end"))
        if kind in ("line", "both"):
            order["line_id"] = random.choice(self._lines_for(order["product_id"]))
        start = random.randint(2, max(self.periods - self._periods(order) - 1, 2))
        if kind != "line":
            order.update(earliest_start=None, earliest_end=None, latest_end=None)
        if kind in ("start", "both"):
            order["pinned_start"] = self._at(start)
        if kind == "end":
            order["earliest_end"] = order["latest_end"] = self._at(start + self._periods(order))

    def splits(self, random):
        """Let a large order be split, and often leave too little time to make it in one lot."""
        order = max(self.orders, key=lambda order: order["quantity"])
        order["quantity"] = random.choice((30, 36, 40))
        outputs = [self.outputs[self.lines[line], order["product_id"]] for line in self._lines_for(order["product_id"])]
        if len(outputs) > 1 and not order.get("pinned_start") and random.random() < 0.5:
            end = max(ceil(order["quantity"] / max(outputs)) - 1, ceil(order["quantity"] / sum(outputs)))
            order.update(earliest_start=None, earliest_end=None, line_id=None, latest_end=self._at(end))
        order["min_lot"] = round(order["quantity"] * random.choice((0.25, 0.3, 0.4, 0.5)), 1)
        self.settings["max_lots"] = random.choice((2, 3)) if len(self.orders) < 4 else 2

    def lateness(self, random):
        for order in _one_or_two(random, self.orders):
            order["late_cost_per_hour"] = random.choice((0, 1, 3, 10))
            order["earliest_end"] = None
            order["latest_end"] = self._at_or_after(random, self._periods(order) + random.randint(1, 7))

    def in_progress(self, random):
        for line in _one_or_two(random, list(self.lines)):
            product = random.choice([p for p in FAMILIES if line in self._lines_for(p)])
            end = random.choice((-1, 0, 1, 1.5, 2, 2.5))
            self.rows["in_progress"].append((f"w{line}", line, product, self._at(end)))
            self.running[product] += ceil(max(end, 0) * self.outputs[self.lines[line], product])

    def maintenance(self, random):
        for line in _one_or_two(random, list(self.lines)):
            self.rows["maintenance"].append((line, *self._span(random, 1, 2)))

    def shifts(self, random):
        """Add a night shift, a break, and two shifts that meet within a period."""
        line, pause = random.choice((None, *self.lines)), random.randint(2, 5)
        times = [f"{int(hours):02}:{round(hours % 1 * 60):02}" for hours in self._handovers(random, pause)]
        self.rows["shifts"] += [
            (line, "sun", "22:00", times[0]),
            (line, "mon", times[1], times[2]),
            (line, "mon", times[2], times[2]),
        ]

    def reduced_rates(self, random):
        for _ in range(random.randint(1, 3)):
            line = random.choice(list(self.lines))
            self.rows["reduced_rates"].append((line, *self._span(random, 2, 5), random.choice((0.25, 0.5, 0.5, 0.8))))

    def family_changeovers(self, random):
        for kind in sorted(set(self.lines.values())):
            for families in ("FF", "FG", "GF"):
                self.rows["family_changeovers"].append((kind, *families, *self._draw_changeover(random)))
        self._drop_changeovers(random)

    def default_changeovers(self, random):
        self.settings["default_changeover_hours"], self.settings["default_changeover_cost"] = self._draw_changeover(
            random
        )
        self._drop_changeovers(random)

    def forbidden_changeovers(self, random):
        pair = random.sample(self.products if len(self.products) > 1 else list(FAMILIES), 2)
        self.rows["forbidden_changeovers"].append((random.choice((None, *self.lines.values())), *pair))

    def materials(self, random):
        """Give too little acid to start everything at once, and add a receipt."""
        uses = {p: [row[3] for row in self.rows["consumption"] if row[1:3] == (p, "acid")] for p in FAMILIES}
        running = sum(tonnes * max(uses[product]) for product, tonnes in self.running.items())
        need = sum(order["quantity"] * sum(each := uses[order["product_id"]]) / len(each) for order in self.orders)
        opening = round(need * random.uniform(0.2, 0.6))
        if opening + running and (running or random.random() < 0.8):
            self.rows["inventory"].append(("acid", opening + running, None))
        else:
            opening = 0
        time = self._at_or_after(random, random.randint(3, self.periods // 2 + 1))
        self.rows["movements"].append(("acid", time, ceil(need * random.uniform(1, 1.3)) - opening))

    def intermediates(self, random):
        """Make one product from another, whose stock is then limited."""
        if len(self.products) < 2:
            return
        source, target = random.sample(self.products, 2)
        share = round(min(self._tonnes_ordered(source) / self._tonnes_ordered(target), 1) * random.uniform(0.4, 0.9), 2)
        self.rows["consumption"] += [(kind, target, source, share) for kind, p in self.outputs if p == target]
        self.rows["movements"].append((source, self._at(0), ceil(self.running[target] * share) + 1))

    def capacities(self, random):
        for product in _one_or_two(random, self.products):
            opening, ordered = random.choice((0, 5)), self._tonnes_ordered(product)
            room = opening + self.running[product] + ceil(ordered * random.uniform(0.4, 0.9))
            self.rows["inventory"].append((product, opening, room))
            self.rows["movements"].append((product, self._late_time(random), -ceil(ordered * random.uniform(0.6, 1.1))))

    def storage_areas(self, random):
        """Add one area throughout, and one that the family has for a part of the horizon."""
        family = FAMILIES[random.choice(self.products)]
        members = [product for product in FAMILIES if FAMILIES[product] == family]
        ordered, running = (
            sum(map(self._tonnes_ordered, members)),
            sum(self.running[product] + 5 for product in members),
        )
        self.rows["storage_areas"].append(("hall", family, None, None, running + round(ordered * 0.25)))
        if random.random() < 0.6:
            self.rows["storage_areas"].append(("shed", family, self._late_time(random), None, ordered))
            return
        self.rows["storage_areas"].append(("shed", family, None, self._at(self.periods - 1), round(ordered * 0.3)))
        for product in members:
            self.rows["movements"].append((product, self._late_time(random), -self._tonnes_ordered(product) - 5))

    def reported_stocks(self, _):
        self.settings["stocks"] = "report"

    def _add_routings(self, random):
        kinds = sorted(set(self.lines.values()))
        lacking = (random.choice(kinds), random.choice(list(FAMILIES))) if len(kinds) > 1 else None
        for kind in kinds:
            made = [product for product in FAMILIES if (kind, product) != lacking]
            for product in made:
                self.outputs[kind, product] = output = random.choice((8, 10, 10, 15))
                self.rows["routings"].append((kind, product, output / self.hours, random.randint(2, 12)))
                self.rows["consumption"].append((kind, product, "acid", random.choice((0.5, 1, 1.5, 2))))
            self.rows["changeovers"] += [
                (kind, *pair, *self._draw_changeover(random)) for pair in permutations(made, 2)
            ]

    def _draw_order(self, random, number):
        quantity = random.choice((6, 10, 15, 20, 20, 24, 30))
        return {"order_id": f"o{number + 1}", "product_id": random.choice(list(FAMILIES)), "quantity": quantity}

    def _draw_changeover(self, random):
        return random.choice((0, 0.5, 1, 1, 2)) * self.hours, random.randint(0, 15)

    def _drop_changeovers(self, random):
        self.rows["changeovers"] = [row for row in self.rows["changeovers"] if random.random() < 0.4]

    def _handovers(self, random, pause):
        return [periods * self.hours for periods in (pause, pause + random.choice((0.5, 1, 2)), pause + 3.5)]

    def _lines_for(self, product):
        return [line for line, kind in self.lines.items() if (kind, product) in self.outputs]

    def _periods(self, order):
        """Return the periods that an order takes on its slowest line."""
        return ceil(order["quantity"] / min(t for (_, p), t in self.outputs.items() if p == order["product_id"]))

    def _tonnes_ordered(self, product):
        return sum(order["quantity"] for order in self.orders if order["product_id"] == product)

    def _at(self, periods):
        return f"h{periods * self.hours:g}"

    def _at_or_after(self, random, periods):
        """Return the time of this period boundary, or now and then half a period later."""
        return self._at(periods + random.choice((0, 0, 0, 0.5)))

    def _late_time(self, random):
        return self._at_or_after(random, random.randint(self.periods // 2 - 1, self.periods - 3))

    def _span(self, random, shortest, longest):
        start = random.randint(0, self.periods // 2)
        return self._at_or_after(random, start), self._at(start + random.randint(shortest, longest))


def _one_or_two(random, things):
    return random.sample(things, random.randint(1, min(len(things), 2)))


def _csv_row(row):
    return ",".join("" if cell is None else str(cell) for cell in row)
