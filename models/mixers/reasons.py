"""Finds why a plan does not load a truck, from the working time that the mixers have left for it."""

import numpy as np

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.views import format_amount, format_local_time, list_names
from phosplan.models.mixers import parameters
from phosplan.models.mixers.baselines.first_come import plan_first_come
from phosplan.models.mixers.derive import derive_unscreened
from phosplan.models.mixers.problem import Numbers, Problem, Truck
from phosplan.models.mixers.screening import has_room, periods_after_arrival, with_trucks


class ReasonFinder:
    """Gives the reasons for the trucks that one plan leaves out."""

    def __init__(self, planned: PlannedCase) -> None:
        self._problem, self._zone = derive_unscreened(planned.case), time_zone_of(planned.case)
        self._trucks = {truck.name: truck for truck in self._problem.trucks}
        self._arrivals = dict(parameters.orders(planned.case)["truck_id", "arrival"].rows())
        self._holders = _priority_by_period(self._problem, planned)

    def why_deferred(self, name: str) -> Reason:
        """Return the reason for a truck that arrives at or after the end of the horizon."""
        return Reason(f"It arrives on {format_local_time(self._arrivals[name], self._zone)}, when the horizon is over.")

    def why_put_off(self, name: str) -> Reason:
        """Return the reason for a truck that arrives within the horizon and is not loaded."""
        problem, truck = self._problem, self._trucks[name]
        if not truck.bays:
            products = " and ".join(problem.products[job.product] for job in truck.jobs)
            return Reason(f"It takes {products}, which no mixer and no two neighbours can all make.", True)
        if not has_room(problem, truck, periods_after_arrival(problem, truck)):
            return Reason(self._describe_lack_of_time(truck), True)
        fits_alone = not problem.cleaning_periods.any() or not plan_first_come(with_trucks(problem, [truck])).overrun
        return Reason(self._describe_competition(truck), False if fits_alone else None)

    def _describe_lack_of_time(self, truck: Truck) -> str:
        problem, periods = self._problem, self._problem.horizon - truck.release
        working = periods_after_arrival(problem, truck)
        arrival = f"It arrives on {format_local_time(truck.arrival, self._zone)}. " if truck.release else ""
        minutes = format_amount(periods * problem.period_minutes)
        stopped = [mixer for mixer in self._mixers_for(truck) if working[mixer] < periods]
        fits_unstopped = has_room(problem, truck, dict.fromkeys(working, periods))
        stops = f", because of the stops of {self._name(stopped)}" if fits_unstopped else ""
        return f"{arrival}No bay can load it in the {minutes} minutes until the horizon ends{stops}."

    def _describe_competition(self, truck: Truck) -> str:
        """Say whether the trucks that it may not displace take the time that it needs."""
        problem, holders = self._problem, self._holders[:, truck.release :]
        mixers = self._mixers_for(truck)
        for rivals, is_free in (
            ("higher", holders <= truck.priority),
            ("the same or higher", holders < truck.priority),
        ):
            if not has_room(problem, truck, dict(enumerate(is_free.sum(axis=1).tolist()))):
                minutes = format_amount(float(is_free[mixers].sum(axis=1).max()) * problem.period_minutes)
                return (
                    f"The mixers that could load it ({self._name(mixers)}) are too full with trucks of {rivals} "
                    f"priority, which leave it at most {minutes} minutes on any one."
                )
        if problem.trucks_per_bay:
            cleanings = ", with its cleanings," * bool(problem.cleaning_periods.any())
            return f"No way was found to fit it{cleanings} into the time that the mixers and their bays have left."
        if problem.cleaning_periods.any():
            return "No way was found to fit both it and its cleanings into the time that the mixers have left."
        return "This plan does not call it, though the trucks of the same or higher priority leave enough time."

    def _mixers_for(self, truck: Truck) -> list[int]:
        return sorted({mixer for job in truck.jobs for mixer in self._problem.eligible_mixers(job)})

    def _name(self, mixers: list[int]) -> str:
        return list_names(self._problem.mixers[mixer].name for mixer in mixers)


def _priority_by_period(problem: Problem, planned: PlannedCase) -> Numbers:
    """Return, by mixer and period, the priority of the truck that it loads or is cleaned for.

    That is 0 if the mixer is idle, and infinite if it is stopped.
    """
    holders = np.full((len(problem.mixers), problem.horizon), np.inf)
    for mixer in problem.mixers:
        holders[mixer.index, mixer.periods] = 0
    rows = {mixer.name: holders[mixer.index] for mixer in problem.mixers}
    priorities = {truck.name: truck.priority for truck in problem.trucks}
    cleaned_from = {
        (mixer, end): start for mixer, start, end in planned.plan["cleanings"]["mixer_id", "start", "end"].rows()
    }
    for name, truck, start, end in planned.plan["schedule"]["mixer_id", "truck_id", "start", "end"].rows():
        first, after = (
            (time - problem.start) // problem.period for time in (cleaned_from.get((name, start), start), end)
        )
        rows[name][first:after] = np.maximum(rows[name][first:after], priorities[truck])
    return holders
