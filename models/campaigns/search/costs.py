"""Computes the objective of the search's schedule, which is kept up to date as the schedule changes.

It leaves out what no plan can change. The discounted stock (equation 18) is a sum over the changes of stock: each is
held from its time to the end of the horizon.
"""

from math import exp, expm1

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import Network, State
from phosplan.models.campaigns.search.stocks import earliness_cost
from phosplan.models.campaigns.search.tanks import measure_excess
from phosplan.models.search.kernels import Record, inline_kernel, kernel

# The value of `scalars.last_end` while the makespan is out of date.
STALE = -1


@inline_kernel
def discount(network: Network, time: int) -> float:
    """Return the factor by which a cost at this time is discounted."""
    return exp(-network.constants.decay * max(time, 0))


@kernel
def running_cost(network: Network, routing: Record, start: int, batches: int, input_holding_cost: float) -> float:
    """Return a campaign's discounted cost for stock and priority, without its setup and cleanup.

    `input_holding_cost` is the routing's, or 0 to leave out the stock that it saves by taking its inputs.
    """
    if not (routing.output_holding_cost or input_holding_cost or routing.priority_cost):
        return 0.0
    constants, at_start = network.constants, discount(network, start)
    discount_sum = (
        at_start * expm1(-constants.decay * routing.cycle * batches) / expm1(-constants.decay * routing.cycle)
    )
    output_cost = routing.output_holding_cost * (
        discount_sum * discount(network, routing.flow + routing.cycle) - batches * constants.final_discount
    )
    return float(
        output_cost
        - input_holding_cost * (discount_sum - batches * constants.final_discount)
        + routing.priority_cost * batches * at_start
    )


@inline_kernel
def delivery_cost(network: Network, demand: Record, time: int) -> float:
    """Return the tardiness cost of a delivery at this time (equation 20), less the holding cost that it saves.

    An order that is not served is late until the horizon ends.
    """
    late = demand.tardiness_rate * (min(time, network.constants.horizon) - demand.due)
    saves = demand.holding_cost and time < NEVER
    return float(
        late - (demand.holding_cost * (discount(network, time) - network.constants.final_discount) if saves else 0.0)
    )


@kernel
def update_objective(network: Network, state: State) -> float:
    """Bring the earliness costs, the makespan and the excess up to date, and return the objective."""
    scalars = state.scalars
    for product in state.stale_products[: scalars.stale_count]:
        stock = state.stocks[product]
        scalars.cost -= stock.earliness_cost
        stock.earliness_cost, stock.is_stale = earliness_cost(network, state.events, stock), False
        scalars.cost += stock.earliness_cost
    scalars.stale_count, scalars.excess = 0, measure_excess(network, state)
    if scalars.last_end == STALE and network.constants.makespan_rate:
        scalars.last_end = 0
        for campaign in state.campaigns[: scalars.indexes_used]:
            if campaign.is_in_use:
                scalars.last_end = max(scalars.last_end, campaign.end + network.routings[campaign.routing].cleanup)
    return float(scalars.cost + network.constants.makespan_rate * scalars.last_end)
