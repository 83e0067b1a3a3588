"""Improves a schedule in place. The temperature is discounted as the costs are, so late work gets the same care."""

from math import log, sqrt

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import ZERO, Integers, Network, State
from phosplan.models.campaigns.search.costs import discount, objective
from phosplan.models.campaigns.search.edits import clear_agenda, undo
from phosplan.models.campaigns.search.moves import remake, reroute, serve_again
from phosplan.models.campaigns.search.tidying import deliver_soonest, tidy
from phosplan.models.search.kernels import entry_kernel, inline_kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below, random_fraction

# Work far ahead is drawn at least this often, beside work at the start.
_LEAST_ATTENTION = 0.08
_DRAWS = 40


@entry_kernel
def anneal(network: Network, state: State, pool: Integers, steps: int, temperature: float) -> float:
    """Never serves fewer orders than before."""
    network, state = by_reference(network), by_reference(state)
    tally = state.tally
    _sum_levels(state)
    tally.blinking, tally.splitting, tally.merging, tally.tidies = 0.2, 0.15, 0.15, True
    before = (tally.broken, tally.unserved, objective(network, state))
    for _ in range(steps):
        tally.log = 0
        whole, time = _propose(network, state, pool)
        allowance = -temperature * discount(network, time) * log(1.0 - random_fraction(tally))
        if whole and (tally.broken, tally.unserved, objective(network, state) - allowance) <= before:
            before = (tally.broken, tally.unserved, objective(network, state))
        else:
            undo(network, state, ZERO)
    tally.blinking, tally.splitting, tally.merging, tally.tidies = 0.0, 0.0, 0.0, False
    return objective(network, state)


@entry_kernel
def sweep(network: Network, state: State, campaigns: Integers) -> float:
    """Delivers late orders as soon as the stock allows, and drops what is not needed, however little that is worth."""
    network, state = by_reference(network), by_reference(state)
    for demand in range(len(network.demands)):
        if state.deliveries[demand] > network.demands[demand].due:
            state.tally.log = 0
            deliver_soonest(network, state, demand)
    for own in campaigns:
        state.tally.log = 0
        tidy(network, state, own, False)
    clear_agenda(state)
    return objective(network, state)


@inline_kernel
def _propose(network: Network, state: State, pool: Integers) -> tuple[bool, int]:
    """Whether the schedule is whole again, and about when the change is."""
    draw, own = random_fraction(state.tally), _any_campaign(network, state)
    if draw < 0.15 or own < 0:
        pool[0] = _any_demand(network, state)
        return serve_again(network, state, pool), network.demands[pool[0]].due
    time = state.campaigns[own].start
    return remake(network, state, own) if draw < 0.7 else reroute(network, state, own), time


@inline_kernel
def _draws_attention(network: Network, state: State, time: int) -> bool:
    return random_fraction(state.tally) < max(sqrt(discount(network, time)), _LEAST_ATTENTION)


@inline_kernel
def _any_campaign(network: Network, state: State) -> int:
    for _ in range(_DRAWS if state.tally.used else 0):
        own = random_below(state.tally, state.tally.used)
        if state.campaigns[own].movable and _draws_attention(network, state, state.campaigns[own].start):
            return own
    return -1


@inline_kernel
def _any_demand(network: Network, state: State) -> int:
    """Mostly a late one. One that is not served may be hopeless, and costs many tries, so it is drawn less."""
    number, wants_late = 0, random_fraction(state.tally) < 0.6
    for _ in range(_DRAWS):
        number = random_below(state.tally, len(network.demands))
        due, time = network.demands[number].due, state.deliveries[number]
        late = time > due and (time < NEVER or random_fraction(state.tally) < 0.1)
        if late if wants_late else time < NEVER and _draws_attention(network, state, due):
            break
    return number


@inline_kernel
def _sum_levels(state: State) -> None:
    """Anew, which clears them of rounding errors."""
    for stock in state.stocks:
        stock.level = 0.0
        for event in state.events[stock.first : stock.after]:
            stock.level += event.quantity
