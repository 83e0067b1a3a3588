"""One core's search: its schedule, and the weights and targets that steer it."""

from math import inf
from random import Random

import numpy as np

from phosplan.models.lines.limits import limits
from phosplan.models.lines.plan import Plan, last_end
from phosplan.models.lines.problem import Objective, Problem
from phosplan.models.lines.search import packing
from phosplan.models.lines.search.annealing import anneal
from phosplan.models.lines.search.arrays import COST, EARLY, FREE, LATE, MAKESPAN, NOW, PEAK, Plant
from phosplan.models.search.kernels import KernelCall

_OBJECTIVES = {Objective.COST: COST, Objective.MAKESPAN: MAKESPAN, Objective.PEAK: PEAK}
# The temperature at the start and the end of a round, as shares of the energy that a typical lot could save.
_TEMPERATURES = {Objective.COST: (1.0, 0.05), Objective.MAKESPAN: (2.0, 0.35), Objective.PEAK: (0.5, 0.02)}
# The first period beyond the makespan's target weighs as much as this many periods of work, and later ones more.
_OVERRUN, _STEEPNESS = 1.5, 0.3
# At the start of a round, that target is this share below the best makespan.
_DEPTH = 0.03
# While tidying, this weight keeps everything but the pull from getting worse.
_FORBIDDING = 1e7


class Walker:
    """Makespan and peak are lowered by aiming below the best so far, and weighing what goes beyond that target."""

    def __init__(self, problem: Problem, plant: Plant, seed: str) -> None:
        self.problem, self._plant = problem, plant
        self._stocks, self._state = packing.stocks_of(problem), packing.empty_state(problem)
        self._walk = self._state.walk
        self._scale, self._stride, self._tidying = 1.0, 1, False
        self._set(
            random=Random(seed).getrandbits(64) | 1,
            objective=_OBJECTIVES[problem.objective],
            priced_lateness=any(order.late_price for order in problem.orders),
            best_objective=inf,
        )
        self._aim_at(inf)

    @property
    def best(self) -> tuple[float, float]:
        """Objective and pull, in the kernel's units; the first is infinite while there is no plan."""
        return float(self._walk["best_objective"]), float(self._walk["best_pull"])

    @property
    def has_plan(self) -> bool:
        return self.best[0] < inf

    def typical_call(self) -> KernelCall:
        return anneal, (self._plant, self._stocks, self._state, 0, 0.0)

    def plan(self) -> Plan:
        return packing.best_plan(self.problem, self._state)

    def construct(self) -> None:
        """Inserts the orders one by one, and scales the weights by what that leaves to be saved."""
        by_cost, by_time = self.problem.objective is Objective.COST, self.problem.objective is Objective.MAKESPAN
        self._set(cost=by_cost, busy=by_time, overrun=by_time * _OVERRUN, warp=_FORBIDDING, timing=self._timing())
        packing.pool_all(self.problem, self._state)
        self._anneal(0, 0.0)
        self._scale = self._savings_per_order()
        weight = self._scale / self._typical_length()
        self._set(
            steepness=_STEEPNESS / self._scale,
            warp=weight,
            least_weight=weight / 100,
            most_weight=weight * 1e5,
            adapts=True,
        )
        limits = self._stocks.limits
        limits["weight"] = np.where(limits["is_peak"], 1.0, weight)

    def tidy(self, plan: Plan) -> None:
        """From now on, lowers this plan's pull and keeps its objective."""
        problem = self.problem
        packing.load(problem, self._state, plan.lots)
        early = not len(self._stocks.limits) and all(order.pull >= 0.5 for order in problem.orders)
        cost = _FORBIDDING * (problem.objective is Objective.COST)
        self._set(cost=cost, busy=0, overrun=_FORBIDDING, warp=_FORBIDDING, pull=1, adapts=False, best_objective=inf)
        self._set(timing=EARLY if early else FREE)
        self._stocks.limits["weight"] = _FORBIDDING
        self._aim_at(last_end(plan.lots) if problem.objective is Objective.MAKESPAN else plan.objective * (1 + 1e-11))
        self._scale, self._tidying = self._typical_length() / 10, True

    def walk(self, steps: int, progress: float) -> None:
        """`progress` goes from 0 to 1 in each round."""
        before, (hot, cold) = self.best[0], _TEMPERATURES[Objective.COST if self._tidying else self.problem.objective]
        # A short burst of heat shakes off the round before.
        self._anneal(steps, self._scale * hot * (cold / hot) ** progress * max(10 ** (1 - 20 * progress), 1))
        if self._tidying or not self.has_plan:
            return
        best = self.best[0]
        if self.problem.objective is Objective.MAKESPAN:
            # The target moves only between calls, so it runs ahead while that goes well.
            self._stride = 2 * self._stride if best < before else max(self._stride // 2, 1)
            self._aim_at(best - max(self._stride, _DEPTH * best * (1 - progress)))
        else:
            self._aim_at(best * (1 - 1e-6))

    def _anneal(self, steps: int, temperature: float) -> None:
        anneal(self._plant, self._stocks, self._state, steps, temperature)

    def _aim_at(self, target: float) -> None:
        problem = self.problem
        time = int(np.clip(target, 0, problem.horizon)) if problem.objective is Objective.MAKESPAN else problem.horizon
        self._state.rows[NOW]["deadline"] = self._plant.ticks["relative"][:, time]
        if problem.objective is Objective.PEAK:
            self._stocks.points["highest"][-problem.horizon :] = target

    def _timing(self) -> int:
        """Start times need no search where one end of each lot's slack is always the best."""
        kept = list(limits(self.problem))
        if self.problem.objective is Objective.PEAK:
            return FREE
        if not kept:
            return EARLY
        return LATE if all(limit.prefers_late for limit in kept) and not self._walk["priced_lateness"] else FREE

    def _savings_per_order(self) -> float:
        if self.problem.objective is Objective.PEAK:
            return self._typical_length() / 5
        modes, rows, walk = self._plant.modes, self._state.rows[NOW], self._walk
        own = np.ma.masked_invalid(self._lengths() * (modes["period_cost"] * walk["cost"] + walk["busy"]))
        periods = self._plant.setup_periods
        setups = (self._plant.setup_costs * walk["cost"] + periods * walk["busy"])[periods <= self.problem.horizon]
        choice = own.ptp(axis=1).mean() + setups.mean() + self._plant.orders["late_price"].mean()
        spent = (rows["cost"] * walk["cost"] + rows["busy"] * walk["busy"]).sum() - own.min(axis=1).sum()
        return float(np.clip(spent / len(modes), choice / 20, 2 * choice)) or 1.0

    def _typical_length(self) -> float:
        return float(np.nanmin(self._lengths(), axis=1).mean())

    def _lengths(self) -> np.ndarray:
        """By order and line; not a number where the line cannot make it."""
        rates = self._plant.modes["rate"]
        return np.ceil(self._plant.orders["quantity"][:, None] / np.where(rates > 0, rates, np.nan))  # type: ignore[no-any-return]

    def _set(self, **values: float) -> None:
        for name, value in values.items():
            self._walk[name] = value
