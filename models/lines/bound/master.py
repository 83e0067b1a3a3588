"""The linear program of the column generation. It calls HiGHS in this process, to keep its basis between rounds."""

from math import inf

import highspy
import numpy as np

from phosplan.models.lines.problem import Integers, Numbers

_PRIMAL_SIMPLEX = 4


class Master:
    """Mixes line schedules so that each order is made once. Two slack columns per order keep its price in a box."""

    def __init__(self, orders: int, lines: int) -> None:
        self._orders, self._duals = orders, np.zeros(orders + lines)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        for lowest in [1.0] * orders + [-inf] * lines:
            self._highs.addRow(lowest, 1.0, 0, np.zeros(0, np.int32), np.zeros(0))
        for sign in (1.0, -1.0):
            for order in range(orders):
                self._highs.addCol(0.0, 0.0, inf, 1, np.array([order], np.int32), np.array([sign]))

    def solve(self, centre: Numbers, width: float, seconds: float) -> tuple[float, Numbers, bool] | None:
        """The value, the orders' prices, and whether the box binds."""
        highs, slacks = self._highs, 2 * self._orders
        highs.changeColsCost(slacks, np.arange(slacks, dtype=np.int32), np.concatenate([centre, -centre]) + width)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        self._duals = np.array(solution.row_dual)
        return highs.getObjectiveValue(), self._duals[: self._orders], max(solution.col_value[:slacks]) > 1e-7

    def add(self, line: int, route: Integers, cost: float) -> bool:
        """Only if it would lower the value."""
        rows, counts = np.unique(np.append(route, self._orders + line), return_counts=True)
        if useful := bool(cost - self._duals[rows] @ counts < -1e-6 - 1e-9 * cost):
            self._highs.addCol(cost, 0.0, inf, len(rows), rows.astype(np.int32), counts.astype(float))
        return useful
