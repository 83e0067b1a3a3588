"""Adds the constraints that both models have: a truck parks in one bay, and gets its order or falls short."""

from collections.abc import Mapping

from phosplan.models.milp.model import Linear, Model, Variable, total
from phosplan.models.mixers.problem import Job, Problem, Truck


def add_loaded(model: Model, problem: Problem, *, may_put_off: bool) -> dict[Truck, Linear]:
    """Return for each truck whether it is loaded: a new binary if it may be put off, and otherwise the constant 1."""
    return {truck: model.binary() if may_put_off else Linear(constant=1.0) for truck in problem.trucks}


def unloaded_quantity(loaded: Mapping[Truck, Linear], priority: float) -> Linear:
    """Return the quantity of the trucks of one priority that are put off."""
    return total(truck.quantity * (1 - each) for truck, each in loaded.items() if truck.priority == priority)


def require_one_bay(model: Model, truck: Truck, loaded: Linear) -> dict[int, Linear]:
    """Make a truck choose exactly one bay if it is loaded (equation 9), and otherwise none.

    Return, for each mixer that it could use, an expression that is 1 if the chosen bay includes that mixer.
    """
    bays = {bay: model.binary() for bay in truck.bays}
    model.require(total(bays.values()).equals(loaded))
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
