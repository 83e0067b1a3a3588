"""The published plans and the drafts on them, kept in memory for as long as they are in use."""

import re
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path
from threading import Lock
from typing import Generic, TypeVar

from phosplan.board.ledger import Draft
from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.promising import OrderPromiser
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.replanning.horizons import current_moment
from phosplan.tasks.replanning import drafts
from phosplan.tasks.replanning.drafts import ReplayedDraft
from phosplan.tasks.replanning.promising import create_promiser
from phosplan.tasks.stored_formats import step_from_json
from phosplan.tasks.stored_runs import StoredRun, latest_run

Value = TypeVar("Value")

_ANOTHER = "(another plant's)"


class _Recent(Generic[Value]):
    """Many users ask for a new plan at once, and only the first loads it."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, Lock()
        self._kept: OrderedDict[Hashable, tuple[Lock, list[Value]]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            lock, made = self._kept.setdefault(key, (Lock(), []))
            self._kept.move_to_end(key)
            while len(self._kept) > self._most:
                self._kept.popitem(last=False)
        with lock:
            if not made:
                made.append(make())
            return made[0]

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._kept.pop(key, None)


@dataclass(frozen=True)
class Published:
    run: StoredRun
    sketch: DraftPlan

    @cached_property
    def plants(self) -> list[str]:
        return self.run.planner.plants.plant_ids(self.sketch)


class Plans:
    def __init__(self, out: Path, clock: datetime | None) -> None:
        self.out, self._clock = out, clock
        self._published, self._played, self._desks = (
            _Recent[Published](10),
            _Recent[ReplayedDraft](48),
            _Recent[OrderPromiser](6),
        )

    @property
    def clock(self) -> datetime:
        return self._clock or datetime.now(UTC)

    def now(self, sketch: DraftPlan) -> Moment:
        return current_moment(sketch.case, self.clock)

    def latest(self, planner: str) -> Published:
        if (run := latest_run(self.out, planner)) is None:
            raise RequestError(404, f"There is no plan of {planner} yet.")
        return self._load(run)

    def run(self, planner: str, run_id: str) -> StoredRun:
        folder = self.out / "runs" / planner / run_id
        if not re.fullmatch(r"[\w-]+", run_id) or not folder.is_dir():
            raise RequestError(404, "There is no such run.")
        return StoredRun(folder.resolve())

    def plan(self, planner: str, run_id: str) -> Published:
        if not (run := self.run(planner, run_id)).has_plan:
            raise RequestError(404, f"The run {run_id} has no plan.")
        return self._load(run)

    def _load(self, run: StoredRun) -> Published:
        return self._published.get(run.folder, lambda: Published(run, drafts.open_draft(run)))

    def keep(self, base: Published, draft: Draft, played: ReplayedDraft) -> None:
        """What a draft's steps give, where the caller has just worked that out."""
        self._played.get((base.run.id, draft.version), lambda: played)

    def played(self, base: Published, draft: Draft | None, *, afresh: bool = False) -> ReplayedDraft:
        if draft is None or not draft.steps:
            return ReplayedDraft(base.sketch, (), {})

        def play() -> ReplayedDraft:
            steps = [step_from_json(base.run.planner, step) for step in draft.steps]
            return drafts.replay_steps(base.sketch, steps, self.now(base.sketch))

        key = (base.run.id, draft.version)
        kept = self._played.get(key, play)
        # Work may have begun since it was kept.
        if afresh and (again := play()).conflicts != kept.conflicts:
            self._played.forget(key)
            return self._played.get(key, lambda: again)
        return kept

    def desk(self, sketch: DraftPlan) -> OrderPromiser:
        return self._desks.get(sketch, lambda: create_promiser(sketch.planner, PlannedCase(sketch.case, sketch.tables)))


def censor(sketch: DraftPlan, plants: Collection[str]) -> Callable[[str], str]:
    """Takes the names of other plants' facilities and routings out of a text."""
    names = frozenset(sketch.planner.plants.hidden_names(sketch, plants))
    return lambda text: _pattern(names).sub(_ANOTHER, text) if names and text else text


@lru_cache(maxsize=32)
def _pattern(names: frozenset[str]) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w-])(?:{'|'.join(map(re.escape, sorted(names, key=len, reverse=True)))})(?![\w-])")
