"""Keeps the agenda: the processes whose outputs' stock has changed, and which may therefore need a new campaign."""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import Network, State
from phosplan.models.search.kernels import inline_kernel


@inline_kernel
def put_on_agenda(network: Network, state: State, process: int, time: int) -> None:
    """Note that a process's outputs have changed from this time on. One that is not watched is left out."""
    process_state = state.process_states[process]
    if time < process_state.changed_since and network.processes[process].is_watched:
        state.agenda[state.scalars.agenda_length] = process
        state.scalars.agenda_length += process_state.changed_since == NEVER
        process_state.changed_since = time


@inline_kernel
def next_on_agenda(state: State) -> int:
    """Return the process to handle next, consumers before their suppliers, without taking it off the agenda."""
    process = state.agenda[0]
    for other in state.agenda[1 : state.scalars.agenda_length]:
        process = min(process, other)
    return int(process)


@inline_kernel
def take_off_agenda(state: State, process: int) -> None:
    """Remove a process from the agenda, once it is handled."""
    for index in range(state.scalars.agenda_length):
        if state.agenda[index] == process:
            state.agenda[index] = state.agenda[state.scalars.agenda_length - 1]
    state.scalars.agenda_length -= 1
    state.process_states[process].changed_since = NEVER


@inline_kernel
def clear_agenda(state: State) -> None:
    """Remove all processes from the agenda, without handling them."""
    for process in state.agenda[: state.scalars.agenda_length]:
        state.process_states[process].changed_since = NEVER
    state.scalars.agenda_length = 0
