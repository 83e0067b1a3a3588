"""Declares the arguments and options that several commands share, and reports a command's failure."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.registry import PLANNERS


class SolverName(StrEnum):
    """These are the values of `--solver`."""

    auto = "auto"
    gurobi = "gurobi"
    highs = "highs"


_PLANNER_NAMES = ", ".join(PLANNERS)
DEFAULT_OUT = Path("out")
DEMO_OUT = DEFAULT_OUT / "demo"

Planner = Annotated[str, Argument(metavar="PLANNER", help=f"One of: {_PLANNER_NAMES}.")]
PlannerOrWeekly = Annotated[
    str, Argument(metavar="PLANNER", help=f"One of: {_PLANNER_NAMES}; or weekly, for all that have a case.")
]
Case = Annotated[
    str,
    Argument(
        metavar="CASE",
        help="A folder of tables, a workbook, a database URL or a mapping file. For weekly, a folder of cases.",
    ),
]
Out = Annotated[Path, Option(metavar="DIR", help="The output folder.")]
PublicUrl = Annotated[
    str | None, Option(metavar="URL", envvar="PHOSPLAN_PUBLIC_URL", help="Under which users reach the board.")
]
TrustedProxies = Annotated[
    list[str] | None,
    Option(
        "--trusted-proxy",
        metavar="ADDRESS",
        envvar="PHOSPLAN_TRUSTED_PROXIES",
        help="Whose X-Forwarded headers count; may be repeated. Default: this machine.",
    ),
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="For a planner's whole solve.")]
Solver = Annotated[SolverName, Option(help="auto takes Gurobi if its licence accepts the model.")]
Seed = Annotated[int, Option(metavar="N", help="For the search's random choices.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Replace a setting; may be repeated.")
]
Now = Annotated[str | None, Option(metavar="TIME", help="Nothing changes before this. Default: the clock.")]
Plant = Annotated[str | None, Option(metavar="PLANT_ID", help="Where it is wanted. Default: at any plant.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Local = Annotated[bool, Option("--local", help="Run the same steps in this process, without Prefect.")]


def parse_settings(settings: list[str] | None) -> dict[str, str]:
    """Turn the NAME=VALUE texts of the `--set` options into a dictionary."""
    values = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not (name and equals):
            raise UsageError(f"--set takes NAME=VALUE, not '{setting}'.")
        values[name] = value
    return values


def start_validation_early(planner: str, *, local: bool) -> AbstractContextManager[None]:
    """Return the block in which to import and carry out a run, so that Great Expectations loads meanwhile.

    Prefect's server needs the other core, and a weekly run has a second process already.
    """
    if not local or planner not in PLANNERS:
        return nullcontext()
    from phosplan.flows.second_process import expectations_in_second_process

    return expectations_in_second_process()


@contextmanager
def exit_on_error() -> Iterator[None]:
    """Turn an expected error or Ctrl-C into a short message and an exit status, in place of a traceback."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Interrupted.", err=True)
        raise typer.Exit(1) from None
    except (PhosplanError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(getattr(error, "exit_status", 1)) from None
