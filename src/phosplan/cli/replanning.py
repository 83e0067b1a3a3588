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
    Product,
    PromisingPlanner,
    Quantity,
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
        datetime | None,
        Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first day of the new horizon. By default it is today."
        ),
    ] = None,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    settings: Settings = None,
    seed: Seed = 0,
    discard_edits: Annotated[
        bool,
        Option("--discard-edits", help="Forget the repairs, promises and board changes that were made in phosplan."),
    ] = False,
    as_json: AsJson = False,
    local: Local = False,
) -> None:
    """Move the horizon forward, and plan it starting from the latest plan."""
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
    time_limit: Annotated[
        float, Option(min=1, metavar="SECONDS", help="The most time that the explanation may take.")
    ] = 50,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Say why a run has no plan or leaves orders unserved, and offer repairs.

    For a blending plan, it says what each limit costs, and at what price each unused ore would be used.
    """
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
    offer: Annotated[
        int, Argument(metavar="OFFER", help="The number of the offer, which the command explain has printed.")
    ],
    out: Out = DEFAULT_OUT,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Make one of the repairs that explain has offered, and publish the plan."""
    with exit_on_error():
        from phosplan.cli.running import publish_derived_run
        from phosplan.tasks.replanning.offers import offer_request
        from phosplan.tasks.stored_runs import find_run_or_newest

        stored = find_run_or_newest(out, run)
        request = offer_request(out, stored, offer, time_limit=time_limit, solver=solver.value, seed=seed)
        raise typer.Exit(publish_derived_run(request, as_json=as_json))


@app.command()
def promise(
    planner: PromisingPlanner,
    product: Product,
    quantity: Quantity,
    due: Annotated[
        str,
        Argument(
            metavar="DUE", help="When they want it, such as 2027-01-20 or '2027-01-20 06:00', in the case's time zone."
        ),
    ],
    out: Out = DEFAULT_OUT,
    accept: Annotated[
        str | None, Option(metavar="ORDER_ID", help="If the date can be kept, add the order under this id and publish.")
    ] = None,
    accept_later: Annotated[
        bool, Option("--accept-later", help="Let --accept add the order for a later time if the date cannot be kept.")
    ] = False,
    now: Now = None,
    plant: Plant = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a new order can be delivered by a date, or else when, and at what cost.

    It exits with 4 if the date cannot be kept, unless --accept-later has added the order for a later one.
    """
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
        str,
        Argument(
            metavar="CASE", help="The case that the scenarios change, or the folder of a run, such as out/latest/lines."
        ),
    ],
    scenarios: Annotated[
        list[Path], Argument(metavar="SCENARIO...", help="The scenario files, or folders that hold them.")
    ],
    out: Out = DEFAULT_OUT,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help="Plan this many scenarios at a time. By default it is half the cores, and at least two.",
        ),
    ] = None,
    dask: Annotated[
        str | None,
        Option(
            metavar="ADDRESS", help="Plan the scenarios on the Dask cluster that has this scheduler, as a Prefect flow."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan a case and its scenarios, and compare them. The latest plan stays as it is.

    It exits with 1 if a run has failed. A scenario that has no plan is not a failure.
    """
    with exit_on_error():
        from phosplan.cli.display import print_comparison
        from phosplan.cli.running import RunArguments, run_comparison

        arguments = RunArguments(planner, case, out, time_limit, solver.value, seed, parse_settings(settings))
        summary = run_comparison(arguments, scenarios, workers, dask)
    print(json.dumps(summary)) if as_json else print_comparison(summary)
    raise typer.Exit(int(any(each["status"] == "failed" for each in summary["scenarios"])))
