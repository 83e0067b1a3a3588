"""The candidate lots of model 2: every way to place a lot in time, each with its variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import ROUNDING, Mode
from phosplan.models.lines.stock_flows import Effect
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model


@dataclass(frozen=True)
class CandidateLot:
    """A lot that the model may choose, with a fixed line, start and end, and a range of sizes."""

    mode: Mode
    start: int  # relative time, as is the end
    end: int
    min_tonnes: float
    max_tonnes: float
    chosen: Linear  # a binary
    quantity: Linear  # tonnes; 0 unless it is chosen

    @property
    def cost(self) -> Linear:
        """Its cost if it is chosen. Only that of the transfer differs between the sizes in the range."""
        mode, tonnes = self.mode, (self.min_tonnes + self.max_tonnes) / 2
        fixed = mode.period_cost * mode.full_rate_periods(tonnes) + mode.late_cost(self.end) + mode.early_cost(self.end)
        return fixed * self.chosen + mode.tonne_cost * self.quantity if mode.tonne_cost else fixed * self.chosen

    def added_by(self, time: int, effect: Effect) -> Linear:
        """Return the tonnes that the lot has added to a flow by a relative time, which must not be before its start."""
        if time >= self.end and self.min_tonnes < self.max_tonnes:
            return effect.factor * self.quantity
        work = self.mode.line.cumulative_work
        made = self.max_tonnes if time >= self.end else self.mode.rate * (work[time] - work[self.start])
        return float(effect.amount(made)) * self.chosen

    def inner_range(self, margin: float) -> tuple[float, float]:
        """Return the range of tonnes, kept `margin` periods away from the sizes that take a period more or less."""
        order, tonnes = self.mode.order, margin * self.mode.rate
        least = self.min_tonnes if self.min_tonnes <= order.min_lot else self.min_tonnes + tonnes
        return least, max(self.max_tonnes - tonnes, order.min_lot)


def read_order_lots(candidates: Sequence[CandidateLot], values: Vector) -> list[Lot] | None:
    """Return the lots that a solution chooses among one order's candidates, sized to add up exactly.

    Returns None if they add up only by the solver's tolerance.
    """
    chosen = [candidate for candidate in candidates if candidate.chosen.value(values) > 0.5]
    if not chosen:
        return []
    whole = candidates[0].mode.order.quantity
    if len(chosen) == 1:
        return [
            Lot(candidate.mode, candidate.start, candidate.end, whole)
            for candidate in chosen
            if candidate.min_tonnes == whole
        ] or None
    for margin in (ROUNDING, ROUNDING / 1000):
        least, most = np.array([candidate.inner_range(margin) for candidate in chosen]).T
        sizes = np.clip([round(candidate.quantity.value(values), 6) for candidate in chosen], least, most)
        for index in range(len(chosen)):
            sizes[index] = np.clip(sizes[index] + whole - sizes.sum(), least[index], most[index])
        lots = [
            Lot(candidate.mode, candidate.start, candidate.end, float(size))
            for candidate, size in zip(chosen, sizes, strict=True)
        ]
        if abs(whole - sizes.sum()) <= 1e-12 * whole and all(map(_fills_its_periods, lots)):
            return lots
    return None


def _fills_its_periods(lot: Lot) -> bool:
    """Return whether a lot's quantity takes exactly the periods from its start to its end."""
    work = lot.mode.line.cumulative_work
    needed = work[lot.start] + lot.quantity / lot.mode.rate - ROUNDING
    return max(int(np.searchsorted(work, needed)), lot.start + 1) == lot.end


def add_candidate_lots(model: Model, mode: Mode) -> Iterator[CandidateLot]:
    """Add the variables of each candidate lot of a mode, and yield it: the whole order first, then its parts."""
    whole = mode.order.quantity
    for start, end in zip(*mode.feasible_spans(whole), strict=True):
        chosen = model.binary()
        yield CandidateLot(mode, int(start), int(end), whole, whole, chosen, whole * chosen)
    for start, end, least, most in _partial_lots(mode) if mode.order.max_lots > 1 else ():
        chosen, quantity = model.binary(), model.variable(0, most)
        model.require(quantity >= least * chosen)
        model.require(quantity <= most * chosen)
        yield CandidateLot(mode, start, end, least, most, chosen, quantity)


def _partial_lots(mode: Mode) -> Iterator[tuple[int, int, float, float]]:
    """Yield the start, end, least and most tonnes of each possible part of an order. A range has one cost."""
    order, work = mode.order, mode.line.cumulative_work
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
