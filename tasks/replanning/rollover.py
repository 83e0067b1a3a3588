"""The step between ingest and validation, which adds to an export what it takes over from the published plans."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.replanning.horizons import move_horizon
from phosplan.models.replanning.merging import merge_edits
from phosplan.models.replanning.rollover import (
    CarryOver,
    RolledCase,
    digest_opening_tables,
    find_frozen_work,
    roll_case,
)
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.ingest import CARRIED_OVER, IngestedCase, replace_case
from phosplan.tasks.mine_to_ship import add_mine_receipts, is_supplied_by_mine
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.replanning.wording import describe_edit
from phosplan.tasks.run import Lineage, RollOptions, RunRequest
from phosplan.tasks.stored_runs import StoredRun, latest_run
from phosplan.tasks.validate import has_valid_tables

_MOST_NAMED = 8


def carry(run: RunRequest, ingested: IngestedCase) -> tuple[IngestedCase, Lineage]:
    """Return the case to plan, and what the run takes from earlier runs.

    A roll gets its new horizon, its opening state and the carried edits. Any run gets its receipts from the mine.
    """
    if run.derived:
        return ingested, run.derived.lineage
    export, last = ingested.case, latest_run(run.out, run.planner_name) if run.out else None
    lineage = Lineage(CarryOver(digest_opening_tables(run.planner, export)))
    # Rows that lack a date or a quantity would be lost on the way, before validation could name them.
    if (run.roll or is_supplied_by_mine(export)) and not has_valid_tables(ingested):
        return ingested, lineage
    problems = list[InputProblem]()
    if run.roll:
        case, lineage = _Roll(run, run.roll, export, last, problems).build_case(lineage)
    else:
        case, lineage = add_mine_receipts(run, export, export.settings["horizon_start"], lineage, problems)
        lineage = _keep_edits_for_later(last, lineage, problems)
    return replace_case(ingested, None if case is export else case, problems), lineage


def _keep_edits_for_later(last: StoredRun | None, lineage: Lineage, problems: list[InputProblem]) -> Lineage:
    """Hand the carried edits on to the next roll. A plain run plans the case as it is given, without them."""
    if edits := last.carried_edits if last else ():
        message = f"Changes that were made in phosplan and are not in this run: {len(edits):,}."
        problems.append(_warning(message, "They are kept, and `phosplan roll` applies them."))
    changes_demand = any(edit.table in ("orders", "movements") for edit in edits)
    return replace(lineage, carry_over=replace(lineage.carry_over, edits=edits, omits_demand=changes_demand))


class _Roll:
    """Builds the case of one roll forward, and adds its warnings to `problems`."""

    def __init__(
        self, run: RunRequest, options: RollOptions, export: Case, last: StoredRun | None, problems: list[InputProblem]
    ) -> None:
        self.run, self.options, self.export, self.last, self.problems = run, options, export, last, problems
        self.planner = run.planner

    def build_case(self, lineage: Lineage) -> tuple[Case, Lineage]:
        """Return the next horizon's case, and the lineage with a note on where that comes from."""
        last, when, export_start = self.last, self.options.start, self.export.settings["horizon_start"]
        day = when.astimezone(time_zone_of(self.export)).date() if isinstance(when, datetime) else when
        case = move_horizon(self.export, day, last.case if last else None)
        lineage = replace(lineage, requires_latest=True)
        starts = f"The horizon starts on {TimeGrid(case).format_time(case.settings['horizon_start'])}."
        if last is None:
            case, lineage = self._first_case(case, export_start, lineage)
            return case, lineage.with_note(f"There is no plan to roll forward from. {starts}")
        case, carry_over = self._apply_carried_edits(case, last.carry_over)
        case, lineage = add_mine_receipts(self.run, case, export_start, lineage, self.problems)
        previous = PlannedCase(last.case, last.plan)
        rolled = roll_case(self.planner, case, export_start, lineage.carry_over.export_digests, previous, carry_over)
        self.problems += self._warn_of_finished_orders(rolled)
        case, frozen = self._pin_frozen_work(rolled.case, previous)
        lineage = replace(
            lineage,
            carry_over=rolled.carry_over,
            follows=last.id,
            previous=previous,
            minimises_changes=True,
            frozen_work=frozen,
        )
        actual = " and ".join(sorted(rolled.actual_tables))
        state = f"From the export: {actual}." if actual else "Its state is carried over."
        return case, lineage.with_note(f"Rolled forward from {last.id}. {starts} {state}")

    def _first_case(self, case: Case, export_start: Moment, lineage: Lineage) -> tuple[Case, Lineage]:
        """Start from the export alone, since no plan has been published yet."""
        if export_start < case.settings["horizon_start"]:
            when = TimeGrid(case).format_time(export_start)
            message = f"The export starts on {when}, and its stocks are taken for the new start."
            self.problems.append(_warning(message, "If they have changed since, export them again."))
        case, lineage = add_mine_receipts(self.run, case, export_start, lineage, self.problems)
        return self.planner.rollover.carry_over(case, None).case, lineage

    def _pin_frozen_work(self, case: Case, previous: PlannedCase) -> tuple[Case, frozenset[str]]:
        """Pin the work in the frozen zone that can stay. Also return all the work in that zone."""
        if (fixer := self.planner.fixer) is None:
            return case, frozenset()
        remaining = PlannedCase(previous.case, self.planner.replanner.remaining_decisions(case, previous))
        frozen = frozenset(find_frozen_work(self.planner, case, remaining))
        staying = frozen.difference(fixer.find_invalid_work(case, remaining)) if frozen else frozen
        return fixer.pin_work(case, remaining.plan, staying), frozen

    def _apply_carried_edits(self, case: Case, carry_over: CarryOver) -> tuple[Case, CarryOver]:
        tables = self.planner.tables
        merged = merge_edits(case, () if self.options.discard_edits else carry_over.edits, tables)
        self.problems += [
            _warning(
                f"The export has changed what was edited in phosplan ({describe_edit(edit, tables, case)}).",
                "The export stands. Edit it again if that is wrong.",
            )
            for edit in merged.conflicts
        ]
        return merged.case, replace(carry_over, edits=merged.applied)

    def _warn_of_finished_orders(self, rolled: RolledCase) -> Iterator[InputProblem]:
        is_newer = self.last and self.export.settings["horizon_start"] > self.last.case.settings["horizon_start"]
        if (rolled.actual_tables or is_newer) and rolled.finished_orders:
            yield _warning(
                f"The export is new, and still lists what was made or begun: {_list_some(rolled.finished_orders)}.",
                "That is left out. If it is still open, set opening_state to actual, or give it a new id.",
            )


def _list_some(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else "")


def _warning(message: str, advice: str) -> InputProblem:
    return InputProblem(severity="warning", file=CARRIED_OVER, message=message, advice=advice)
