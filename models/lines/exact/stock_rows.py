"""The stock balances of model 2, and the rows that keep them within their limits (equations 12 and 15)."""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf

import numpy as np

from phosplan.models.lines.exact.candidate_lots import CandidateLot
from phosplan.models.lines.limits import StockLimit
from phosplan.models.lines.problem import IN_STOCK, Integers, Line, Problem
from phosplan.models.lines.stock_flows import Flow
from phosplan.models.milp.model import Linear, Model, total


class StockRows:
    """Adds the stocks to a model that has these candidate lots."""

    def __init__(self, model: Model, problem: Problem, candidates: Sequence[CandidateLot]) -> None:
        self._model, self._problem, self._candidates = model, problem, candidates

    def require_limit(self, limit: StockLimit) -> None:
        """Keep the flows of a limit within it."""
        if limit.lowest == -inf:
            for taken, highest in zip(self.add_room_taken(limit), limit.highest, strict=True):
                self._model.require(taken <= highest)
        elif len(limit.flows) == 1:
            self.add_levels(limit, limit.flows[0], limit.lowest)
        else:
            self._require_either_level(limit)

    def add_levels(self, limit: StockLimit, flow: Flow, lowest: float = -inf) -> list[Linear]:
        """Add a flow's level at each of the limit's times, none below `lowest`."""
        levels = [Linear()]
        changes = zip(np.diff(limit.fixed_levels(flow), prepend=0), self.arrivals(flow, limit.times), strict=True)
        for fixed, arriving in changes:
            levels.append(self._model.variable(lowest, inf))
            self._model.require(levels[-1].equals(levels[-2] + arriving + fixed))
        return levels[1:]

    def add_room_taken(self, limit: StockLimit) -> list[Linear]:
        """Return the room that the limit's flows take together at each of its times, their separation included."""
        model, held = self._model, list[list[Linear]]()
        for flow in limit.flows:
            held.append([model.variable() for _ in limit.times])
            for level, above_zero in zip(self.add_levels(limit, flow), held[-1], strict=True):
                model.require(above_zero >= level)
        most = [self._reach(flow) for flow in limit.flows]
        return [
            total(parts) + self._add_separation(parts, most, separation)
            for separation, *parts in zip(limit.separation, *held, strict=True)
        ]

    def arrivals(self, flow: Flow, times: Integers) -> list[Linear]:
        """Return, for each of these calendar times, what the new lots add to a flow since the time before."""
        parts: list[list[Linear]] = [[] for _ in times]
        relative: dict[tuple[Line, int], list[int]] = {}
        for candidate in self._candidates:
            if effect := flow.effects.get(candidate.mode.recipe):
                line, before = candidate.mode.line, Linear()
                if (line, effect.delay) not in relative:
                    relative[line, effect.delay] = np.searchsorted(line.working_periods, times - effect.delay).tolist()
                own = relative[line, effect.delay]
                for at in range(
                    bisect_left(own, candidate.start + 1), min(bisect_left(own, candidate.end) + 1, len(own))
                ):
                    added = candidate.added_by(own[at], effect)
                    parts[at].append(added - before)
                    before = added
        return [total(terms) for terms in parts]

    def _add_separation(self, held: Sequence[Linear], most: Sequence[float], separation: float) -> Linear:
        """Return the room that is lost at one time to keeping these stocks apart. `most` bounds each of them."""
        if not separation or len(held) < 2:
            return Linear()
        in_stock, walls = [self._model.binary() for _ in held], self._model.variable()
        for tonnes, is_there, bound in zip(held, in_stock, most, strict=True):
            self._model.require(tonnes <= IN_STOCK + bound * is_there)
        self._model.require(walls >= total(in_stock) - 1)
        return separation * walls

    def _require_either_level(self, limit: StockLimit) -> None:
        """Require that at each time, one of the limit's two flows is not below its lowest level."""
        reach = max(map(self._reach, limit.flows))
        for first, second in zip(*(self.add_levels(limit, flow) for flow in limit.flows), strict=True):
            is_first = self._model.binary()
            self._model.require(first >= limit.lowest - reach * (1 - is_first))
            self._model.require(second >= limit.lowest - reach * is_first)

    def _reach(self, flow: Flow) -> float:
        """Return tonnes that a flow's level cannot pass in any plan, above or below zero."""
        orders = zip(self._problem.orders, self._problem.modes_by_order, strict=True)
        lots = sum(
            max((abs(flow.total(mode.recipe, order.quantity)) for mode in modes), default=0) for order, modes in orders
        )
        return float(np.abs(np.cumsum(flow.fixed)).max() + lots)
