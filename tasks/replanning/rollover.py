"""The step between ingest and validation, which finds what is open in an export and adds what earlier plans hand on."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from phosplan.models.core.contract.replanner import Placement, PlannedCase
from phosplan.models.core.edits import row_key
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import list_names
from phosplan.models.replanning.actuals import order_actuals_table
from phosplan.models.replanning.carry_over import CarryOver
from phosplan.models.replanning.exports import Feedback, digest_opening_tables, find_feedback, summarise_export
from phosplan.models.replanning.horizons import as_instant, move_horizon
from phosplan.models.replanning.merging import merge_edits
from phosplan.models.replanning.order_book import (
    OrderBook,
    orders_by_key,
    read_order_book,
    reports_progress,
    with_open_orders,
)
from phosplan.models.replanning.rollover import CaseRoller, RolledCase, find_frozen_work, open_first_case
from phosplan.models.replanning.running_work import describe_late_work
from phosplan.models.replanning.splits import rebase_splits
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.ingest import CARRIED_OVER, IngestedCase, replace_case
from phosplan.tasks.mine_to_ship import add_mine_receipts
from phosplan.tasks.problems import InputProblem, RuleResult
from phosplan.tasks.replanning.confirmations import check_confirmations
from phosplan.tasks.replanning.freshness import check_freshness
from phosplan.tasks.replanning.wording import describe_edit
from phosplan.tasks.run import Lineage, RollOptions, RunRequest
from phosplan.tasks.stored_runs import StoredRun, latest_run
from phosplan.tasks.validate import has_valid_tables, validate

# The notes with which a roll says what it has taken from the last plan, for want of facts.
ASSUMED_STATE = "Its state is carried over. That is an assumption: the export does not say what has happened."
ASSUMED_STOCKS = "The stocks are carried over, which is an assumption."


def carry(run: RunRequest, ingested: IngestedCase) -> tuple[IngestedCase, Lineage]:
    """Return the case to plan, and what the run takes from earlier runs.

    Any run gets what is open of its orders, and its receipts from the mine. A roll also gets its new horizon, its
    opening state and the carried edits.
    """
    if run.derived:
        return ingested, run.derived.lineage
    export, last = ingested.case, latest_run(run.out, run.planner_name) if run.out else None
    # Rows that lack a date or a quantity would be lost on the way, before validation could name them.
    if not has_valid_tables(ingested):
        return ingested, Lineage(CarryOver({}))
    if run.roll:
        try:
            return _Roll(run, run.roll, ingested, last).build()
        except Exception:
            # A roll derives the case before it is validated. If the export is at fault, validation names the cause.
            if validate(run, ingested).passed:
                raise
            return ingested, Lineage(CarryOver({}))
    problems = list[InputProblem]()
    case, lineage, rules = _open_case(run, ingested, export)
    case, lineage = add_mine_receipts(run, case, export.settings["horizon_start"], lineage, problems)
    lineage = _keep_edits_for_later(last, lineage, problems)
    return replace_case(replace(ingested, export_rules=rules), None if case is export else case, problems), lineage


def take_open_orders(run: RunRequest, ingested: IngestedCase) -> IngestedCase:
    """Return a case with only what is open of its orders, which is what a plain run validates."""
    if not (reports_progress(ingested.case) and has_valid_tables(ingested)):
        return ingested
    case, _, rules = _open_case(run, ingested, ingested.case)
    return replace_case(replace(ingested, export_rules=rules), case, ())


def _open_case(run: RunRequest, ingested: IngestedCase, case: Case) -> tuple[Case, Lineage, tuple[RuleResult, ...]]:
    """Start from the export alone. `case` is the export, whose horizon may have moved."""
    planner, export = run.planner, ingested.case
    book = read_order_book(planner, export, {})
    carry_over = CarryOver(digest_opening_tables(planner, export), export=summarise_export(export, book, None))
    if not (run.roll or reports_progress(export)):
        return case, Lineage(carry_over), ()
    opened = open_first_case(planner, export, with_open_orders(planner, case, book), book, carry_over)
    late = tuple(describe_late_work(planner, export, opened.case, {}))
    lineage = Lineage(opened.carry_over, alerts=late, order_actuals=order_actuals_table(opened.accounts))
    return opened.case, lineage, tuple(check_confirmations(ingested, case, book, {}))


def _keep_edits_for_later(last: StoredRun | None, lineage: Lineage, problems: list[InputProblem]) -> Lineage:
    """Hand the carried edits on to the next roll. A plain run plans the case as it is given, without them."""
    if edits := last.carried_edits if last else ():
        message = f"Changes that were made in phosplan and are not in this run: {len(edits):,}."
        problems.append(_warning(message, "They are kept, and `phosplan roll` applies them."))
    changes_demand = any(edit.table in ("orders", "movements") for edit in edits)
    return replace(lineage, carry_over=replace(lineage.carry_over, edits=edits, omits_demand=changes_demand))


class _Roll:
    """Builds the case of one roll forward. Call `build` once."""

    def __init__(self, run: RunRequest, options: RollOptions, ingested: IngestedCase, last: StoredRun | None) -> None:
        self.run, self.options, self.ingested, self.last = run, options, ingested, last
        self.planner, self.export = run.planner, ingested.case
        self.problems: list[InputProblem] = []
        self.rules: list[RuleResult] = []

    def build(self) -> tuple[IngestedCase, Lineage]:
        """Return the next horizon's case, and the lineage with a note on where that comes from."""
        last, when = self.last, self.options.start
        day = when.astimezone(time_zone_of(self.export)).date() if isinstance(when, datetime) else when
        case = move_horizon(self.export, day, last.case if last else None)
        starts = f"The horizon starts on {TimeGrid(case).format_time(case.settings['horizon_start'])}."
        rolled, lineage = self._next_case(case, last, starts) if last else self._first_case(case, starts)
        assert lineage.carry_over.export is not None
        freshness = check_freshness(self.planner, self.ingested, case, lineage.carry_over.export, last)
        alerts = [each.message for rule in freshness for each in rule.problems if each.severity == "warning"]
        ingested = replace(self.ingested, export_rules=(*freshness, *self.rules))
        lineage = replace(lineage, requires_latest=True, alerts=(*alerts, *lineage.alerts))
        return replace_case(ingested, rolled, self.problems), lineage

    def _first_case(self, case: Case, starts: str) -> tuple[Case, Lineage]:
        """Start from the export alone, since no plan has been published yet."""
        if (export_start := self.export.settings["horizon_start"]) < case.settings["horizon_start"]:
            when = TimeGrid(case).format_time(export_start)
            message = f"The export starts on {when}, and its stocks are taken for the new start."
            self.problems.append(_warning(message, "If they have changed since, export them again."))
        case, lineage, rules = _open_case(self.run, self.ingested, case)
        self.rules += rules
        case, lineage = add_mine_receipts(self.run, case, export_start, lineage, self.problems)
        note = f"There is no plan to roll forward from. {starts}"
        return self.planner.rollover.carry_over(case, None).case, lineage.with_note(note)

    def _next_case(self, case: Case, last: StoredRun, starts: str) -> tuple[Case, Lineage]:
        """Start from the export's facts, and go on from the last plan where it has none."""
        planner, export, before = self.planner, self.export, last.carry_over.last_export(self.planner, last.case)
        book = read_order_book(planner, export, self._same_orders(before.book, last.case))
        planned = [key[0] for key in orders_by_key(planner, last.case)]
        self.rules += check_confirmations(self.ingested, case, book, before.book, planned)
        summary, digests = summarise_export(export, book, before), digest_opening_tables(planner, export)
        changed = {name for name, digest in digests.items() if digest != last.carry_over.export_digests.get(name)}
        given = {name for name, loaded in self.ingested.tables.items() if loaded.raw.headings}
        feedback = find_feedback(planner, export, (before, summary), changed, given)
        case, carry_over = self._apply_carried_edits(with_open_orders(planner, case, book), last.carry_over, book)
        lineage = Lineage(CarryOver(digests, export=summary), follows=last.id, minimises_changes=True)
        case, lineage = add_mine_receipts(self.run, case, export.settings["horizon_start"], lineage, self.problems)
        previous = PlannedCase(last.case, last.plan)
        rolled = CaseRoller(planner, export, case, book, feedback, previous, carry_over).roll(lineage.carry_over)
        assumptions = list(self._warn_of_assumptions(rolled))
        self.problems += [*assumptions, *self._warn_of_open_orders(rolled)]
        late = list(describe_late_work(planner, case, rolled.case, rolled.carry_over.matched_work))
        case, frozen = self._pin_frozen_work(rolled.case, rolled.previous or previous)
        lineage = replace(
            lineage,
            carry_over=rolled.carry_over,
            previous=rolled.previous,
            superseded_work=self._find_superseded_work(case, previous, rolled.previous or previous),
            frozen_work=frozen.intersection(planner.replanner.list_placements(previous)),
            alerts=(*(each.message for each in assumptions), *late),
            order_actuals=order_actuals_table(rolled.accounts),
            stock_actuals=rolled.stock_actuals,
        )
        return case, lineage.with_note(
            f"Rolled forward from {last.id}. {starts} {self._describe_state(feedback, case)}"
        )

    def _same_orders(self, book: OrderBook, last_case: Case) -> OrderBook:
        """Return the last export's book, without the ids that stand for a new order by now."""
        if (column := self.planner.rollover.arrival_column) is None:
            return book
        was, now = (orders_by_key(self.planner, each) for each in (last_case, self.export))
        return {key: book[key] for key in book.keys() & was.keys() & now.keys() if was[key][column] == now[key][column]}

    def _find_superseded_work(self, case: Case, last: PlannedCase, aligned: PlannedCase) -> dict[str, Placement]:
        """Return the work that lay ahead in the last plan, and that the facts have taken out of it."""
        was, kept = map(self.planner.replanner.list_placements, (last, aligned))
        start = as_instant(case, case.settings["horizon_start"])
        return {name: placement for name, placement in was.items() if name not in kept and placement.start >= start}

    def _describe_state(self, feedback: Feedback, case: Case) -> str:
        if not feedback.is_fresh:
            return ASSUMED_STATE
        facts = f"From the export: {', '.join(['open orders', *sorted(feedback.actual_tables)])}."
        has_stocks = "inventory" in self.planner.rollover.opening_columns and not case.tables["inventory"].is_empty()
        return f"{facts} {ASSUMED_STOCKS}" if has_stocks and "inventory" not in feedback.actual_tables else facts

    def _pin_frozen_work(self, case: Case, previous: PlannedCase) -> tuple[Case, frozenset[str]]:
        """Pin the work in the frozen zone that can stay. Also return all the work in that zone."""
        if (fixer := self.planner.fixer) is None:
            return case, frozenset()
        remaining = PlannedCase(previous.case, self.planner.replanner.remaining_decisions(case, previous))
        frozen = frozenset(find_frozen_work(self.planner, case, remaining))
        staying = frozen.difference(fixer.find_invalid_work(case, remaining)) if frozen else frozen
        return fixer.pin_work(case, remaining.plan, staying), frozen

    def _apply_carried_edits(self, case: Case, carry_over: CarryOver, book: OrderBook) -> tuple[Case, CarryOver]:
        tables, over = self.planner.tables, {key for key, entry in book.items() if entry.is_over}
        edits, notes = rebase_splits(self.planner, case, () if self.options.discard_edits else carry_over.edits, book)
        self.problems += [_warning(note, "The parts add up to the export's quantity.") for note in notes]
        edits = [edit for edit in edits if edit.table != "orders" or row_key(tables["orders"], edit.row) not in over]
        merged = merge_edits(case, edits, tables)
        self.problems += [
            _warning(
                f"The export has changed what was edited in phosplan ({describe_edit(edit, tables, case)}).",
                "The export stands. Edit it again if that is wrong.",
            )
            for edit in merged.conflicts
        ]
        return merged.case, replace(carry_over, edits=merged.applied)

    def _warn_of_assumptions(self, rolled: RolledCase) -> Iterator[InputProblem]:
        if assumed := [each.key[0] for each in rolled.accounts if each.assumed]:
            yield _warning(
                f"It is only an assumption that these are made or begun as planned: {list_names(assumed)}.",
                "The export does not say. Export it anew, or set opening_state to actual if they are still open.",
            )
        if rolled.assumed_work:
            yield _warning(
                f"It is only an assumption that these are running as planned: {list_names(rolled.assumed_work)}.",
                f"List what is running in {' and '.join(self.planner.rollover.fixed_work_tables)}.",
            )
        yield from (_warning(*each) for each in rolled.warnings)

    def _warn_of_open_orders(self, rolled: RolledCase) -> Iterator[InputProblem]:
        """Warn of orders that are planned again, have vanished, or are matched to work in progress by a guess."""
        if again := [each.key[0] for each in rolled.accounts if each.open and each.unmade > 0 and not each.actual]:
            yield _warning(
                f"The export shows nothing as made of these, so they are planned again: {list_names(again)}.",
                "If they are made, confirm or close them. If no export shows that, set opening_state to carried.",
            )
        if gone := [each.key[0] for each in rolled.accounts if each.has_vanished]:
            yield _warning(
                f"The export no longer lists these, though they were not due to begin yet: {list_names(gone)}.",
                "They are not planned any more. If they are still wanted, check that the export is complete.",
            )
        covers = ((each.key[0], each.coverage.work_ids) for each in rolled.accounts if each.coverage)
        if matched := [f"{work} for {order}" for order, running in covers for work in running if work != order]:
            yield _warning(
                f"Work in progress is taken for the planned order that is most like it: {list_names(matched)}.",
                "If that is wrong, give it the id of its own order.",
            )


def _warning(message: str, advice: str) -> InputProblem:
    return InputProblem(severity="warning", file=CARRIED_OVER, message=message, advice=advice)
