"""Adds ships, plants, modes and the like to the cases of random_plants.py: `plant.typed(**random_plant_with(...))`.

Every option draws from a stream of its own, so leaving one out changes little else. Times are drawn in periods.
"""

from random import Random

from tests.support.cases import listed
from tests.support.random_plants import FAMILIES, draw_plant

# Each is a method of _OptionBuilder, applied in this order.
OPTIONS = ("modes", "holding", "spread", "separation", "plants", "ships")
# The features of the plain case without which an option would change nothing.
_NEEDS = {"spread": ("materials",), "separation": ("storage_areas",)}
# Those that change what a cargo needs, and that are too rare in the plain case.
_BESIDE_SHIPS = ("intermediates", "reported_stocks", "capacities", "in_progress")
_OWNED_TABLES = ("inventory", "movements", "storage_areas")


def random_plant_with(options, seed, objective=None, without=(), most_orders=3):
    """Return the tables and settings of a random case that has these OPTIONS."""
    assert set(options) <= set(OPTIONS)
    objective = objective or Random(f"{seed} objective").choice(("cost", "cost", "cost", "cost", "makespan", "peak"))
    always = [feature for option in options for feature in _NEEDS.get(option, ())]
    if "ships" in options:
        always += Random(f"{seed} port").sample(_BESIDE_SHIPS, seed % 3)
    size = {"period_hours": (1, 1, 0.5, 0.75, 2), "line_counts": (2,) if "plants" in options else (1, 1, 2)}
    builder = _OptionBuilder(draw_plant(seed, objective, without, always, most_orders=most_orders, **size))
    for option in (option for option in OPTIONS if option in options):
        getattr(builder, option)(Random(f"{seed} {option}"))
    return builder.tables()


def draw_options(seed):
    """Return a random mix of at least two OPTIONS."""
    random = Random(f"{seed} options")
    return tuple(random.sample(OPTIONS, random.randint(2, len(OPTIONS))))


