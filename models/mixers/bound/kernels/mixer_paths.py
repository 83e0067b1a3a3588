"""Solves each mixer's subproblem: a path through products and periods that pays its cleanings and earns the prices."""

from math import exp, inf, log

from phosplan.models.mixers.bound.kernels.arrays import CHANGE, HOLD, Relaxed
from phosplan.models.mixers.problem import Numbers
from phosplan.models.search.kernels import inline_kernel, kernel

# A path that costs this many temperatures more than the best has no share worth counting.
_NEGLIGIBLE = 12.0


@kernel
def solve_mixers(relaxed: Relaxed, layer: int, temperature: float) -> float:
    """Return the sum of the mixers' least costs at one layer of the prices.

    At a temperature above 0 every minimum is smoothed, and `supply` is filled in.
    """
    _sum_rewards(relaxed, layer)
    last = 0
    for truck in relaxed.trucks:
        last = max(last, truck.release + truck.window)
    total = 0.0
    for mixer in range(len(relaxed.working)):
        end = relaxed.working[mixer, last]
        _find_path_costs(relaxed, mixer, end, temperature)
        least = _smooth_min(relaxed.path_costs[end], temperature)
        total += least
        if temperature and least < inf:
            _find_supply(relaxed, mixer, end, least, temperature)
    return total


@inline_kernel
def _sum_rewards(relaxed: Relaxed, layer: int) -> None:
    rewards = relaxed.rewards
    for mixer in range(rewards.shape[1]):
        for product in range(rewards.shape[2]):
            changes, holds = rewards[CHANGE, mixer, product], rewards[HOLD, mixer, product]
            loads = relaxed.load_prices[layer, mixer, product]
            for period in range(len(loads)):
                changes[period], holds[period] = 0.0, loads[period]
        for truck in relaxed.trucks:
            start, end = relaxed.working[mixer, truck.release], relaxed.working[mixer, truck.release + truck.window]
            for job in range(truck.first_job, truck.first_job + truck.jobs):
                for kind in range(2):
                    sums = rewards[kind, mixer, relaxed.products[job], start:end]
                    prices = relaxed.job_prices[layer, kind, job, mixer]
                    for period in range(len(sums)):
                        sums[period] += prices[period]


@inline_kernel
def _smooth_min(costs: Numbers, temperature: float) -> float:
    least, total = inf, 0.0
    for cost in costs:
        least = min(least, cost)
    for cost in costs:
        if cost - least < _NEGLIGIBLE * temperature:
            total += exp((least - cost) / temperature) if cost > least else 1.0
    return least - temperature * log(total) if total > 1 else least


@kernel
def _find_path_costs(relaxed: Relaxed, mixer: int, end: int, temperature: float) -> None:
    costs, ways, products = relaxed.path_costs, relaxed.ways, relaxed.path_costs.shape[1]
    cleaning_costs, cleaning_periods = relaxed.cleaning_costs[mixer], relaxed.cleaning_periods[mixer]
    changes, holds, penalties = relaxed.rewards[CHANGE, mixer], relaxed.rewards[HOLD, mixer], relaxed.penalties[mixer]
    for product in range(products):
        costs[0, product] = 0.0 if product == relaxed.first_products[mixer] else inf
    for time in range(end):
        for product in range(products):
            reward, row = changes[product, time], ways[time, product]
            for before in range(products):
                start = time - cleaning_periods[before, product]
                row[before] = costs[start, before] + cleaning_costs[before, product] - reward if start >= 0 else inf
            row[product] = costs[time, product]
            costs[time + 1, product] = _smooth_min(row, temperature) + penalties[product, time] - holds[product, time]


@inline_kernel
def _find_supply(relaxed: Relaxed, mixer: int, end: int, least: float, temperature: float) -> None:
    """Go back from the end, and divide each product's share among the ways that lead to it."""
    costs, shares, products = relaxed.path_costs, relaxed.path_shares, relaxed.path_costs.shape[1]
    for product in range(products):
        for time in range(end):
            shares[time, product] = 0.0
        shares[end, product] = exp((least - costs[end, product]) / temperature)
    for time in range(end - 1, -1, -1):
        for product in range(products):
            share, changed, ways = shares[time + 1, product], 0.0, relaxed.ways[time, product]
            reached = costs[time + 1, product] + relaxed.rewards[HOLD, mixer, product, time]
            for before in range(products if share > 1e-9 else 0):
                if before != product and ways[before] - reached < _NEGLIGIBLE * temperature:
                    part = share * exp((reached - ways[before]) / temperature)
                    shares[time - relaxed.cleaning_periods[mixer, before, product], before] += part
                    changed += part
            shares[time, product] += max(share - changed, 0.0) if ways[product] < inf else 0.0
            relaxed.supply[CHANGE, mixer, product, time], relaxed.supply[HOLD, mixer, product, time] = changed, share
