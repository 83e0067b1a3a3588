"""The master problem of column generation. It calls HiGHS in this process, to keep its basis between rounds."""

from math import inf

import highspy
import numpy as np

from phosplan.models.lines.problem import Integers, Numbers

_PRIMAL_SIMPLEX = 4


class MasterProblem:
    """A linear program that mixes line schedules, so that each order is made once and each line used at most once.

    The dual value of an order's row is its price. Two slack columns for each order keep that price within a box.
    """

    def __init__(self, unserved_costs: Numbers, lines: int) -> None:
        """An order whose entry in `unserved_costs` is finite gets a column that leaves it out."""
        orders = len(unserved_costs)
        self._orders, self._duals = orders, np.zeros(orders + lines)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        for lowest in [1.0] * orders + [-inf] * lines:
            self._highs.addRow(lowest, 1.0, 0, np.zeros(0, np.int32), np.zeros(0))
        for sign in (1.0, -1.0):
            for order in range(orders):
                self._highs.addCol(0.0, 0.0, inf, 1, np.array([order], np.int32), np.array([sign]))
        for order in np.flatnonzero(unserved_costs < inf).tolist():
            self._highs.addCol(unserved_costs[order], 0.0, inf, 1, np.array([order], np.int32), np.ones(1))

    def solve(self, centre: Numbers, width: float, seconds: float) -> tuple[float, Numbers, bool] | None:
        """Solve with each price held within `width` of `centre`.

        Returns the value, the orders' prices and whether the box binds, or None if no optimum is found in time.
        """
        highs, slacks = self._highs, 2 * self._orders
        highs.changeColsCost(slacks, np.arange(slacks, dtype=np.int32), np.concatenate([centre, -centre]) + width)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        self._duals = np.array(solution.row_dual)
        return highs.getObjectiveValue(), self._duals[: self._orders], max(solution.col_value[:slacks]) > 1e-7

    def add_if_improving(self, line: int, sequence: Integers, cost: float) -> bool:
        """Add a line's schedule as a column if its reduced cost is negative, and return whether it was added."""
        rows, counts = np.unique(np.append(sequence, self._orders + line), return_counts=True)
        if useful := bool(cost - self._duals[rows] @ counts < -1e-6 - 1e-9 * cost):
            self._highs.addCol(cost, 0.0, inf, len(rows), rows.astype(np.int32), counts.astype(float))
        return useful
