"""Every way to place a lot in time, with its variables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import ROUNDING, Mode
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model

# A split lot fills at least this share of its last period, which is more than a solver's tolerance can blur.
_SLIVER = 10 * ROUNDING


@dataclass(frozen=True)
class Run:
    mode: Mode
    start: int
    end: int
    least: float
    most: float
    chosen: Linear
    quantity: Linear

    @property
    def cost(self) -> float:
        return self.mode.period_cost * self.mode.length(self.most) + self.mode.late_cost(self.end)

    def made_by(self, time: int) -> Linear:
        """`time` is relative, and not before the start."""
        work = self.mode.line.work
        return self.quantity if time >= self.end else self.mode.rate * (work[time] - work[self.start]) * self.chosen

    def lot(self, values: Vector) -> Lot:
        quantity = min(max(round(self.quantity.value(values), 6), self.least), self.most)
        return Lot(self.mode, self.start, self.end, quantity)


def runs_of(model: Model, mode: Mode) -> Iterator[Run]:
    whole = mode.order.quantity
    for start, end in zip(*mode.placings(whole), strict=True):
        chosen = model.binary()
        yield Run(mode, int(start), int(end), whole, whole, chosen, whole * chosen)
    for start, end, least, most in _parts(mode) if mode.order.max_lots > 1 else ():
        chosen, quantity = model.binary(), model.variable(0, most)
        model.require(quantity >= least * chosen)
        model.require(quantity <= most * chosen)
        yield Run(mode, start, end, least, most, chosen, quantity)


def _parts(mode: Mode) -> Iterator[tuple[int, int, float, float]]:
    """Start, end and range of tonnes of a part of the order. The cost is the same throughout a range."""
    order, work = mode.order, mode.line.work
    smallest, largest = order.min_lot / mode.rate, (order.quantity - order.min_lot) / mode.rate
    for start in range(mode.first_start, mode.last_end):
        after = int(np.searchsorted(work, work[start] + largest)) + 1
        for end in range(max(start + 1, mode.first_end), min(after, mode.last_end + 1)):
            done, possible = work[end - 1] - work[start], work[end] - work[start]
            for paid in range(int(done) + 1, int(np.ceil(possible)) + 1):
                least, most = max(max(done, paid - 1) + _SLIVER, smallest), min(possible, paid, largest)
                if least <= most + 1e-9:
                    yield start, end, float(least * mode.rate), float(max(least, most) * mode.rate)
