"""Restores the safety stocks in a finished plan, whose deliveries all stay as they are.

A safety stock is served like an order that is due at once, but stays in its tank: a reserve. So it is made as soon as
can be, and the stock is never below it from then on.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Demand, Problem
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker

# A level that cannot be reached is approached in these shares of it.
_SHARES = (1 / 2, 1 / 4, 1 / 8, 1 / 16)


def restore_safety_stocks(problem: Problem, plan: ScoredPlan) -> Plan:
    """Return the plan with the campaigns that restore the safety stocks, those of consumers before their suppliers'."""
    times = defaultdict[int, set[int]](set)
    for demand, time in zip(problem.demands, plan.deliveries.tolist(), strict=True):
        times[demand.product].add(time)
    reserves: dict[int, list[Demand]] = {}
    demands = list(problem.demands)
    for product in sorted(problem.safety_stocks, key=lambda each: problem.makers[each]):
        listed = _list_reserves(problem, product, sorted({0, *times[product]} - {NEVER}))
        reserves[product] = [replace(each, index=index) for index, each in enumerate(listed, len(demands))]
        demands += reserves[product]
    whole = replace(problem, demands=demands)
    worker = SearchWorker(
        packing.pack_network(whole),
        packing.pack_initial_schedule(whole),
        packing.StateAllocator(whole).allocate_state(),
    )
    worker.seed("safety stocks")
    worker.load(replace(plan, deliveries=np.append(plan.deliveries, [NEVER] * (len(demands) - len(problem.demands)))))
    for each in reserves.values():
        _restore(worker, each)
    _cut_needless_batches(worker)
    restored = worker.snapshot().to_plan()
    return replace(restored, deliveries=restored.deliveries[: len(problem.demands)])


def _list_reserves(problem: Problem, product: int, deliveries: Sequence[int]) -> Iterator[Demand]:
    """Yield a product's whole reserve, its shares, and with a tank one for the time between each two deliveries."""
    whole = Demand(0, "", product, problem.safety_stocks[product], 0, 0.0, is_reserve=True)
    yield whole
    yield from (replace(whole, quantity=share * whole.quantity) for share in _SHARES)
    if product in problem.tanks:
        yield from (replace(whole, due=start, until=end) for start, end in pairwise(deliveries))


def _restore(worker: SearchWorker, reserves: Sequence[Demand]) -> None:
    """Serve one product's reserves, as far as they are needed."""
    whole, shares, between = reserves[0], reserves[1 : len(_SHARES) + 1], reserves[len(_SHARES) + 1 :]
    restored = worker.serve(whole.index)
    # A tank may be too small for an order on top of the safety stock, and yet be refilled until the next order.
    for reserve in between:
        if reserve.until <= restored:
            worker.serve(reserve.index)
    for reserve in shares if restored == NEVER else ():
        worker.serve(reserve.index)


def _cut_needless_batches(worker: SearchWorker) -> None:
    """Cut the batches that nothing needs any more, such as the supplies of a campaign that a reserve has replaced."""
    # Cleaning up would move a late delivery, so each now counts as on time.
    demands = worker.network.demands
    demands["due"] = np.maximum(demands["due"], worker.snapshot().deliveries)
    worker.clean_up()
