"""The input tables and the plan as plain rows, and each campaign replayed. Instants are whole microseconds."""

from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.result_tables import DELIVERIES, SCHEDULE
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR, to_microseconds
from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row, Table

Times = NDArray[np.int64]

# What is decided. The other columns follow from these.
CAMPAIGNS = Table(SCHEDULE.name, "", SCHEDULE.columns[:7], SCHEDULE.key)
DELIVERED = Table(DELIVERIES.name, "", DELIVERIES.columns[:2], DELIVERIES.key)


class Books(PlanLookup):
    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables, case.settings, plan)
        self.start, self.end = self.clock.start, to_microseconds(case.settings["horizon_end"])
        self.schedule, self.deliveries = self.result_rows(CAMPAIGNS), self.result_rows(DELIVERED)

    @cached_property
    def campaigns(self) -> list["Campaign"]:
        """By start."""
        return [
            Campaign(self, row) for row in sorted(self.schedule, key=lambda row: (row["start"], row["campaign_id"]))
        ]

    @cached_property
    def made(self) -> set[str]:
        return {row["product_id"] for row in self.rows("recipes", direction="output")}

    @cached_property
    def orders(self) -> list[Row]:
        """With the time of their delivery."""
        return [self.row("orders", order_id=row["order_id"]) | row for row in self.deliveries]

    @cached_property
    def occupations(self) -> dict[str, list["Campaign | Shutdown"]]:
        """By facility, then by start."""
        held: dict[str, list[Campaign | Shutdown]] = defaultdict(list)
        for stop in self.input["maintenance"]:
            held[stop["facility_id"]] += [Shutdown(stop)] if stop["start"] < stop["end"] else []
        for campaign in self.campaigns:
            for facility in campaign.facilities:
                held[facility].append(campaign)
        return {facility: sorted(own, key=lambda each: each.start) for facility, own in held.items()}


class Shutdown:
    title, routing_id = "a shutdown", None

    def __init__(self, row: Row) -> None:
        self.start: int = row["start"]
        self.opens: int = row["start"]
        self.closes: int = row["end"]


class Campaign:
    def __init__(self, books: Books, row: Row) -> None:
        self.row, self.id, self.title = row, row["campaign_id"], f"campaign {row['campaign_id']}"
        self.routing_id, self.routing = row["routing_id"], books.row("routings", routing_id=row["routing_id"])
        self.cycle, self.flow, setup, cleanup = (
            round(self.routing[f"{name}_hours"] * MICROSECONDS_PER_HOUR)
            for name in ("cycle", "flow", "setup", "cleanup")
        )
        self.setup, self.cleanup = setup * row["setup"], cleanup * row["cleanup"]
        self.start: int = row["start"]
        self.opens: int = row["start"] - self.setup
        self.closes: int = row["end"] + self.cleanup
        steps = sorted(books.rows("routing_facilities", routing_id=self.routing_id), key=lambda step: step["step"])
        self.facilities = list(dict.fromkeys(step["facility_id"] for step in steps))
        self.recipe = books.rows("recipes", process_id=self.routing["process_id"])
        self.outputs = {each["product_id"]: each["fraction"] for each in self.recipe if each["direction"] == "output"}
        self.fixed = bool(books.row("fixed_campaigns", campaign_id=self.id))
        self.throughput: float = row["batches"] * self.routing["batch_size"]

    @cached_property
    def takes(self) -> Times:
        """When each batch takes its inputs."""
        times: Times = self.start + self.cycle * np.arange(self.row["batches"])
        return times

    @property
    def yields(self) -> Times:
        times: Times = self.takes + self.flow + self.cycle
        return times
