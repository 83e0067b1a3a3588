"""Packs the problem into the kernels' arrays, and allocates the arrays that hold a schedule."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import exp, inf

import numpy as np

from phosplan.models.campaigns.chains import find_chain
from phosplan.models.campaigns.limits import find_crowded_products, list_given_levels
from phosplan.models.campaigns.parameters import DAY, HOUR
from phosplan.models.campaigns.problem import NEVER, Demand, Problem, Routing, Tank
from phosplan.models.campaigns.requirements import Requirement
from phosplan.models.campaigns.search import arrays
from phosplan.models.campaigns.search.arrays import ANY, Genome, InitialSchedule, Integers, Network, State
from phosplan.models.core.errors import SolverError
from phosplan.models.search.kernels import Records

_MOST_EVENTS = 100_000_000
# As in `arrays.CONSTANTS`. That move knows no tanks, and best_effort has its own moves for late orders.
_CHAIN_SHARE = 0.12
# The efforts of the search through tanks, as in `arrays.CONSTANTS`. A case of few demands can afford more.
_EFFORTS, _SMALL_CASE_EFFORTS, _FEW_DEMANDS = (4, 300, 12, 0.98, 8), (9, 300, 60, 0.7, 200), 60


def pack_network(problem: Problem) -> Network:
    """Pack the processes, the routings and the demands, with their weighted costs."""
    days = problem.case.settings["degression_days"]
    decay = 1 / (days * DAY)
    constants = (
        problem.horizon,
        problem.period,
        decay,
        exp(-decay * problem.horizon),
        problem.weight("makespan") / HOUR,
        *(_most_parts(problem), problem.is_just_in_time, bool(problem.tanks)),
        _CHAIN_SHARE if problem.weight("tardiness") and not (problem.tanks or problem.is_best_effort) else 0.0,
        sum(each.order is None for each in problem.demands),
        sum(not each.is_reserve for each in problem.demands),
        *(_SMALL_CASE_EFFORTS if len(problem.demands) <= _FEW_DEMANDS else _EFFORTS),
    )
    flows: list[tuple[int, float]] = []
    processes, taken = [], {product for process in problem.processes for product in process.inputs}
    for process in problem.processes:
        inputs, first = len(flows), process.routings[0].index if process.routings else 0
        flows += [*process.inputs.items(), *process.outputs.items()]
        is_watched = bool(process.routings) or not taken.isdisjoint(process.outputs)
        processes.append((inputs, inputs + len(process.inputs), len(flows), first, len(process.routings), is_watched))
    starts = _range_starts(len(routing.facilities) for routing in problem.routings)
    tanks, given_levels, takers = _pack_tanks(problem)
    return Network(
        constants=np.array([constants], arrays.CONSTANTS)[0],
        processes=np.array(processes, arrays.PROCESS),
        flows=np.array(flows, arrays.FLOW),
        routings=np.array([_pack_routing(problem, each, starts, days) for each in problem.routings], arrays.ROUTING),
        facilities=np.array([facility for each in problem.routings for facility in each.facilities], np.int64),
        demands=np.array([_pack_demand(problem, each, days) for each in problem.demands], arrays.DEMAND),
        tanks=tanks,
        given_levels=given_levels,
        takers=takers,
        crowded_products=np.array(find_crowded_products(problem), np.int64),
    )


def _pack_tanks(problem: Problem) -> tuple[Records, Records, Records]:
    """Return every product's tank, and the given levels and the takers to which the tanks refer."""
    levels = list_given_levels(problem)
    takers: dict[int, list[tuple[int, float]]] = {product: [] for product in problem.tanks}
    for process in problem.processes:
        for product in process.inputs.keys() & takers.keys():
            takers[product].append((process.index, process.inputs[product]))
    tanks, all_levels, all_takers = [], list[tuple[int, float]](), list[tuple[int, float]]()
    for product in range(len(problem.products)):
        first, first_taker = len(all_levels), len(all_takers)
        all_levels += levels.get(product, ())
        all_takers += takers.get(product, ())
        tanks.append(
            (*problem.tanks.get(product, Tank(inf, 0.0)), first, len(all_levels), first_taker, len(all_takers))
        )
    return np.array(tanks, arrays.TANK), np.array(all_levels, arrays.GIVEN_LEVEL), np.array(all_takers, arrays.TAKER)


def pack_initial_schedule(problem: Problem) -> InitialSchedule:
    """Pack the shutdowns, the given stock changes and the fixed campaigns."""
    return InitialSchedule(
        shutdowns=np.array(problem.shutdowns, arrays.SHUTDOWN),
        changes=np.array(problem.changes, arrays.STOCK_CHANGE),
        fixed=np.array(problem.fixed, arrays.PLANNED_CAMPAIGN),
    )