class _OptionBuilder:
    """Holds a plain case as rows, which are dictionaries. Each method that OPTIONS names adds to it."""

    def __init__(self, plain):
        self.hours, self.periods, self.products = plain.hours, plain.periods, plain.products
        texts = plain.tables()
        self.settings = texts.pop("settings")
        self.rows = {name: _read_rows(text) for name, text in texts.items()}

    def tables(self):
        return {name: _write_rows(rows) for name, rows in self.rows.items() if rows} | {"settings": self.settings}

    def modes(self, random):
        """Give most routings a slower mode, which may be cheaper and use less acid. Pin some work to it."""
        for routing in [row for row in self.rows["routings"] if random.random() < 0.7]:
            made = {name: routing[name] for name in ("line_type", "product_id")} | {"mode_id": "slow"}
            rate = float(routing["tonnes_per_hour"]) * random.choice((0.5, 0.75))
            self.rows["routings"].append(made | {"tonnes_per_hour": rate, "cost_per_hour": random.randint(1, 8)})
            routing["mode_id"] = random.choice((None, "full"))
            if random.random() < 0.7:
                self.rows["consumption"].append(made | {"material_id": "acid", "per_tonne": random.choice((0, 0.4, 1))})
        for work in self.rows["orders"] + self.rows["in_progress"]:
            kinds = {row["line_type"] for row in self.rows["lines"] if work["line_id"] in (None, row["line_id"])}
            routings = [row for row in self.rows["routings"] if row["product_id"] == work["product_id"]]
            if random.random() < 0.25:
                work["mode_id"] = random.choice([row.get("mode_id") for row in routings if row["line_type"] in kinds])

    def holding(self, random):
        for order in self.rows["orders"]:
            order["early_cost_per_hour"] = random.choice((None, 0.5, 1, 3, 10))
            if not order["latest_end"] and not order["earliest_end"]:
                order["latest_end"] = self._at(self.periods + random.choice((-2.5, -2, -1, 0, 3)))

    def spread(self, random):
        """Spread movements over a few periods, which may reach beyond either end of the horizon."""
        for movement in self.rows["movements"]:
            middle = float(movement["time"][1:]) / self.hours
            movement["time"] = self._at(middle - random.choice((0, 1, 2.5, 4)))
            movement["end"] = self._at(middle + random.choice((0, 0.5, 2, 5)))

    def separation(self, random):
        """Put all products in one family, so that they meet, and give the areas some more room for the walls."""
        for row in self.rows["products"]:
            row["family_id"] = "F"
        for area in self.rows["storage_areas"]:
            tonnes = random.choice((None, 5, 10, 20, 30))
            area.update(
                family_id="F", separation_tonnes=tonnes, capacity=float(area["capacity"]) + random.randint(5, 25)
            )

    def plants(self, random):
        """Put the two lines at two plants, with transfers between them, and perhaps to a depot."""
        plants = ("North", "South")
        for line, plant in zip(self.rows["lines"], plants, strict=True):
            line["plant_id"] = plant
        for name in _OWNED_TABLES:
            self.rows[name] = [
                row | {"plant_id": plant} for row in self.rows[name] for plant in plants if random.random() < 0.9
            ]
        ways = [plants, plants[::-1], ("North", "Depot")]
        self.rows["transfers"] = [
            {"from_plant": source, "to_plant": target, "cost_per_tonne": random.choice((0, 0.1, 0.5))}
            | {"hours": random.choice((0, 0.5, 1, 1, 1.25, 2))}
            for source, target in ways[: random.randint(1, 3)]
        ]
        wanted = [None, *(row["to_plant"] for row in self.rows["transfers"])]
        for order in self.rows["orders"]:
            order["plant_id"] = random.choice(wanted)
        for work in self.rows["in_progress"]:
            work["to_plant"] = random.choice((None, "South"))

    def ships(self, random):
        """Add one or two berths, and one or two ships that take some of what is ordered or in stock."""
        plants = [row.get("plant_id") for row in self.rows["lines"]]
        berths = [
            {"berth_id": name, "tonnes_per_hour": random.choice((8, 12, 30)) / self.hours, "plant_id": plant}
            for name, plant in zip(("Q1", "Q2"), (plants[0], plants[-1]), strict=True)
        ]
        self.rows["berths"] = berths[: 2 if plants[0] else random.randint(1, 2)]
        self.rows["ships"] = [self._draw_ship(random, name) for name in ("S1", "S2")[: random.choice((1, 2, 2))]]
        self._add_cargoes(random, plants[0])
        if random.random() < 0.5:
            start, berth = random.randint(1, self.periods - 3), random.choice(self.rows["berths"])["berth_id"]
            end = start + random.choice((0.5, 1, 3))
            self.rows["maintenance"].append({"line_id": berth, "start": self._at(start), "end": self._at(end)})

    def _draw_ship(self, random, name):
        arrival = random.choice((-2, 0, 0, 1, 1.5, 2, 3, 4, self.periods - 1, self.periods + 1))
        berth = random.choice(self.rows["berths"])
        return {
            "ship_id": name,
            "arrival": self._at(arrival),
            "laytime_hours": random.choice((0, 1.5, 2, 2, 4, 20)),
            "demurrage_per_hour": random.choice((0, 1, 5, 5, 20)),
            "plant_id": berth["plant_id"] if random.random() < 0.2 else None,
            "berth_id": berth["berth_id"] if random.random() < 0.2 else None,
            "pinned_start": self._at(self.periods - random.randint(3, 5)) if random.random() < 0.15 else None,
            "earliest_start": self._at(random.choice((2.5, 5, self.periods))) if random.random() < 0.15 else None,
        }

    def _add_cargoes(self, random, plant):
        """Take cargoes from what the orders and the work in progress make, and from a stock that is added."""
        supply = dict.fromkeys(FAMILIES, 0.0)
        for order in self.rows["orders"]:
            supply[order["product_id"]] += float(order["quantity"])
        for work in self.rows["in_progress"]:
            supply[work["product_id"]] += 8 * max(float(work["end"][1:]) / self.hours, 0)
        received = {"item_id": random.choice(list(FAMILIES)), "quantity": 10, "plant_id": plant}
        self.rows["movements"].append(received | {"time": self._at(random.choice((0, 0, 3)))})
        supply[received["item_id"]] += received["quantity"]
        products = [product for product, tonnes in supply.items() if tonnes]
        self.rows["cargoes"] = [
            {"ship_id": ship["ship_id"], "product_id": product}
            | {"quantity": round(min(supply[product] * random.choice((0.25, 0.4, 0.5)), 20), 1)}
            for ship in self.rows["ships"]
            for product in random.sample(products, random.randint(1, min(len(products), 2)))
        ]

    def _at(self, periods):
        return f"h{periods * self.hours:g}"


def _read_rows(text):
    header, *rows = (row.split(",") for row in text.split(" | "))
    return [{name: cell or None for name, cell in zip(header, row, strict=True)} for row in rows]


def _write_rows(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    return listed(",".join(names), ([row.get(name) for name in names] for row in rows))
