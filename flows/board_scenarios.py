"""Defines the board's job that runs scenarios, which is to re-optimise each on the latest plan."""

from datetime import datetime
from pathlib import Path
from typing import Any

from phosplan.flows.jobs import Job, write_json
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Progress, SolveOptions
from phosplan.models.replanning.horizons import current_moment
from phosplan.tasks.replanning import drafts, reoptimising
from phosplan.tasks.stored_formats import step_from_json, step_to_json
from phosplan.tasks.stored_runs import StoredRun


def outcome_file(scenario_id: str) -> str:
    """Return the name of the file in the job's folder that says how a scenario's run has ended."""
    return f"scenario-{scenario_id}.json"


def run_scenarios(job: Job) -> dict[str, Any]:
    """Re-optimise scenarios of the board, one after another."""
    given = job.arguments
    run, scenarios, failed = StoredRun(Path(given["run"])), given["scenarios"], []
    published, now = drafts.open_draft(run), current_moment(run.case, datetime.fromisoformat(given["clock"]))
    for number, scenario in enumerate(scenarios):
        try:
            outcome = _run_scenario(published, scenario, now, _begin_solve(job, number))
        except PhosplanError as error:
            outcome = {"text": f"The run found no plan. {error}", "run_steps": None}
            failed.append(f"'{scenario['name']}'")
        # Each outcome is written at once, so that cancelling loses none that is finished.
        write_json(job.folder / outcome_file(scenario["id"]), outcome)
    return {"text": f"No plan was found for {', '.join(failed)}." if failed else "The results are ready to compare."}


def _run_scenario(published: DraftPlan, scenario: dict[str, Any], now: Moment, options: SolveOptions) -> dict[str, Any]:
    """Return the `text` that says how the run went, and the scenario's new `run_steps`."""
    steps = [step_from_json(published.planner, each) for each in (*scenario["own_steps"], *scenario["run_steps"])]
    step = reoptimising.reoptimise(drafts.replay_steps(published, steps, now).draft, scenario["plants"], now, options)
    if not step.edits:
        return {"text": "The run found no better plan.", "run_steps": scenario["run_steps"]}
    return {"text": f"{step.description}.", "run_steps": [*scenario["run_steps"], step_to_json(step)]}


def _begin_solve(job: Job, number: int) -> SolveOptions:
    """Say that the scenario at this position is being run, and return options that report its part of the job."""
    scenarios, time_limit = job.arguments["scenarios"], job.arguments["time_limit"]
    text, shown_seconds = f"'{scenarios[number]['name']}', {number + 1} of {len(scenarios)}", 0.0

    def report(progress: Progress) -> None:
        nonlocal shown_seconds
        if progress.seconds > shown_seconds + 1:
            shown_seconds = progress.seconds
            job.report(text, (number + min(shown_seconds / time_limit, 1)) / len(scenarios))

    job.report(text, number / len(scenarios))
    return SolveOptions(time_limit, on_progress=report)
