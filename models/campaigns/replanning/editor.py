"""Applies a user's changes on the board to a campaigns plan."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import lru_cache

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.campaigns.replanning.fixing import CampaignsFixer
from phosplan.models.campaigns.replanning.ownership import is_wholly_in
from phosplan.models.campaigns.replanning.pushing import Surroundings
from phosplan.models.campaigns.replanning.replanner import DECISION_COLUMNS
from phosplan.models.campaigns.replanning.rollover import cut_at_shutdowns
from phosplan.models.campaigns.results.tables import number_batches
from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.edits import Edit, with_tables
from phosplan.models.core.tables import Case, Row

col = pl.col

# The targets of a drag, its drop, and the trial of each alternative all have the same surroundings.
_surroundings = lru_cache(maxsize=4)(Surroundings)

# The columns of `routings` that users can edit on the board.
_ROUTING_VALUES = (
    "process_id",
    "batch_size",
    "min_batches",
    "cycle_hours",
    "flow_hours",
    "setup_hours",
    "cleanup_hours",
    "priority",
)


class CampaignsEditor(DraftEditor[CampaignsDraft]):
    """Moves and pins the work of a campaigns draft."""

    resource_column = "facility_id"
    master_data = (
        MasterDataGrid("routings", ("routing_id",), None, _ROUTING_VALUES),
        MasterDataGrid("routing_facilities", ("routing_id",), "step", ("facility_id",)),
    )

    def allowed_places(self, draft: CampaignsDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the routings of the campaign's process that lie wholly in these plants."""
        return self._allowed_routings(draft, item, plants)["routing_id"].to_list()

    def move(self, draft: CampaignsDraft, item: WorkItem, move: Move, plants: Collection[str]) -> CampaignsDraft:
        """Give a campaign another start, routing or number of batches. The deliveries then follow from the stocks."""
        return draft.with_changes(schedule=self._schedule_after(draft, item, move, plants))

    def insertions(
        self, draft: CampaignsDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[CampaignsDraft]:
        """Push the campaigns that are in the way on any of its facilities. The plain move comes last."""
        routing, batches = self._routing_and_batches(draft, item, move, plants)
        schedule = self._schedule_after(draft, item, move, plants)
        around = _surroundings(draft, item.id, tuple(plants), move.now)
        for starts in around.list_arrangements(routing, batches, move.start):
            start = col("campaign_id").replace_strict(
                starts, default=col("start"), return_dtype=schedule["start"].dtype
            )
            yield draft.with_changes(schedule=schedule.with_columns(start=start))
        yield draft.with_changes(schedule=schedule)

    def drop_targets(
        self, draft: CampaignsDraft, item: WorkItem, plants: Collection[str], now: datetime
    ) -> list[DropTarget]:
        """Return for each facility the starts that suit the stocks, and are clear of what cannot be pushed."""
        around, targets = _surroundings(draft, item.id, tuple(plants), now), dict[str, DropTarget]()
        for routing, batches in self._list_options(draft, item, plants):
            ranges = around.open_ranges(routing, batches, may_push=True)
            for facility in routing["facilities"]:
                targets.setdefault(facility, DropTarget(facility, routing["routing_id"], ranges))
        return list(targets.values())

    def alternatives(
        self, draft: CampaignsDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[Move]:
        """Yield the nearest starts that suit the stocks and push nothing, on any routing. Then go half of the way."""
        around = _surroundings(draft, item.id, tuple(plants), move.now)
        gaps = [
            Move(min(max(move.start, first), last), routing["routing_id"])
            for routing, batches in self._list_options(draft, item, plants, move.quantity)
            for first, last in around.open_ranges(routing, batches, may_push=False)
        ]
        yield from sorted(gaps, key=lambda gap: abs(gap.start - move.start))[:4]
        yield Move(item.start + (move.start - item.start) / 2, item.place)

    def row_of(self, draft: CampaignsDraft, place: str) -> str:
        """Return the first facility of a routing."""
        return str(draft.routings.filter(routing_id=place)["facilities"].item()[0])

    def record_actual(self, draft: CampaignsDraft, item: WorkItem, move: Move, now: datetime) -> CampaignsDraft:
        """Move the campaign and pin it. The batches of its process that have begun keep their numbers for good."""
        process = self._routing_of(draft, item)["process_id"]
        case = self._fix_batch_numbers(draft, self._without_pin(draft, item), process, col("moment") < now)
        after = draft.with_changes(case, schedule=self._schedule_after(draft, item, move, draft.plant_ids))
        case = CampaignsFixer().pin_work(after.case, after.decisions, [item.id])
        return after.with_changes(
            self._fix_batch_numbers(after, case, process, (col("moment") < now) | (col("moment") <= move.start))
        )

    def pin(self, draft: CampaignsDraft, item: WorkItem) -> CampaignsDraft:
        """Add a campaign to the case's `fixed_campaigns`."""
        if item.pinned:
            raise RefusedChangeError("It is pinned already.")
        return draft.with_changes(CampaignsFixer().pin_work(draft.case, draft.decisions, [item.id]))

    def unpin(self, draft: CampaignsDraft, item: WorkItem, earlier_edits: Sequence[Edit]) -> CampaignsDraft:
        """Take a campaign out of `fixed_campaigns`, unless one of its batches has begun."""
        if item.id in draft.case.tables["begun_batches"]["campaign_id"]:
            raise RefusedChangeError("Its production has begun.")
        return draft.with_changes(self._without_pin(draft, item))

    def apply_facts(self, draft: CampaignsDraft, case: Case, now: datetime) -> CampaignsDraft:
        """Keep the numbers of batches that have begun, and end a campaign that is under way before a breakdown."""
        schedule, fixed = draft.decisions["schedule"], case.tables["fixed_campaigns"]
        cut = cut_at_shutdowns(case, schedule, now)
        shorter = schedule.join(cut, on=DECISION_COLUMNS, how="anti")
        changed = draft.routings.join(case.tables["routings"], on=["routing_id", *_ROUTING_VALUES], how="anti")
        routings = pl.concat([shorter["routing_id"], changed["routing_id"]]).implode()
        for process in draft.routings.filter(col("routing_id").is_in(routings))["process_id"].unique().sort():
            case = self._fix_batch_numbers(draft, case, process, col("moment") < now)
        if shorter.is_empty():
            return draft.with_changes(case)
        was_fixed = fixed.join(shorter, on="campaign_id", how="semi")
        whole = fixed.join(shorter, on="campaign_id", how="anti")
        fixed = pl.concat([whole, cut.join(was_fixed, on="campaign_id", how="semi")])
        return draft.with_changes(with_tables(case, fixed_campaigns=fixed), schedule=cut)

    def reoptimisation_case(self, draft: CampaignsDraft, plants: Collection[str], now: datetime) -> Case:
        """Pin the campaigns that have begun or use other plants, and allow new ones only in these plants from now."""
        opens = parameters.to_instant(draft.case, col("start") - col("setup") * col("has_setup"))
        kept_ids = draft.campaigns.filter(~is_wholly_in(plants) | (opens < now))["campaign_id"].to_list()
        case = CampaignsFixer().pin_work(draft.case, draft.decisions, kept_ids)
        is_editable = col("routing_id").is_in(draft.routings.filter(is_wholly_in(plants))["routing_id"].implode())
        first = pl.when(is_editable).then(pl.lit(now)).otherwise(pl.lit(case.settings["horizon_end"]))
        routings = case.tables["routings"].with_columns(available_from=pl.max_horizontal("available_from", first))
        return with_tables(case, routings=routings)

    def _routing_of(self, draft: CampaignsDraft, item: WorkItem) -> Row:
        return draft.routings.filter(routing_id=item.place).row(0, named=True)

    def _allowed_routings(self, draft: CampaignsDraft, item: WorkItem, plants: Collection[str]) -> pl.DataFrame:
        """Return the routings of the campaign's process that lie wholly in these plants."""
        process = self._routing_of(draft, item)["process_id"]
        return draft.routings.filter(is_wholly_in(plants), process_id=process)

    def _list_options(
        self, draft: CampaignsDraft, item: WorkItem, plants: Collection[str], quantity: float | None = None
    ) -> list[tuple[Row, int]]:
        """Return each allowed routing with its batches. Its own comes first, as for a drop, and then the preferred."""
        places = sorted(self.allowed_places(draft, item, plants), key=lambda place: place != item.place)
        moves = (Move(item.start, place, quantity=quantity) for place in places)
        return [self._routing_and_batches(draft, item, move, plants) for move in moves]

    def _schedule_after(
        self, draft: CampaignsDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> pl.DataFrame:
        """Return the schedule with a campaign moved."""
        routing, batches = self._routing_and_batches(draft, item, move, plants)
        schedule = draft.decisions["schedule"]
        row = pl.DataFrame([(item.id, routing["routing_id"], move.start, batches)], schedule.schema, orient="row")
        return pl.concat([schedule.filter(col("campaign_id") != item.id), row])

    def _routing_and_batches(
        self, draft: CampaignsDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> tuple[Row, int]:
        """Return the routing that a move means. On another routing, a campaign gets enough batches to make as much."""
        place = move.row or move.place or item.place
        is_there = col("facilities").list.contains(place) if move.row else col("routing_id") == place
        if (routings := self._allowed_routings(draft, item, plants).filter(is_there)).is_empty():
            raise RefusedChangeError(f"No routing that you may use makes {item.product} on {place}.")
        routing = routings.sort(col("routing_id") != item.place, maintain_order=True).row(0, named=True)
        batches = move.quantity or item.quantity
        if not move.quantity and routing["routing_id"] != item.place:
            processed = item.quantity * self._routing_of(draft, item)["batch_size"]
            batches = max(-(-(processed - 1e-9) // routing["batch_size"]), routing["min_batches"])
        if not float(batches).is_integer() or batches > 1_000_000:
            raise RefusedChangeError("A campaign has a whole number of batches, up to 1,000,000.")
        return routing, int(batches)

    def _without_pin(self, draft: CampaignsDraft, item: WorkItem) -> Case:
        return with_tables(
            draft.case, fixed_campaigns=draft.case.tables["fixed_campaigns"].filter(col("campaign_id") != item.id)
        )

    def _fix_batch_numbers(self, draft: CampaignsDraft, case: Case, process: str, has_begun: pl.Expr) -> Case:
        """Add a process's begun batches to `begun_batches`, so that they keep their numbers.

        `has_begun` selects the batches, and may use the column `moment`, which is a batch's start as a datetime.
        """
        given = case.tables["begun_batches"]
        batches = number_batches(case, draft.campaigns.filter(process_id=process))
        begun = batches.with_columns(moment=parameters.to_instant(case, col("start"))).filter(has_begun)
        every = pl.concat([given, begun.select(given.columns).cast(given.schema)])
        return with_tables(
            case, begun_batches=every.unique(["campaign_id", "batch"], keep="first", maintain_order=True)
        )
