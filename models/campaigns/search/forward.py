"""Forward scheduling: a chain is sized from the top, and then made as early as can be from the bottom."""

from phosplan.models.campaigns.problem import NEVER, SLACK
from phosplan.models.campaigns.search.arrays import NONE, Integers, Network, State
from phosplan.models.campaigns.search.edits import add, clear_agenda, fits, next_on_agenda, put_on_agenda, strike
from phosplan.models.campaigns.search.facilities import duration
from phosplan.models.campaigns.search.sizing import batches_for, candidate, candidates
from phosplan.models.campaigns.search.stocks import available
from phosplan.models.campaigns.search.tidying import advance, deliver_soonest, earliest_start, tidy
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def forward(network: Network, state: State, demands: Integers, time: int, parts: int) -> bool:
    """Counts on the stock that is to spare from this time on, and makes each link in so many campaigns."""
    _size_chain(network, state, demands, time, parts)
    links = state.links[: state.tally.links]
    for link in links[::-1]:
        if not _start_link(network, state, link):
            return False
    if not _deliver_all(network, state, demands):
        return False
    reduced = False
    for link in links:
        reduced |= tidy(network, state, link.campaign, False)
    if reduced:
        for link in links[::-1]:
            if state.campaigns[link.campaign].alive:
                advance(network, state, link.campaign)
        _deliver_all(network, state, demands)
    for link in links:
        if network.terms.just_in_time and state.campaigns[link.campaign].alive:
            tidy(network, state, link.campaign, network.terms.just_in_time)
    clear_agenda(state)
    return True


@inline_kernel
def _deliver_all(network: Network, state: State, demands: Integers) -> bool:
    served = True
    for demand in demands:
        served &= deliver_soonest(network, state, demand)
    return served


@kernel
def _size_chain(network: Network, state: State, demands: Integers, time: int, parts: int) -> None:
    """Algorithm 2, less the stock: lists the links, consumers first."""
    state.tally.links = 0
    for demand in demands:
        _want(network, state, network.demands[demand].product, network.demands[demand].quantity, time)
    while state.tally.agenda:
        process = next_on_agenda(state)
        own, since, need = network.processes[process], state.duties[process].since, 0.0
        for flow in network.flows[own.first_output : own.after]:
            stock = state.stocks[flow.product]
            short = stock.wanted - available(state.events, stock, since) if stock.wanted else 0.0
            need, stock.wanted = max(need, (short - SLACK / 2) / flow.fraction if short > SLACK else 0.0), 0.0
        strike(state, process)
        if need:
            _add_links(network, state, process, need, since if time < network.terms.horizon else NEVER, parts)


@inline_kernel
def _add_links(network: Network, state: State, process: int, need: float, time: int, parts: int) -> None:
    tally, own = state.tally, network.processes[process]
    number = candidate(network, state, process, random_below(tally, candidates(network, state, process)))
    routing = network.routings[number]
    batches, made = batches_for(network, routing, need / parts), 0.0
    for _ in range(parts):
        if made < need:
            link = state.links[tally.links]
            link.process, link.routing, link.need = process, number, min(batches * routing.size, need - made)
            made += batches_for(network, routing, link.need) * routing.size
            tally.links += 1
    time = min(max(time - duration(routing, batches), 0), network.terms.horizon)
    for flow in network.flows[own.first_input : own.first_output]:
        _want(network, state, flow.product, made * flow.fraction, time)


@inline_kernel
def _want(network: Network, state: State, product: int, quantity: float, time: int) -> None:
    stock = state.stocks[product]
    stock.wanted += quantity if network.processes[stock.maker].routings else 0.0
    put_on_agenda(network, state, stock.maker, time)


@kernel
def _start_link(network: Network, state: State, link: Record) -> bool:
    """On the routing that it was sized for, or on a candidate that ends sooner and takes no more of the inputs."""
    soonest, chosen, sized = NEVER, (NONE, NONE, NONE), network.routings[link.routing]
    most, count = batches_for(network, sized, link.need) * sized.size, candidates(network, state, link.process)
    for turn in range(-1, count if count > 1 else 0):
        number = link.routing if turn < 0 else candidate(network, state, link.process, turn)
        routing = network.routings[number]
        batches = batches_for(network, routing, link.need)
        suits = batches * routing.size <= most and batches * routing.cycle <= network.terms.horizon
        if suits and (turn < 0 or number != link.routing) and fits(network, state, number, batches):
            start = earliest_start(network, state, number, batches)
            sooner = start + duration(routing, batches) < soonest
            if sooner and (soonest == NEVER or random_fraction(state.tally) >= state.tally.blinking):
                soonest, chosen = start + duration(routing, batches), (number, start, batches)
    if soonest < NEVER:
        link.campaign = add(network, state, *chosen)
    return soonest < NEVER
