"""Packs the problem into the kernels' arrays."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import exp

import numpy as np

from phosplan.models.campaigns.chains import chain_of
from phosplan.models.campaigns.parameters import DAY, HOUR
from phosplan.models.campaigns.problem import NEVER, Demand, Problem, Routing
from phosplan.models.campaigns.requirements import Requirement
from phosplan.models.campaigns.search import arrays
from phosplan.models.campaigns.search.arrays import ANY, Genome, Given, Integers, Network, State
from phosplan.models.core.errors import SolverError
from phosplan.models.search.kernels import Records

_MOST_EVENTS = 100_000_000


def network_of(problem: Problem) -> Network:
    days = problem.case.settings["degression_days"]
    decay = 1 / (days * DAY)
    terms = (problem.horizon, problem.period, decay, exp(-decay * problem.horizon), problem.weight("makespan") / HOUR)
    flows: list[tuple[int, float]] = []
    processes = []
    for process in problem.processes:
        inputs, first = len(flows), process.routings[0].index if process.routings else 0
        flows += [*process.inputs.items(), *process.outputs.items()]
        processes.append((inputs, inputs + len(process.inputs), len(flows), first, len(process.routings)))
    starts = _starts(len(routing.facilities) for routing in problem.routings)
    return Network(
        terms=np.array([(*terms, _most_parts(problem), problem.just_in_time)], arrays.TERMS)[0],
        processes=np.array(processes, arrays.PROCESS),
        flows=np.array(flows, arrays.FLOW),
        routings=np.array([_routing(problem, each, starts, days) for each in problem.routings], arrays.ROUTING),
        facilities=np.array([facility for each in problem.routings for facility in each.facilities], np.int64),
        demands=np.array([_demand(problem, each, days) for each in problem.demands], arrays.DEMAND),
    )


def given_of(problem: Problem) -> Given:
    return Given(
        shutdowns=np.array(problem.shutdowns, arrays.SHUTDOWN),
        changes=np.array(problem.changes, arrays.CHANGE),
        fixed=np.array(problem.fixed, arrays.PLANNED),
    )


def genome_of(problem: Problem, requirements: Sequence[Requirement]) -> Genome:
    products = {requirement[0].product for requirement in requirements}
    chains = {product: [p for p in chain_of(problem, product) if problem.processes[p].routings] for product in products}
    own = [chains[requirement[0].product] for requirement in requirements]
    return Genome(
        demand_starts=_starts(map(len, requirements)),
        demands=np.array([demand.index for requirement in requirements for demand in requirement], np.int64),
        gene_starts=_starts(map(len, own)),
        processes=np.array([process for chain in own for process in chain], np.int64),
    )


class Room:
    """How long the state's lists can get: far more than if each demand had a whole chain to itself."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        ordered = Counter(demand.product for demand in problem.demands)
        chains = Counter[int]()
        for product, count in ordered.items():
            chains.update(dict.fromkeys(chain_of(problem, product), count))
        self._campaigns = [
            2 * chains[each.index] + _most_parts(problem) * (each.index in chains) for each in problem.processes
        ]
        self._slots = np.bincount([each.facility for each in problem.shutdowns], minlength=problem.facilities)
        for process, campaigns in zip(problem.processes, self._campaigns, strict=True):
            self._slots[list({facility for routing in process.routings for facility in routing.facilities})] += (
                campaigns
            )
        for campaign in problem.fixed:
            self._slots[problem.routings[campaign.routing].facilities] += 1
        given = [each.product for each in problem.changes] + [each.product for each in problem.demands]
        self._reserved = np.bincount([each.product for each in problem.demands], minlength=len(problem.products))
        self._events = np.bincount(given, minlength=len(problem.products)) + self._batches()
        if self._events.sum() > _MOST_EVENTS:
            raise SolverError(
                f"The orders could take {int(self._events.max()):,} batches that make or use "
                f"{problem.products[int(self._events.argmax())]}. Are orders and batches in the same unit?"
            )

    def empty_state(self) -> State:
        problem, products = self._problem, len(self._problem.products)
        campaigns, links = sum(self._campaigns) + len(problem.fixed), _most_parts(problem) * len(problem.processes)
        stocks = _ranges(self._events + self._reserved, arrays.STOCK)
        # Deliveries never ask for room, so campaigns leave it.
        stocks["limit"] -= self._reserved
        stocks["maker"] = problem.makers
        stocks["ordered"] = (self._reserved > 0) & bool(problem.weight("earliness"))
        return State(
            tally=np.zeros(1, arrays.TALLY)[0],
            campaigns=np.zeros(campaigns, arrays.CAMPAIGN),
            spare=np.zeros(campaigns, np.int64),
            facilities=_ranges(self._slots, arrays.FACILITY),
            slots=np.zeros(self._slots.sum(), arrays.SLOT),
            cursors=np.zeros(problem.facilities, arrays.CURSOR),
            stocks=stocks,
            events=np.zeros((self._events + self._reserved).sum(), arrays.EVENT),
            deliveries=np.zeros(len(problem.demands), np.int64),
            duties=np.array([(NEVER, ANY)] * len(problem.processes), arrays.DUTY),
            agenda=np.zeros(len(problem.processes) + 1, np.int64),
            stale=np.zeros(products, np.int64),
            gaps=np.zeros(np.bincount(problem.makers, self._events + self._reserved).max().astype(int), arrays.GAP),
            links=np.zeros(links, arrays.LINK),
            # A step serves a few demands, each with a few edits for every link.
            log=np.zeros(60 * links + 4 * campaigns + 8 * len(problem.demands), arrays.ENTRY),
        )

    def _batches(self) -> Integers:
        """By product, the batches that make or take it."""
        problem = self._problem
        wanted = np.bincount(
            [d.product for d in problem.demands], [d.quantity for d in problem.demands], len(problem.products)
        )
        events = np.zeros(len(problem.products), np.int64)
        for process, campaigns in zip(problem.processes, self._campaigns, strict=True):
            if process.routings and campaigns:
                need = max(wanted[product] / share for product, share in process.outputs.items())
                spare = campaigns / 2 * max(routing.size * routing.min_batches for routing in process.routings)
                most = max(need / routing.size + campaigns * routing.min_batches for routing in process.routings)
                possible = sum(problem.horizon // routing.cycle for routing in process.routings)
                events[[*process.inputs, *process.outputs]] += int(min(1.5 * most, possible))
                for product, share in process.inputs.items():
                    wanted[product] += share * (need + spare)
        return events


def _routing(problem: Problem, routing: Routing, starts: Integers, days: float) -> tuple[float, ...]:
    process, held = problem.processes[routing.process], problem.weight("inventory") * days * routing.size
    facility_days = len(routing.facilities) / DAY
    return (
        *(routing.process, starts[routing.index], starts[routing.index + 1], routing.min_batches, routing.size),
        *(routing.cycle, routing.flow, routing.setup, routing.cleanup, _opens(problem, routing)),
        *(held * sum(process.outputs.values()), held * sum(process.inputs.values())),
        problem.weight("priority") * routing.size * (routing.priority - 1),
        problem.weight("setup") * routing.setup * facility_days,
        problem.weight("cleanup") * routing.cleanup * facility_days,
    )


def _opens(problem: Problem, routing: Routing) -> int:
    """It needs no room for a setup right after a fixed campaign of its own, since nothing else can come between."""
    frozen, own = (
        max(problem.processes[routing.process].frozen, routing.available),
        problem.fixed_on.get(routing.index, ()),
    )
    ends = (campaign.start + routing.flow + campaign.batches * routing.cycle for campaign in own)
    return min([frozen + routing.setup, *(max(frozen, end) for end in ends if end + routing.cleanup >= frozen)])


def _most_parts(problem: Problem) -> int:
    """Room is kept for them in every process, so a large network has fewer."""
    return min(max(20_000 // len(problem.processes), 16), 1024)


def _demand(problem: Problem, demand: Demand, days: float) -> tuple[float, ...]:
    firm, made = demand.order is None, bool(problem.processes[problem.makers[demand.product]].routings)
    per_microsecond = demand.quantity * exp(-demand.due / (days * DAY)) / DAY
    return (
        *(demand.product, demand.quantity, demand.due, firm),
        problem.weight("tardiness") * demand.weight * per_microsecond,
        problem.weight("earliness") * per_microsecond * (made and not firm),
        problem.weight("inventory") * days * demand.quantity * made,
    )


def _starts(lengths: Iterable[int]) -> Integers:
    return np.cumsum([0, *lengths], dtype=np.int64)


def _ranges(lengths: Integers, kind: np.dtype[np.void]) -> Records:
    ranges = np.zeros(len(lengths), kind)
    ranges["limit"] = np.cumsum(lengths)
    ranges["first"] = ranges["after"] = ranges["limit"] - lengths
    return ranges
