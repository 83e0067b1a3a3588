"""What the decoder schedules in one go: a demand, or several for one product."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from phosplan.models.campaigns.chains import total_demands
from phosplan.models.campaigns.problem import SLACK, Demand, Problem

Requirement = Sequence[Demand]


def single(problem: Problem) -> list[Requirement]:
    return [[demand] for demand in problem.demands]


def aggregated(problem: Problem) -> list[Requirement]:
    """Section 2.4.1: a product's orders are joined, by due date, until they fill every minimum campaign (15)."""
    by_product, opening = defaultdict(list), defaultdict[int, float](float)
    for demand in problem.demands:
        by_product[demand.product, demand.order is None].append(demand)
    for change in problem.changes:
        opening[change.product] += change.quantity * (change.time == 0)
    groups = (
        group
        for (product, firm), demands in by_product.items()
        for group in _groups(demands, 0.0 if firm else opening[product], _least_quantity(problem, product))
    )
    return sorted(groups, key=lambda group: group[0].index)


def _groups(demands: Sequence[Demand], stock: float, least: float) -> Iterator[Requirement]:
    """The orders that the opening stock covers stay on their own."""
    group: list[Demand] = []
    for demand in demands:
        group.append(demand)
        stock -= demand.quantity
        if stock >= -SLACK or sum(each.quantity for each in group) >= least - SLACK:
            yield group
            group = []
    if group:
        yield group


def _least_quantity(problem: Problem, product: int) -> float:
    """On the preferred routings."""
    demands = total_demands(problem, product).items()
    preferred = (
        (routing, per_unit) for index, per_unit in demands for routing in problem.processes[index].routings[:1]
    )
    return max((routing.size * routing.min_batches / per_unit for routing, per_unit in preferred), default=0.0)
