"""Finds the trucks that cannot be loaded even with the yard to themselves. Cleaning is ignored, so that is a proof."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from phosplan.models.mixers.problem import Bay, Problem, Truck
from phosplan.models.mixers.splits import second_mixer_periods


def without_hopeless_trucks(problem: Problem) -> Problem:
    """Return the problem with only the trucks that may fit."""
    kept = (truck for truck in problem.trucks if has_room(problem, truck, periods_after_arrival(problem, truck)))
    return with_trucks(problem, kept)


def with_trucks(problem: Problem, kept: Iterable[Truck]) -> Problem:
    """Return the problem with only these of its trucks, numbered anew."""
    job_indices = count()
    trucks = [
        replace(truck, index=index, jobs=[replace(job, index=next(job_indices), truck=index) for job in truck.jobs])
        for index, truck in enumerate(kept)
    ]
    return replace(problem, trucks=trucks)


def periods_after_arrival(problem: Problem, truck: Truck) -> dict[int, int]:
    """Return, for each mixer, how many working periods it has from the truck's arrival on."""
    return {mixer.index: len(mixer.periods) - mixer.working_time(truck.release) for mixer in problem.mixers}


def has_room(problem: Problem, truck: Truck, periods: Mapping[int, int]) -> bool:
    """Return whether some bay could load a truck with these periods of each mixer, if cleaning took no time."""
    return any(_fits_bay(problem, truck, bay, periods) for bay in truck.bays)


def _fits_bay(problem: Problem, truck: Truck, bay: Bay, periods: Mapping[int, int]) -> bool:
    needed = second_mixer_periods(problem, truck.jobs, bay)
    return bool(needed[: periods[bay[0]] + 1].min() <= periods[bay[-1]])
