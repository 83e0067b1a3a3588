"""The objective, which is kept up to date as the schedule changes, less what no plan can change.

The discounted stock (18) is a sum over its changes: each is held from its time to the end of the horizon.
"""

from math import exp, expm1

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import Network, State
from phosplan.models.campaigns.search.stocks import earliness
from phosplan.models.search.kernels import Record, inline_kernel, kernel

STALE = -1


@inline_kernel
def discount(network: Network, time: int) -> float:
    return exp(-network.terms.decay * max(time, 0))


@kernel
def running_cost(network: Network, routing: Record, start: int, batches: int, taken: float) -> float:
    """Of its stocks and its priority. `taken` is the routing's, or 0 to leave its inputs out."""
    if not (routing.made or routing.priority_cost):
        return 0.0
    terms, now = network.terms, discount(network, start)
    each = now * expm1(-terms.decay * routing.cycle * batches) / expm1(-terms.decay * routing.cycle)
    made = routing.made * (each * discount(network, routing.flow + routing.cycle) - batches * terms.tail)
    return float(made - taken * (each - batches * terms.tail) + routing.priority_cost * batches * now)


@inline_kernel
def delivery_cost(network: Network, demand: Record, time: int) -> float:
    """(20), and the stock that it saves. An order that is not served is late until the horizon ends."""
    late = demand.tardiness * (min(time, network.terms.horizon) - demand.due)
    saves = demand.held and time < NEVER
    return float(late - (demand.held * (discount(network, time) - network.terms.tail) if saves else 0.0))


@kernel
def objective(network: Network, state: State) -> float:
    tally = state.tally
    for product in state.stale[: tally.stale]:
        stock = state.stocks[product]
        tally.cost -= stock.earliness
        stock.earliness, stock.stale = earliness(network, state.events, stock), False
        tally.cost += stock.earliness
    tally.stale = 0
    if tally.last_end == STALE and network.terms.makespan:
        tally.last_end = 0
        for campaign in state.campaigns[: tally.used]:
            if campaign.alive:
                tally.last_end = max(tally.last_end, campaign.end + network.routings[campaign.routing].cleanup)
    return float(tally.cost + network.terms.makespan * tally.last_end)
