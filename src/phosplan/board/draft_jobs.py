"""Runs the jobs that end by adding a step to a draft, such as a re-optimisation. The draft is busy meanwhile."""

from threading import Lock
from typing import Any

from phosplan.board.draft_store import DraftStore, StoredDraft
from phosplan.board.jobs import Jobs
from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.flows.reoptimising import reoptimise


class DraftJobs:
    """Starts, follows and stops the job of a draft."""

    def __init__(self, plans: PlanCache, store: DraftStore, jobs: Jobs) -> None:
        self._plans, self._store, self._jobs = plans, store, jobs
        self._lock = Lock()

    def start(self, base: PublishedPlan, draft: StoredDraft, time_limit: float, *, moves_little: bool) -> None:
        """Start a job that re-optimises the draft on `base` for `time_limit` seconds, and mark the draft as busy."""
        arguments: dict[str, Any] = {"run": str(base.run.folder), "steps": draft.steps, "plants": draft.plants}
        arguments |= {"time_limit": time_limit, "moves_little": moves_little, "clock": self._plans.clock.isoformat()}
        about = {"user": draft.user, "planner": draft.planner, "page": f"#/{draft.planner}/plan"}
        with self._lock:
            job = self._jobs.start(reoptimise, arguments, title="Re-optimising your draft", **about)
            try:
                self._store.update_draft(draft, "re-optimise", f"{time_limit:g} s", job=job.id)
            except Exception:
                self._jobs.remove(job.id)
                raise

    def poll(self, user: str, planner: str) -> dict[str, Any]:
        """Return whether the job of the user's draft is `running`, the `share` that is done, and a `text` to show.

        The first call after the job has ended adds its result to the draft, as one more step. Its answer has
        that `step`, or says that the job has `failed`.
        """
        with self._lock:
            if (draft := self._store.find_draft(user, planner)) is None or draft.job is None:
                return {"running": False, "share": 1.0, "text": ""}
            job = self._jobs.find_job(draft.job)
            if job and job.status == "running":
                return {"running": True, "share": job.share, "text": job.text}
            outcome = {"text": job.text if job else "It ended with no result.", "failed": True}
            if job and job.status == "done":
                outcome = self._add_step(draft, job.result["step"])
            self.stop(draft, wait_seconds=5)
            return {"running": False, "share": 1.0} | outcome

    def _add_step(self, draft: StoredDraft, step: dict[str, Any]) -> dict[str, Any]:
        """Append the job's step to the draft if it changes anything, and return what to tell the user."""
        if not step["edits"]:
            return {"text": "No better plan was found."}
        # No token is needed: a solve can outlast one, and publishing the draft will need it anyway.
        steps, size = [*draft.steps, step], f"{len(step['edits'])} rows"
        self._store.update_draft(draft, "re-optimised", size, needs_tokens=False, steps=steps, job=None)
        summary = {name: step[name] for name in ("words", "cost", "late_hours")}
        return {"text": "The new plan is in your draft.", "step": summary}

    def stop(self, draft: StoredDraft, wait_seconds: float = 0) -> None:
        """End the draft's job, if it has one, and remove it. It first gets `wait_seconds` to end by itself."""
        if draft.job:
            self._store.set_state(draft, job=None)
            self._jobs.remove(draft.job, wait_seconds)
