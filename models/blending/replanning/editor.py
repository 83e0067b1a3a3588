"""Applies a user's changes on the board to a blending plan."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Any

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.alerts import find_broken_pins
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.pushing import Drag
from phosplan.models.blending.replanning.refusals import (
    describe_impossible_mode,
    describe_recipe_obstacles,
    find_hopeless_sites,
    find_unreachable_grades,
)
from phosplan.models.blending.replanning.rollover import fix_past_loads
from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem, new_violations
from phosplan.models.core.contract.editor import NO_ROOM, DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.edits import Edit, with_settings, with_tables
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import Case
from phosplan.models.replanning.drafts import order_before_pin, summarise_faults
from phosplan.models.replanning.horizons import forbid_starts_before

col = pl.col

# The time limit and the target gap of the solve that finds new blends and loads after a move.
_REBLEND_SECONDS = 15.0
_REBLEND_GAP = 5e-4
_PINNED_DATES = ("pinned_start", "pinned_end")
# The check's rules on dates. Other blends and loads cannot mend a violation of these.
_CALENDAR_RULES = {"windows", "pins", "linked_orders", "one_at_a_time", "stops", "sequence"}


class BlendingEditor(DraftEditor[BlendingDraft]):
    """Moves and pins the work of a blending draft."""

    resource_column = "resource_id"
    master_data = (
        MasterDataGrid("routings", ("routing_id",), None, ("mass_yield", "cost_per_tonne", "treatment_tonnes_per_day")),
        MasterDataGrid("distortions", ("routing_id",), "component_id", ("factor",)),
        MasterDataGrid("ores", ("ore_id",), None, ("site_id", "cost_per_tonne", "max_share")),
        MasterDataGrid("assays", ("ore_id",), "component_id", ("value", "margin")),
        MasterDataGrid("ratio_charters", ("product_id", "ratio_id"), None, ("min", "max")),
    )

    def allowed_places(self, draft: BlendingDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return each pair of a site and a routing that can make the order's product."""
        return list(self._modes_by_place(draft, item))

    def move(self, draft: BlendingDraft, item: WorkItem, move: Move, plants: Collection[str]) -> BlendingDraft:
        """Move an order to another day, site or routing, and solve for new blends and loads if it needs them.

        The last day moves with the first, unless it is given or a linked order shares it.
        """
        place, (site, routing) = move.place or item.place, self._site_and_routing(draft, item, move)
        linked = list(parameters.with_linked_orders(draft.case, {item.order}))
        end = move.end or (item.end if len(linked) > 1 else item.end + (move.start - item.start))
        values: dict[str, Any] = {"site_id": site, "routing_id": routing, "blend_start": move.start}
        moved_columns = (
            pl.when(order_id=item.order).then(pl.lit(value)).otherwise(name).alias(name)
            for name, value in values.items()
        )
        ends = pl.when(col("order_id").is_in(linked)).then(pl.lit(end)).otherwise("end")
        after = draft.with_changes(schedule=draft.decisions["schedule"].with_columns(*moved_columns, end=ends))
        if move.end and after.objective is not None and (last := after.work_item(item.id).end) != move.end:
            raise RefusedChangeError(f"With no treatment, order {item.order} ends with its blend, on {last}.")
        broken_rules = {violation.rule for violation in after.violations}
        if not broken_rules or (place == item.place and broken_rules & _CALENDAR_RULES) or item.pinned:
            return draft.with_decisions_of(after.solution.tables)
        if "layout" in broken_rules:
            raise RefusedChangeError(after.violations[0].message)
        return self._solve_blends_and_loads(after, item, move)

    def insertions(
        self, draft: BlendingDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[BlendingDraft]:
        """Give other days to the blends and treatments that are in the way, and then find blends and loads to suit."""
        (site, routing), drag = self._site_and_routing(draft, item, move), Drag(draft, item.order, move.now)
        if not drag.is_possible(site, routing):
            raise RefusedChangeError(describe_impossible_mode(draft.case, item.order, site, routing))
        if missed := find_unreachable_grades(draft.case, draft.order_of(item), site, routing):
            raise RefusedChangeError(f"No ore of {site} meets the charter of {item.product} for {', '.join(missed)}.")
        schedule = drag.insert(site, routing, move)
        after = draft.with_changes(schedule=drag.just_dropped(site, routing, move) if schedule is None else schedule)
        if clashes := new_violations(draft.faults, _calendar_faults(after)):
            raise RefusedChangeError(f"{NO_ROOM} {summarise_faults(clashes)}")
        # A solve cannot succeed while other dates of a broken draft are still wrong.
        if after.faults and not _calendar_faults(after):
            after = self._solve_blends_and_loads(after, item, replace(move, end=after.work_item(item.id).end))
        yield after

    def drop_targets(
        self, draft: BlendingDraft, item: WorkItem, plants: Collection[str], now: date
    ) -> list[DropTarget]:
        """Return the sites whose ores may suit the order, with the days on which the other orders can make room."""
        (own_site, routing), targets = self._modes_by_place(draft, item)[item.place], []
        drag = Drag(draft, item.order, now)
        hopeless = find_hopeless_sites(draft.case, draft.decisions["schedule"], item.order, routing)
        for site in (site for site in drag.list_sites(routing) if site not in hopeless):
            for row in (site, *(_own_rows(draft, item) if site == own_site else [])):
                days = list(drag.list_starts(site, routing, row))
                targets.append(DropTarget(row, f"{site}, {routing}", _unbroken_ranges(days)))
        return targets

    def row_of(self, draft: BlendingDraft, place: str) -> str:
        """Return the site of a place, which is named by its site and its routing."""
        sites: list[str] = draft.case.tables["sites"]["site_id"].to_list()
        return max((site for site in sites if place.startswith(f"{site}, ")), key=len)

    def record_actual(self, draft: BlendingDraft, item: WorkItem, move: Move, now: date) -> BlendingDraft:
        """Clear the order's pins and earliest dates, move it to where it really ran, and pin it there."""
        freed = dict.fromkeys(("site_id", "routing_id", "earliest_start", "earliest_end", *_PINNED_DATES))
        after = draft.with_order_values(item, quantity=move.quantity or item.quantity, **freed)
        after = self.move(after, replace(item, pinned=False), move, ())
        return self.pin(after, after.work_item(item.id))

    def unpin(self, draft: BlendingDraft, item: WorkItem, earlier_edits: Sequence[Edit]) -> BlendingDraft:
        """Clear the pinned dates, and restore the site and the routing that the order had before it was pinned."""
        order = order_before_pin(draft, item, earlier_edits)
        return draft.with_order_values(
            item, site_id=order["site_id"], routing_id=order["routing_id"], **dict.fromkeys(_PINNED_DATES)
        )

    def reoptimisation_case(self, draft: BlendingDraft, plants: Collection[str], now: date) -> Case:
        """Return the case with the past loads and the started orders fixed, and no other start before now."""
        started = draft.tables["schedule"].filter(col("blend_start") < now)["order_id"].to_list()
        case = BlendingFixer().pin_work(fix_past_loads(draft.case, draft.tables, now), draft.tables, started)
        return forbid_starts_before(case, now, started)

    def _site_and_routing(self, draft: BlendingDraft, item: WorkItem, move: Move) -> tuple[str, str]:
        """Return what a move means. A drop on a site's row changes the site, and one on any other row does not."""
        modes = self._modes_by_place(draft, item)
        if (place := move.place or item.place) not in modes:
            raise RefusedChangeError(f"{place} cannot make {item.product}.")
        site, routing = modes[place]
        return move.row if move.row and move.row in draft.case.tables["sites"]["site_id"] else site, routing

    def _modes_by_place(self, draft: BlendingDraft, item: WorkItem) -> dict[str, tuple[str, str]]:
        """Return each site and routing for the item's product, under the name that the board shows for it."""
        routings = draft.case.tables["product_routings"].filter(product_id=item.product)["routing_id"]
        return {
            f"{site}, {routing}": (site, routing)
            for site in draft.case.tables["sites"]["site_id"]
            for routing in routings
        }

    def _solve_blends_and_loads(self, draft: BlendingDraft, item: WorkItem, move: Move) -> BlendingDraft:
        """Solve for new blends and loads with every order pinned, and refuse the move if none are found.

        On another routing the moved order takes other days, so its last day is left to the solve unless it is given.
        """
        case = fix_past_loads(draft.case, draft.decisions, move.now or date.min)
        scheduled = draft.decisions["schedule"]["order_id"].to_list()
        case = BlendingFixer().pin_work(_with_only_orders(case, scheduled), draft.decisions, scheduled)
        if move.end is None:
            free_end = pl.when(col("order_id") != item.order).then("pinned_end")
            case = with_tables(case, orders=case.tables["orders"].with_columns(pinned_end=free_end))
        problem = draft.planner.derive(with_settings(case, target_gap=_REBLEND_GAP))
        solution = draft.planner.solve(problem, SolveOptions(_REBLEND_SECONDS))
        # With best_effort a solve always has a plan, which is of no use here if it moves or drops an order.
        if not solution.tables or find_broken_pins(case, solution.tables):
            raise RefusedChangeError(
                _describe_failed_solve(draft, item, is_proven=solution.status is Status.INFEASIBLE)
            )
        return draft.with_decisions_of(solution.tables)


def _describe_failed_solve(draft: BlendingDraft, item: WorkItem, *, is_proven: bool) -> str:
    """Say why a moved order gets no blends and loads. At another place, the faults of its old blend are no reason."""
    place = draft.work_item(item.id).place
    faults = draft.faults if place == item.place else _calendar_faults(draft)
    outcome = "No blends and loads exist" if is_proven else "No blends and loads were found"
    aim = f"that meet the charters and the stock limits with order {item.order} at {place} on those days."
    obstacles = describe_recipe_obstacles(draft.case, draft.decisions["schedule"], item.order)
    return " ".join([*(fault.message for fault in faults[:1]), outcome, aim]) + obstacles


def _calendar_faults(draft: BlendingDraft) -> list[Violation]:
    return [fault for fault in draft.faults if fault.rule in ("layout", *_CALENDAR_RULES)]


def _unbroken_ranges(days: Sequence[date]) -> list[tuple[date, date]]:
    """Return the first and the last day of each run of days that follow each other."""
    runs = ([day for _, day in run] for _, run in groupby(enumerate(days), lambda at: at[1].toordinal() - at[0]))
    return [(run[0], run[-1]) for run in runs]


def _own_rows(draft: BlendingDraft, item: WorkItem) -> list[str]:
    """Return the rows of the chart that show an order, other than a site's. A drop on one keeps its place."""
    gantt, sites = draft.view.gantt, draft.case.tables["sites"]["site_id"]
    rows = dict.fromkeys(gantt.rows[bar.row] for bar in gantt.bars if bar.work == item.id)
    return [row for row in rows if row not in sites]


def _with_only_orders(case: Case, names: Collection[str]) -> Case:
    """Return the case with all other orders set to a quantity of 0, so that a solve leaves them out."""
    quantity = pl.when(col("order_id").is_in(list(names))).then("quantity").otherwise(0.0)
    return with_tables(case, orders=case.tables["orders"].with_columns(quantity=quantity))
