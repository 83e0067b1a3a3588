"""The linear program that mixes the lines' schedules. It calls HiGHS in this process, to keep its basis."""

from math import inf
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.problem import Integers, Numbers


class Duals(NamedTuple):
    """The dual values of the linear program."""

    rows: Numbers  # of the orders, and then of the lines
    cuts: Integers  # the three rows of each cut that has a dual value
    penalties: Numbers  # what a schedule pays for being in two rows of such a cut, which is above 0


class MasterProblem:
    """Mixes schedules at the least net cost, so that each order is made once and each line is used at most once.

    It has a row for each order, then one for each line, and then the cuts.
    """

    def __init__(self, unserved_net_costs: Numbers, lines: int) -> None:
        """An order whose entry in `unserved_net_costs` is finite gets a column that leaves it out."""
        self._orders = orders = len(unserved_net_costs)
        self._members = np.zeros((0, orders + lines), bool)  # by schedule and row
        self._cuts = np.zeros((0, 3), np.int64)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        for lowest in [1.0] * orders + [-inf] * lines:
            self._highs.addRow(lowest, 1.0, *_ones_at(np.zeros(0)))
        optional = np.flatnonzero(unserved_net_costs < inf)
        for order, cost in [
            *((order, 0.0) for order in range(orders)),
            *zip(optional, unserved_net_costs[optional], strict=True),
        ]:
            self._highs.addCol(cost, 0.0, inf, *_ones_at(np.array([order])))
        self._first_schedule = orders + len(optional)

    def set_slack_cost(self, cost: float) -> None:
        """Set the cost at which any order may be missing, so that the program always has a solution."""
        self._highs.changeColsCost(self._orders, np.arange(self._orders, dtype=np.int32), np.full(self._orders, cost))

    def add_schedules(self, line: int, orders: NDArray[np.int32], net_costs: Numbers) -> None:
        """Add a column for each of these schedules of a line. Their rows of `orders` are filled up with -1."""
        members = np.zeros((len(orders), self._members.shape[1]), bool)
        members[:, self._orders + line] = True
        members[np.nonzero(orders >= 0)[0], orders[orders >= 0]] = True
        for rows, cost in zip(np.hstack([members, _is_in_cuts(members, self._cuts)]), net_costs, strict=True):
            self._highs.addCol(cost, 0.0, inf, *_ones_at(np.flatnonzero(rows)))
        self._members = np.vstack([self._members, members])

    def add_cuts(self, cuts: Integers) -> None:
        """Add subset-row cuts to the linear program. Each row of `cuts` names three of the program's rows.

        Two schedules that each cover two of the three would cover one twice, so at most one such may be chosen.
        """
        for schedules in _is_in_cuts(self._members, cuts).T:
            self._highs.addRow(-inf, 1.0, *_ones_at(np.flatnonzero(schedules) + self._first_schedule))
        self._cuts = np.vstack([self._cuts, cuts])

    def solve(self, seconds: float) -> Duals | None:
        """Return the dual values of the optimum, or None if it is not found in time."""
        highs, rows = self._highs, self._members.shape[1]
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        duals = np.array(highs.getSolution().row_dual)
        binds = duals[rows:] < 0
        return Duals(duals[:rows], self._cuts[binds], -duals[rows:][binds])

    def mix(self) -> tuple[NDArray[np.bool_], Numbers]:
        """Return the rows of each schedule that the last optimum uses, and the shares of those schedules."""
        shares = np.array(self._highs.getSolution().col_value)[self._first_schedule :]
        return self._members[shares > 1e-6], shares[shares > 1e-6]


def _is_in_cuts(members: NDArray[np.bool_], cuts: Integers) -> NDArray[np.bool_]:
    """Return by schedule and cut whether the schedule is in at least two of the cut's rows."""
    return np.asarray(members[:, cuts].sum(axis=2) >= 2)


def _ones_at(indices: np.ndarray) -> tuple[int, NDArray[np.int32], Numbers]:
    """Return a row or a column of ones in the form that HiGHS takes."""
    return len(indices), indices.astype(np.int32), np.ones(len(indices))
