"""Bounds the work that orders cannot avoid on groups of facilities, and with it the makespan.

What orders need beyond all stocks and receipts must be made, and so must the inputs of that. A group is the facilities
of all the routings of some process. Any process whose routings each hold one of them cannot avoid the group, and needs
at least the time there of its quickest routing. That work begins no sooner than the first of these processes can start,
and is followed by at least the shortest way from one of them to an order.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from heapq import heapify, heappop, heappush
from math import ceil, gcd
from typing import NamedTuple

from phosplan.models.campaigns.bound.supply import TOLERANCE, SupplyBound
from phosplan.models.campaigns.problem import Demand, Problem, Routing

# No more groups are formed once this many processes have been compared with one. Any choice of groups is valid.
_MOST_COMPARISONS = 50_000


class Group(NamedTuple):
    """A group is a set of facilities, with the needed processes that cannot avoid it."""

    size: int
    # By process, each routing with the number of the group's facilities that it holds.
    users: Mapping[int, list[tuple[Routing, int]]]
    head: int  # none of their work begins sooner


class LoadBound:
    """Finds the unavoidable work. `needs` has by process the throughput that all the orders together need."""

    def __init__(self, problem: Problem, supply: SupplyBound) -> None:
        self._problem, self._supply = problem, supply
        self._arrivals = defaultdict[int, float](lambda: TOLERANCE)
        for product, _, quantity in problem.changes:
            self._arrivals[product] += max(quantity, 0.0)
        self.orders = [each for each in problem.demands if each.order is not None]
        self.needs = self.find_needs(self.orders)

    def find_needs(self, orders: Iterable[Demand], *, is_additive: bool = False) -> dict[int, float]:
        """Return by process, consumers first, the least throughput with which these orders can be served.

        One batch may serve the orders for two co-products. With `is_additive` only a process's largest output counts,
        so that several orders together need at least the sum of what each needs alone.
        """
        problem, wanted, needs = self._problem, defaultdict[int, float](float), {}
        for order in orders:
            wanted[order.product] += order.quantity
        seen = {problem.makers[product] for product in wanted}
        heapify(waiting := list(seen))
        while waiting:
            process = problem.processes[heappop(waiting)]
            outputs = [max(process.outputs, key=process.outputs.__getitem__)] if is_additive else process.outputs
            need = max((wanted[each] * (1 - 1e-9) - self._arrivals[each]) / process.outputs[each] for each in outputs)
            if need > 0 and process.routings:
                needs[process.index] = need
                for product, fraction in process.inputs.items():
                    wanted[product] += fraction * need
                    if problem.makers[product] not in seen:
                        seen.add(problem.makers[product])
                        heappush(waiting, problem.makers[product])
        return needs

    @cached_property
    def tails(self) -> dict[int, int]:
        """The least time that the later processes still take once a process has made all that is needed of it.

        It is given by the index of each needed process, and is 0 for one that makes an ordered product.
        """
        problem, tails = self._problem, {self._problem.makers[each.product]: 0 for each in self.orders}
        for process in (problem.processes[index] for index in self.needs):
            tail = tails[process.index] + min(routing.flow + routing.cycle for routing in process.routings)
            for maker in (problem.makers[product] for product in process.inputs):
                tails[maker] = min(tails.get(maker, tail), tail)
        return tails

    @cached_property
    def groups(self) -> list[Group]:
        """The group of all the needed processes' facilities, and then that of each process, the smallest first."""
        routings = {index: self._problem.processes[index].routings for index in self.needs}
        sets = [frozenset(facility for each in own for facility in each.facilities) for own in routings.values()]
        candidates = defaultdict[int, set[int]](set)
        for index, own in routings.items():
            for facility in own[0].facilities:
                candidates[facility].add(index)
        groups, comparisons = [], 0
        for held in dict.fromkeys([frozenset[int]().union(*sets), *sorted(sets, key=len)] if sets else []):
            if comparisons > _MOST_COMPARISONS:
                break
            compared = sorted(set[int]().union(*(candidates[facility] for facility in held)))
            comparisons += len(compared)
            users = {
                index: [(each, len(held.intersection(each.facilities))) for each in routings[index]]
                for index in compared
                if not any(held.isdisjoint(each.facilities) for each in routings[index])
            }
            groups.append(Group(len(held), users, min(self._supply.first_starts[index] for index in users)))
        return groups

    def bound_makespan(self) -> int:
        """Return a time before which no plan that serves every order has ended its last cleanup."""
        problem = self._problem
        fixed = ((problem.routings[routing], start, batches) for routing, start, batches in problem.fixed)
        ends = [start + each.flow + batches * each.cycle + each.cleanup for each, start, batches in fixed]
        # A new campaign can end only at multiples of this.
        grid = gcd(
            problem.period, *(time for each in problem.routings for time in (each.cycle, each.flow, each.cleanup))
        )
        least = min(max([0, *self._list_chain_ends(), *map(self._end_of_work, self.groups)]), problem.horizon)
        return max([grid * ceil(least * (1 - 1e-12) / grid), *ends])

    def _list_chain_ends(self) -> Iterator[int]:
        for index, need in self.needs.items():
            cleanup = min(routing.cleanup for routing in self._problem.processes[index].routings)
            yield int(self._supply.throughputs[index].time_of(need)) + max(self.tails[index], cleanup)

    def _end_of_work(self, group: Group) -> float:
        """Return the least makespan that a group's work allows, with one setup and one cleanup for each process."""
        work, tails = 0.0, []
        for index, routings in group.users.items():
            overheads = [(each, count, each.flow + self._changeover(each)) for each, count in routings]
            shortest = min(count * (overhead + each.cycle) for each, count, overhead in overheads)
            least_overhead = min(count * overhead for _, count, overhead in overheads)
            work += max(self.needs[index] * least_time_per_unit(routings) + least_overhead, shortest)
            tails.append(self.tails[index] - max(each.cleanup for each, _ in routings))
        return group.head + work / group.size + max(min(tails), 0)

    def _changeover(self, routing: Routing) -> int:
        """Return the setup and cleanup that a routing needs at least once. Beside a fixed campaign it may save both."""
        return 0 if routing.index in self._problem.fixed_by_routing else routing.setup + routing.cleanup


def least_time_per_unit(routings: Iterable[tuple[Routing, int]]) -> float:
    """Return the least time on a group's facilities that a unit of throughput takes, on any of these routings."""
    return min(count * routing.cycle / routing.batch_size for routing, count in routings)
