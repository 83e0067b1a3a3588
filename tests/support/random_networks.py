"""Generates small random networks, with every kind of recipe and every optional table."""

from itertools import product
from random import Random

from tests.support.cases import listed
from tests.support.network import FIXED, ORDERS, RECIPES, ROUTINGS, STEPS, STOPS

_TERMS = ("inventory", "earliness", "tardiness", "setup", "cleanup", "makespan", "priority")
MAKESPAN_ONLY = {f"weight_{term}": int(term == "makespan") for term in _TERMS} | {"method": "auto"}


def random_network(seed):
    """Return the settings and tables of a random case, as keyword arguments for `network.typed`."""
    random = Random(seed)
    horizon, facilities = random.choice((120, 300, 600)), [f"F{n}" for n in range(random.randint(2, 7))]
    recipes, made = _recipes(random)
    routings, steps = _routings(random, sorted({row[0] for row in recipes}), facilities)
    weights = {f"weight_{term}": random.choice((0, 0.5, 3, 50)) for term in _TERMS if random.random() < 0.5}
    weights |= {"weight_inventory": 0, "weight_earliness": 0} if seed % 4 == 0 else {}

    def time(first=0, last=horizon):
        return f"h{random.randint(2 * first, 2 * last) / 2}"

    def some(items, share):
        return [item for item in items if random.random() < share]

    kinds, items = ("order", "forecast"), [*made, *made, "RAW"]
    orders = [
        (f"o{n}", random.choice(items), random.randint(1, 60), time(-10, horizon + 5), random.choice(kinds))
        for n in range(random.randint(1, 9))
    ]
    # The fixed campaign comes before the shutdowns, so that the two never overlap.
    fixed = [("X", random.choice(routings)[0], time(-10, 12), random.randint(1, 4))]
    stops = [
        (name, f"h{(start := random.randint(60, horizon))}", time(start, start + 40))
        for name in some(2 * facilities, 0.3)
    ]
    moves = [(item, time(horizon // 3), random.choice((-12, 7, 30))) for item in some([*made, "RAW"], 0.25)]
    settings = {
        "period_minutes": random.choice((15, 60, 60, 240)),
        "degression_days": random.choice((3, 70)),
        "forecast_weight": 0.5,
    }
    return {
        "settings": {"horizon_end": f"h{horizon}"} | settings | weights,
        "facilities": listed("facility_id,plant_id", [(name, f"P{n % 2}") for n, name in enumerate(facilities)]),
        "recipes": listed(RECIPES, recipes),
        "routings": listed(ROUTINGS, routings),
        "routing_facilities": listed(STEPS, steps),
        "orders": listed(f"{ORDERS},kind", orders),
        "inventory": listed("item_id,quantity", [(item, random.randint(0, 50)) for item in some([*made, "RAW"], 0.5)]),
        "movements": listed("item_id,time,quantity", moves),
        "frozen_zones": listed("product_id,until", [(item, time(0, 40)) for item in some(made, 0.2)]),
        "maintenance": listed(STOPS, stops),
        "fixed_campaigns": listed(FIXED, some(fixed, 0.5)),
    }


def spoilt_network(seed):
    """Return a random case with best_effort and mishaps: breakdowns, withdrawals, and starved fixed campaigns."""
    case, random = random_network(seed), Random(f"mishaps {seed}")

    def rows(table):
        return [row.split(",") for row in case[table].split(" | ")[1:]]

    made = [row[1] for row in rows("recipes") if row[2] == "output"]
    # Far enough apart not to overlap each other, which no plan could mend.
    starts = (random.randint(-8, 8), random.randint(40, 45), random.randint(80, 90))
    fixed = [
        (f"C000{n + 1}", random.choice(rows("routings"))[0], f"h{at}", random.randint(1, 4))
        for n, at in enumerate(starts)
    ]
    stops = [
        (name, f"h{(at := random.randint(-5, 90))}", f"h{at + random.choice((2, 20, 700))}")
        for name, _ in random.sample(rows("facilities"), 2)
    ]
    moves = [(random.choice(made), f"h{random.randint(0, 60)}", random.choice((-200, -30, -5, 20))) for _ in range(3)]
    orders = [
        (*row[:2], random.choice((0, 900, *[row[2]] * 6)), *row[3:], random.randint(1, 3)) for row in rows("orders")
    ]
    return case | {
        "settings": case["settings"]
        | {"best_effort": "true", "method": random.choice(("auto", "auto", "due_date")), "work_limit": 100},
        "fixed_campaigns": listed(FIXED, fixed),
        "maintenance": listed(STOPS, rows("maintenance") + stops),
        "movements": listed("item_id,time,quantity", rows("movements") + moves),
        "orders": listed(f"{ORDERS},kind,priority", orders),
    }


def limited_network(seed):
    """Return a random case with tanks, safety stocks, holding weights and suppliers. Every third is a bad week."""
    case, random = (random_network if seed % 3 else spoilt_network)(seed), Random(f"limits {seed}")
    opening = dict(row.split(",") for row in case["inventory"].split(" | ")[1:])
    stocks = [("RAW", random.choice((0, 40, 300, 2000)), None, None, 1)]
    for item in (row.split(",")[1] for row in case["recipes"].split(" | ") if ",output," in row):
        capacity = random.choice((None, None, 0, 10, 25, 40, 60, 100))
        safety = random.choice((None, None, 15 if capacity is None else capacity / 4))
        stocks.append((item, opening.get(item, 0), capacity, safety, random.choice((1, 1, 0, 4))))
    return case | {
        "settings": case["settings"] | {"raw_materials": random.choice(("report", "enforce"))},
        "inventory": listed("item_id,quantity,capacity,safety_stock,holding_weight", stocks),
        "suppliers": listed("item_id,lead_hours", [("RAW", random.choice((0, 30, 70.5, 900)))][: random.randint(0, 1)]),
    }


def random_shop(seed, jobs, steps, facilities, *, held=1, changeover=0, stops=0, batches=1):
    """Return a flexible job shop, in which only the makespan counts.

    A routing holds up to `held` facilities, and has a setup and a cleanup of up to `changeover` hours. A job has up to
    `batches` batches, and there are `stops` shutdowns.
    """
    random, names = Random(seed), [f"F{n}" for n in range(facilities)]
    recipes, routings, holds = [], [], []
    for job, step in product(range(jobs), range(steps)):
        name, before = f"J{job}-{step}", f"J{job}-{step - 1}" if step else "RAW"
        recipes += [(name, before, "input", 1), (name, name, "output", 1)]
        for routing in (f"{name}-{n}" for n in range(random.randint(1, 3))):
            hours = (random.randint(2, 12), 0, random.randint(0, changeover), random.randint(0, changeover))
            routings.append((routing, name, 1, 1, *hours, 1))
            holds += [(routing, *each) for each in enumerate(random.sample(names, random.randint(1, held)))]
    busy = 7 * jobs * steps * batches // facilities
    starts = [random.randint(0, busy) for _ in range(stops)]
    return {
        "settings": MAKESPAN_ONLY | {"horizon_end": f"h{20 * facilities * busy}"},
        "facilities": listed("facility_id,plant_id", [(name, "P") for name in names]),
        "recipes": listed(RECIPES, recipes),
        "routings": listed(ROUTINGS, routings),
        "routing_facilities": listed(STEPS, holds),
        "orders": listed(
            ORDERS, [(job, f"J{job}-{steps - 1}", random.randint(1, batches), "h0") for job in range(jobs)]
        ),
        "maintenance": listed(
            STOPS, [(random.choice(names), f"h{at}", f"h{at + random.randint(2, 20)}") for at in starts]
        ),
    }


def _recipes(random):
    """Return the rows of `recipes`, and the products that they make."""
    recipes, made = [], []
    for number in range(random.randint(1, 5)):
        inputs = ["RAW", *random.sample(made, min(random.randint(0, 2), len(made)))]
        outputs = [f"M{number}{letter}" for letter in "ab"[: random.choice((1, 1, 1, 2))]]
        recipes += [(f"p{number}", item, "input", random.choice((0.1, 0.37, 0.5, 1))) for item in inputs]
        recipes += [(f"p{number}", item, "output", random.choice((0.3, 0.7, 1, 1))) for item in outputs]
        made += outputs
    return recipes, made


def _routings(random, processes, facilities):
    """Return the rows of `routings` and of `routing_facilities`."""
    routings, steps = [], []
    for process in processes:
        for rank in range(1, random.choice((1, 2, 3, 9)) + 1):
            hours = (random.choice((1, 2, 2.5, 0.3333)), *(random.choice((0, 0, 1.5, 4)) for _ in range(3)))
            routings.append(
                (f"{process}-{rank}", process, random.choice((5, 10, 25)), random.randint(1, 4), *hours, rank)
            )
            steps += [(f"{process}-{rank}", step, random.choice(facilities)) for step in range(random.randint(1, 3))]
    return routings, steps
