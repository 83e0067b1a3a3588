"""Adds the constraints that both models have: a truck parks in one bay, and gets its order or falls short."""

from collections.abc import Mapping

from phosplan.models.milp.model import Linear, Model, Variable, total
from phosplan.models.mixers.problem import Job, Problem, Truck


def require_one_bay(model: Model, truck: Truck) -> dict[int, Linear]:
    """Make a truck choose exactly one bay (equation 9).

    Return, for each mixer that it could use, an expression that is 1 if the chosen bay includes that mixer.
    """
    bays = {bay: model.binary() for bay in truck.bays}
    model.require(total(bays.values()).equals(1))
    mixers = sorted({mixer for bay in bays for mixer in bay})
    return {mixer: total(chosen for bay, chosen in bays.items() if mixer in bay) for mixer in mixers}


def add_shortfall(model: Model, problem: Problem, job: Job, periods: Mapping[int, Linear]) -> Variable:
    """Add and return a variable for the quantity of a job that stays unloaded, and add it to the cost.

    `periods` is the number of periods that each mixer gives the job. This relaxes equation 7.
    """
    short = model.variable(0, job.min_quantity)
    model.require(
        total(problem.outputs[mixer, job.product] * n for mixer, n in periods.items()) + short >= job.min_quantity
    )
    # With no period at all, the whole job is short. Without this, the solver's tolerance could cover a tiny order.
    model.require(job.min_quantity * total(periods.values()) + short >= job.min_quantity)
    model.add_cost(short)
    return short
