"""Raises the Lagrangian bound with subset-row cuts, over the schedules that a nearly optimal plan could use.

The Lagrangian bound is that of mixing schedules. A mix can make the orders a, b and c with half each of the schedules
ab, bc and ac, which no plan can. A subset-row cut rules that out: of the schedules that have two of the three orders,
at most one is used. A line may take the place of an order.

The bound is valid for these reasons. Suppose that a plan costs less than the Lagrangian bound plus a margin. Then the
net cost of each of its schedules is within that margin of the least on its line, and all such schedules are listed.
The plan also keeps every cut. So it costs at least the Lagrangian bound over the list, at any dual values of the rows
and the cuts. Hence no plan costs less than the lesser of that value and the first bound plus the margin.
"""

from collections import Counter
from collections.abc import Iterator
from math import inf

import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.bound.enumeration import Schedules, list_schedules
from phosplan.models.lines.bound.lagrangian import PriceSearch, TimeIsUpError
from phosplan.models.lines.bound.master import Duals, MasterProblem
from phosplan.models.lines.problem import Integers, Numbers
from phosplan.models.search.kernels import KernelCall, entry_kernel

# The first margin is this share of the bound. It then grows by half, or by less if the list would be too long.
_FIRST_MARGIN, _MARGIN_GROWTH, _MAX_OVERFLOWS = 1e-3, 0.5, 3
# The partial schedules of all lines, which limit the memory, and the tasks tried on one line, which cannot be stopped.
_MAX_NODES, _MAX_TRIES = 3_000_000, 30_000_000
_SLACK_MARGINS = 100
_NEW_SCHEDULES_PER_LINE = 20
_NEW_CUTS, _NEW_CUTS_PER_ROW, _LEAST_VIOLATION = 30, 3, 0.03
# The search for cuts cannot be stopped, and its time grows with the cube of the rows that it looks at.
_MAX_ROWS_FOR_CUTS = 500
# It gives up once so many rounds of cuts have gained less than this share of the margin.
_STALLED_ROUNDS, _STALLED_SHARE = 3, 0.03


def generate_bounds_with_cuts(search: PriceSearch) -> Iterator[float]:
    """Yield lower bounds, with a wider margin whenever that is what limits them. Holding must have no price."""
    relaxation = search.relaxation
    master = MasterProblem(relaxation.unserved_costs - search.prices, len(relaxation.subproblems))
    margin, growth, overflows = 0.0, _FIRST_MARGIN * max(search.bound, 1.0), 0
    while overflows < _MAX_OVERFLOWS:
        if (lists := _list_within(search, margin + growth)) is None:
            growth, overflows = growth / 2, overflows + 1
            continue
        margin, bound = margin + growth, -inf
        growth = growth if overflows else _MARGIN_GROWTH * margin
        for bound in _cut_in_rounds(search, master, lists, margin):
            yield min(bound, search.bound + margin)
        if bound < search.bound + margin:
            return


def typical_call() -> KernelCall:
    """Return the kernel with sample arguments, so that it can be compiled in advance."""
    duals = Duals(np.zeros(1), np.zeros((1, 3), np.int64), np.zeros(1))
    return _reduce_costs, (np.zeros((1, 1), np.int32), 0, duals, np.zeros(1, np.int64), np.zeros(1))


