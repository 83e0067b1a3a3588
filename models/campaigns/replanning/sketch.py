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
from phosplan.models.view import Gantt, amount, clock_text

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
        """With their `plants`, and the product and the quantity of which a batch yields most."""
        tables = self.case.tables
        plants = tables["routing_facilities"].join(tables["facilities"], on="facility_id").group_by("routing_id")
        outputs = (
            tables["recipes"]
            .filter(direction="output")
            .sort(-col("fraction"), "product_id")
            .unique("process_id", keep="first")
        )
        routings = parameters.routings(self.case).join(
            plants.agg(plants=col("plant_id").unique().sort()), on="routing_id"
        )
        return routings.join(outputs.drop("direction"), on="process_id").sort("priority", "routing_id")

    @cached_property
    def campaigns(self) -> pl.DataFrame:
        return judging.timed(self.case, self.plan["schedule"], self.routings)

    def _differing(self, after: Self) -> pl.DataFrame:
        same = [*DECIDED, "process_id", "batch_size", "cycle", "flow"]
        both = pl.concat([self.campaigns.select(same), after.campaigns.select(same)])
        return both.filter(both.is_unique())

    def _items_touched(self, after: Self) -> set[str]:
        """Those that some process makes. A raw material holds no campaign back."""
        recipes = after.case.tables["recipes"]
        items = set(recipes.join(self._differing(after), on="process_id", how="semi")["product_id"])
        items.update(
            after.case.tables["orders"].join(
                self.case.tables["orders"], on=["order_id", "quantity", "due"], how="anti"
            )["product_id"]
        )
        return items & set(recipes.filter(direction="output")["product_id"])

    @cached_property
    def violations(self) -> Sequence[Violation]:
        lost = set(self.plan["schedule"]["campaign_id"]) - set(self.campaigns["campaign_id"])
        faults = [Violation("layout", f"Campaign {name} has no routing any more.") for name in sorted(lost)]
        return (
            faults
            or check_schedule(
                self.case, {**self.plan, "schedule": judging.as_published(self.case, self.campaigns)}
            ).violations
        )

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
        rows = [row for edit in edits for row in (edit.before, edit.after) if row]
        routings, facilities = ({row.get(name) for row in rows} - {None} for name in ("routing_id", "facility_id"))
        for case in (self.case, after.case):
            facilities.update(
                case.tables["routing_facilities"].filter(col("routing_id").is_in(list(routings)))["facility_id"]
            )
        return set(self.case.tables["facilities"].filter(col("facility_id").is_in(list(facilities)))["plant_id"])

    def _within(self, plants: Collection[str]) -> pl.Expr:
        return col("plants").list.set_difference(pl.lit(list(plants), pl.List(pl.String))).list.len() == 0

    def resources(self, plants: Collection[str]) -> list[str]:
        return (
            self.case.tables["facilities"].filter(col("plant_id").is_in(list(plants)))["facility_id"].sort().to_list()
        )

    def hidden_names(self, plants: Collection[str]) -> set[str]:
        facilities = self.case.tables["facilities"].filter(~col("plant_id").is_in(list(plants)))["facility_id"]
        return {*facilities, *self.routings.filter(~self._within(plants))["routing_id"]}

    def visible(self, table: str, plants: Collection[str]) -> pl.DataFrame:
        return self.case.tables[table].join(
            self.routings.filter(self._within(plants)), on="routing_id", how="semi", maintain_order="left"
        )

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

    def _ways(self, piece: Piece, plants: Collection[str]) -> pl.DataFrame:
        process = self.routings.filter(routing_id=piece.place)["process_id"].item()
        return self.routings.filter(process_id=process).filter(self._within(plants))

    def places(self, piece: Piece, plants: Collection[str]) -> list[str]:
        return self._ways(piece, plants)["routing_id"].to_list()

    def moved(self, piece: Piece, move: Move, plants: Collection[str]) -> Self:
        return self._placed(piece, move, plants)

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
        fixed = pl.concat(
            [
                fixed.join(shorter, on="campaign_id", how="anti"),
                cut.join(fixed.join(shorter, on="campaign_id", how="semi"), on="campaign_id", how="semi"),
            ]
        )
        return self.having(with_tables(case, fixed_campaigns=fixed), schedule=cut)

    def _placed(self, piece: Piece, move: Move, plants: Collection[str], case: Case | None = None) -> Self:
        """On another routing it takes the batches that make at least as much."""
        ways = self._ways(piece, plants)
        ways = (
            ways.filter(col("facilities").list.contains(move.row))
            if move.row
            else ways.filter(routing_id=move.place or piece.place)
        )
        if ways.is_empty():
            raise Refused(
                f"No routing that you may use makes {piece.product} on {move.row or move.place or piece.place}."
            )
        way = ways.sort(col("routing_id") != piece.place, maintain_order=True).row(0, named=True)
        processed = piece.quantity * self.routings.filter(routing_id=piece.place)["batch_size"].item()
        same = (
            piece.quantity
            if way["routing_id"] == piece.place
            else max(-(-(processed - 1e-9) // way["batch_size"]), way["min_batches"])
        )
        if not float(batches := move.quantity or same).is_integer() or batches > 1_000_000:
            raise Refused("A campaign has a whole number of batches, up to 1,000,000.")
        row = pl.DataFrame(
            [(piece.id, way["routing_id"], move.start, int(batches))], self.plan["schedule"].schema, orient="row"
        )
        return self.having(
            case, schedule=pl.concat([self.plan["schedule"].filter(col("campaign_id") != piece.id), row])
        )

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
        process = self.routings.filter(routing_id=piece.place)["process_id"].item()
        case = self._numbering(self._without_pin(piece), process, col("moment") < now)
        after = self._placed(piece, move, self.plants(), case)
        case = after.planner.replanner.pinned(after.case, after.plan, [piece.id])
        return after.having(after._numbering(case, process, (col("moment") < now) | (col("moment") <= move.start)))

    def _numbering(self, case: Case, process: str, has_begun: pl.Expr) -> Case:
        given, batches = case.tables["begun_batches"], numbered_batches(case, self.campaigns.filter(process_id=process))
        begun = (
            batches.with_columns(moment=parameters.moment(case, col("start"))).filter(has_begun).select(given.columns)
        )
        return with_tables(
            case,
            begun_batches=pl.concat([given, begun.cast(given.schema)]).unique(
                ["campaign_id", "batch"], keep="first", maintain_order=True
            ),
        )

    def confined(self, plants: Collection[str], now: datetime) -> Case:
        opens = parameters.moment(self.case, col("start") - col("setup") * col("has_setup"))
        held = self.campaigns.filter(~self._within(plants) | (opens < now))["campaign_id"].to_list()
        case, own = (
            self.planner.replanner.pinned(self.case, self.plan, held),
            self.routings.filter(self._within(plants)),
        )
        first = (
            pl.when(col("routing_id").is_in(own["routing_id"].implode()))
            .then(pl.lit(now))
            .otherwise(pl.lit(case.settings["horizon_end"]))
        )
        return with_tables(
            case,
            routings=case.tables["routings"].with_columns(available_from=pl.max_horizontal("available_from", first)),
        )

    def stock_items(self) -> list[str]:
        return self.case.tables["recipes"]["product_id"].unique().sort().to_list()

    def stock(self, item: str) -> list[tuple[datetime, float]]:
        changes = judging.changes_of(self.case, self.campaigns, [item]).select(
            parameters.moment(self.case, col("time")).alias("time"), "quantity"
        )
        orders = (
            self.plan["deliveries"].drop_nulls().join(self.case.tables["orders"].filter(product_id=item), on="order_id")
        )
        net = (
            pl.concat([changes, orders.select("time", -col("quantity"))])
            .group_by("time")
            .agg(col("quantity").sum())
            .sort("time")
        )
        return [
            (self.case.settings["horizon_start"], 0.0),
            *net.with_columns(col("quantity").cum_sum().round(5)).rows(),
        ]

    def shortages(self, plants: Collection[str]) -> Mapping[Any, tuple[float, str]]:
        """Of what these plants can make or need. A shortage weighs by its size and its length."""
        processes = self.routings.filter(
            col("plants").list.set_intersection(pl.lit(list(plants), pl.List(pl.String))).list.len() > 0
        )
        items = self.case.tables["recipes"].join(processes, on="process_id", how="semi")["product_id"].implode()
        length = (col("end").fill_null(self.case.settings["horizon_end"]) - col("start")).dt.total_minutes()
        own = self.tables["shortages"].filter(col("item_id").is_in(items)).group_by("kind", "item_id")
        rows = own.agg(
            (col("quantity") * length).sum().alias("weight"), col("quantity").max(), col("start").min()
        ).rows()
        words, zone = {"raw_material": "runs out", "backlog": "is short for its orders"}, zone_of(self.case)
        return {
            (kind, item): (weight, f"{item} {words[kind]} from {clock_text(start, zone)}, by up to {amount(most)}.")
            for kind, item, weight, most, start in rows
        }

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
