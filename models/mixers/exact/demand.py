"""What both models say of a truck: it parks in one bay (9), and gets what it ordered (7) or falls short."""

from collections.abc import Mapping

from phosplan.models.milp.model import Linear, Model, Variable, total
from phosplan.models.mixers.problem import Job, Problem, Truck


def parking(model: Model, truck: Truck) -> dict[int, Linear]:
    """By mixer: 1 if the truck may load from it."""
    bays = {bay: model.binary() for bay in truck.bays}
    model.require(total(bays.values()).equals(1))
    mixers = sorted({mixer for bay in bays for mixer in bay})
    return {mixer: total(chosen for bay, chosen in bays.items() if mixer in bay) for mixer in mixers}


def shortfall(model: Model, problem: Problem, job: Job, periods: Mapping[int, Linear]) -> Variable:
    """What the job's periods on each mixer leave unloaded. It is added to the cost."""
    short = model.variable(0, job.need)
    model.require(total(problem.outputs[mixer, job.product] * n for mixer, n in periods.items()) + short >= job.need)
    model.require(job.need * total(periods.values()) + short >= job.need)
    model.add_cost(short)
    return short
