"""Uses up a co-product that nothing needs, once its tank is so full that it blocks the process that yields it.

A random path of consumers is followed from it to a product that has room. More of that product is then made, as if it
had been ordered, and its chain takes the surplus.
"""

from math import inf

from phosplan.models.campaigns.search.agenda import put_on_agenda
from phosplan.models.campaigns.search.arrays import DELIVERY_OWNER, NONE, ONE, ZERO, Network, State
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.operations import undo_to
from phosplan.models.campaigns.search.stocks import insert_events, remove_events, surplus_from
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MOST_TRIES = 10


@kernel
def use_up_surplus(network: Network, state: State) -> bool:
    """Lower the stock of `scalars.blocking_product`, or of one that blocks its consumers. Return whether it fell."""
    scalars = state.scalars
    product, wanted, latest = scalars.blocking_product, scalars.blocking_quantity, scalars.blocking_time
    for turn in range(_MOST_TRIES):
        stock, log_length = state.stocks[product], scalars.log_length
        time = int(latest * (1 - 0.05 * turn * random_fraction(scalars)))
        level, quantity = stock.level, min(wanted, surplus_from(state.events, stock, time))
        quantity *= random_fraction(scalars) if turn > 1 else 1.0
        scalars.blocking_product = NONE
        if quantity > 0 and _pull_through(network, state, product, quantity, time) and stock.level < level:
            return True
        undo_to(network, state, log_length)
        if scalars.blocking_product >= 0 and random_fraction(scalars) < 0.4:
            product, wanted, latest = scalars.blocking_product, scalars.blocking_quantity, scalars.blocking_time
    return False


@inline_kernel
def _pull_through(network: Network, state: State, product: int, quantity: float, time: int) -> bool:
    """Make something by this time that takes about this much of a product. If that fails, the caller must undo it."""
    room = -inf
    while room < 2 * quantity:
        tank = network.tanks[product]
        if tank.first_taker == tank.after_taker:
            break
        taker = network.takers[tank.first_taker + random_below(state.scalars, tank.after_taker - tank.first_taker)]
        flow = network.flows[network.processes[taker.process].first_output]
        product, quantity = flow.product, quantity * flow.fraction / taker.fraction
        room = network.tanks[product].capacity - state.stocks[product].level
        quantity += surplus_from(state.events, state.stocks[product], time)
    # With an owner beyond all demands, the quantity is a reserve, which stays in its tank.
    stock, owner = state.stocks[product], DELIVERY_OWNER - len(network.demands)
    insert_events(state.events, stock, owner, time, ZERO, ONE, -quantity)
    put_on_agenda(network, state, stock.maker, time)
    succeeded = cover_shortfalls(network, state)
    remove_events(state.events, stock, owner, ONE)
    return succeeded
