"""Groups the demands into requirements. A requirement is one or more demands for a product, scheduled in one go."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from phosplan.models.campaigns.chains import compute_total_demands
from phosplan.models.campaigns.problem import SLACK, Demand, Problem

Requirement = Sequence[Demand]


def separate_demands(problem: Problem) -> list[Requirement]:
    """Return a requirement for each demand."""
    return [[demand] for demand in problem.demands]


def aggregate_demands(problem: Problem) -> list[Requirement]:
    """Join each product's demands, by due date, until they fill every minimum campaign (section 2.4.1, equation 15)."""
    by_product, opening = defaultdict(list), defaultdict[int, float](float)
    for demand in problem.demands:
        by_product[demand.product, demand.order is None, demand.priority].append(demand)
    for change in problem.changes:
        opening[change.product] += change.quantity * (change.time == 0)
    groups: list[Requirement] = []
    for (product, is_withdrawal, _), demands in by_product.items():
        # A campaign may fit a tank only because of the withdrawals that follow.
        least = inf if is_withdrawal and product in problem.tanks else _minimum_quantity(problem, product)
        groups += _group_demands(demands, 0.0 if is_withdrawal else opening[product], least)
    return sorted(groups, key=lambda group: group[0].index)


def _group_demands(demands: Sequence[Demand], stock: float, least: float) -> Iterator[Requirement]:
    """Yield runs of demands that add up to at least `least`. Those that the opening stock covers stay on their own."""
    group: list[Demand] = []
    for demand in demands:
        group.append(demand)
        stock -= demand.quantity
        if stock >= -SLACK or sum(each.quantity for each in group) >= least - SLACK:
            yield group
            group = []
    if group:
        yield group


def _minimum_quantity(problem: Problem, product: int) -> float:
    """Return the quantity of a product that fills the minimum campaign of every preferred routing in its chain."""
    demands = compute_total_demands(problem, product).items()
    preferred = (
        (routing, per_unit) for index, per_unit in demands for routing in problem.processes[index].routings[:1]
    )
    return max((routing.batch_size * routing.min_batches / per_unit for routing, per_unit in preferred), default=0.0)
