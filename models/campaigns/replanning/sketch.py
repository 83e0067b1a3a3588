"""A plan of the network that is being changed by hand. The deliveries follow from the campaigns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.check.verdict import check_schedule
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.replanning import judging, tracing
from phosplan.models.campaigns.replanning.carrying import cut_by_shutdowns
from phosplan.models.campaigns.replanning.chart import facilities_gantt
from phosplan.models.campaigns.replanning.keeping import DECIDED
from phosplan.models.campaigns.replanning.plants import (
    facilities_in,
    partly_in,
    plants_edited,
    routings_with_plants,
    wholly_in,
)
from phosplan.models.campaigns.replanning.stocks import shortages_of, stock_of
from phosplan.models.campaigns.result_tables import SCHEDULE
from phosplan.models.campaigns.results.tables import numbered_batches
from phosplan.models.campaigns.view import alerts
from phosplan.models.checking import Row, Violation
from phosplan.models.periods import zone_of
from phosplan.models.replanning.edits import Edit, with_tables
from phosplan.models.replanning.sketch import (
    Effect,
    Matrix,
    Move,
    Piece,
    Refused,
    Sketch,
    Trace,
    by_product,
    decisions,
    new_faults,
)
from phosplan.models.tables import Case, Frames
from phosplan.models.view import Gantt

col = pl.col

_ROUTING_TABLES = ("routings", "routing_facilities", "facilities", "recipes")
_FIGURES = (
    "process_id",
    "batch_size",
    "min_batches",
    "cycle_hours",
    "flow_hours",
    "setup_hours",
    "cleanup_hours",
    "priority",
)


class CampaignsSketch(Sketch):
    planner = PLANNER
    decided = (decisions(SCHEDULE, *DECIDED),)
    matrices = (
        Matrix("routings", ("routing_id",), None, _FIGURES),
        Matrix("routing_facilities", ("routing_id",), "step", ("facility_id",)),
    )
    resource = "facility_id"

    def __init__(self, case: Case, plan: Frames, shown: Frames) -> None:
        deliveries = plan.get("deliveries", shown["deliveries"])["order_id", "time"]
        super().__init__(case, {**plan, "deliveries": deliveries}, shown)

    def having(self, case: Case | None = None, **plan: pl.DataFrame) -> Self:
        after = super().having(case, **plan)
        if all(after.case.tables[name] is self.case.tables[name] for name in _ROUTING_TABLES):
            vars(after)["routings"] = self.routings
        if items := self._items_touched(after):
            deliveries = judging.delivered(after.case, after.campaigns, self.plan["deliveries"], items)
            after.plan = {**after.plan, "deliveries": deliveries}
        return after

    @cached_property
    def routings(self) -> pl.DataFrame:
        return routings_with_plants(self.case)

    @cached_property
    def campaigns(self) -> pl.DataFrame:
        return judging.timed(self.case, self.plan["schedule"], self.routings)

    def _items_touched(self, after: Self) -> set[str]:
        return judging.items_touched(self.case, self.campaigns, after.case, after.campaigns)

    @cached_property
    def violations(self) -> Sequence[Violation]:
        lost = set(self.plan["schedule"]["campaign_id"]) - set(self.campaigns["campaign_id"])
        if lost:
            return [Violation("layout", f"Campaign {name} has no routing any more.") for name in sorted(lost)]
        schedule = judging.as_published(self.case, self.campaigns)
        return check_schedule(self.case, {**self.plan, "schedule": schedule}).violations

    @property
    def late_hours(self) -> float:
        late = col("time").fill_null(self.case.settings["horizon_end"]) - col("due")
        orders = self.plan["deliveries"].join(self.case.tables["orders"], on="order_id")
        return float(orders.select(late.dt.total_seconds().clip(0).sum()).item()) / 3600

    def effect_of(self, after: Self) -> Effect:
        if any(after.case.tables[name] is not self.case.tables[name] for name in (*_ROUTING_TABLES, "maintenance")):
            return super().effect_of(after)
        near = judging.Surroundings(self.case, self.campaigns, after.campaigns, self._items_touched(after))
        was, now = (near.verdict(each.case, each.campaigns, each.plan["deliveries"]) for each in (self, after))
        cost = None if was.objective is None or now.objective is None else now.objective - was.objective
        if cost is not None and vars(self).get("objective") is not None:
            vars(after)["objective"] = vars(self)["objective"] + cost
        return Effect(new_faults(was.violations, now.violations), cost, after.late_hours - self.late_hours)

    def plants(self) -> list[str]:
        return self.case.tables["facilities"]["plant_id"].unique().sort().to_list()

    def plants_touched(self, after: Self, edits: Sequence[Edit]) -> set[str]:
        return plants_edited(self.case, after.case, edits)

    def resources(self, plants: Collection[str]) -> list[str]:
        return facilities_in(self.case, plants)

    def hidden_names(self, plants: Collection[str]) -> set[str]:
        facilities = facilities_in(self.case, set(self.plants()) - set(plants))
        return {*facilities, *self.routings.filter(~wholly_in(plants))["routing_id"]}

    def visible(self, table: str, plants: Collection[str]) -> pl.DataFrame:
        own = self.routings.filter(wholly_in(plants))
        return self.case.tables[table].join(own, on="routing_id", how="semi", maintain_order="left")

    def _pieces(self) -> list[Piece]:
        return self._pieces_of(self.campaigns)

    def _pieces_of(self, campaigns: pl.DataFrame) -> list[Piece]:
        is_fixed = col("campaign_id").is_in(self.case.tables["fixed_campaigns"]["campaign_id"].implode())
        times = (parameters.moment(self.case, col(name)).alias(name) for name in ("start", "end"))
        rows = campaigns.select(
            "campaign_id", "product_id", "routing_id", *times, "batches", is_fixed.alias("fixed"), "plants"
        )
        return [Piece(name, "", *rest) for name, *rest in rows.iter_rows()]

    def piece(self, name: str) -> Piece:
        """Without listing them all."""
        return next(iter(self._pieces_of(self.campaigns.filter(campaign_id=name))), None) or super().piece(name)

    def gantt(self, plants: Collection[str]) -> Gantt:
        others = [piece for piece in self.pieces.values() if set(piece.plants).isdisjoint(plants)]
        return by_product(facilities_gantt(self.case, self.campaigns, plants), others, self.drawn)

    @property
    def alerts(self) -> Sequence[str]:
        return list(alerts(self.tables, zone_of(self.case)))

    def _routing_of(self, piece: Piece) -> Row:
        return self.routings.filter(routing_id=piece.place).row(0, named=True)

    def _ways(self, piece: Piece, plants: Collection[str]) -> pl.DataFrame:
        """The routings of its process in these plants."""
        return self.routings.filter(process_id=self._routing_of(piece)["process_id"]).filter(wholly_in(plants))

    def places(self, piece: Piece, plants: Collection[str]) -> list[str]:
        return self._ways(piece, plants)["routing_id"].to_list()

    def moved(self, piece: Piece, move: Move, plants: Collection[str]) -> Self:
        return self.having(schedule=self._schedule_after(piece, move, plants))

    def _schedule_after(self, piece: Piece, move: Move, plants: Collection[str]) -> pl.DataFrame:
        """On another routing it takes the batches that make at least as much."""
        place = move.row or move.place or piece.place
        is_there = col("facilities").list.contains(place) if move.row else col("routing_id") == place
        if (ways := self._ways(piece, plants).filter(is_there)).is_empty():
            raise Refused(f"No routing that you may use makes {piece.product} on {place}.")
        way = ways.sort(col("routing_id") != piece.place, maintain_order=True).row(0, named=True)
        batches = move.quantity or piece.quantity
        if not move.quantity and way["routing_id"] != piece.place:
            processed = piece.quantity * self._routing_of(piece)["batch_size"]
            batches = max(-(-(processed - 1e-9) // way["batch_size"]), way["min_batches"])
        if not float(batches).is_integer() or batches > 1_000_000:
            raise Refused("A campaign has a whole number of batches, up to 1,000,000.")
        schedule = self.plan["schedule"]
        row = pl.DataFrame([(piece.id, way["routing_id"], move.start, int(batches))], schedule.schema, orient="row")
        return pl.concat([schedule.filter(col("campaign_id") != piece.id), row])

    def taking(self, plan: Frames, case: Case | None = None) -> Self:
        """A new campaign has its plant in its id, so that the drafts of two plants never take the same."""
        is_new = ~col("campaign_id").is_in(self.plan["schedule"]["campaign_id"].implode())
        own = pl.when(is_new).then(pl.format("{}-{}", "campaign_id", "plant_id")).otherwise("campaign_id")
        return super().taking({"schedule": plan["schedule"].with_columns(campaign_id=own)}, case)

    def with_facts(self, case: Case, now: datetime) -> Self:
        """Batches that have begun keep their numbers, and a campaign that is under way ends before a breakdown."""
        schedule, fixed = self.plan["schedule"], case.tables["fixed_campaigns"]
        cut = cut_by_shutdowns(case, schedule, now)
        shorter = schedule.join(cut, on=DECIDED, how="anti")
        changed = self.routings.join(case.tables["routings"], on=["routing_id", *_FIGURES], how="anti")
        routings = pl.concat([shorter["routing_id"], changed["routing_id"]]).implode()
        for process in self.routings.filter(col("routing_id").is_in(routings))["process_id"].unique().sort():
            case = self._numbering(case, process, col("moment") < now)
        if shorter.is_empty():
            return self.having(case)
        was_fixed = fixed.join(shorter, on="campaign_id", how="semi")
        whole = fixed.join(shorter, on="campaign_id", how="anti")
        fixed = pl.concat([whole, cut.join(was_fixed, on="campaign_id", how="semi")])
        return self.having(with_tables(case, fixed_campaigns=fixed), schedule=cut)

    def pinned(self, piece: Piece) -> Self:
        if piece.pinned:
            raise Refused("It is pinned already.")
        return self.having(self.planner.replanner.pinned(self.case, self.plan, [piece.id]))

    def _without_pin(self, piece: Piece) -> Case:
        return with_tables(
            self.case, fixed_campaigns=self.case.tables["fixed_campaigns"].filter(col("campaign_id") != piece.id)
        )

    def unpinned(self, piece: Piece, given: Row) -> Self:
        if piece.id in self.case.tables["begun_batches"]["campaign_id"]:
            raise Refused("Its production has begun.")
        return self.having(self._without_pin(piece))

    def actual(self, piece: Piece, move: Move, now: datetime) -> Self:
        """It becomes fixed, and the batches of its process that have begun by then keep their numbers for good."""
        process = self._routing_of(piece)["process_id"]
        case = self._numbering(self._without_pin(piece), process, col("moment") < now)
        after = self.having(case, schedule=self._schedule_after(piece, move, self.plants()))
        case = after.planner.replanner.pinned(after.case, after.plan, [piece.id])
        return after.having(after._numbering(case, process, (col("moment") < now) | (col("moment") <= move.start)))

    def _numbering(self, case: Case, process: str, has_begun: pl.Expr) -> Case:
        """The batches of the process that have begun keep their numbers. `has_begun` may ask for their `moment`."""
        given, batches = case.tables["begun_batches"], numbered_batches(case, self.campaigns.filter(process_id=process))
        begun = batches.with_columns(moment=parameters.moment(case, col("start"))).filter(has_begun)
        every = pl.concat([given, begun.select(given.columns).cast(given.schema)])
        return with_tables(
            case, begun_batches=every.unique(["campaign_id", "batch"], keep="first", maintain_order=True)
        )

    def confined(self, plants: Collection[str], now: datetime) -> Case:
        opens = parameters.moment(self.case, col("start") - col("setup") * col("has_setup"))
        held = self.campaigns.filter(~wholly_in(plants) | (opens < now))["campaign_id"].to_list()
        case = self.planner.replanner.pinned(self.case, self.plan, held)
        is_own = col("routing_id").is_in(self.routings.filter(wholly_in(plants))["routing_id"].implode())
        first = pl.when(is_own).then(pl.lit(now)).otherwise(pl.lit(case.settings["horizon_end"]))
        routings = case.tables["routings"].with_columns(available_from=pl.max_horizontal("available_from", first))
        return with_tables(case, routings=routings)

    def stock_items(self) -> list[str]:
        return self.case.tables["recipes"]["product_id"].unique().sort().to_list()

    def stock(self, item: str) -> list[tuple[datetime, float]]:
        return stock_of(self.case, self.campaigns, self.plan["deliveries"], item)

    def shortages(self, plants: Collection[str]) -> Mapping[Any, tuple[float, str]]:
        return shortages_of(self.case, self.tables["shortages"], self.routings.filter(partly_in(plants)))

    def trace(self, order: str | None, piece: Piece | None) -> Trace:
        found = tracing.trace(self.case, self.tables["pegging"], order, piece)

        def may_be_linked(link: Row) -> bool:
            """An order that two campaigns share has suppliers that come too late for the first."""
            other = self.pieces.get(link["work"])
            if piece is None or other is None:
                return True
            return bool(other.start < piece.end if link["direction"] == "upstream" else other.end > piece.start)

        return replace(found, links=list(filter(may_be_linked, found.links)))


SKETCH = CampaignsSketch