def pack_genome(problem: Problem, requirements: Sequence[Requirement]) -> Genome:
    """Pack each requirement's demands, and the processes of its chain, for each of which it has a routing gene."""
    products = {requirement[0].product for requirement in requirements}
    chains = {
        product: [p for p in find_chain(problem, product) if problem.processes[p].routings] for product in products
    }
    requirement_chains = [chains[requirement[0].product] for requirement in requirements]
    return Genome(
        demand_starts=_range_starts(map(len, requirements)),
        demands=np.array([demand.index for requirement in requirements for demand in requirement], np.int64),
        gene_starts=_range_starts(map(len, requirement_chains)),
        processes=np.array([process for chain in requirement_chains for process in chain], np.int64),
    )


class StateAllocator:
    """Works out how long the arrays of a `State` must be, since kernels cannot grow them, and allocates them.

    It leaves far more room than if each demand had a whole chain of campaigns to itself. It raises `SolverError` if the
    orders could take more batches than it is reasonable to store.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        ordered = Counter(demand.product for demand in problem.demands)
        chains = Counter[int]()
        for product, count in ordered.items():
            chains.update(dict.fromkeys(find_chain(problem, product), count))
        for process in problem.processes if problem.tanks else ():
            # Tanks cut campaigns into parts, and any process may have to run only to empty one.
            chains[process.index] = 2 * chains[process.index] + 1
        self._campaigns = [
            2 * chains[each.index] + _most_parts(problem) * (each.index in chains) for each in problem.processes
        ]
        self._slots = np.bincount([each.facility for each in problem.shutdowns], minlength=problem.facility_count)
        for process, campaigns in zip(problem.processes, self._campaigns, strict=True):
            facilities = {facility for routing in process.routings for facility in routing.facilities}
            self._slots[list(facilities)] += campaigns
        for campaign in problem.fixed:
            self._slots[problem.routings[campaign.routing].facilities] += 1
        given = [each.product for each in problem.changes] + [each.product for each in problem.demands]
        released = [each.product for each in problem.demands if each.until < NEVER]
        self._reserved = np.bincount(
            np.array([each.product for each in problem.demands] + released, np.int64), minlength=len(problem.products)
        )
        self._reserved += bool(problem.tanks)  # for the event by which a surplus is used up
        self._events = np.bincount(np.array(given, np.int64), minlength=len(problem.products)) + self._count_batches()
        if self._events.sum() > _MOST_EVENTS:
            raise SolverError(
                f"The orders could take {int(self._events.max()):,} batches that make or use "
                f"{problem.products[int(self._events.argmax())]}. Are orders and batches in the same unit?"
            )

    def allocate_state(self) -> State:
        """Return a new state that holds no schedule yet."""
        problem, products = self._problem, len(self._problem.products)
        campaigns, links = sum(self._campaigns) + len(problem.fixed), _most_parts(problem) * len(problem.processes)
        stocks = _empty_ranges(self._events + self._reserved, arrays.STOCK)
        # A delivery is inserted without a test for space, so campaigns must leave space for every one.
        stocks["limit"] -= self._reserved
        stocks["maker"] = problem.makers
        stocks["unlimited_from"] = [problem.unlimited_from.get(product, NEVER) for product in range(products)]
        stocks["has_earliness"] = (self._reserved > bool(problem.tanks)) & bool(problem.weight("earliness"))
        sums = 2 * len(problem.ranks) if problem.is_best_effort else 0
        return State(
            scalars=np.zeros(1, arrays.SCALARS)[0],
            campaigns=np.zeros(campaigns, arrays.CAMPAIGN),
            free_indexes=np.zeros(campaigns, np.int64),
            facilities=_empty_ranges(self._slots, arrays.FACILITY),
            slots=np.zeros(self._slots.sum(), arrays.SLOT),
            cursors=np.zeros(problem.facility_count, arrays.CURSOR),
            stocks=stocks,
            events=np.zeros((self._events + self._reserved).sum(), arrays.EVENT),
            deliveries=np.zeros(len(problem.demands), np.int64),
            process_states=np.array([(NEVER, ANY)] * len(problem.processes), arrays.PROCESS_STATE),
            agenda=np.zeros(len(problem.processes) + 1, np.int64),
            stale_products=np.zeros(products, np.int64),
            shortfalls=np.zeros(
                np.bincount(problem.makers, self._events + self._reserved).max().astype(int), arrays.SHORTFALL
            ),
            links=np.zeros(links, arrays.CHAIN_LINK),
            visits=np.zeros(len(problem.processes), arrays.VISIT),
            # A step serves a few demands, each with a few operations for every link.
            log=np.zeros(60 * links + 4 * campaigns + 8 * len(problem.demands), arrays.LOG_ENTRY),
            service=np.zeros(sums),
            accepted_service=np.zeros(sums),
        )

    def _count_batches(self) -> Integers:
        """Return, for each product, a generous estimate of the number of batches that make or take it."""
        problem = self._problem
        wanted, arriving = np.zeros((2, len(problem.products)))
        for demand in problem.demands:
            wanted[demand.product] += demand.quantity
        for product, _, quantity in problem.changes if problem.tanks else ():
            arriving[product] += max(quantity, 0) * (product in problem.tanks)
        events = np.zeros(len(problem.products), np.int64)
        for process, campaigns in zip(problem.processes, self._campaigns, strict=True):
            if process.routings and campaigns:
                need = max(wanted[product] / share for product, share in process.outputs.items())
                need = max([need, *(arriving[product] / share for product, share in process.inputs.items())])
                spare = campaigns / 2 * max(routing.batch_size * routing.min_batches for routing in process.routings)
                most = max(need / routing.batch_size + campaigns * routing.min_batches for routing in process.routings)
                possible = sum(problem.horizon // routing.cycle for routing in process.routings)
                events[[*process.inputs, *process.outputs]] += int(min(1.5 * most, possible))
                for product, share in process.inputs.items():
                    wanted[product] += share * (need + spare)
        return events


def _pack_routing(problem: Problem, routing: Routing, starts: Integers, days: float) -> tuple[float, ...]:
    """Return the fields of a `ROUTING` record. `days` is the setting `degression_days`."""
    process, held = problem.processes[routing.process], problem.weight("inventory") * days * routing.batch_size
    facility_days = len(routing.facilities) / DAY
    return (
        *(routing.process, starts[routing.index], starts[routing.index + 1], routing.min_batches, routing.batch_size),
        *(routing.cycle, routing.flow, routing.setup, routing.cleanup, _first_start(problem, routing)),
        *(held * _weigh_flows(problem, process.outputs), held * _weigh_flows(problem, process.inputs)),
        problem.weight("priority") * routing.batch_size * (routing.priority - 1),
        problem.weight("setup") * routing.setup * facility_days,
        problem.weight("cleanup") * routing.cleanup * facility_days,
    )


def _weigh_flows(problem: Problem, fractions: Mapping[int, float]) -> float:
    """Return how much these inputs or outputs count in the term inventory, per unit of batch size."""
    return sum(_holding_weight(problem, product) * fraction for product, fraction in fractions.items())


def _holding_weight(problem: Problem, product: int) -> float:
    return problem.holding_weights.get(product, 1.0) if problem.is_made(product) else 0.0


def _first_start(problem: Problem, routing: Routing) -> int:
    """Return the earliest start of a new campaign on a routing.

    It needs no room for a setup right after a fixed campaign of the same routing, since nothing else can come between.
    """
    frozen = max(problem.processes[routing.process].frozen_until, routing.available_from)
    fixed = problem.fixed_by_routing.get(routing.index, ())
    ends = (campaign.start + routing.flow + campaign.batches * routing.cycle for campaign in fixed)
    return min([frozen + routing.setup, *(max(frozen, end) for end in ends if end + routing.cleanup >= frozen)])


def _most_parts(problem: Problem) -> int:
    """Return the most campaigns into which one process of a chain may be split.

    Room is kept for them in every process, so a large network has fewer.
    """
    return min(max(20_000 // len(problem.processes), 16), 1024)


def _pack_demand(problem: Problem, demand: Demand, days: float) -> tuple[float, ...]:
    """Return the fields of a `DEMAND` record. `days` is the setting `degression_days`."""
    per_microsecond = demand.quantity * exp(-demand.due / (days * DAY)) / DAY
    return (
        *(demand.product, demand.quantity, demand.due, demand.overdue, demand.until),
        *(problem.ranks[demand.priority], demand.is_withdrawal),
        problem.weight("tardiness") * demand.weight * per_microsecond,
        problem.weight("earliness") * per_microsecond * (problem.is_made(demand.product) and demand.order is not None),
        problem.weight("inventory") * days * demand.quantity * _holding_weight(problem, demand.product),
    )


def _range_starts(lengths: Iterable[int]) -> Integers:
    """Return where each of some consecutive ranges starts, followed by where the last one ends."""
    return np.cumsum([0, *lengths], dtype=np.int64)


def _empty_ranges(lengths: Integers, kind: np.dtype[np.void]) -> Records:
    """Return records of consecutive empty ranges, each of which can grow to its length."""
    ranges = np.zeros(len(lengths), kind)
    ranges["limit"] = np.cumsum(lengths)
    ranges["first"] = ranges["after"] = ranges["limit"] - lengths
    return ranges
