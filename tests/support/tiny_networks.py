"""Draws networks that are so small that their plans can be listed, and lists them. All times are whole hours."""

from collections import defaultdict
from itertools import accumulate, permutations
from math import exp, inf
from random import Random

from phosplan.models.campaigns.parameters import HOUR
from tests.support.cases import listed
from tests.support.network import FIXED, ORDERS, RECIPES, ROUTINGS, STEPS, STOPS

_HORIZON, _MOST_CAMPAIGNS = 9, 3


def tiny_network(seed):
    """Return two levels of processes on two facilities, with some of the optional inputs."""
    random = Random(seed)

    def maybe(header, *rows):
        return listed(header, [row for row in rows if random.random() < 0.3])

    recipes = [("mid", "RAW", "input", 1), ("mid", "MID", "output", 1), ("mid", "CO", "output", 0.5)]
    recipes += [("fin", "MID", "input", random.choice((0.5, 1))), ("fin", "FIN", "output", 1)]
    routings = [
        (
            name,
            name[:3],
            random.choice((2, 4)),
            *(random.choice(each) for each in ((1, 1, 2), (1, 2), *[(0, 0, 1)] * 3)),
            1,
        )
        for name in ("mid-1", "fin-1", random.choice(("mid-2", "fin-2")))
    ]
    products = ("FIN", "FIN", "MID", "MID", "CO", "RAW")
    orders = [(n, random.choice(products), random.randint(1, 4), f"h{random.randint(-1, 3)}") for n in range(3)]
    return {
        "settings": {
            "horizon_end": f"h{_HORIZON}",
            "degression_days": 1,
            "raw_materials": random.choice(("report", "enforce")),
        },
        "recipes": listed(RECIPES, recipes),
        "routings": listed(ROUTINGS, routings),
        "routing_facilities": listed(STEPS, [(row[0], 1, random.choice(("F1", "F1", "F2"))) for row in routings]),
        "orders": listed(ORDERS, orders),
        "inventory": listed("item_id,quantity", [("RAW", random.choice((4, 50))), ("MID", random.choice((0, 0, 3)))]),
        "movements": maybe("item_id,time,quantity", ("MID", "h3", 2), ("RAW", "h2", 4), ("MID", "h7", -2)),
        "suppliers": maybe("item_id,lead_hours", ("RAW", 3)),
        "frozen_zones": maybe("product_id,until", ("CO", "h1")),
        "maintenance": maybe(STOPS, ("F1", "h5", "h6"), ("F2", "h4", "h5")),
        "fixed_campaigns": maybe(FIXED, ("X", "mid-1", "h-1", 1)),
    }


def find_least_terms(problem):
    """Return the least tardiness of any plan of a few campaigns, and the least makespan of one that serves all."""
    tardiness = makespan = inf
    orders = [each for each in problem.demands if each.order is not None]
    given = [(product, time // HOUR, quantity) for product, time, quantity in problem.changes]
    given += [(each.product, each.due // HOUR, -each.quantity) for each in problem.demands if each.order is None]
    given += [(product, time // HOUR, 1000) for product, time in problem.unlimited_from.items()]
    fixed = [_timed(problem.routings[routing], start, batches) for routing, start, batches in problem.fixed]
    candidates = [each for each in _list_campaigns(problem) if all(_fit(each, other) for other in fixed)]
    for campaigns in _list_schedules([], candidates):
        if (levels := _replay(problem, given, campaigns)) is not None:
            for sequence in permutations(orders):
                cost, serves_all = _deliver(levels, sequence)
                end = max((end + routing.cleanup for routing, _, end, _ in (*fixed, *campaigns)), default=0) / HOUR
                tardiness, makespan = min(tardiness, cost), min(makespan, end if serves_all else inf)
    return tardiness, makespan


def _timed(routing, start, batches):
    return routing, start, start + routing.flow + batches * routing.cycle, batches


def _list_campaigns(problem):
    for routing in problem.routings:
        # Right after a fixed campaign of its own, a campaign needs no setup.
        setup = 0 if routing.index in problem.fixed_by_routing else routing.setup
        stops = [each for each in problem.shutdowns if each.facility in routing.facilities]
        for start in range(problem.processes[routing.process].frozen_until + setup, problem.horizon, HOUR):
            for batches in range(routing.min_batches, 4):
                closes = _timed(routing, start, batches)[2] + routing.cleanup
                if closes <= problem.horizon and all(closes <= s.start or s.end <= start - setup for s in stops):
                    yield _timed(routing, start, batches)


def _fit(one, other):
    (first, _, end, _), (second, start, _, _) = sorted((one, other), key=lambda each: each[1])
    return (
        first.facilities != second.facilities or end + (first is not second) * (first.cleanup + second.setup) <= start
    )


def _list_schedules(chosen, candidates):
    yield chosen
    for index, each in enumerate(candidates if len(chosen) < _MOST_CAMPAIGNS else ()):
        rest = [other for other in candidates[index + 1 :] if len(chosen) + 1 < _MOST_CAMPAIGNS and _fit(each, other)]
        yield from _list_schedules([*chosen, each], rest)


def _replay(problem, given, campaigns):
    """Return each product's stock by hour before the orders, or None if one is below zero."""
    changes = defaultdict(lambda: [0.0] * (_HORIZON + 1))
    for product, time, quantity in given:
        changes[product][time] += quantity
    for routing, start, _, batches in campaigns:
        process = problem.processes[routing.process]
        for begins in range(start, start + batches * routing.cycle, routing.cycle):
            for product, fraction in process.inputs.items():
                changes[product][begins // HOUR] -= fraction * routing.batch_size
            for product, fraction in process.outputs.items():
                changes[product][(begins + routing.flow + routing.cycle) // HOUR] += fraction * routing.batch_size
    levels = {product: list(accumulate(each)) for product, each in changes.items()}
    return levels if all(min(each) >= 0 for each in levels.values()) else None


def _deliver(levels, orders):
    """Let each order in turn leave as soon as it can. Return the tardiness, and whether all are served."""
    levels, cost, serves_all = dict(levels), 0.0, True
    for order in orders:
        stock, time = levels.get(order.product, [0] * (_HORIZON + 1)), _HORIZON + 1
        while time > order.due // HOUR and stock[time - 1] >= order.quantity:
            time -= 1
        levels[order.product] = stock[:time] + [level - order.quantity for level in stock[time:]]
        late = min(time, _HORIZON) - (order.due - order.overdue) / HOUR
        cost += order.quantity * exp(-order.due / HOUR / 24) * late / 24
        serves_all &= time <= _HORIZON
    return cost, serves_all
