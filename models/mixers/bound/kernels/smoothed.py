"""Finds what a truck demands of the mixers if it takes each way to be loaded with a share of exp(-cost / temperature).

This is the forward-backward algorithm on the truck's network. That has only some of the ways, so the result guides the
prices and is never a bound.
"""

from math import exp, inf, log

from numpy import uint64

from phosplan.models.mixers.bound.kernels.arrays import AHEAD, CHANGE, HOLD, Networks, Relaxed
from phosplan.models.mixers.problem import Numbers
from phosplan.models.search.kernels import Record, inline_kernel, kernel

# A mixer's weights start from the exponential of this, and not from 1, so that they use a float's whole range.
_HEADROOM = 600.0
# A truck's window grows while it would leave after it with more than this share.
_LATE_SHARE = 1e-4
# A pair's share is remembered with this decay.
_SHARE_DECAY = 0.9
# A pair with less than this share is ignored. It rests a step for each `_REST_MARGIN` temperatures that it costs more.
_LEAST_SHARE, _REST_MARGIN, _LONGEST_REST = 1e-7, 10.0, 8


@kernel
def find_demand(relaxed: Relaxed, nets: Networks, index: int, temperature: float) -> bool:
    """Fill in a truck's `job_demand`, and add to `load_demand`. Return whether its window is too narrow."""
    truck, network = relaxed.trucks[index], nets.networks[index]
    blocks = nets.blocks[network.first_block : network.last_block]
    edges = nets.edges[network.first_edge : network.last_edge]
    _weigh_prices(relaxed, nets, truck, temperature)
    _mark_active(nets, network)
    for node in range(network.nodes):
        fill(nets.reaching[node, : truck.window + 1], exp(_HEADROOM) if node < len(relaxed.working) else 0.0)
        fill(nets.leaving[node, : truck.window + 1], 0.0)
    for block in range(len(blocks)):
        if blocks[block].is_active:
            _weigh_block(relaxed, nets, truck, blocks[block], block)
    for edge in range(len(edges)):
        if nets.is_active[edges[edge].head]:
            _go_forward(relaxed, nets, truck, blocks[edges[edge].block], edges[edge], edge)
    is_narrow = _join_pairs(relaxed, nets, truck, network, temperature)
    for edge in range(len(edges) - 1, -1, -1):
        if nets.is_active[edges[edge].head]:
            _go_backward(relaxed, nets, truck, blocks[edges[edge].block], edges[edge], edge)
    for block in range(len(blocks)):
        if blocks[block].is_active:
            _add_block_demand(relaxed, nets, truck, blocks[block], block)
    return is_narrow


@kernel
def _mark_active(nets: Networks, network: Record) -> None:
    """Mark the nodes and the blocks that lead to a pair that is not resting."""
    for node in range(network.nodes):
        nets.is_active[node] = False
    for block in nets.blocks[network.first_block : network.last_block]:
        block.is_active = False
    for pair in nets.pairs[network.first_pair : network.last_pair]:
        if not pair.rest:
            nets.is_active[pair.left] = nets.is_active[pair.right] = True
    for edge in nets.edges[network.first_edge : network.last_edge][::-1]:
        if nets.is_active[edge.head]:
            nets.is_active[edge.tail] = nets.blocks[network.first_block + edge.block].is_active = True


@inline_kernel
def fill(values: Numbers, value: float) -> None:
    """Set every entry of a row."""
    for index in range(len(values)):
        values[index] = value


@inline_kernel
def weigh(prices: Numbers, weights: Numbers, temperature: float) -> None:
    """Set each weight to about exp(-price / temperature). Unlike `exp`, a polynomial works on several at once."""
    factor = -1 / (1024 * temperature)
    for index in range(len(weights)):
        x = max(factor * prices[index], -0.68)
        weight = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        for _ in range(10):
            weight *= weight
        weights[index] = weight


@inline_kernel
def working_window(relaxed: Relaxed, truck: Record, mixer: int) -> tuple[int, int]:
    """Return a mixer's working time at a truck's release, and how many of its periods the truck's window has."""
    start = relaxed.working[mixer, truck.release]
    return start, relaxed.working[mixer, truck.release + truck.window] - start


@inline_kernel
def _weigh_prices(relaxed: Relaxed, nets: Networks, truck: Record, temperature: float) -> None:
    for kind in range(2):
        for job in range(truck.jobs):
            for mixer in range(len(relaxed.working)):
                prices = relaxed.job_prices[AHEAD, kind, truck.first_job + job, mixer]
                weigh(prices, nets.job_weights[kind, job, mixer, : truck.window], temperature)
                fill(nets.job_demand[kind, job, mixer, : truck.window], 0.0)


@inline_kernel
def _weigh_block(relaxed: Relaxed, nets: Networks, truck: Record, block: Record, index: int) -> None:
    start, length = working_window(relaxed, truck, block.mixer)
    weights = nets.block_weights[index, : max(length - block.periods + 1, 0)]
    fill(weights, 1.0)
    fill(nets.block_demand[index, :length], 0.0)
    for offset in range(block.periods):
        loads = nets.load_weights[block.mixer, relaxed.products[truck.first_job + block.job], start + offset :]
        holds = nets.job_weights[HOLD, block.job, block.mixer, offset:]
        for time in range(len(weights)):
            weights[time] *= loads[time] * holds[time]


