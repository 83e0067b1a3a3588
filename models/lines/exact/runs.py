"""Every way to place a lot in time, with its variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import ROUNDING, Mode
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model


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
        return self.mode.period_cost * self.mode.length((self.least + self.most) / 2) + self.mode.late_cost(self.end)

    def made_by(self, time: int) -> Linear:
        """`time` is relative, and not before the start."""
        work = self.mode.line.work
        return self.quantity if time >= self.end else self.mode.rate * (work[time] - work[self.start]) * self.chosen

    def inner_range(self, margin: float) -> tuple[float, float]:
        """`margin` periods away from the sizes at which the lot would take a period more or less."""
        order, tonnes = self.mode.order, margin * self.mode.rate
        least = self.least if self.least <= order.min_lot else self.least + tonnes
        return least, max(self.most - tonnes, order.min_lot)


def lots_of(runs: Sequence[Run], values: Vector) -> list[Lot] | None:
    """Of one order. None if its lots add up only by the solver's tolerance."""
    chosen = [run for run in runs if run.chosen.value(values) > 0.5]
    whole = runs[0].mode.order.quantity
    if len(chosen) == 1:
        return [Lot(run.mode, run.start, run.end, whole) for run in chosen if run.least == whole] or None
    for margin in (ROUNDING, ROUNDING / 1000):
        least, most = np.array([run.inner_range(margin) for run in chosen]).T
        sizes = np.clip([round(run.quantity.value(values), 6) for run in chosen], least, most)
        for index in range(len(chosen)):
            sizes[index] = np.clip(sizes[index] + whole - sizes.sum(), least[index], most[index])
        lots = [Lot(run.mode, run.start, run.end, float(size)) for run, size in zip(chosen, sizes, strict=True)]
        if abs(whole - sizes.sum()) <= 1e-12 * whole and all(map(_fills_its_periods, lots)):
            return lots
    return None


def _fills_its_periods(lot: Lot) -> bool:
    work = lot.mode.line.work
    needed = work[lot.start] + lot.quantity / lot.mode.rate - ROUNDING
    return max(int(np.searchsorted(work, needed)), lot.start + 1) == lot.end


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
    largest = (order.quantity - order.min_lot) / mode.rate
    for start in range(mode.first_start, mode.last_end):
        after = int(np.searchsorted(work, work[start] + largest)) + 1
        for end in range(max(start + 1, mode.first_end), min(after, mode.last_end + 1)):
            done, possible = work[end - 1] - work[start], work[end] - work[start]
            for paid in range(int(done) + 1, int(np.ceil(possible)) + 1):
                # The ranges meet, so that no size is left out.
                least = max((max(done, paid - 1) + ROUNDING) * mode.rate, order.min_lot)
                most = min((min(possible, paid) + ROUNDING) * mode.rate, order.quantity - order.min_lot)
                if least <= most + 1e-9:
                    yield start, end, float(least), float(max(least, most))
