"""Defines the command `release`. Its docstring is its help text."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan.cli.options import DEFAULT_OUT, AsJson, Out, exit_on_error
from phosplan.models.registry import get_planner

app = typer.Typer()


@app.command()
def release(
    run: Annotated[str, Argument(metavar="RUN", help="The id of a run, or a planner's name for its latest plan.")],
    mapping: Annotated[
        Path | None,
        Argument(
            metavar="[MAPPING]",
            help="The outbound mapping file. By default it is outbound/PLANNER.toml in the output folder.",
        ),
    ] = None,
    out: Out = DEFAULT_OUT,
    start: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="Release the work that starts from this time at the plant, such as '2027-01-04 06:00'. "
            "By default it is the plan's start.",
        ),
    ] = None,
    until: Annotated[
        str | None,
        Option(metavar="TIME", help="Release the work that starts before this time. A date alone includes that day."),
    ] = None,
    days: Annotated[
        int | None, Option(min=1, metavar="N", help="Release this many whole days, in place of --until.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be written.")] = False,
    draft: Annotated[bool, Option("--draft", help="Only print a mapping for this planner, to start from.")] = False,
    history: Annotated[bool, Option("--history", help="Only list this planner's releases, newest first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a plan's work to the ERP, as files or into a database's tables.

    It exits with 3 for a wrong mapping, and with 1 if the target cannot be written.
    """
    with exit_on_error():
        if draft:
            from phosplan.tasks.releasing.draft import draft_outbound_mapping

            print(draft_outbound_mapping(get_planner(run)), end="")
        elif history:
            _print_history(out, get_planner(run).name, as_json=as_json)
        else:
            from phosplan.flows.secrets import prefect_secret
            from phosplan.tasks.releasing.release import ReleaseRequest, release_plan

            done = release_plan(ReleaseRequest(out, run, mapping, start, until, days, dry_run), prefect_secret)
            lines = [done.message, f"Plan: {done.run_id}. Target: {done.target}"]
            lines += [f"Warning: {warning}" for warning in done.warnings]
            print(json.dumps(done.summary()) if as_json else "\n".join(lines))


def _print_history(out: Path, planner: str, *, as_json: bool) -> None:
    from phosplan.tasks.releasing.records import list_records

    records = list_records(out, planner)
    lines = [
        f"{each['released_at'][:16].replace('T', ' ')} UTC  {each['user']}  {each['run_id']}  {each['message']}"
        for each in records
    ]
    print(json.dumps(records) if as_json else "\n".join(lines) or f"No plan of {planner} in {out} has been released.")
