"""The processes behind a product, and what a quantity of it asks of each."""

from collections import defaultdict
from heapq import heappop, heappush

from phosplan.models.campaigns.problem import Problem


def chain_of(problem: Problem, product: int) -> dict[int, int]:
    """Algorithm 1: the level of each process, consumers first. One that is reached in several ways gets the deepest."""
    levels, waiting = {problem.makers[product]: 0}, [problem.makers[product]]
    while waiting:
        process = problem.processes[heappop(waiting)]
        for supplier in (problem.makers[each] for each in process.inputs):
            if supplier not in levels:
                heappush(waiting, supplier)
            levels[supplier] = max(levels.get(supplier, 0), levels[process.index] + 1)
    return dict(sorted(levels.items()))


def total_demands(problem: Problem, product: int) -> dict[int, float]:
    """(14) for one unit of the product: the sum of the batch sizes that each process must run."""
    wanted, throughputs = defaultdict(float, {product: 1.0}), {}
    for process in (problem.processes[index] for index in chain_of(problem, product)):
        throughputs[process.index] = max(wanted[output] / share for output, share in process.outputs.items())
        for each, share in process.inputs.items():
            wanted[each] += share * throughputs[process.index]
    return throughputs