def _list_within(search: PriceSearch, margin: float) -> list[Schedules] | None:
    """Return each line's schedules whose net cost is within the margin of its least, or None if there are too many."""
    lists, nodes_left = [], _MAX_NODES
    for line, subproblem in enumerate(search.relaxation.subproblems):
        search.fill_labels(line, search.prices)
        least = search.least_net_costs[line]
        most_nodes = min(nodes_left, _MAX_TRIES // len(subproblem.tasks))
        if (listed := list_schedules(subproblem, search.prices, search.labels, least + margin, most_nodes)) is None:
            return None
        lists.append(listed)
        nodes_left = max(nodes_left - listed.nodes_used, 0)
    return lists


def _cut_in_rounds(
    search: PriceSearch, master: MasterProblem, lists: list[Schedules], margin: float
) -> Iterator[float]:
    """Yield the bound over the lists after each round of cuts, until it reaches the margin or stops rising."""
    master.set_slack_cost(_SLACK_MARGINS * margin)
    bounds = [-inf] * _STALLED_ROUNDS
    while True:
        bounds.append(_solve_over_lists(search, master, lists))
        yield bounds[-1]
        has_stalled = bounds[-1] - bounds[-1 - _STALLED_ROUNDS] < _STALLED_SHARE * margin
        if has_stalled or bounds[-1] >= search.bound + margin or not len(cuts := find_violated_cuts(*master.mix())):
            return
        master.add_cuts(cuts)


def _solve_over_lists(search: PriceSearch, master: MasterProblem, lists: list[Schedules]) -> float:
    """Add listed schedules to the master problem until none improves it, and return the bound at its dual values."""
    orders, tolerance = len(search.prices), 1e-6 + 1e-8 * search.bound
    while search.seconds_left() > 0 and (duals := master.solve(search.seconds_left())):
        prices = np.minimum(search.prices + duals.rows[:orders], search.relaxation.unserved_costs)
        bound, is_optimal = float(prices.sum() - duals.penalties.sum()), True
        for line, listed in enumerate(lists):
            reduced = listed.net_costs.copy()
            _reduce_costs(listed.orders, orders + line, duals, np.full(len(duals.rows), -1), reduced)
            bound += min(duals.rows[orders + line] + reduced.min(initial=inf), 0.0)
            improving = np.flatnonzero(reduced < -tolerance)
            if len(best := improving[np.argsort(reduced[improving])[:_NEW_SCHEDULES_PER_LINE]]):
                master.add_schedules(line, listed.orders[best], listed.net_costs[best])
                is_optimal = False
        if is_optimal:
            return bound
    raise TimeIsUpError


@entry_kernel
def _reduce_costs(orders: NDArray[np.int32], line_row: int, duals: Duals, holder: Integers, costs: Numbers) -> None:
    """Turn the net costs of a line's schedules into reduced costs. One that is not negative may be left too low.

    `holder` is scratch space: by row, the last schedule that was found to be in it.
    """
    for schedule in range(len(costs)):
        cost, holder[line_row] = costs[schedule] - duals.rows[line_row], schedule
        for order in orders[schedule]:
            if order < 0:
                break
            cost, holder[order] = cost - duals.rows[order], schedule
        for cut in range(len(duals.penalties)):
            if cost >= 0:
                break
            count = 0
            for place in range(3):
                count += holder[duals.cuts[cut, place]] == schedule
            cost += duals.penalties[cut] * (count >= 2)
        costs[schedule] = cost


def find_violated_cuts(members: NDArray[np.bool_], shares: Numbers) -> Integers:
    """Return the rows of the cuts that a mix breaks most, with only a few for each row.

    `members` tells for each schedule of the mix which rows it is in. A row that one schedule fills is in no such cut.
    """
    fractional = np.flatnonzero(members[shares < 1 - 1e-6].any(axis=0))[:_MAX_ROWS_FOR_CUTS]
    members = members[:, fractional]
    inside = members.astype(float)
    pairs = inside.T * shares @ inside
    found: list[tuple[float, int, int, int]] = []
    for first in range(len(pairs) - 2):
        rest = slice(first + 1, None)
        together = inside[members[:, first], rest]
        triples = together.T * shares[members[:, first]] @ together
        used = np.triu(pairs[first, rest] + pairs[first, rest, None] + pairs[rest, rest] - 2 * triples, 1)
        seconds, thirds = np.nonzero(used > 1 + _LEAST_VIOLATION)
        for index in np.argsort(-used[seconds, thirds])[:_NEW_CUTS]:
            second, third = seconds[index], thirds[index]
            found.append((used[second, third], first, first + 1 + second, first + 1 + third))
    cuts, counts = [], Counter[int]()
    for _, *rows in sorted(found, reverse=True):
        if all(counts[row] < _NEW_CUTS_PER_ROW for row in rows):
            counts.update(rows)
            cuts.append(rows)
    return fractional[np.array(cuts[:_NEW_CUTS], np.int64).reshape(-1, 3)]
