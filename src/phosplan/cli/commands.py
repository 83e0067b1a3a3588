"""Defines the `phosplan` application and its basic commands. A command's docstring is its help text."""

import json
import shlex
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan import examples
from phosplan.cli import board, notifying, pricing, releasing, replanning, serving, site
from phosplan.cli.help_sections import SectionedCommands
from phosplan.cli.options import (
    DEFAULT_OUT,
    DEMO_OUT,
    AsJson,
    Case,
    Local,
    Out,
    Planner,
    PlannerOrWeekly,
    Seed,
    Settings,
    Solver,
    SolverName,
    TimeLimit,
    exit_on_error,
    parse_settings,
    start_validation_early,
)
from phosplan.models.registry import get_planner

app = typer.Typer(
    cls=SectionedCommands,
    help="Plan phosphate and fertilizer production from an ERP's tables. To try it, run: phosplan demo",
    epilog="The exit status is 0 for success, 2 for wrong usage, 3 for invalid input, 4 if there is no plan, "
    "and 1 for any other failure.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


class TemplateFormat(StrEnum):
    """These are the file formats in which `init` can write a case."""

    csv = "csv"
    xlsx = "xlsx"


def _print_version(is_requested: bool) -> None:
    if is_requested:
        from importlib.metadata import version

        print(f"phosplan {version('phosplan')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    planner: PlannerOrWeekly,
    case: Case,
    out: Out = DEFAULT_OUT,
    time_limit: TimeLimit = 60,
    solver: Solver = SolverName.auto,
    settings: Settings = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    local: Local = False,
) -> None:
    """Plan a case, check the plan and publish it.

    For example, phosplan run lines cases/lines publishes its plan in out/latest/lines.
    """
    with exit_on_error(), start_validation_early(planner, local=local):
        from phosplan.cli.running import RunArguments, plan_and_report

        arguments = RunArguments(planner, case, out, time_limit, solver.value, seed, parse_settings(settings))
        raise typer.Exit(plan_and_report(arguments, local=local, as_json=as_json))


@app.command()
def choose(
    run_id: Annotated[str, Argument(metavar="RUN", help="The id of a run that has a trade-off, or the word latest.")],
    point: Annotated[int, Argument(metavar="POINT", help="The number of the plan in that run's report.")],
    out: Out = DEFAULT_OUT,
    as_json: AsJson = False,
) -> None:
    """Check and publish another plan of a run's trade-off, as a new run."""
    with exit_on_error():
        from phosplan.cli.running import publish_derived_run
        from phosplan.tasks.replanning.derived_runs import trade_off_request

        raise typer.Exit(publish_derived_run(trade_off_request(out, run_id, point), as_json=as_json))


@app.command()
def demo(out: Out = DEMO_OUT, time_limit: TimeLimit = 30, local: Local = False) -> None:
    """Plan the shipped examples, from mine to ship. Their data is mostly synthetic.

    It is a weekly run of a copy of the examples, in which the mine supplies the lines and the lines load ships.
    """
    typer.echo("Planning the shipped examples. Their data is mostly synthetic.", err=True)
    with exit_on_error():
        cases = examples.write_demo_cases(out / "cases")
        from phosplan.cli.display import print_demo_end
        from phosplan.cli.running import RunArguments, plan_and_report

        arguments = RunArguments("weekly", str(cases), out, time_limit, "auto", 0, {})
        status = plan_and_report(arguments, local=local, as_json=False)
    if not status:
        print_demo_end(out)
    raise typer.Exit(status)


@app.command()
def validate(planner: PlannerOrWeekly, case: Case, settings: Settings = None, as_json: AsJson = False) -> None:
    """List every problem in a case, without planning it."""
    with exit_on_error():
        from phosplan.cli.display import print_problems
        from phosplan.cli.running import find_input_problems

        problems = find_input_problems(planner, case, parse_settings(settings))
    errors = sum(problem.severity == "error" for problem in problems)
    if as_json:
        print(json.dumps({"valid": not errors, "problems": [asdict(problem) for problem in problems]}))
    else:
        print_problems(problems)
        print(f"The input is {'not ' if errors else ''}valid. Errors: {errors}. Warnings: {len(problems) - errors}.")
    raise typer.Exit(3 if errors else 0)


@app.command()
def init(
    planner: Planner,
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder to write the case into. No file in it is overwritten.")
    ],
    file_format: Annotated[
        TemplateFormat, Option("--format", help="Write a CSV file for each table, or one workbook.")
    ] = TemplateFormat.csv,
    example: Annotated[bool, Option("--example", help="Fill the tables with the shipped example.")] = False,
) -> None:
    """Write a case to fill in, with a description of every column."""
    with exit_on_error():
        from phosplan.tasks.template import read_example, write_template

        example_case, is_workbook = read_example(planner) if example else None, file_format == "xlsx"
        write_template(get_planner(planner), folder, workbook=is_workbook, example=example_case)
    written = folder / f"{planner}.xlsx" if is_workbook else folder
    print(f"Wrote {written}. {folder / 'README.md'} describes the tables.")
    if not example:
        needed = ["settings", *(table.name for table in get_planner(planner).inputs if not table.optional)]
        names = needed if is_workbook else [f"{name}.csv" for name in needed]
        print(f"Fill in {', '.join(names)}. The other tables are optional.")
    print(f"Next: phosplan validate {planner} {shlex.quote(str(folder))}")


@app.command("map")
def draft_mapping_file(
    planner: Planner,
    files: Annotated[
        list[Path], Argument(metavar="FILES", exists=True, help="The exported files, or the folder that holds them.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the draft to this new file. By default it is printed.")
    ] = None,
) -> None:
    """Draft a mapping file from a site's exports, and mark what is not sure."""
    with exit_on_error():
        from phosplan.cli.mapping import write_draft

        write_draft(planner, files, out)


@app.command()
def runs(
    out: Out = DEFAULT_OUT,
    planner: Annotated[str | None, Option(metavar="NAME", help="List only the runs of this planner.")] = None,
    limit: Annotated[int, Option(min=1, metavar="N", help="List at most this many runs.")] = 20,
    as_json: AsJson = False,
) -> None:
    """List the runs, newest first, and mark each planner's latest plan."""
    with exit_on_error():
        from phosplan.cli.display import print_history
        from phosplan.tasks.history import read_history

        history = read_history(out)
        if planner is not None:
            history = history.filter(planner=get_planner(planner).name)
    if as_json:
        print(history.head(limit).write_json())
    else:
        print_history(history.head(limit), out)


@app.command()
def prune(
    out: Out = DEFAULT_OUT,
    keep: Annotated[int | None, Option(min=0, metavar="N", help="Keep each planner's newest N runs.")] = None,
    older_than: Annotated[
        float | None, Option(min=0, metavar="DAYS", help="Remove only runs that are older than this.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list what would be removed.")] = False,
) -> None:
    """Remove old runs and comparisons. A planner's latest plan always stays."""
    with exit_on_error():
        from phosplan.tasks import pruning

        removed = pruning.prune(out, keep, older_than, dry_run=dry_run)
    print(*removed, f"{'Would remove' if dry_run else 'Removed'}: {len(removed):,}.", sep="\n")


app.command()(serving.serve)
app.add_typer(replanning.app)
app.add_typer(pricing.app)
app.add_typer(notifying.app)
app.add_typer(releasing.app)
app.add_typer(board.app)
app.add_typer(site.app)
