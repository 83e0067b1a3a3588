"""Loads published plans and replays users' drafts on them, and keeps the most recently used in memory."""

import re
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Generic, TypeVar

from phosplan.board.draft_store import StoredDraft
from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import SINGLE_PLANT, DraftPlan
from phosplan.models.core.contract.promising import OrderPromiser
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.replanning.drafts import DraftStep
from phosplan.models.replanning.horizons import current_moment
from phosplan.tasks.replanning import drafts
from phosplan.tasks.replanning.drafts import ReplayedDraft
from phosplan.tasks.replanning.promising import create_promiser
from phosplan.tasks.stored_formats import step_from_json
from phosplan.tasks.stored_runs import StoredRun, latest_run

Value = TypeVar("Value")


class _LruCache(Generic[Value]):
    """A thread-safe cache that drops the least recently used value when it is full.

    Each key has its own lock, so when many users ask for a new plan at once, only the first loads it.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity, self._lock = capacity, Lock()
        # Each list is empty until the value has been computed, and then holds that one value.
        self._entries: OrderedDict[Hashable, tuple[Lock, list[Value]]] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return the value of this key, and compute it first if it is not cached."""
        with self._lock:
            lock, slot = self._entries.setdefault(key, (Lock(), []))
            self._entries.move_to_end(key)
            while len(self._entries) > self._capacity:
                self._entries.popitem(last=False)
        with lock:
            if not slot:
                slot.append(compute())
            return slot[0]

    def remove(self, key: Hashable) -> None:
        with self._lock:
            self._entries.pop(key, None)


@dataclass(frozen=True)
class PublishedPlan:
    """A stored run that has a plan, loaded for the board."""

    run: StoredRun
    draft_plan: DraftPlan  # the run's plan with no changes, from which every draft starts

    @cached_property
    def plants(self) -> list[str]:
        """The ids of all the plants in the plan."""
        return self.run.planner.plants.plant_ids(self.draft_plan)

    def match_plants(self, plants: Sequence[str]) -> Sequence[str]:
        """Return what these plants of a draft are in this plan.

        If the case has gained or lost its plants since the draft began, the draft concerns all of it.
        """
        return self.plants if plants and (SINGLE_PLANT in plants) != (SINGLE_PLANT in self.plants) else plants


class PlanCache:
    """Gives the board the plans in the output folder `out`, the drafts replayed on them, and the current time."""

    def __init__(self, out: Path, fixed_clock: datetime | None) -> None:
        self.out, self._fixed_clock = out, fixed_clock
        self._published = _LruCache[PublishedPlan](10)
        self._replayed = _LruCache[ReplayedDraft](48)
        self._promisers = _LruCache[OrderPromiser](6)

    @property
    def clock(self) -> datetime:
        """The real time, or the fixed time that the board was started with."""
        return self._fixed_clock or datetime.now(UTC)

    def now(self, draft: DraftPlan) -> Moment:
        """Return the moment in the draft's horizon before which nothing may change."""
        return current_moment(draft.case, self.clock)

    def latest_plan(self, planner: str) -> PublishedPlan:
        """Return the planner's latest plan, or refuse with 404 if it has none."""
        if (run := latest_run(self.out, planner)) is None:
            raise RequestError(404, f"There is no plan of {planner} yet.")
        return self._load(run)

    def find_run(self, planner: str, run_id: str) -> StoredRun:
        """Return the run of this id, with or without a plan, or refuse with 404."""
        folder = self.out / "runs" / planner / run_id
        if not re.fullmatch(r"[\w-]+", run_id) or not folder.is_dir():
            raise RequestError(404, "There is no such run.")
        return StoredRun(folder.resolve())

    def find_plan(self, planner: str, run_id: str) -> PublishedPlan:
        """Return the plan of the run of this id, or refuse with 404."""
        if not (run := self.find_run(planner, run_id)).has_plan:
            raise RequestError(404, f"The run {run_id} has no plan.")
        return self._load(run)

    def _load(self, run: StoredRun) -> PublishedPlan:
        return self._published.get(run.folder, lambda: PublishedPlan(run, drafts.open_draft(run)))

    def cache_replay(self, base: PublishedPlan, stored: StoredDraft, replayed: ReplayedDraft) -> None:
        """Cache what a draft's steps make of `base`, where the caller has just worked that out."""
        self._replayed.get((base.run.id, stored.version), lambda: replayed)

    def replay_draft(self, base: PublishedPlan, stored: StoredDraft | None, *, refresh: bool = False) -> ReplayedDraft:
        """Return what a draft's steps make of `base`. With no draft, that is `base` unchanged.

        `refresh` brings a cached result up to date, since a step comes into conflict once its work begins.
        """
        if stored is None or not stored.steps:
            return ReplayedDraft(base.draft_plan, (), {})

        planner, now = base.run.planner, self.now(base.draft_plan)

        def read_steps() -> list[DraftStep]:
            return [step_from_json(planner, step) for step in stored.steps]

        def replay() -> ReplayedDraft:
            return drafts.replay_steps(base.draft_plan, read_steps(), now)

        def has_begun(step: DraftStep) -> bool:
            return not step.is_fact and drafts.changes_started_work(planner, step.edits, now)

        key = (base.run.id, stored.version)
        cached = self._replayed.get(key, replay)
        may_differ = refresh and (cached.conflicts or any(map(has_begun, read_steps())))
        if may_differ and (fresh := replay()).conflicts != cached.conflicts:
            self._replayed.remove(key)
            return self._replayed.get(key, lambda: fresh)
        return cached

    def promiser_for(self, plants: Collection[str], draft: DraftPlan) -> OrderPromiser:
        """Return the object that answers the delivery enquiries of a user of these plants against this draft."""
        planned = PlannedCase(draft.case, draft.tables)
        return self._promisers.get(draft, lambda: create_promiser(draft.planner, planned)).limited_to(plants)
