"""The input tables and a schedule as plain rows, and what follows from replaying them."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.mixers.result_tables import SCHEDULE

_MINUTE = MICROSECONDS_PER_HOUR // 60
_REMAINDER = 1e-6  # of a period of cleaning, which needs no period of its own


class Books(PlanLookup):
    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables, case.settings, plan)
        self.case = case
        self.schedule = self.result_rows(SCHEDULE)

    def title(self, load: Row) -> str:
        return f"The loading of {load['product_id']} into truck {load['truck_id']} on {load['mixer_id']}"

    def loads_by(self, *columns: str) -> dict[tuple[str, ...], list[Row]]:
        """Each group by start."""
        groups = defaultdict(list)
        for load in sorted(self.schedule, key=lambda load: load["start"]):
            groups[tuple(load[column] for column in columns)].append(load)
        return groups

    def of_truck(self, truck: str, column: str, default: float) -> float:
        return next((row[column] for row in self.rows("orders", truck_id=truck) if row[column] is not None), default)

    def position(self, mixer: str) -> int:
        return int(self.row("mixers", mixer_id=mixer)["position"])

    def rate(self, load: Row) -> float:
        rate = self.row("rates", mixer_id=load["mixer_id"], product_id=load["product_id"])
        return float(rate.get("quantity_per_minute", 0.0))

    @cached_property
    def works(self) -> dict[str, NDArray[np.bool_]]:
        """By mixer and period."""
        works = {mixer["mixer_id"]: np.ones(self.clock.period_count, bool) for mixer in self.input["mixers"]}
        for stop in self.input["maintenance"]:
            works[stop["mixer_id"]][self.clock.periods_touched(stop["start"], stop["end"])] = False
        return works

    @cached_property
    def call_ups(self) -> list[Row]:
        return [self._call_up(truck, loads) for (truck,), loads in self.loads_by("truck_id").items()]

    @cached_property
    def cleanings(self) -> list[Row]:
        """With `start` empty where there is no time for one."""
        return [each for (mixer,), loads in self.loads_by("mixer_id").items() for each in self._cleanings(mixer, loads)]

    @property
    def waiting(self) -> float:
        return float(sum(call["waiting_minutes"] * call["priority"] for call in self.call_ups))

    @property
    def cleaning(self) -> float:
        return float(sum(cleaning["cost"] for cleaning in self.cleanings))

    @property
    def objective(self) -> float:
        return float(self.settings["weight_waiting"] * self.waiting + self.settings["weight_cleaning"] * self.cleaning)

    def _call_up(self, truck: str, loads: list[Row]) -> Row:
        arrival, time_out = self.of_truck(truck, "arrival", self.clock.start), max(load["end"] for load in loads)
        return {
            "truck_id": truck,
            "bay": "+".join(sorted({load["mixer_id"] for load in loads}, key=self.position)),
            "time_in": loads[0]["start"],
            "time_out": time_out,
            "arrival": arrival,
            "waiting_minutes": (time_out - arrival) / _MINUTE,
            "priority": self.of_truck(truck, "priority", 1.0),
        }

    def _cleanings(self, mixer: str, loads: list[Row]) -> Iterator[Row]:
        clock, settings = self.clock, self.settings
        product, free = self.row("mixers", mixer_id=mixer)["current_product"], 0
        for load in loads:
            if product not in (None, load["product_id"]):
                pair = {"mixer_id": mixer, "from_product": product, "to_product": load["product_id"]}
                given = {name: value for name, value in self.row("cleanings", **pair).items() if value is not None}
                minutes = given.get("minutes", settings["default_cleaning_minutes"])
                periods, first = ceil(minutes / settings["period_minutes"] - _REMAINDER), clock.floor(load["start"])
                spare = [*(free + np.flatnonzero(self.works[mixer][free:first])).tolist(), first]
                start = clock.boundary(spare[-1 - periods]) if periods < len(spare) else None
                cost = given.get("cost", settings["default_cleaning_cost"])
                yield pair | {"start": start, "end": load["start"], "cost": cost}
            product, free = load["product_id"], clock.floor(load["end"])
