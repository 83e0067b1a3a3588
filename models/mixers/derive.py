"""Turns a mixers case into the numbered problem that the solver takes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from phosplan.models.core.periods import period_count, period_length
from phosplan.models.core.tables import Case
from phosplan.models.mixers import parameters
from phosplan.models.mixers.pins import with_pins
from phosplan.models.mixers.problem import Bay, Job, Mixer, Numbers, Problem, Truck
from phosplan.models.mixers.screening import without_hopeless_trucks

_COPIED_SETTINGS = (
    "weight_waiting",
    "weight_cleaning",
    "method",
    "trade_off",
    "target_gap",
    "work_limit",
    "best_effort",
)


def derive(case: Case) -> Problem:
    """Return the problem to solve. With `best_effort`, it leaves out the trucks that do not fit even alone."""
    problem = derive_unscreened(case)
    return without_hopeless_trucks(problem) if problem.best_effort else problem


def derive_unscreened(case: Case) -> Problem:
    """Number the mixers, products, trucks and jobs of a case, and put its rates and cleanings into arrays."""
    mixer_table = parameters.mixers(case)
    names = [
        *sorted({*parameters.orders_to_plan(case)["product_id"], *mixer_table["current_product"].drop_nulls()}),
        "",
    ]
    products = {name: index for index, name in enumerate(names)}
    mixer_rows = mixer_table["mixer_id", "current_product", "periods", "position"].iter_rows()
    mixers = {
        name: Mixer(index, name, products[product or ""], np.array(periods, np.int64), position)
        for index, (name, product, periods, position) in enumerate(mixer_rows)
    }
    outputs = np.zeros((len(mixers), len(names)))
    for mixer, product, output in parameters.outputs(case).iter_rows():
        outputs[mixers[mixer].index, products[product]] = output
    costs = np.zeros((len(mixers), len(names), len(names)))
    periods = costs.astype(np.int64)
    for mixer, before, after, length, cost in parameters.cleanings(case).iter_rows():
        change = (mixers[mixer].index, products[before], products[after])
        periods[change], costs[change] = length, cost
    bays = list(_list_bays(mixer_table["next_to"].to_list()))
    trucks, limit = list(_build_trucks(case, products, bays, outputs)), case.settings["trucks_per_bay"]
    problem = Problem(
        start=case.settings["horizon_start"],
        period=period_length(case),
        horizon=period_count(case),
        mixers=list(mixers.values()),
        bays=bays,
        trucks=trucks,
        products=names,
        outputs=outputs,
        cleaning_periods=periods,
        cleaning_costs=costs,
        trucks_per_bay=limit if limit and limit < len(trucks) else None,
        **{name: case.settings[name] for name in _COPIED_SETTINGS},
    )
    return with_pins(problem, parameters.pinned_loads(case)) if case.tables["pinned_loads"].height else problem


def _list_bays(next_to: Sequence[bool]) -> Iterator[Bay]:
    """Yield every pair of neighbours, and every mixer that has none.

    `next_to` says of each mixer whether it is a neighbour of the one before it.
    """
    for index, paired in enumerate(next_to):
        if paired:
            yield index - 1, index
        elif not any(next_to[index + 1 : index + 2]):
            yield (index,)


def _build_trucks(case: Case, products: Mapping[str, int], bays: Sequence[Bay], outputs: Numbers) -> Iterator[Truck]:
    """Yield the trucks in the order of arrival, each with its jobs and the bays that can make them all."""
    job_indices, bay_outputs = count(), {bay: outputs[list(bay)].max(axis=0) for bay in bays}
    for index, truck in enumerate(parameters.trucks(case).iter_rows(named=True)):
        taken = zip(truck["products"], truck["quantities"], strict=True)
        jobs = [Job(next(job_indices), index, products[product], quantity) for product, quantity in taken]
        suited = [bay for bay in bays if all(bay_outputs[bay][job.product] for job in jobs)]
        yield Truck(index, truck["truck_id"], truck["arrival"], truck["release"], truck["priority"], jobs, suited)
