"""Serves a demand late through tanks, and makes room in them for what is given.

A chain that is scheduled forward may overflow, since each campaign is placed before its consumer is known. Scheduling
backward keeps to the tanks, so it is tried from later and later times.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.adjustments import bring_forward, deliver_soonest
from phosplan.models.campaigns.search.agenda import clear_agenda
from phosplan.models.campaigns.search.arrays import Integers, Network, State
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.draining import add_consumer
from phosplan.models.campaigns.search.operations import remove_campaign, set_delivery, undo_to
from phosplan.models.campaigns.search.stocks import next_taker
from phosplan.models.campaigns.search.tanks import find_excess, measure_excess
from phosplan.models.search.kernels import kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The first delay is this part of the horizon.
_FIRST_DELAY_PARTS = 300


@kernel
def schedule_soonest(network: Network, state: State, demands: Integers) -> bool:
    """Schedule one demand backward from the first time that is found to work. If none does, change nothing."""
    scalars, constants, demand = state.scalars, network.constants, network.demands[demands[0]]
    log_length, period, random = scalars.log_length, constants.period, scalars.random
    first = demand.due if constants.is_just_in_time or demand.is_withdrawal or demand.until < NEVER else 0
    last = demand.due if demand.is_withdrawal else min(constants.horizon, demand.until - 1)
    failed = time = first
    delay = constants.horizon // _FIRST_DELAY_PARTS
    while not _make_by(network, state, demands, time):
        if time >= last:
            return False
        failed, time, random = time, min(time + max(delay - delay % period, period), last), scalars.random
        delay += delay // 2
    while time - failed > max(period, (time - first) // constants.precision_parts):
        undo_to(network, state, log_length)
        middle, tried = failed + max((time - failed) // (2 * period), 1) * period, scalars.random
        if _make_by(network, state, demands, middle):
            time, random = middle, tried
        else:
            failed = middle
    if scalars.log_length > log_length:
        return True
    scalars.random = random  # to repeat the last success
    return _make_by(network, state, demands, time)


@kernel
def _make_by(network: Network, state: State, demands: Integers, time: int) -> bool:
    """Have one demand ready by this time, and deliver it as soon as it is due. If that fails, change nothing."""
    demand, constants, log_length = network.demands[demands[0]], network.constants, state.scalars.log_length
    maker = network.processes[state.stocks[demand.product].maker]
    if time > demand.due:
        # An order that is larger than its tank must leave just as a batch yields.
        routing = network.routings[maker.first_routing + random_below(state.scalars, maker.routing_count)]
        time = max(time - (time - routing.flow - routing.cycle) % constants.period, demand.due)
    set_delivery(network, state, demands[0], time)
    served = cover_shortfalls(network, state)
    if served and time < demand.due:
        set_delivery(network, state, demands[0], demand.due)
        served = cover_shortfalls(network, state)
    if not served:
        undo_to(network, state, log_length)
    elif demand.until == NEVER and not constants.is_just_in_time:
        bring_forward(network, state, demands, log_length)
    elif demand.until == NEVER:
        deliver_soonest(network, state, demands[0])
        clear_agenda(state)
    return served


@kernel
def make_room(network: Network, state: State, product: int) -> bool:
    """Try once to lower a product's excess by a new consumer, which may replace the next one. Or change nothing."""
    scalars, time = state.scalars, find_excess(network, state, product)[0]
    if time == NEVER:
        return False
    log_length, limit, reduces = scalars.log_length, scalars.excess_limit, scalars.reduces_campaigns
    scalars.excess_limit = measure_excess(network, state) - 1
    scalars.may_drain, scalars.reduces_campaigns = True, False
    taker = next_taker(state, product, time)
    if taker >= 0 and random_fraction(scalars) < 0.5:
        remove_campaign(network, state, taker)
    succeeded = add_consumer(network, state, product) and cover_shortfalls(network, state)
    scalars.excess_limit, scalars.may_drain, scalars.reduces_campaigns = limit, False, reduces
    if not succeeded:
        undo_to(network, state, log_length)
    return succeeded
