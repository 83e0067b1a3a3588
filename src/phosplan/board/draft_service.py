"""Carries out what a user does with a draft: beginning it, changing it, undoing, discarding and publishing."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from threading import Lock

from phosplan.board.change_kinds import Change
from phosplan.board.changes import EditContext
from phosplan.board.draft_store import DraftStore, StoredDraft
from phosplan.board.judging import AcceptedChange, RefusalWithOfferError, find_nearest_move, judge_change
from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.board.redaction import create_redactor
from phosplan.board.rights import RequestError, Role, User, qualified_plant_name
from phosplan.flows.pipeline import RunObserver, StepRunner, retry_if_stale, run_pipeline
from phosplan.models.core.contract.draft import SINGLE_PLANT, RefusedChangeError
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.output_folder import StalePlanError
from phosplan.tasks.record import RunRecord
from phosplan.tasks.replanning import drafts
from phosplan.tasks.replanning.drafts import ReplayedDraft
from phosplan.tasks.replanning.promising import require_all_demand
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_formats import step_from_json, step_to_json


class DraftService:
    """Checks a user's rights, applies their request to their draft, and stores the result.

    A user has at most one draft for each planner. It is a list of steps, which are replayed on the latest plan.
    """

    def __init__(self, plans: PlanCache, store: DraftStore) -> None:
        """Also clean up the drafts that were being published when the server last stopped."""
        self._plans, self._store = plans, store
        self._publishing_locks = defaultdict[str, Lock](Lock)  # by planner
        for stored in store.list_drafts_being_published():
            self._finish_publishing(stored)

    def begin_draft(self, user: User, planner: str, plants: Sequence[str]) -> None:
        """Take the editing tokens of these plants, and begin a draft or continue the user's existing one."""
        base, stored = self._plans.latest_plan(planner), self._store.find_draft(user.name, planner)
        user.require_edit_rights(planner, plants)
        kept = stored.plants if stored and stored.steps else ()
        # The planner's name alone still stands for the whole case once that has plants, unless they are a network.
        is_whole = set(plants) == {SINGLE_PLANT} and not base.run.planner.plants.is_network
        continues_whole = set(kept) == set(base.plants) and user.has_all_plants(planner)
        if is_whole or base.match_plants(kept) != kept:
            user.require_edit_rights(planner, base.plants)
            plants, kept = base.plants, ()
        elif unknown := set(plants) - set(base.plants):
            raise RequestError(404, f"There is no plant {qualified_plant_name(planner, min(unknown))}.")
        elif user.role is Role.plant_planner and len({*plants, *kept}) > 1 and not continues_whole:
            raise RequestError(403, "A plant planner edits one plant at a time.")
        self._store.begin_draft(user.name, planner, [*plants, *kept])

    def require_editable_draft(self, user: User, planner: str) -> StoredDraft:
        """Return the user's draft. Refuse if they have none or may not edit it, or if it is busy."""
        user.require_edit_rights(planner, user.permitted_plants(planner, self._plans.latest_plan(planner).plants))
        if (stored := self._store.find_draft(user.name, planner)) is None:
            raise RequestError(409, "You are not editing this plan. Begin a draft first.")
        user.require_edit_rights(planner, stored.plants)
        if self._plans.latest_plan(planner).match_plants(stored.plants) != stored.plants:
            raise RequestError(409, "The latest plan has other plants than your draft. Continue editing it.")
        if stored.publishing or stored.job:
            raise RequestError(409, f"Your draft is being {'published' if stored.publishing else 're-optimised'}.")
        return stored

    def add_change(self, user: User, planner: str, change: Change) -> AcceptedChange:
        """Check a change, and store it as the last step of the user's draft."""
        stored, base = self.require_editable_draft(user, planner), self._plans.latest_plan(planner)
        if change.kind in ("promise", "add_order"):
            require_all_demand(base.run)
        before = self._plans.replay_draft(base, stored)
        draft, earlier_edits = before.draft, [*base.run.carried_edits, *before.edits]
        permitted = user.permitted_plants(planner, base.plants)
        promiser_for = partial(self._plans.promiser_for, permitted)
        context = EditContext(draft, stored.plants, self._plans.now(draft), promiser_for, earlier_edits)
        try:
            accepted = judge_change(change, context)
        except RequestError:
            raise
        except PhosplanError as error:
            redact = create_redactor(draft, permitted)
            raise RefusalWithOfferError(redact(str(error)), find_nearest_move(change, context)) from None
        step = accepted.step
        stored = self._store.update_draft(
            stored, change.kind, step.description, steps=[*stored.steps, step_to_json(step)]
        )
        edits = [*before.edits, *drafts.input_edits(step.edits)]
        self._plans.cache_replay(base, stored, ReplayedDraft(accepted.draft, edits, before.conflicts))
        self._plans.cache_replay(base, stored.without_last_step(), before)
        return accepted

    def undo_step(self, user: User, planner: str, number: int | None) -> None:
        """Remove the draft's last step, or the step at position `number` if it conflicts with the latest plan."""
        stored, base = self.require_editable_draft(user, planner), self._plans.latest_plan(planner)
        conflicts = self._plans.replay_draft(base, stored, refresh=number is not None).conflicts
        last = len(stored.steps) - 1
        number = last if number is None else number
        if last < 0 or number not in (last, *conflicts):
            raise RefusedChangeError("Only the last change, or one that is in conflict, can be undone.")
        steps = [step for position, step in enumerate(stored.steps) if position != number]
        undone = [*stored.undone, *([] if number in conflicts else [stored.steps[number]])]
        self._store.update_draft(stored, "undo", stored.steps[number]["words"], steps=steps, undone=undone)

    def redo_step(self, user: User, planner: str) -> None:
        """Add the step that was undone last to the draft again, unless the plan or the time has moved on."""
        stored, base = self.require_editable_draft(user, planner), self._plans.latest_plan(planner)
        if not stored.undone:
            raise RefusedChangeError("There is nothing to redo.")
        *undone, step = stored.undone
        draft = self._plans.replay_draft(base, stored).draft
        again = drafts.replay_steps(draft, [step_from_json(draft.planner, step)], self._plans.now(draft))
        for conflict in again.conflicts.values():
            redact = create_redactor(draft, user.permitted_plants(planner, base.plants))
            raise RefusedChangeError(f"That change cannot be redone. {redact(conflict)}")
        self._store.update_draft(stored, "redo", step["words"], steps=[*stored.steps, step], undone=undone)

    def discard_draft(self, user: User, planner: str) -> None:
        """Delete the user's draft. They can do so even if they have lost its tokens or their rights."""
        if (stored := self._store.find_draft(user.name, planner)) is None:
            stored = self.require_editable_draft(user, planner)  # raises the refusal that fits this user
        if stored.publishing:
            raise RequestError(409, "Your draft is being published.")
        self._store.delete_draft(stored, "discard", f"{len(stored.steps)} changes")

    def publish_draft(self, user: User, planner: str) -> str:
        """Publish the user's draft as a new run, and return that run's id.

        The draft is merged into the latest plan, even if that was published after the draft began.
        """
        if not self.require_editable_draft(user, planner).steps:
            raise RefusedChangeError("There is nothing to publish.")
        with self._publishing_locks[planner]:
            record = retry_if_stale(lambda: self._try_publishing(user, planner))
            if self._is_published(planner, record.run.id):
                return record.run.id
        if isinstance(record.error, StalePlanError):
            raise RequestError(409, "Newer plans kept arriving while yours was checked. Your draft is kept: try again.")
        errors = [str(problem) for problem in record.problems if problem.severity == "error"]
        raise _publication_error(user, self._plans.latest_plan(planner), " ".join([record.message, *errors[:3]]))

    def _try_publishing(self, user: User, planner: str) -> RunRecord:
        """Run the pipeline once for the draft. The run's id is stored first, so that a crash can be recovered from."""
        stored, base = self.require_editable_draft(user, planner), self._plans.latest_plan(planner)
        try:
            run = self._publication_request(base, stored)
        except PhosplanError as error:
            raise _publication_error(user, base, str(error)) from None
        stored = self._store.update_draft(stored, "begin publishing", run.id, publishing=run.id)
        try:
            return run_pipeline(StepRunner(run, RunObserver()))
        finally:
            self._finish_publishing(stored)

    def _publication_request(self, base: PublishedPlan, stored: StoredDraft) -> RunRequest:
        """Return the run that publishes the draft on top of `base`. Refuse if a step is in conflict."""
        replayed = self._plans.replay_draft(base, stored, refresh=True)
        for number, conflict in replayed.conflicts.items():
            raise RefusedChangeError(f"'{stored.steps[number]['words']}' cannot be merged. {conflict}")
        # Every user can read the note, so it does not say what was changed. Only the administrators' log does.
        plants = ", ".join(qualified_plant_name(stored.planner, each) for each in stored.plants)
        note = f"Published on the board by {stored.user}, for {plants}. Changes: {len(stored.steps)}."
        return drafts.publication_request(base.run, self._plans.out, replayed, note)

    def _finish_publishing(self, stored: StoredDraft) -> None:
        """Delete the draft if its run was published with a plan, and otherwise open it for editing again."""
        if stored.publishing and self._is_published(stored.planner, stored.publishing):
            descriptions = "; ".join(step["words"] for step in stored.steps)
            self._store.delete_draft(stored, "publish", f"{stored.publishing}: {descriptions}")
        else:
            self._store.set_state(stored, publishing=None)

    def _is_published(self, planner: str, run_id: str) -> bool:
        try:
            return self._plans.find_run(planner, run_id).has_plan
        except RequestError:
            return False


def _publication_error(user: User, base: PublishedPlan, reason: str) -> RequestError:
    """Return the 409 error for a draft that cannot be published, without the names that the user may not see."""
    redact = create_redactor(base.draft_plan, user.permitted_plants(base.run.planner.name, base.plants))
    return RequestError(409, redact(reason))
