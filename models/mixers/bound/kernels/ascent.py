"""Improves the prices by accelerated gradient steps on the smoothed subproblems.

A price rises where the trucks demand more than the mixer supplies. Each step is relative to the size of those two, so
that a product that a mixer rarely holds finds its prices as fast as any other.
"""

from phosplan.models.mixers.bound.kernels.arrays import AHEAD, CHANGE, HOLD, PRICE, SCALE, Networks, Relaxed
from phosplan.models.mixers.bound.kernels.mixer_paths import solve_mixers
from phosplan.models.mixers.bound.kernels.smoothed import fill, find_demand, weigh, working_window
from phosplan.models.mixers.problem import Numbers
from phosplan.models.search.kernels import Record, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference

# The largest steps, in temperatures. A run pays many prices for holding, and only one for its change.
_CHANGE_STEP, _HOLD_STEP, _LOAD_STEP = 0.2, 0.008, 0.03
# A step keeps this share of the one before.
_MOMENTUM = 0.975
# A price remembers the size of its supply and demand with this decay. Sizes below the least hardly move it.
_SCALE_DECAY, _LEAST_SCALE = 0.97, 0.003
# Two neighbouring load prices move towards each other by this share of their difference. A rise is evened out much
# faster once all trucks have arrived, since a period is then worth less the later it comes.
_EVENING, _EVENING_OF_RISES = 0.0015, 0.1


@entry_kernel
def step_prices(relaxed: Relaxed, nets: Networks, temperature: float) -> None:
    """Move every price by one step, and widen the windows that are too narrow."""
    relaxed, nets = by_reference(relaxed), by_reference(nets)
    solve_mixers(relaxed, AHEAD, temperature)
    for mixer in range(len(nets.load_weights)):
        for product in range(nets.load_weights.shape[1]):
            weigh(relaxed.load_prices[AHEAD, mixer, product], nets.load_weights[mixer, product], temperature)
            fill(nets.load_demand[mixer, product], 0.0)
    for index in range(len(relaxed.trucks)):
        truck, is_narrow = relaxed.trucks[index], find_demand(relaxed, nets, index, temperature)
        _step_job_prices(relaxed, nets, truck, temperature)
        if is_narrow:
            truck.window = min(truck.window + 2, truck.widest_window)
    for mixer in range(len(nets.load_weights)):
        for product in range(nets.load_weights.shape[1]):
            _step_load_prices(relaxed, nets, mixer, product, temperature)


@inline_kernel
def _step_job_prices(relaxed: Relaxed, nets: Networks, truck: Record, temperature: float) -> None:
    prices = relaxed.job_prices
    for mixer in range(len(relaxed.working)):
        start, length = working_window(relaxed, truck, mixer)
        for job in range(truck.first_job, truck.first_job + truck.jobs):
            # A run that is under way at the truck's release needs no change, so that price stays 0.
            nets.job_demand[CHANGE, job - truck.first_job, mixer, 0] = 0.0
            for kind in range(2):
                _step(
                    prices[PRICE, kind, job, mixer],
                    prices[AHEAD, kind, job, mixer],
                    prices[SCALE, kind, job, mixer],
                    nets.job_demand[kind, job - truck.first_job, mixer, :length],
                    relaxed.supply[kind, mixer, relaxed.products[job], start:],
                    temperature * (_CHANGE_STEP if kind == CHANGE else _HOLD_STEP),
                )


@inline_kernel
def _step_load_prices(relaxed: Relaxed, nets: Networks, mixer: int, product: int, temperature: float) -> None:
    """Step the prices of a mixer's periods for one product, and even them out a little.

    The smoothed trucks load without a break, and so would accept a jagged price. The exact ones would skip its peaks.
    """
    prices, ahead = relaxed.load_prices, relaxed.load_prices[AHEAD, mixer, product]
    demand, supply = nets.load_demand[mixer, product], relaxed.supply[HOLD, mixer, product]
    _step(prices[PRICE, mixer, product], ahead, prices[SCALE, mixer, product], demand, supply, _LOAD_STEP * temperature)
    last_release = relaxed.working[mixer, relaxed.trucks[-1].release]
    for time in range(len(ahead) - 1):
        rise = ahead[time + 1] - ahead[time]
        moved = rise * (_EVENING_OF_RISES if rise > 0 and time >= last_release else _EVENING)
        ahead[time], ahead[time + 1] = ahead[time] + moved, ahead[time + 1] - moved


@kernel
def _step(prices: Numbers, ahead: Numbers, scales: Numbers, demand: Numbers, supply: Numbers, size: float) -> None:
    """Step one row of prices. They stay finite and at least 0, even if a weight has overflowed."""
    for time in range(len(demand)):
        wanted = demand[time] if demand[time] < 1e3 else 1e3
        scale = scales[time] = max(_SCALE_DECAY * scales[time], wanted + supply[time])
        price = ahead[time] + size * (wanted - supply[time]) / (scale + _LEAST_SCALE)
        price = price if price > 0 else 0.0
        ahead[time] = max(price + _MOMENTUM * (price - prices[time]), 0.0)
        prices[time] = price
