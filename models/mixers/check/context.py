"""Holds the input tables and a schedule as plain rows, and replays the schedule for the check's rules."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR, to_microseconds
from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.mixers.result_tables import SCHEDULE

_MINUTE = MICROSECONDS_PER_HOUR // 60  # in microseconds
# A cleaning that exceeds whole periods by less than this share of a period gets no further period.
_ROUNDING = 1e-6


class CheckContext(PlanLookup):
    """Gives the rules the input, the schedule, and the call-ups, cleanings and costs that follow from them.

    A load is one row of the schedule. Instants are whole microseconds.
    """

    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables, case.settings, plan)
        self.case = case
        self.schedule = self.result_rows(SCHEDULE)

    def describe_load(self, load: Row) -> str:
        """Return the words that name a load at the start of a message."""
        return f"The loading of {load['product_id']} into truck {load['truck_id']} on {load['mixer_id']}"

    def loads_by(self, *columns: str) -> dict[tuple[str, ...], list[Row]]:
        """Group the loads by the values of these columns. Each group is sorted by start."""
        groups = defaultdict(list)
        for load in sorted(self.schedule, key=lambda load: load["start"]):
            groups[tuple(load[column] for column in columns)].append(load)
        return groups

    def truck_value(self, truck: str, column: str, default: float) -> float:
        """Return a truck's arrival or priority from the first of its orders that gives it, or else the default."""
        return next((row[column] for row in self.rows("orders", truck_id=truck) if row[column] is not None), default)

    def may_put_off(self, truck: str) -> bool:
        """Return whether the case lets a truck go unloaded: by best_effort, or since it arrives after the horizon."""
        return bool(self.settings["best_effort"]) or self.is_deferred(truck)

    def is_deferred(self, truck: str) -> bool:
        """Return whether a truck arrives when the horizon is over."""
        return self.truck_value(truck, "arrival", self.clock.start) >= to_microseconds(self.settings["horizon_end"])

    def cleaning_periods(self, mixer: str, before: str | None, after: str | None) -> int:
        """Return how many periods a mixer needs between two products. A clean mixer has the product None."""
        if before is None or after in (None, before):
            return 0
        minutes = self.row("cleanings", mixer_id=mixer, from_product=before, to_product=after).get("minutes")
        minutes = self.settings["default_cleaning_minutes"] if minutes is None else minutes
        return ceil(float(minutes / self.settings["period_minutes"]) - _ROUNDING)

    def position(self, mixer: str) -> int:
        """Return a mixer's position in the row of mixers."""
        return int(self.row("mixers", mixer_id=mixer)["position"])

    def rate(self, load: Row) -> float:
        """Return the quantity per minute at which a load's mixer makes its product, or 0 if it cannot."""
        rate = self.row("rates", mixer_id=load["mixer_id"], product_id=load["product_id"])
        return float(rate.get("quantity_per_minute", 0.0))

    @cached_property
    def is_working(self) -> dict[str, NDArray[np.bool_]]:
        """For each mixer, an array that is true in the periods that no stop touches."""
        is_working = {mixer["mixer_id"]: np.ones(self.clock.period_count, bool) for mixer in self.input["mixers"]}
        for stop in self.input["maintenance"]:
            is_working[stop["mixer_id"]][self.clock.periods_touched(stop["start"], stop["end"])] = False
        return is_working

    @cached_property
    def loads_by_truck(self) -> dict[tuple[str, ...], list[Row]]:
        """The loads, grouped once by `truck_id`."""
        return self.loads_by("truck_id")

    @cached_property
    def call_ups(self) -> list[Row]:
        """The rows that the table `call_ups` must have: each truck's bay, times and waiting."""
        return [self._replay_call_up(truck, loads) for (truck,), loads in self.loads_by_truck.items()]

    @cached_property
    def cleanings(self) -> list[Row]:
        """The rows that the table `cleanings` must have. `start` is None if there is no time for the cleaning."""
        by_mixer = self.loads_by("mixer_id")
        return [each for (mixer,), loads in by_mixer.items() for each in self._replay_cleanings(mixer, loads)]

    @cached_property
    def loaded_by_priority(self) -> dict[float, float]:
        """The quantity that the trucks with any load have ordered, by their priority."""
        ordered = defaultdict[float, list[float]](list)
        for call in self.call_ups:
            ordered[call["priority"]] += [row["quantity"] for row in self.rows("orders", truck_id=call["truck_id"])]
        return {priority: sum(quantities) for priority, quantities in ordered.items()}

    @property
    def waiting(self) -> float:
        """The sum over the trucks of the minutes waited times the priority."""
        return float(sum(call["waiting_minutes"] * call["priority"] for call in self.call_ups))

    @property
    def cleaning_cost(self) -> float:
        """The cost of all cleanings, before it is weighted."""
        return float(sum(cleaning["cost"] for cleaning in self.cleanings))

    @property
    def objective(self) -> float:
        """The weighted sum of the waiting and the cleaning cost."""
        settings = self.settings
        return float(settings["weight_waiting"] * self.waiting + settings["weight_cleaning"] * self.cleaning_cost)

    def _replay_call_up(self, truck: str, loads: list[Row]) -> Row:
        arrival, time_out = self.truck_value(truck, "arrival", self.clock.start), max(load["end"] for load in loads)
        return {
            "truck_id": truck,
            "bay": "+".join(sorted({load["mixer_id"] for load in loads}, key=self.position)),
            "time_in": loads[0]["start"],
            "time_out": time_out,
            "arrival": arrival,
            "waiting_minutes": (time_out - arrival) / _MINUTE,
            "priority": self.truck_value(truck, "priority", 1.0),
            "bay_position": loads[0]["bay_position"],
        }

    def _replay_cleanings(self, mixer: str, loads: list[Row]) -> Iterator[Row]:
        """Yield a cleaning for each change of product on a mixer, placed as late as its working periods allow."""
        clock, settings = self.clock, self.settings
        product, free = self.row("mixers", mixer_id=mixer)["current_product"], 0
        for load in loads:
            if product not in (None, load["product_id"]):
                pair = {"mixer_id": mixer, "from_product": product, "to_product": load["product_id"]}
                given = {name: value for name, value in self.row("cleanings", **pair).items() if value is not None}
                periods, first = self.cleaning_periods(mixer, product, load["product_id"]), clock.floor(load["start"])
                spare = [*(free + np.flatnonzero(self.is_working[mixer][free:first])).tolist(), first]
                start = clock.boundary(spare[-1 - periods]) if periods < len(spare) else None
                # Only a deferred truck's product can lack a cost, and loading that truck breaks another rule.
                cost = given.get("cost", settings["default_cleaning_cost"] or 0.0)
                yield pair | {"start": start, "end": load["start"], "cost": cost}
            product, free = load["product_id"], clock.floor(load["end"])