@inline_kernel
def _go_forward(relaxed: Relaxed, nets: Networks, truck: Record, block: Record, edge: Record, index: int) -> None:
    changes, holds = nets.job_weights[CHANGE, block.job, block.mixer], nets.job_weights[HOLD, block.job, block.mixer]
    tail, head = nets.reaching[edge.tail], nets.reaching[edge.head, block.periods :]
    weights, waiting, held, done = nets.block_weights[edge.block], nets.waiting[index], 0.0, 0.0
    for time in range(working_window(relaxed, truck, block.mixer)[1] - block.periods + 1):
        ready = waiting[time] = held + tail[time] * changes[time]
        held, done = ready * holds[time], done + ready * weights[time]
        head[time] += done


@inline_kernel
def _go_backward(relaxed: Relaxed, nets: Networks, truck: Record, block: Record, edge: Record, index: int) -> None:
    changes, holds = nets.job_weights[CHANGE, block.job, block.mixer], nets.job_weights[HOLD, block.job, block.mixer]
    changed, held = nets.job_demand[CHANGE, block.job, block.mixer], nets.job_demand[HOLD, block.job, block.mixer]
    reaching, tail, head = nets.reaching[edge.tail], nets.leaving[edge.tail], nets.leaving[edge.head, block.periods :]
    weights, started, waiting = nets.block_weights[edge.block], nets.block_demand[edge.block], nets.waiting[index]
    done, ready = 0.0, 0.0
    count = working_window(relaxed, truck, block.mixer)[1] - block.periods + 1
    for step in range(count):
        time = uint64(count - 1 - step)  # An unsigned index spares Numba's test for one that counts from the end.
        done += head[time]
        starting, staying = done * weights[time], ready * holds[time]
        ready = starting + staying
        started[time] += starting * waiting[time]
        held[time] += staying * waiting[time]
        joining = ready * changes[time]
        changed[time] += joining * reaching[time]
        tail[time] += joining


@kernel
def _join_pairs(relaxed: Relaxed, nets: Networks, truck: Record, network: Record, temperature: float) -> bool:
    """Sum the weights of all pairs and departures, and start the way back. Return whether the window is too narrow."""
    ends, pairs = nets.end_weights[: truck.window + 1], nets.pairs[network.first_pair : network.last_pair]
    for mixer in range(len(nets.times)):
        working, times = relaxed.working[mixer, truck.release :], nets.times[mixer]
        for end in range(len(ends)):
            times[end] = working[end] - working[0]
    # Costs are taken relative to the truck's last value, which keeps the total near 1.
    for end in range(len(ends)):
        ends[end] = exp((truck.value - truck.weight * end) / (2 * temperature) - _HEADROOM)
    is_cut = truck.release + truck.window < relaxed.working.shape[1] - 1
    late = exp((truck.value - truck.weight * len(ends)) / temperature) if is_cut else 0.0
    total = late + 1e-30
    for pair in pairs:
        pair.weight = 0.0 if pair.rest else _weigh_pair(relaxed, nets, truck, pair, 0.0)
        total += pair.weight
    for pair in pairs:
        pair.share = max(_SHARE_DECAY * pair.share, pair.weight / total)
        if pair.weight > _LEAST_SHARE * total:
            _weigh_pair(relaxed, nets, truck, pair, 1 / total)
        elif pair.rest:
            pair.rest -= 1
        else:
            pair.rest = int(min(max(-log(pair.share + 1e-300) / _REST_MARGIN - 1, 0), _LONGEST_REST))
    truck.value = truck.value - temperature * log(total) if total < inf else 0.0
    return bool(late > _LATE_SHARE * total)


@inline_kernel
def _weigh_pair(relaxed: Relaxed, nets: Networks, truck: Record, pair: Record, factor: float) -> float:
    """Return a pair's weight over all departures. With a `factor`, also add to the `leaving` of its nodes."""
    lefts, rights = nets.times[pair.left_mixer], nets.times[pair.right_mixer]
    left, right, ends, total = nets.reaching[pair.left], nets.reaching[pair.right], nets.end_weights, 0.0
    from_left, from_right = nets.leaving[pair.left], nets.leaving[pair.right]
    for end in range(truck.window + 1):
        one, other = left[lefts[end]] * ends[end], right[rights[end]] * ends[end]
        total += one * other
        if factor:
            from_left[lefts[end]] += other * ends[end] * factor
            from_right[rights[end]] += one * ends[end] * factor
    return total


@inline_kernel
def _add_block_demand(relaxed: Relaxed, nets: Networks, truck: Record, block: Record, index: int) -> None:
    start, length = working_window(relaxed, truck, block.mixer)
    loads = nets.load_demand[block.mixer, relaxed.products[truck.first_job + block.job], start:]
    held, started, running = nets.job_demand[HOLD, block.job, block.mixer], nets.block_demand[index], 0.0
    for time in range(length):
        running += started[time] - (started[time - block.periods] if time >= block.periods else 0.0)
        loads[time] += running
        held[time] += running
