"""Changes drafts and publishes them."""

from collections import defaultdict
from collections.abc import Sequence
from threading import Lock

from phosplan.board.changes import Change, EditContext
from phosplan.board.ledger import Draft, Ledger
from phosplan.board.plans import Plans, Published, censor
from phosplan.board.rights import RequestError, Role, User, plant_name
from phosplan.flows.pipeline import RunObserver, StepRunner, retry_if_stale, run_pipeline
from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.errors import PhosplanError
from phosplan.models.replanning.drafts import DraftStep, diff_drafts
from phosplan.tasks.record import RunRecord
from phosplan.tasks.replanning import drafts
from phosplan.tasks.replanning.drafts import ReplayedDraft
from phosplan.tasks.replanning.promising import require_all_demand
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_formats import step_to_json


class Editing:
    def __init__(self, plans: Plans, ledger: Ledger) -> None:
        self._plans, self._ledger = plans, ledger
        self._publishing = defaultdict[str, Lock](Lock)
        for draft in ledger.interrupted():
            self._settle(draft)

    def begin(self, user: User, planner: str, plants: Sequence[str]) -> None:
        base, draft = self._plans.latest(planner), self._ledger.draft(user.name, planner)
        user.require_planning(planner, plants)
        if unknown := set(plants) - set(base.plants):
            raise RequestError(404, f"There is no plant {plant_name(planner, min(unknown))}.")
        if user.role is Role.plant_planner and len({*plants, *(draft.plants if draft and draft.steps else ())}) > 1:
            raise RequestError(403, "A plant planner edits one plant at a time.")
        self._ledger.begin(user.name, planner, plants)

    def draft(self, user: User, planner: str) -> Draft:
        """For a change to it."""
        user.require_planning(planner, user.own(planner, self._plans.latest(planner).plants))
        if (draft := self._ledger.draft(user.name, planner)) is None:
            raise RequestError(409, "You are not editing. Take the token first.")
        user.require_planning(planner, draft.plants)
        if draft.publishing or draft.job:
            raise RequestError(409, f"Your draft is being {'published' if draft.publishing else 're-optimised'}.")
        return draft

    def change(self, user: User, planner: str, change: Change) -> DraftStep:
        draft, base = self.draft(user, planner), self._plans.latest(planner)
        if change.kind == "promise":
            require_all_demand(base.run)
        before = self._plans.played(base, draft)
        sketch, by_hand = before.draft, [*base.run.carried_edits, *before.edits]
        bench = EditContext(sketch, draft.plants, self._plans.now(sketch), self._plans.desk, by_hand)
        try:
            after, step = _judged(change, bench)
        except RequestError:
            raise
        except PhosplanError as error:
            raise RefusedChangeError(censor(sketch, user.own(planner, base.plants))(str(error))) from None
        draft = self._ledger.update(draft, change.kind, step.description, steps=[*draft.steps, step_to_json(step)])
        self._plans.keep(
            base, draft, ReplayedDraft(after, [*before.edits, *drafts.input_edits(step.edits)], before.conflicts)
        )
        return step

    def undo(self, user: User, planner: str, number: int | None) -> None:
        """The last step, or one that is in conflict."""
        draft = self.draft(user, planner)
        conflicts = self._plans.played(self._plans.latest(planner), draft, afresh=number is not None).conflicts
        last = len(draft.steps) - 1
        number = last if number is None else number
        if last < 0 or number not in (last, *conflicts):
            raise RefusedChangeError("Only the last change, or one that is in conflict, can be undone.")
        steps = [step for at, step in enumerate(draft.steps) if at != number]
        self._ledger.update(draft, "undo", draft.steps[number]["words"], steps=steps)

    def discard(self, user: User, planner: str) -> None:
        """It needs no token, and no rights that were taken away since."""
        if (draft := self._ledger.draft(user.name, planner)) is None:
            draft = self.draft(user, planner)
        if draft.publishing:
            raise RequestError(409, "Your draft is being published.")
        self._ledger.end(draft, "discard", f"{len(draft.steps)} changes")

    def publish(self, user: User, planner: str) -> str:
        """On the latest plan, whatever has been published since the draft began. Returns the id of the new run."""
        if not self.draft(user, planner).steps:
            raise RefusedChangeError("There is nothing to publish.")
        with self._publishing[planner]:
            record = retry_if_stale(lambda: self._attempt(user, planner))
            if self._is_published(planner, record.run.id):
                return record.run.id
        errors = [str(problem) for problem in record.problems if problem.severity == "error"]
        raise _not_published(user, self._plans.latest(planner), " ".join([record.message, *errors[:3]]))

    def _attempt(self, user: User, planner: str) -> RunRecord:
        draft, base = self.draft(user, planner), self._plans.latest(planner)
        try:
            run = self._run(base, draft)
        except PhosplanError as error:
            raise _not_published(user, base, str(error)) from None
        draft = self._ledger.update(draft, "begin publishing", run.id, publishing=run.id)
        try:
            return run_pipeline(StepRunner(run, RunObserver()))
        finally:
            self._settle(draft)

    def _run(self, base: Published, draft: Draft) -> RunRequest:
        played = self._plans.played(base, draft, afresh=True)
        for number, conflict in played.conflicts.items():
            raise RefusedChangeError(f"'{draft.steps[number]['words']}' cannot be merged. {conflict}")
        # Everyone reads the note, so what was changed is only in the log.
        plants = ", ".join(plant_name(draft.planner, each) for each in draft.plants)
        note = f"Published on the board by {draft.user}, for {plants}. Changes: {len(draft.steps)}."
        return drafts.publication_request(base.run, self._plans.out, played, note)

    def _settle(self, draft: Draft) -> None:
        """Also after the server was killed: the draft is gone if its run is there with a plan, and else open again."""
        if draft.publishing and self._is_published(draft.planner, draft.publishing):
            words = "; ".join(step["words"] for step in draft.steps)
            self._ledger.end(draft, "publish", f"{draft.publishing}: {words}")
        else:
            self._ledger.note(draft, publishing=None)

    def _is_published(self, planner: str, run_id: str) -> bool:
        try:
            return self._plans.run(planner, run_id).has_plan
        except RequestError:
            return False


def _judged(change: Change, bench: EditContext) -> tuple[DraftPlan, DraftStep]:
    """The sketch after a change, and the step that leads there. Raises if the change is not allowed."""
    sketch, made = bench.draft, change.made(bench)
    edits = diff_drafts(sketch, made.draft)
    if foreign := sketch.planner.plants.changed_plants(sketch, made.draft, edits) - set(bench.plants):
        plant = plant_name(sketch.planner.name, min(foreign))
        raise RequestError(403, f"That needs a change in {plant}, which you are not editing.")
    effect = sketch.effect_of(made.draft)
    if not made.is_fact and effect.violations:
        raise RefusedChangeError(" ".join(effect.violations[:3]))
    if not edits:
        raise RefusedChangeError("That changes nothing.")
    if not made.is_fact and drafts.changes_started_work(sketch.planner, edits, bench.now):
        raise RefusedChangeError("That would move work that has begun.")
    return made.draft, DraftStep(made.description, edits, made.is_fact, effect.cost, effect.late_hours)


def _not_published(user: User, base: Published, why: str) -> RequestError:
    return RequestError(409, censor(base.sketch, user.own(base.run.planner.name, base.plants))(why))
