"""A draft: changes by hand, kept as edits, and played again on whatever plan is the latest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import cast

from phosplan.models.checking import Row
from phosplan.models.replanning.edits import Edit
from phosplan.models.replanning.hooks import Moment, Planned
from phosplan.models.replanning.merging import joined, rebased
from phosplan.models.replanning.sketch import DECIDED, Refused, Sketch
from phosplan.tasks.memory import plain_edits, typed_edits
from phosplan.tasks.replanning.sequels import sequel_to
from phosplan.tasks.replanning.wording import described
from phosplan.tasks.run import Run
from phosplan.tasks.stored import StoredRun

_STARTS = ("start", "blend_start")


@dataclass(frozen=True)
class Step:
    words: str
    edits: Sequence[Edit]
    is_fact: bool  # it is taken as it is, and may leave the plan broken
    cost: float | None = None
    late_hours: float | None = None


@dataclass(frozen=True)
class Played:
    sketch: Sketch
    edits: Sequence[Edit]  # of the case, as they apply to this plan
    conflicts: dict[int, str]  # by step, which is then left out


def sketch_class(planner: str) -> type[Sketch]:
    return cast(type[Sketch], import_module(f"phosplan.models.{planner}.replanning.sketch").SKETCH)


def sketch_of(run: StoredRun) -> Sketch:
    return sketch_class(run.planner.name).of(Planned(run.case, run.plan), run.outcome["objective"])


def plain_step(step: Step) -> Row:
    return vars(step) | {"edits": plain_edits(step.edits)}


def typed_step(planner: str, plain: Row) -> Step:
    kind = sketch_class(planner)
    return replace(Step(**plain), edits=typed_edits(kind.planner, plain["edits"], kind.declared()))


def played(sketch: Sketch, steps: Sequence[Step], now: Moment) -> Played:
    edits, conflicts = list[Edit](), dict[int, str]()
    for number, step in enumerate(steps):
        merged = rebased(sketch.whole, step.edits, sketch.declared())
        # Work that another plan has changed in any way is no longer what the step was judged on.
        own = [edit for edit in step.edits if edit.table.startswith(DECIDED)]
        changed = [edit for edit in merged.applied if edit.table.startswith(DECIDED) and edit not in own]
        if clashes := [*merged.conflicts, *changed]:
            what = described(clashes[0], sketch.declared(), sketch.case).removeprefix(DECIDED)
            conflicts[number] = f"A newer plan has changed the same thing ({what})."
        elif not step.is_fact and has_begun(merged.applied, now):
            conflicts[number] = "That work, or its new time, has begun since."
        else:
            sketch = sketch.from_whole(merged.case)
            edits += case_edits(merged.applied)
    return Played(sketch, edits, conflicts)


def case_edits(edits: Sequence[Edit]) -> list[Edit]:
    return [edit for edit in edits if not edit.table.startswith(DECIDED)]


def has_begun(edits: Sequence[Edit], now: Moment) -> bool:
    """Whether they change work that starts before now."""
    rows = (row for edit in edits if edit.table == f"{DECIDED}schedule" for row in (edit.before, edit.after) if row)
    return any(row[name] < now for row in rows for name in _STARTS if name in row)


def publishing(run: StoredRun, out: Path, draft: Played, note: str) -> Run:
    """A broken draft is refused here, so that it leaves no failed run. The run checks all that it publishes."""
    sketch = draft.sketch
    if faults := sketch.violations:
        raise Refused(" ".join(fault.message for fault in faults[:3]))
    given = replace(sketch.solution, solver="search", solver_reason="It was changed on the board.")
    return sequel_to(run, out, joined(draft.edits, run.planner.tables), note, given=given)
