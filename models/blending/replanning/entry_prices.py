"""Finds, for each ore that a plan does not use, the price below which it would be used.

The sites, the routings, the dates and all other prices stay as they are. The conveyors may bring any ore, in fractions
of loads. The price is the most that any blends with the ore save, per tonne of it, against the best blends without it.
A reduced cost would not do: it is ambiguous where a solution is degenerate, and knows nothing of minimum doses.
"""

from collections.abc import Iterator
from dataclasses import replace
from time import monotonic

import numpy as np

from phosplan.models.blending.exact.builder import Formulation
from phosplan.models.blending.exact.recipes import KILOTONNE
from phosplan.models.blending.problem import Ore
from phosplan.models.blending.replanning.reblending import REBLENDING_GAP, build_reblending
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Row
from phosplan.models.core.views import format_amount
from phosplan.models.milp.messages import Matrix, StopReason, Vector
from phosplan.models.milp.solver import Solver

# Less of an ore than this, in tonnes, is a solver's noise.
_LEAST_TONNES = 1e-3


class _UndecidedError(Exception):
    """A solve has ended without an optimum."""


def find_entry_prices(planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
    """Yield a row of the table `entry_prices` for each ore that is in no blend of a plan."""
    deadline, used = monotonic() + options.time_limit, set(planned.plan["blends"]["ore_id"])
    if not used or used.issuperset(planned.case.tables["ores"]["ore_id"]):
        return
    formulation = build_reblending(planned.case, planned.plan, keeps_loads=False)
    with Solver("highs") as solver:
        finder = _PriceFinder(formulation, solver, deadline)
        for ore in (ore for site in formulation.problem.sites for ore in site.ores if ore.id not in used):
            try:
                price, note = finder.find(ore)
            except _UndecidedError:
                price, note = None, "It was not found in time."
            yield {"item_id": ore.id, "price": ore.cost_per_tonne, "entry_price": price, "note": note}


class _PriceFinder:
    """Holds the model of a plan's blends, and solves it with other prices for one ore at a time."""

    def __init__(self, formulation: Formulation, solver: Solver, deadline: float) -> None:
        self._blends, self._matrix = formulation.blends, formulation.model.matrix()
        self._solver, self._deadline = solver, deadline

    def find(self, ore: Ore) -> tuple[float | None, str]:
        """Return the price below which an ore is used, or None if there is none, and a sentence that says so."""
        masses = (blend[mode.site.ores.index(ore)] for mode, blend in self._blends.items() if ore in mode.site.ores)
        if not (columns := [column for mass in masses for column in mass.terms]):
            return None, "No price would do while no order is blended at its site. A new plan could move one there."
        if (saving := self._most_saving_per_tonne(columns)) is None:
            return None, "No price would do: the limits, or its supply on those days, let no blend take any."
        price = round(ore.cost_per_tonne + saving, 4) + 0.0
        if price <= 0:
            credit = f" It would take a credit of more than {format_amount(-price)} a tonne." if price else ""
            return None, f"No price would do, since it saves nothing even if it is free.{credit}"
        if price > ore.cost_per_tonne + 1e-4:
            return price, "It would pay already. Whole conveyor loads keep it out, or the plan is not the cheapest."
        return price, f"It would be used below {format_amount(price)} a tonne."

    def _most_saving_per_tonne(self, columns: list[int]) -> float | None:
        """Return the most that a tonne of an ore saves at its present price, or None if none can be used.

        Each round raises the price to where the last blends only break even, until no others pay (Dinkelbach's method).
        """
        matrix, tonnes = self._matrix, np.zeros(len(self._matrix.cost))
        tonnes[columns] = KILOTONNE
        values = self._solve(replace(matrix, cost=-tonnes, offset=0.0))
        if tonnes @ values < _LEAST_TONNES:
            return None
        without = float(matrix.cost @ self._solve(matrix.with_fixed(dict.fromkeys(columns, 0.0))))
        saving = -np.inf
        while (taken := tonnes @ values) >= _LEAST_TONNES:
            if (found := float((without - matrix.cost @ values) / taken)) <= saving + 1e-6:
                break
            saving = found
            values = self._solve(replace(matrix, cost=matrix.cost + saving * tonnes))
        return saving

    def _solve(self, matrix: Matrix) -> Vector:
        result = self._solver.solve(matrix, self._deadline - monotonic(), gap=REBLENDING_GAP)
        if result.values is None or result.stop is not StopReason.SOLVED:
            raise _UndecidedError
        # A binary that is only nearly 0 would let a little of an ore past its minimum dose.
        return self._solve(matrix.with_integers_fixed(result.values)) if matrix.integer.any() else result.values
