"""Keeps the sums by which best_effort ranks a schedule before its cost.

`State.service` has two sums for each priority, highest first: the quantity unserved, and the quantity × hours late.
Without best_effort it is empty. The sums are whole numbers of small units, so undoing a move restores them exactly.
"""

import numpy as np

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import State
from phosplan.models.search.kernels import Record, inline_kernel, kernel

# The sums count in ten-thousandths, to which the shared ranking rounds too.
UNITS = 1e4
_HOUR = 3.6e9
BETTER, SAME, WORSE = -1, 0, 1


@kernel
def count_delivery(state: State, demand: Record, time: int, sign: float) -> None:
    """Add a delivery at this time to the sums (`sign` 1), or take it out of them (-1)."""
    if len(state.service) and not demand.is_withdrawal:
        if time == NEVER:
            state.service[2 * demand.rank] += sign * np.ceil(UNITS * demand.quantity - 1e-3)
        else:
            hours = (time - demand.due + demand.overdue) / _HOUR
            state.service[2 * demand.rank + 1] += sign * np.rint(UNITS * demand.quantity * hours)


@kernel
def compare_service(state: State, unserved_allowance: float, late_allowance: float) -> int:
    """Compare the sums with the accepted ones. A loss within its allowance counts as BETTER, so that it is taken."""
    for index in range(len(state.service)):
        loss = state.service[index] - state.accepted_service[index]
        if abs(loss) > 1e-13 * state.accepted_service[index]:
            return BETTER if loss < UNITS * (late_allowance if index % 2 else unserved_allowance) else WORSE
    return SAME


@inline_kernel
def accept_service(state: State) -> None:
    """Make the current sums those with which later schedules are compared."""
    for index in range(len(state.service)):
        state.accepted_service[index] = state.service[index]
