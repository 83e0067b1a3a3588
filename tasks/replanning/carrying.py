"""The step between ingest and validation: what an export takes over from the plans that are published."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from phosplan.models.periods import zone_of
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.hooks import Moment, Planned
from phosplan.models.replanning.horizons import moved_to
from phosplan.models.replanning.merging import rebased
from phosplan.models.replanning.rolling import Memory, Rolled, digests, frozen_work, rolled
from phosplan.models.tables import Case
from phosplan.tasks.ingest import CHANGED, Ingested, restaged
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.replanning.chain import is_chained, with_the_mine
from phosplan.tasks.replanning.wording import described
from phosplan.tasks.run import Lineage, Roll, Run
from phosplan.tasks.stored import StoredRun, latest_run
from phosplan.tasks.validate import has_sound_tables

_MOST_NAMED = 8


def carry(run: Run, ingested: Ingested) -> tuple[Ingested, Lineage]:
    if run.sequel:
        return ingested, run.sequel.lineage
    export, last = ingested.case, latest_run(run.out, run.planner_name) if run.out else None
    lineage = Lineage(Memory(digests(run.planner, export)))
    # Rows that lack a date or a quantity would be lost on the way, before validation could name them.
    if (run.roll or is_chained(export)) and not has_sound_tables(ingested):
        return ingested, lineage
    problems = list[InputProblem]()
    if run.roll:
        case, lineage = _Rolling(run, run.roll, export, last, problems).made(lineage)
    else:
        case, lineage = with_the_mine(run, export, export.settings["horizon_start"], lineage, problems)
        lineage = _with_edits_set_aside(last, lineage, problems)
    return restaged(ingested, None if case is export else case, problems), lineage


def _with_edits_set_aside(last: StoredRun | None, lineage: Lineage, problems: list[InputProblem]) -> Lineage:
    """A plain run plans the case as it is given, and keeps the edits for the next roll forward."""
    if edits := last.standing_edits if last else ():
        message = f"Changes that were made in phosplan and are not in this run: {len(edits):,}."
        problems.append(_warning(message, "They are kept, and `phosplan roll` applies them."))
    changes_demand = any(edit.table in ("orders", "movements") for edit in edits)
    return replace(lineage, memory=replace(lineage.memory, edits=edits, set_aside=changes_demand))


class _Rolling:
    def __init__(
        self, run: Run, roll: Roll, export: Case, last: StoredRun | None, problems: list[InputProblem]
    ) -> None:
        self.run, self.roll, self.export, self.last, self.problems = run, roll, export, last, problems
        self.planner, self.hooks = run.planner, run.planner.replanner

    def made(self, lineage: Lineage) -> tuple[Case, Lineage]:
        last, when, since = self.last, self.roll.to, self.export.settings["horizon_start"]
        day = when.astimezone(zone_of(self.export)).date() if isinstance(when, datetime) else when
        case, lineage = moved_to(self.export, day, last.case if last else None), replace(lineage, guarded=True)
        starts = f"The horizon starts on {Calendar(case).at(case.settings['horizon_start'])}."
        if last is None:
            case, lineage = self._afresh(case, since, lineage)
            return case, lineage.noting(f"There is no plan to roll forward from. {starts}")
        case, memory = self._with_edits(case, last.memory)
        case, lineage = with_the_mine(self.run, case, since, lineage, self.problems)
        before = Planned(last.case, last.plan)
        result = rolled(self.planner, case, since, lineage.memory.seen, before, memory)
        self.problems += self._still_listed(result)
        case, frozen = self._with_frozen_work(result.case, before)
        lineage = replace(lineage, memory=result.memory, follows=last.id, before=before, steady=True, frozen=frozen)
        actual = " and ".join(sorted(result.actual))
        state = f"From the export: {actual}." if actual else "Its state is carried over."
        return case, lineage.noting(f"Rolled forward from {last.id}. {starts} {state}")

    def _afresh(self, case: Case, since: Moment, lineage: Lineage) -> tuple[Case, Lineage]:
        if since < case.settings["horizon_start"]:
            message = f"The export starts on {Calendar(case).at(since)}, and its stocks are taken for the new start."
            self.problems.append(_warning(message, "If they have changed since, export them again."))
        case, lineage = with_the_mine(self.run, case, since, lineage, self.problems)
        return self.hooks.carry(case, None).case, lineage

    def _with_frozen_work(self, case: Case, before: Planned) -> tuple[Case, frozenset[str]]:
        """Pins the work in the frozen zone that can stay. Also gives all the work in that zone."""
        left = Planned(before.case, self.hooks.remaining(case, before))
        frozen = frozenset(frozen_work(self.planner, case, left))
        staying = frozen.difference(self.hooks.unfit(case, left)) if frozen else frozen
        return self.hooks.pinned(case, left.plan, staying), frozen

    def _with_edits(self, case: Case, memory: Memory) -> tuple[Case, Memory]:
        merged = rebased(case, () if self.roll.discard_edits else memory.edits, self.planner.tables)
        self.problems += [
            _warning(
                f"The export has changed what was edited in phosplan ({described(edit, self.planner.tables, case)}).",
                "The export stands. Edit it again if that is wrong.",
            )
            for edit in merged.conflicts
        ]
        return merged.case, replace(memory, edits=merged.applied)

    def _still_listed(self, result: Rolled) -> Iterator[InputProblem]:
        is_newer = self.last and self.export.settings["horizon_start"] > self.last.case.settings["horizon_start"]
        if (result.actual or is_newer) and result.still_listed:
            yield _warning(
                f"The export is new, and still lists what was made or begun: {_some(result.still_listed)}.",
                "That is left out. If it is still open, set opening_state to actual, or give it a new id.",
            )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else "")


def _warning(message: str, advice: str) -> InputProblem:
    return InputProblem(severity="warning", file=CHANGED, message=message, advice=advice)
