"""Defines the commands that build on published runs. A command's docstring is its help text."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan.cli.options import (
    DEFAULT_OUT,
    AsJson,
    Case,
    Local,
    Now,
    Out,
    Planner,
    PlannerOrWeekly,
    Plant,
    Seed,
    Settings,
    Solver,
    SolverName,
    TimeLimit,
    exit_on_error,
    parse_settings,
    start_validation_early,
)

app = typer.Typer()

RunName = Annotated[str, Argument(metavar="RUN", help="The id of a run, or a planner's name for its newest run.")]


@app.command()
def roll(
    planner: PlannerOrWeekly,
    case: Case,
    out: Out = DEFAULT_OUT,
    date: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], help="The horizon's first day. Default: today.")
    ] = None,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    settings: Settings = None,
    seed: Seed = 0,
    discard_edits: Annotated[
        bool, Option("--discard-edits", help="Forget the changes that were made in phosplan.")
    ] = False,
    as_json: AsJson = False,
    local: Local = False,
) -> None:
    """Move the horizon on, and plan it from the last published plan."""
    with exit_on_error(), start_validation_early(planner, local=local):
        from phosplan.cli.running import RunArguments, plan_and_report
        from phosplan.tasks.run import RollOptions

        roll_options = RollOptions(date.date() if date else datetime.now(UTC), discard_edits)
        arguments = RunArguments(
            planner, case, out, time_limit, solver.value, seed, parse_settings(settings), roll_options
        )
        raise typer.Exit(plan_and_report(arguments, local=local, as_json=as_json))


@app.command()
def explain(
    run: RunName,
    out: Out = DEFAULT_OUT,
    time_limit: Annotated[float, Option(min=1, metavar="SECONDS", help="For the whole explanation.")] = 50,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Say why a run has no plan and offer repairs, or what the limits of a blend cost."""
    with exit_on_error():
        from phosplan.cli.display import TerminalObserver, print_explanation
        from phosplan.models.core.solutions import SolveOptions
        from phosplan.tasks.replanning import explaining, offers
        from phosplan.tasks.stored_runs import find_run_or_newest

        with TerminalObserver() as terminal:
            terminal.show_status("explaining")
            options = SolveOptions(time_limit, solver.value, seed, on_notice=terminal.on_notice)
            findings = explaining.explain(find_run_or_newest(out, run), options)
        summary = offers.publish_explanation(findings, out)
    print(json.dumps(summary)) if as_json else print_explanation(summary, out)


@app.command()
def apply(
    run: RunName,
    offer: Annotated[int, Argument(metavar="OFFER", help="Its number in the run's explanation.")],
    out: Out = DEFAULT_OUT,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Make the changes of an offer, and publish the plan."""
    with exit_on_error():
        from phosplan.cli.running import publish_derived_run
        from phosplan.tasks.replanning.offers import offer_request
        from phosplan.tasks.stored_runs import find_run_or_newest

        stored = find_run_or_newest(out, run)
        request = offer_request(out, stored, offer, time_limit=time_limit, solver=solver.value, seed=seed)
        raise typer.Exit(publish_derived_run(request, as_json=as_json))


@app.command()
def promise(
    planner: Annotated[str, Argument(metavar="PLANNER", help="blending, lines or campaigns.")],
    product: Annotated[str, Argument(metavar="PRODUCT")],
    quantity: Annotated[float, Argument(metavar="QUANTITY")],
    due: Annotated[
        str, Argument(metavar="DUE", help="Like 2027-01-20 or '2027-01-20 06:00', in the case's time zone.")
    ],
    out: Out = DEFAULT_OUT,
    accept: Annotated[str | None, Option(metavar="ORDER_ID", help="Add it as this order, if it is on time.")] = None,
    accept_later: Annotated[
        bool, Option("--accept-later", help="With --accept: if it cannot be on time, add it for the later time.")
    ] = False,
    now: Now = None,
    plant: Plant = None,
    as_json: AsJson = False,
) -> None:
    """Say whether the latest plan can deliver a quantity by a date; if not, when; and at what cost."""
    with exit_on_error():
        from phosplan import api

        answer = api.promise(
            planner, product, quantity, due, out=out, accept=accept, now=now, accept_later=accept_later, plant=plant
        )
    added = f"\nIt is added, in the run {answer.run_id}." if answer.accepted else "\nIt is not added." if accept else ""
    print(json.dumps(asdict(answer), default=lambda time: time.isoformat()) if as_json else answer.message + added)
    raise typer.Exit(0 if answer.on_time or answer.accepted else 4)


@app.command()
def compare(
    planner: Planner,
    case: Annotated[
        str, Argument(metavar="CASE", help="As for run; or the folder of a run, such as out/latest/lines.")
    ],
    scenarios: Annotated[list[Path], Argument(metavar="SCENARIO...", help="Scenario files, or folders of them.")],
    out: Out = DEFAULT_OUT,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Annotated[
        int | None, Option(min=1, metavar="N", help="Scenarios at a time. Default: one for two cores.")
    ] = None,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run them on this Dask scheduler, as a Prefect flow.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan a case and its scenarios, and compare them. The plan of record stays as it is."""
    with exit_on_error():
        from phosplan.cli.display import print_comparison
        from phosplan.cli.running import RunArguments, run_comparison

        arguments = RunArguments(planner, case, out, time_limit, solver.value, seed, parse_settings(settings))
        summary = run_comparison(arguments, scenarios, workers, dask)
    print(json.dumps(summary)) if as_json else print_comparison(summary)
    raise typer.Exit(int(any(each["status"] == "failed" for each in summary["scenarios"])))
