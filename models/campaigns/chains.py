"""Finds a product's chain, which is the processes that make it and its inputs, and how much each must run for it."""

from collections import defaultdict
from heapq import heappop, heappush

from phosplan.models.campaigns.problem import Problem


def find_chain(problem: Problem, product: int) -> dict[int, int]:
    """Return the level of each process behind a product, by index, consumers first (the paper's Algorithm 1).

    The product's own maker has level 0. A process that is reached in several ways gets the deepest level.
    """
    levels, waiting = {problem.makers[product]: 0}, [problem.makers[product]]
    while waiting:
        process = problem.processes[heappop(waiting)]
        for supplier in (problem.makers[each] for each in process.inputs):
            if supplier not in levels:
                heappush(waiting, supplier)
            levels[supplier] = max(levels.get(supplier, 0), levels[process.index] + 1)
    return dict(sorted(levels.items()))


def compute_total_demands(problem: Problem, product: int) -> dict[int, float]:
    """Return the throughput (batches × batch size) that one unit of a product asks of each process (equation 14)."""
    wanted, throughputs = defaultdict(float, {product: 1.0}), {}
    for process in (problem.processes[index] for index in find_chain(problem, product)):
        throughputs[process.index] = max(wanted[output] / share for output, share in process.outputs.items())
        for each, share in process.inputs.items():
            wanted[each] += share * throughputs[process.index]
    return throughputs
