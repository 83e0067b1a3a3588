"""The Python side of one core's simulated annealing: its arrays, and the weights and targets that steer it."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from random import Random

import numpy as np

from phosplan.models.lines.limits import stock_limits
from phosplan.models.lines.plan import Lot, Plan, makespan_periods
from phosplan.models.lines.problem import Objective, Problem
from phosplan.models.lines.search import packing
from phosplan.models.lines.search.annealing import anneal
from phosplan.models.lines.search.arrays import (
    COST,
    CURRENT,
    MAKESPAN,
    PEAK,
    START_DESIRED,
    START_EARLY,
    START_LATE,
    PlantArrays,
)
from phosplan.models.lines.search.lateness import MANY_LATE_LOTS
from phosplan.models.lines.search.port_packing import pack_port
from phosplan.models.lines.search.short_coolings import ShortCoolings
from phosplan.models.search.kernels import KernelCall

_OBJECTIVES = {Objective.COST: COST, Objective.MAKESPAN: MAKESPAN, Objective.PEAK: PEAK}
# The temperature at the start and the end of a round, as shares of the energy that a typical lot could save.
_TEMPERATURES = {Objective.COST: (1.0, 0.05), Objective.MAKESPAN: (2.0, 0.35), Objective.PEAK: (0.5, 0.02)}
_TEMPERATURES_WITH_SHIPS, _TEMPERATURES_OF_CAMPAIGNS = (0.5, 0.03), (0.5, 0.08)
# A lack of cargo weighs at least as much as this many periods of demurrage. Ships that wait for their cargo seldom
# cause one, so its weight would else fall until loading what is not there paid.
_LACK_OF_CARGO_WEIGHT = 20.0
# The first period beyond the makespan's target weighs as much as this many periods of work, and later ones more.
_OVERRUN_WEIGHT, _OVERRUN_STEEPNESS = 1.5, 0.3
# At the start of a round, that target is this share below the best makespan.
_TARGET_MARGIN = 0.03
# No gain makes up for this weight. While the pull is lowered, it keeps everything else from getting worse.
_PROHIBITIVE_WEIGHT = 1e7
# The factor by which each round starts hotter for a moment.
_REHEAT = 10.0
# While orders are left out, a round starts at least this hot, as a share of their mean price.
_TRADING_TEMPERATURE = 0.2
# Where lateness weighs most, a cooling starts this hot, as a share of the mean cost of delaying a lot by one order.
_LATENESS_TEMPERATURE = 0.4
# Many short coolings then beat one long one. The first has so many steps per line and pair of orders.
_FIRST_COOLING_STEPS = 3


class Annealer:
    """Holds one core's annealing state, and calls the kernel on it.

    The cost is minimised directly. The makespan and the peak are lowered by setting a target below the best value so
    far, and penalising what goes beyond that target.
    """

    def __init__(self, problem: Problem, plant: PlantArrays, seed: str) -> None:
        self.problem, self._plant = problem, plant
        self._stocks, self._state = packing.pack_stocks(problem), packing.empty_state(problem)
        self._port, self._control = pack_port(problem), self._state.control
        self._energy_scale = 1.0  # the unit of the temperatures
        self._target_step = 1  # the least number of periods by which the makespan's target is below the best
        self._is_lowering_pull = False
        self._short_coolings = ShortCoolings(_FIRST_COOLING_STEPS * len(problem.lines) * len(problem.orders) ** 2)
        self._has_start = False  # it was given lots to start from
        self._set_control(
            random=Random(seed).getrandbits(64) | 1,
            objective=_OBJECTIVES[problem.objective],
            has_priced_lateness=any(order.late_price for order in problem.orders),
            has_priced_earliness=bool(plant.modes["early_price"].any()),
            has_optional_orders=any(order.is_optional for order in problem.orders),
            has_ships=any(order.is_ship for order in problem.orders),
            entering_order=-1,
            best_objective=inf,
        )
        self._set_target(inf)

    @property
    def best_value(self) -> tuple[float, float]:
        """The best plan's objective and pull, in the kernel's units. The first is infinite while there is none."""
        return float(self._control["best_objective"]), float(self._control["best_pull"])

    @property
    def has_plan(self) -> bool:
        """Whether a schedule has been found that keeps every window and stock limit."""
        return self.best_value[0] < inf

    def typical_call(self) -> KernelCall:
        """Return the kernel with sample arguments, so that it can be compiled before the search starts."""
        return anneal, (self._plant, self._stocks, self._port, self._state, 0, 0.0)

    def best_plan(self) -> Plan:
        """Return the best plan so far. It needs `has_plan`."""
        return packing.unpack_best_plan(self.problem, self._state)

    def construct_schedule(self, start: Sequence[Lot] | None = None) -> None:
        """Insert the orders one by one, and scale the temperatures and weights by what is then left to be saved.

        The lots of `start` then replace that schedule. They took long to fit, so rounds no longer start hotter.
        """
        by_cost, by_time = self.problem.objective is Objective.COST, self.problem.objective is Objective.MAKESPAN
        self._set_control(
            cost_weight=by_cost,
            busy_weight=by_time + self.problem.busy_price,
            overrun_weight=by_time * _OVERRUN_WEIGHT,
            warp_weight=_PROHIBITIVE_WEIGHT,
            timing=self._choose_timing(),
        )
        packing.pool_all_orders(self.problem, self._state)
        self._anneal(0, 0.0)
        self._energy_scale = self._savings_per_order()
        weight = self._energy_scale / self._typical_length
        self._set_control(
            overrun_steepness=_OVERRUN_STEEPNESS / self._energy_scale,
            warp_weight=weight,
            min_weight=weight / 100,
            max_weight=max(weight * 1e5, 100 * self._prices().max(initial=0)),
            adapts_weights=True,
        )
        limits = self._stocks.limits
        limits["min_weight"] = limits["is_cargo"] * _LACK_OF_CARGO_WEIGHT * self._mean_demurrage()
        limits["weight"] = np.where(limits["is_soft"], 1.0, np.maximum(weight, limits["min_weight"]))
        if start is not None:
            packing.load_lots(self.problem, self._state, start)
            self._anneal(0, 0.0)
            self._has_start = True

    def start_lowering_pull(self, plan: Plan) -> None:
        """Load this plan, and make all later steps lower its pull without making its objective worse."""
        problem = self.problem
        packing.load_lots(problem, self._state, plan.lots)
        is_free = not len(self._stocks.limits) and not self._control["has_priced_earliness"]
        early = is_free and all(order.pull >= 0.5 for order in problem.orders)
        cost_weight = _PROHIBITIVE_WEIGHT * (problem.objective is Objective.COST)
        # Taking in an order that was left out must not pay for a breach.
        breach_weight = _PROHIBITIVE_WEIGHT * (1 + 10 * self._prices().max(initial=0))
        self._set_control(
            cost_weight=cost_weight,
            busy_weight=0,
            overrun_weight=_PROHIBITIVE_WEIGHT,
            warp_weight=breach_weight,
            pull_weight=1,
            adapts_weights=False,
            best_objective=inf,
            timing=START_EARLY if early else START_DESIRED,
        )
        self._stocks.limits["weight"] = breach_weight
        self._set_target(
            makespan_periods(plan.lots) if problem.objective is Objective.MAKESPAN else plan.objective * (1 + 1e-11)
        )
        self._energy_scale, self._is_lowering_pull = self._typical_length / 10, True

    def take_steps(self, steps: int, progress: float) -> None:
        """Take annealing steps, and then move the target. `progress` goes from 0 to 1 in each round, as it cools."""
        before = self.best_value[0]
        hot, cold = self._temperatures()
        if self._control["has_optional_orders"] and not self._is_lowering_pull:
            hot = max(hot, _TRADING_TEMPERATURE * self._left_out_price() / self._energy_scale)
        elif (for_lateness := _LATENESS_TEMPERATURE * self._delay_price() / self._energy_scale) > hot:
            hot, progress = for_lateness, self._short_coolings.advance(steps, progress)
        # Starting hotter for a moment gets the round away from where the last one ended.
        reheat = 1 if self._has_start else max(_REHEAT ** (1 - 20 * progress), 1)
        self._anneal(steps, self._energy_scale * hot * (cold / hot) ** progress * reheat)
        if self._is_lowering_pull or not self.has_plan:
            return
        best = self.best_value[0]
        if self.problem.objective is Objective.MAKESPAN:
            # The target moves only between calls, so it takes larger steps while the makespan keeps falling.
            self._target_step = 2 * self._target_step if best < before else max(self._target_step // 2, 1)
            self._set_target(best - max(self._target_step, _TARGET_MARGIN * best * (1 - progress)))
        else:
            self._set_target(best * (1 - 1e-6))

    def _temperatures(self) -> tuple[float, float]:
        """Return the temperatures at the start and the end of a round, as shares of the energy's scale."""
        if self._is_lowering_pull:
            return _TEMPERATURES[Objective.COST]
        if self.problem.objective is Objective.COST and self._control["has_ships"]:
            return _TEMPERATURES_WITH_SHIPS
        if self._control["has_priced_earliness"] and self._control["timing"] == START_LATE:
            return _TEMPERATURES_OF_CAMPAIGNS
        return _TEMPERATURES[self.problem.objective]

    def _mean_demurrage(self) -> float:
        """Return the ships' mean price of a late period, or 0 if there is no ship."""
        return float(np.mean([order.late_price for order in self.problem.orders if order.is_ship] or [0.0]))

    def _prices(self) -> np.ndarray:
        """Return the unserved costs of the optional orders."""
        orders = self._plant.orders
        return np.asarray(orders["unserved_cost"][orders["is_optional"]])

    def _left_out_price(self) -> float:
        """Return the mean price of the orders that the present schedule leaves out, or 0 if none has a price."""
        listed = self._state.left_out[CURRENT]
        prices = self._plant.orders["unserved_cost"][listed[1 : listed[0] + 1]]
        return float(prices.sum() / max(np.count_nonzero(prices), 1))

    def _delay_price(self) -> float:
        """Return the mean cost of delaying a lot by a typical order, if only the lines with many late lots pay.

        It is 0 if the search lacks its move for late lots, or should stay near a given start.
        """
        if self._control["timing"] != START_EARLY or self._is_lowering_pull or self._has_start:
            return 0.0
        counts = self._state.sequences[CURRENT]["late_count"]
        late_share = counts[counts >= MANY_LATE_LOTS].sum() / len(self.problem.orders)
        return float(late_share * self._plant.orders["late_price"].mean() * self._typical_length)

    def _anneal(self, steps: int, temperature: float) -> None:
        anneal(self._plant, self._stocks, self._port, self._state, steps, temperature)

    def _set_target(self, target: float) -> None:
        """Set the makespan, in calendar periods, or the peak, in tonnes, beyond which a schedule is penalised."""
        problem = self.problem
        time = int(np.clip(target, 0, problem.horizon)) if problem.objective is Objective.MAKESPAN else problem.horizon
        lines, deadlines = self._plant.lines, self._plant.calendar["relative_time"][:, time]
        self._state.sequences[CURRENT]["deadline"] = np.where(
            lines["is_berth"], lines["working_period_count"], deadlines
        )
        if problem.objective is Objective.PEAK:
            self._stocks.checkpoints["highest"][-problem.horizon :] = target

    def _choose_timing(self) -> int:
        """Choose how lots are timed. Starts need no search if the earliest, or the latest, is always the best."""
        limits = list(stock_limits(self.problem))
        if self.problem.objective is Objective.PEAK or self._control["has_ships"]:
            return START_DESIRED
        if not limits and not self._control["has_priced_earliness"]:
            return START_EARLY
        is_late_best = all(limit.prefers_late for limit in limits) and not self._control["has_priced_lateness"]
        return START_LATE if is_late_best else START_DESIRED

    def _savings_per_order(self) -> float:
        """Estimate how much energy the search could save on a typical order."""
        if self.problem.objective is Objective.PEAK:
            return self._typical_length / 5
        modes, sequences = self._plant.modes[0], self._state.sequences[CURRENT]
        cost_weight, busy_weight = self._control["cost_weight"], self._control["busy_weight"]
        transfers = modes["tonne_cost"] * self._plant.orders["quantity"][:, None] * cost_weight
        energies = np.ma.masked_invalid(
            self._lengths() * (modes["period_cost"] * cost_weight + busy_weight) + transfers
        )
        periods = self._plant.setup_periods
        setups = (self._plant.setup_costs * cost_weight + periods * busy_weight)[periods <= self.problem.horizon]
        choice = energies.ptp(axis=1).mean() + setups.mean() + self._plant.orders["late_price"].mean()
        choice += modes["early_price"].max(axis=1).mean()
        listed, least = self._state.left_out[CURRENT], energies.min(axis=1)
        least[listed[1 : listed[0] + 1]] = 0
        spent = (sequences["cost"] * cost_weight + sequences["busy"] * busy_weight).sum() - least.sum()
        return float(np.clip(spent / len(modes), choice / 20, 2 * choice)) or 1.0

    @cached_property
    def _typical_length(self) -> float:
        """The mean number of periods that an order takes on its fastest line."""
        return float(np.nanmin(self._lengths(), axis=1).mean())

    def _lengths(self) -> np.ndarray:
        """Return the periods at the fastest rate, by order and line. It is NaN where the line cannot make the order."""
        rates = self._plant.modes["rate"][0]
        return np.ceil(self._plant.orders["quantity"][:, None] / np.where(rates > 0, rates, np.nan))  # type: ignore[no-any-return]

    def _set_control(self, **values: float) -> None:
        for name, value in values.items():
            self._control[name] = value
