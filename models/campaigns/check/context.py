"""Gives the check's rules the input tables and the plan as plain rows, with each campaign replayed.

Instants and durations are whole microseconds.
"""

from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.check.forecasts import replay_forecasts
from phosplan.models.campaigns.result_tables import DELIVERIES, SCHEDULE
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR, to_microseconds
from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Case, Frames, Row, Table

Times = NDArray[np.int64]

# The columns of the two result tables that are decisions. The other columns follow from these.
SCHEDULE_DECISIONS = Table(SCHEDULE.name, "", SCHEDULE.columns[:7], SCHEDULE.key)
DELIVERY_DECISIONS = Table(DELIVERIES.name, "", DELIVERIES.columns[:2], DELIVERIES.key)


class CheckContext(PlanLookup):
    """Holds what every rule reads: the case, the plan's decisions, and the campaigns replayed from them."""

    def __init__(self, case: Case, plan: Frames) -> None:
        super().__init__(case.tables, case.settings, plan)
        self.start, self.end = self.clock.start, to_microseconds(case.settings["horizon_end"])
        self.schedule, self.deliveries = self.result_rows(SCHEDULE_DECISIONS), self.result_rows(DELIVERY_DECISIONS)
        self._routings: dict[str, Routing] = {}

    @cached_property
    def campaigns(self) -> list["Campaign"]:
        """The plan's campaigns, by start."""
        return [
            Campaign(self, row) for row in sorted(self.schedule, key=lambda row: (row["start"], row["campaign_id"]))
        ]

    @cached_property
    def made_products(self) -> set[str]:
        """The products that some process makes. All other items are raw materials."""
        return {row["product_id"] for row in self.rows("recipes", direction="output")}

    @cached_property
    def orders(self) -> list[Row]:
        """The rows of the orders, each with the `time` of its delivery, which is None if it is not served.

        A forecast has only the quantity that firm orders leave of it.
        """
        left = {row["order_id"]: {"quantity": row["planned"]} for row in replay_forecasts(self)}
        return [
            self.row("orders", order_id=row["order_id"]) | left.get(row["order_id"], {}) | row
            for row in self.deliveries
        ]

    def routing(self, routing_id: str) -> "Routing":
        """Return the routing of this id, which must be in the case."""
        if routing_id not in self._routings:
            self._routings[routing_id] = Routing(self, routing_id)
        return self._routings[routing_id]

    def first_arrival(self, item: str) -> int | None:
        """Return the first time at which a purchase of an item can arrive, or None if it has no supplier."""
        supplier = self.row("suppliers", item_id=item)
        return self.start + round(supplier["lead_hours"] * MICROSECONDS_PER_HOUR) if supplier else None

    @cached_property
    def occupations(self) -> dict[str, list["Campaign | Shutdown"]]:
        """The campaigns and shutdowns on each facility, by start."""
        held: dict[str, list[Campaign | Shutdown]] = defaultdict(list)
        for stop in self.input["maintenance"]:
            held[stop["facility_id"]] += [Shutdown(stop)] if stop["start"] < stop["end"] else []
        for campaign in self.campaigns:
            for facility in campaign.facilities:
                held[facility].append(campaign)
        return {facility: sorted(occupants, key=lambda each: each.start) for facility, occupants in held.items()}


class Shutdown:
    """A shutdown occupies a facility. It has the attributes of a `Campaign` that the rules on facilities read."""

    title, routing_id = "a shutdown", None

    def __init__(self, row: Row) -> None:
        self.start: int = row["start"]
        self.occupied_from: int = row["start"]
        self.occupied_until: int = row["end"]


class Routing:
    """A routing's row with its durations, its facilities and its recipe, which all its campaigns share."""

    def __init__(self, context: CheckContext, routing_id: str) -> None:
        self.row = context.row("routings", routing_id=routing_id)
        self.cycle, self.flow, self.setup, self.cleanup = (
            round(self.row[f"{name}_hours"] * MICROSECONDS_PER_HOUR) for name in ("cycle", "flow", "setup", "cleanup")
        )
        steps = sorted(context.rows("routing_facilities", routing_id=routing_id), key=lambda step: step["step"])
        self.facilities = list(dict.fromkeys(step["facility_id"] for step in steps))
        self.recipe = context.rows("recipes", process_id=self.row["process_id"])
        self.outputs = {each["product_id"]: each["fraction"] for each in self.recipe if each["direction"] == "output"}


class Campaign:
    """A campaign is a row of the schedule, joined with its routing and its recipe."""

    def __init__(self, context: CheckContext, row: Row) -> None:
        self.row, self.id, self.title = row, row["campaign_id"], f"campaign {row['campaign_id']}"
        routing = context.routing(row["routing_id"])
        self.routing_id, self.routing = row["routing_id"], routing.row
        self.cycle, self.flow = routing.cycle, routing.flow
        self.facilities, self.recipe, self.outputs = routing.facilities, routing.recipe, routing.outputs
        self.setup, self.cleanup = routing.setup * row["setup"], routing.cleanup * row["cleanup"]
        self.start: int = row["start"]
        # It holds its facilities from the start of its setup to the end of its cleanup.
        self.occupied_from: int = row["start"] - self.setup
        self.occupied_until: int = row["end"] + self.cleanup
        self.fixed = bool(context.row("fixed_campaigns", campaign_id=self.id))
        self.throughput: float = row["batches"] * self.routing["batch_size"]

    @cached_property
    def take_times(self) -> Times:
        """The times at which its batches take their inputs."""
        times: Times = self.start + self.cycle * np.arange(self.row["batches"])
        return times

    @cached_property
    def yield_times(self) -> Times:
        """The times at which its batches yield their outputs."""
        times: Times = self.take_times + self.flow + self.cycle
        return times
