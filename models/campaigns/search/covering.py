"""Makes what a change leaves short, and where there are tanks also ends the overflows that it causes.

With tanks, where a campaign can lie depends on its suppliers, which must keep up with it and cannot work far ahead. So
the chain is searched depth first: a campaign is placed, and then its suppliers' campaigns. If they find no place, it is
taken back and tried on another routing, shorter, or earlier. `State.visits` is the stack of that search.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.adjustments import reduce_campaign
from phosplan.models.campaigns.search.agenda import next_on_agenda, take_off_agenda
from phosplan.models.campaigns.search.arrays import ANY, NONE, ZERO, Network, State
from phosplan.models.campaigns.search.backward import cover_level_by_level, cover_process, reduce_campaigns_near
from phosplan.models.campaigns.search.draining import drain_outputs, note_blocking_product
from phosplan.models.campaigns.search.operations import remove_campaign, roll_back
from phosplan.models.campaigns.search.parts import add_largest_part, add_random_part
from phosplan.models.campaigns.search.stocks import find_shortfalls, nearest_producer
from phosplan.models.campaigns.search.tanks import has_overflow, measure_excess, overflow_time
from phosplan.models.search.kernels import Record, inline_kernel, kernel

# The attempts at a need: as if there were no tanks, the largest part that fits, the same on any routing, and then
# random parts.
_AS_USUAL, _LARGEST_PART, _ON_ANY_ROUTING, _FIRST_RANDOM = range(4)


@inline_kernel
def cover_shortfalls(network: Network, state: State) -> bool:
    """Change campaigns until no process on the agenda is short or overflows a tank. Return whether that succeeded.

    If it fails, the caller must undo the changes.
    """
    return _cover_depth_first(network, state) if network.constants.has_tanks else cover_level_by_level(network, state)


@kernel
def _cover_depth_first(network: Network, state: State) -> bool:
    scalars, depth = state.scalars, 0
    scalars.patience = network.constants.hasty_patience if scalars.is_hasty else network.constants.patience
    if scalars.stops_if_blocked and scalars.blocking_product >= 0:
        return False
    while scalars.agenda_length:
        process = _next_supplier(network, state, state.visits[depth - 1]) if depth else next_on_agenda(state)
        if process >= 0:
            visit, depth = state.visits[depth], depth + 1
            visit.process, visit.since = process, state.process_states[process].changed_since
            visit.log_length, visit.attempt, visit.has_reduced = scalars.log_length, _AS_USUAL, False
        visit = state.visits[depth - 1]
        if scalars.log_length > visit.log_length:  # its suppliers have coped with its last step
            visit.log_length, visit.attempt = scalars.log_length, _AS_USUAL
        if not _take_step(network, state, visit, depth):
            depth -= 1
            if not depth or scalars.patience < 0:
                return False
            consumer = state.visits[depth - 1]
            scalars.patience -= scalars.log_length - consumer.log_length
            roll_back(network, state, consumer.log_length)
            consumer.attempt = max(consumer.attempt + 1, _FIRST_RANDOM)
        elif scalars.log_length == visit.log_length:
            take_off_agenda(state, visit.process)
            depth -= 1
    return bool(measure_excess(network, state) <= scalars.excess_limit)


@inline_kernel
def _next_supplier(network: Network, state: State, visit: Record) -> int:
    """Return the next supplier that has to cope with a visit's last step, or -1."""
    record, found = network.processes[visit.process], NEVER
    for flow in network.flows[record.first_input : record.first_output]:
        maker = state.stocks[flow.product].maker
        found = min(found, maker) if state.process_states[maker].changed_since < NEVER else found
    return int(found) if found < NEVER and state.scalars.log_length > visit.log_length else -1


@inline_kernel
def _take_step(network: Network, state: State, visit: Record, depth: int) -> bool:
    """Go through a visit's attempts until one succeeds, and return whether one did. No change means it is done."""
    scalars, process_state = state.scalars, state.process_states[visit.process]
    prescribed, succeeded = process_state.routing, False
    # The first visit has no consumer that could try something else.
    last = network.constants.last_attempt * (2 if depth == 1 else 1)
    last = last if network.processes[visit.process].routing_count else _AS_USUAL
    while visit.attempt <= last and scalars.patience >= 0 and 2 * scalars.log_length < len(state.log):
        # What was taken back may have made anything short.
        process_state.changed_since = 0
        process_state.routing = prescribed if visit.attempt < _ON_ANY_ROUTING else ANY
        succeeded = _end_overflows(network, state, visit) and _add_or_reduce(network, state, visit)
        if succeeded:
            break
        roll_back(network, state, visit.log_length)
        visit.attempt += 1
    process_state.routing = prescribed
    return succeeded


@kernel
def _end_overflows(network: Network, state: State, visit: Record) -> bool:
    """Cut, postpone or remove the campaigns that overflow the tanks of a process's outputs."""
    scalars, record = state.scalars, network.processes[visit.process]
    if scalars.may_drain and visit.attempt == _AS_USUAL:
        return drain_outputs(network, state, visit.process)
    for flow in network.flows[record.first_output : record.after]:
        time = overflow_time(network, state, flow.product)
        while time < NEVER:
            producer = nearest_producer(state, flow.product, time, NONE)
            scalars.patience -= 1
            if producer < 0 or scalars.patience < 0:
                return False
            if not reduce_campaign(network, state, producer, network.constants.has_tanks):
                remove_campaign(network, state, producer)
            time = overflow_time(network, state, flow.product)
    return True


@kernel
def _add_or_reduce(network: Network, state: State, visit: Record) -> bool:
    """Add campaigns for all or a part of a process's need. If it has none, reduce those near the change, once."""
    scalars, process = state.scalars, visit.process
    need = find_shortfalls(network, state, process, ZERO, NONE)
    if not need:
        if scalars.reduces_campaigns and not visit.has_reduced:
            visit.has_reduced = True
            reduce_campaigns_near(network, state, process, visit.since)
        return True
    if scalars.stops_if_blocked and visit.attempt == _AS_USUAL and note_blocking_product(network, state, process):
        scalars.patience = -1
        return False
    if visit.attempt >= _FIRST_RANDOM:
        return add_random_part(network, state, process, need, 0.5 * (visit.attempt - _ON_ANY_ROUTING) ** 2)
    if visit.attempt > _AS_USUAL:
        return add_largest_part(network, state, process, need)
    if not cover_process(network, state, process):
        return False
    return drain_outputs(network, state, process) if scalars.may_drain else not has_overflow(network, state, process)
