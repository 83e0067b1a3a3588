"""Moves, cuts or drops the fixed campaigns that a shutdown or a lack of inputs has made impossible, for best_effort.

This ranks before all orders, so it is settled first. The result is a problem whose fixed campaigns can all run.
A campaign that is under way is cut short. Any other keeps its routing and size, and starts as soon after as it can.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.problem import NEVER, Campaign, Demand, Problem
from phosplan.models.campaigns.search.worker import ScoredPlan
from phosplan.models.campaigns.supply import SupplySearch
from phosplan.models.core.edits import with_tables
from phosplan.models.core.solutions import SolveOptions

# A campaign that still lacks its inputs after this many moves is dropped.
_MOST_MOVES = 4


def settle_fixed_campaigns(problem: Problem, options: SolveOptions) -> tuple[Problem, ScoredPlan | None, float]:
    """Return the settled problem, a plan that covers its withdrawals if it has any, and the seconds of compiling."""
    search, moves = SupplySearch(options), Counter[str]()
    problem = _FixedCampaigns(problem).avoid_shutdowns()
    while withdrawals := [each for each in problem.demands if each.is_withdrawal]:
        supply = search.cover(problem, withdrawals)
        unmet = [each for each, time in zip(withdrawals, supply.deliveries, strict=True) if time == NEVER]
        if not unmet:
            return problem, supply, search.compiling
        problem = _wait_for_inputs(problem, unmet, search, moves)
    return problem, None, search.compiling


def _wait_for_inputs(problem: Problem, unmet: Sequence[Demand], search: SupplySearch, moves: Counter[str]) -> Problem:
    """Return the problem in which the fixed campaigns behind these withdrawals are cut, start later or are dropped."""
    fixed, waiting = _FixedCampaigns(problem), dict[str, Campaign]()
    for name, supplied in fixed.find_starved(unmet).items():
        campaign = fixed.remove(name)
        if campaign.start < 0:
            fixed.put(name, campaign._replace(batches=supplied))
        elif moves[name] < _MOST_MOVES and not search.is_over:
            waiting[name] = campaign
    if waiting:
        for name, ready in _find_ready_times(fixed.to_problem(), waiting, search).items():
            campaign, routing = waiting[name], problem.routings[waiting[name].routing]
            # If its last place failed too, its suppliers need more room than the estimate gave them.
            margin = (2 ** moves[name] - 1) * (routing.setup + routing.flow + routing.cycle)
            fixed.put_soonest(name, campaign, max(ready, campaign.start + 1) + margin)
            moves[name] += 1
    return fixed.to_problem()


def _find_ready_times(problem: Problem, waiting: Mapping[str, Campaign], search: SupplySearch) -> dict[str, int]:
    """Return from when each campaign, which the problem lacks, could have the inputs of its batches as they start."""
    withdrawals, takes = [each for each in problem.demands if each.is_withdrawal], []
    for name, campaign in waiting.items():
        routing = problem.routings[campaign.routing]
        # Its first batch and the rest are asked for apart, since the rest need not be there when it starts.
        for first, count in ((0, 1), (campaign.batches - 1, campaign.batches - 1))[: campaign.batches]:
            for product, share in problem.processes[routing.process].inputs.items():
                due = min(campaign.start + first * routing.cycle, problem.horizon)
                if problem.is_made(product):
                    takes.append(Demand(0, name, product, count * share * routing.batch_size, due, 0.0))
    # The batches take their inputs one by one, so a tank need not hold what is asked for here in one piece.
    times = search.cover(replace(problem, tanks={}), [*withdrawals, *takes]).deliveries[len(withdrawals) :].tolist()
    ready = defaultdict[str, int](int)
    for take, time in zip(takes, times, strict=True):
        name = str(take.order)
        ready[name] = max(ready[name], waiting[name].start + time - take.due)
    return ready


class _FixedCampaigns:
    """Holds a problem's fixed campaigns by id while they are changed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._changed = problem, set[str]()
        names = parameters.fixed_campaigns(problem.case)["campaign_id"]
        self._campaigns: dict[str, Campaign] = dict(zip(names, problem.fixed, strict=True))
        self._shutdowns = defaultdict[int, list[tuple[int, int]]](list)
        for facility, start, end in problem.shutdowns:
            self._shutdowns[facility].append((start, end))

    def avoid_shutdowns(self) -> Problem:
        """Return the problem in which no fixed campaign, with its setup and cleanup, overlaps a shutdown."""
        hit = {name: each for name, each in self._campaigns.items() if self._shutdowns_under(each)}
        for name in hit:
            self.remove(name)
        for name, campaign in hit.items():
            if campaign.start >= 0:
                self.put_soonest(name, campaign, campaign.start)
            else:
                routing = self._problem.routings[campaign.routing]
                room = min(self._shutdowns_under(campaign)) - routing.cleanup - routing.flow - campaign.start
                self.put(name, campaign._replace(batches=room // routing.cycle))
        return self.to_problem()

    def find_starved(self, unmet: Iterable[Demand]) -> dict[str, int]:
        """Return the campaign that takes the product last by each unmet withdrawal, with its batches before that."""
        takers, starved = defaultdict[int, list[str]](list), dict[str, int]()
        for name, campaign in self._campaigns.items():
            for product in self._problem.processes[self._problem.routings[campaign.routing].process].inputs:
                takers[product].append(name)
        for demand in unmet:
            _, name, batches = max(self._last_takes(takers[demand.product], demand.due))
            starved[name] = min(starved.get(name, batches), batches)
        return starved

    def remove(self, name: str) -> Campaign:
        """Take a campaign out, and return it."""
        self._changed.add(name)
        return self._campaigns.pop(name)

    def put(self, name: str, campaign: Campaign) -> None:
        """Put a campaign back, unless it has no batch left."""
        if campaign.batches > 0:
            self._campaigns[name] = campaign

    def put_soonest(self, name: str, campaign: Campaign, time: int) -> None:
        """Put a campaign back at its first free start from this time on, if the horizon has one."""
        routing, period = self._problem.routings[campaign.routing], self._problem.period
        time = max(time, routing.setup)
        time += -time % period
        for low, high in sorted(self._blocked_starts(campaign)):
            if low < time < high:
                time = high + -high % period
        if time < self._problem.horizon:
            self.put(name, campaign._replace(start=time))

    def to_problem(self) -> Problem:
        """Return the problem with the campaigns as they are now."""
        if not self._changed:
            return self._problem
        case, routings = self._problem.case, self._problem.routings
        rows = [(name, routings[routing].name, *rest) for name, (routing, *rest) in self._campaigns.items()]
        table = pl.DataFrame(rows, parameters.fixed_campaigns(case).schema, orient="row")
        table = table.with_columns(parameters.to_instant(case, pl.col("start")).alias("start"))
        settled = derive(with_tables(case, fixed_campaigns=table))
        return replace(settled, retired_ids=self._problem.retired_ids | self._changed)

    def _last_takes(self, names: Iterable[str], time: int) -> Iterator[tuple[int, str, int]]:
        """Yield the start of each campaign's last batch by this time, its id, and the number of batches before."""
        for name in names:
            routing, start, batches = self._campaigns[name]
            cycle = self._problem.routings[routing].cycle
            if (before := min((time - start) // cycle, batches - 1)) >= 0:
                yield start + before * cycle, name, before

    def _length(self, campaign: Campaign) -> int:
        routing = self._problem.routings[campaign.routing]
        return routing.flow + campaign.batches * routing.cycle

    def _shutdowns_under(self, campaign: Campaign) -> list[int]:
        """Return the starts of the shutdowns that a campaign overlaps."""
        routing = self._problem.routings[campaign.routing]
        opens, closes = campaign.start - routing.setup, campaign.start + self._length(campaign) + routing.cleanup
        stops = (stop for facility in routing.facilities for stop in self._shutdowns[facility])
        return [start for start, end in stops if start < closes and opens < end]

    def _blocked_starts(self, campaign: Campaign) -> Iterator[tuple[int, int]]:
        """Yield the open intervals of starts that the shutdowns and the other campaigns rule out for a campaign."""
        routing, length = self._problem.routings[campaign.routing], self._length(campaign)
        facilities = set(routing.facilities)
        spans = [stop for facility in facilities for stop in self._shutdowns[facility]]
        for other in self._campaigns.values():
            theirs, end = self._problem.routings[other.routing], other.start + self._length(other)
            if theirs is routing:
                yield other.start - length, end
            elif not facilities.isdisjoint(theirs.facilities):
                spans.append((other.start - theirs.setup, end + theirs.cleanup))
        yield from ((start - routing.cleanup - length, end + routing.setup) for start, end in spans)
