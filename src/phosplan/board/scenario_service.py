"""Carries out what a user does with scenarios: keeping a draft as one, and running and adopting them."""

from collections.abc import Sequence
from dataclasses import replace
from threading import RLock
from typing import Any

from phosplan.board.draft_service import DraftService
from phosplan.board.draft_store import DraftStore, StoredDraft
from phosplan.board.jobs import Jobs, JobState
from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.board.rights import RequestError, Role, User, qualified_plant_name
from phosplan.board.scenario_store import Scenario, ScenarioStore
from phosplan.flows.board_scenarios import outcome_file, run_scenarios


class ScenarioService:
    """Checks a user's rights to scenarios, and applies their requests.

    Whoever could have made a scenario's changes may see, compare and adopt it. Only the user who has kept it, or an
    administrator, may run, rename or delete it.
    """

    def __init__(
        self, plans: PlanCache, store: ScenarioStore, draft_store: DraftStore, drafts: DraftService, jobs: Jobs
    ) -> None:
        self._plans, self._store, self._jobs = plans, store, jobs
        self._draft_store, self._drafts = draft_store, drafts
        self._lock = RLock()  # held while a scenario's `job` is read and then set

    def list_scenarios(self, user: User, planner: str) -> list[Scenario]:
        """Return the scenarios that the user may see, with the results of the runs that have ended since."""
        user.require_edit_rights(planner, user.permitted_plants(planner, self._plans.latest_plan(planner).plants))
        with self._lock:
            scenarios = [self._collect_run(each) for each in self._store.list_scenarios(planner)]
        return [each for each in scenarios if _may_see(user, each)]

    def require_scenarios(self, user: User, planner: str, ids: Sequence[str]) -> list[Scenario]:
        """Return the scenarios of these ids. One that the user may not see is refused as if it did not exist."""
        visible = {each.id: each for each in self.list_scenarios(user, planner)}
        if not visible.keys() >= set(ids):
            raise RequestError(404, "There is no such scenario. It may have been deleted.")
        return [visible[each] for each in dict.fromkeys(ids)]

    def keep_draft(self, user: User, planner: str, name: str, *, overwrite: bool, start_afresh: bool) -> Scenario:
        """Keep the user's draft as a scenario. With `start_afresh`, the draft is then discarded."""
        user.require_edit_rights(planner, user.permitted_plants(planner, self._plans.latest_plan(planner).plants))
        if (draft := self._draft_store.find_draft(user.name, planner)) is None or not draft.steps:
            raise RequestError(409, "Your draft has no changes to keep. Change the plan first.")
        scenario = self._store.add(self._drafts.require_editable_draft(user, planner), name, overwrite=overwrite)
        if start_afresh:
            self._drafts.discard_draft(user, planner)
        return scenario

    def rename(self, user: User, planner: str, scenario_id: str, name: str) -> None:
        """Give one of the user's scenarios another name."""
        self._store.rename(self._require_own(user, planner, [scenario_id])[0], name, user.name)

    def delete(self, user: User, planner: str, scenario_id: str) -> None:
        """Delete one of the user's scenarios. If it is being run, that result is lost."""
        self._store.delete(self._require_own(user, planner, [scenario_id])[0], user.name)

    def start_run(self, user: User, planner: str, ids: Sequence[str], time_limit: float) -> JobState:
        """Start a job that re-optimises these scenarios on the latest plan, each for `time_limit` seconds."""
        with self._lock:
            scenarios, base = self._require_own(user, planner, ids), self._plans.latest_plan(planner)
            _require_idle(scenarios)
            arguments = {"run": str(base.run.folder), "clock": self._plans.clock.isoformat(), "time_limit": time_limit}
            arguments |= {"scenarios": [self._job_argument(base, each) for each in scenarios]}
            title = f"Running {len(scenarios)} scenario{'s' * (len(scenarios) > 1)}"
            page = f"#/{planner}/scenarios"
            job = self._jobs.start(run_scenarios, arguments, user=user.name, planner=planner, title=title, page=page)
            self._store.begin_run(scenarios, job.id, user.name)
        return job

    def adopt(self, user: User, planner: str, scenario_id: str, discarded_version: str | None) -> None:
        """Make a copy of a scenario the user's draft.

        A draft that no scenario holds is replaced only if the user has agreed, by naming its version.
        """
        (scenario,), base = self.require_scenarios(user, planner, [scenario_id]), self._plans.latest_plan(planner)
        _require_idle([scenario])
        self._require_free_plants(user, replace(scenario, plants=base.match_plants(scenario.plants)))
        if draft := self._draft_store.find_draft(user.name, planner):
            if draft.job:
                raise RequestError(409, "Your draft is being re-optimised. Wait for that, or cancel it.")
            if draft.version != discarded_version and not is_kept(draft, self.list_scenarios(user, planner)):
                raise RequestError(409, "Your draft has changes that no scenario holds. Keep or discard them first.")
            self._drafts.discard_draft(user, planner)
        self._drafts.begin_draft(user, planner, scenario.plants)
        empty = self._drafts.require_editable_draft(user, planner)
        self._draft_store.update_draft(empty, "adopt scenario", scenario.name, steps=scenario.steps)

    def _require_own(self, user: User, planner: str, ids: Sequence[str]) -> list[Scenario]:
        scenarios = self.require_scenarios(user, planner, ids)
        for each in scenarios:
            if not may_change(user, each):
                raise RequestError(403, f"'{each.name}' belongs to {each.user}. Adopt it, and keep it as your own.")
        return scenarios

    def _require_free_plants(self, user: User, scenario: Scenario) -> None:
        """Refuse if a draft of the scenario's plants cannot begin, before the user's old draft is given up."""
        editors = {token["plant"]: token["user"] for token in self._draft_store.list_tokens()}
        for plant in scenario.plants:
            name = qualified_plant_name(scenario.planner, plant)
            if plant not in self._plans.latest_plan(scenario.planner).plants:
                raise RequestError(409, f"The latest plan no longer has the plant {name}.")
            if editors.get(name, user.name) != user.name:
                raise RequestError(409, f"{editors[name]} is editing {name}.")

    def _job_argument(self, base: PublishedPlan, scenario: Scenario) -> dict[str, Any]:
        """Describe a scenario to the job. What earlier runs found is dropped if a newer plan has overtaken it."""
        conflicts = self._plans.replay_draft(base, scenario.as_draft(), refresh=True).conflicts
        is_overtaken = any(number >= len(scenario.own_steps) for number in conflicts)
        steps = {"own_steps": scenario.own_steps, "run_steps": [] if is_overtaken else scenario.run_steps}
        return {"id": scenario.id, "name": scenario.name, "plants": base.match_plants(scenario.plants)} | steps

    def _collect_run(self, scenario: Scenario) -> Scenario:
        """Store the result of a scenario's run if that has ended, and return the scenario as it then is."""
        if scenario.job is None:
            return scenario
        # The job's state is read first, since its process may write the outcome and end at any moment.
        job = self._jobs.find_job(scenario.job)
        if outcome := self._jobs.read_file(scenario.job, outcome_file(scenario.id)):
            return self._store.end_run(scenario, outcome["text"], outcome["run_steps"])
        if job and job.status == "running":
            return scenario
        return self._store.end_run(scenario, f"The run did not finish. {job.text if job else ''}".strip(), None)


def may_change(user: User, scenario: Scenario) -> bool:
    """Return whether a user who may see a scenario may also run, rename and delete it."""
    return scenario.user == user.name or user.role is Role.administrator


def is_kept(draft: StoredDraft, scenarios: Sequence[Scenario]) -> bool:
    """Return whether nothing would be lost with a draft, because it is empty or a scenario starts with its steps."""
    return not draft.steps or any(each.steps[: len(draft.steps)] == list(draft.steps) for each in scenarios)


def _may_see(user: User, scenario: Scenario) -> bool:
    if user.role is Role.plant_planner and len(scenario.plants) > 1:
        return False
    return user.permitted_plants(scenario.planner, scenario.plants) == list(scenario.plants)


def _require_idle(scenarios: Sequence[Scenario]) -> None:
    for each in scenarios:
        if each.job:
            raise RequestError(409, f"'{each.name}' is being run. Wait for that, or cancel it.")
