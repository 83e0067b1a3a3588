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
# The examples are kept apart, so that they never become a plant's latest plan.
DEMO_OUT = DEFAULT_OUT / "demo"

Planner = Annotated[str, Argument(metavar="PLANNER", help=f"The planner, which is one of {_PLANNER_NAMES}.")]
PlannerOrWeekly = Annotated[
    str,
    Argument(
        metavar="PLANNER",
        help=f"The planner, which is one of {_PLANNER_NAMES}. Give weekly for every planner that has a case.",
    ),
]
PromisingPlanner = Annotated[
    str, Argument(metavar="PLANNER", help="The planner whose latest plan is asked: blending, lines or campaigns.")
]
Product = Annotated[str, Argument(metavar="PRODUCT", help="The id of the product that the customer wants.")]
Quantity = Annotated[float, Argument(metavar="QUANTITY", help="How much they want, in the unit of the case's orders.")]
Case = Annotated[
    str,
    Argument(
        metavar="CASE",
        help="The input: a folder of tables, a workbook, a database URL or a mapping file. "
        "For weekly, give a folder of cases that are named after their planners.",
    ),
]
Out = Annotated[Path, Option(metavar="DIR", help="The output folder, which holds the published runs.")]
PublicUrl = Annotated[
    str | None,
    Option(metavar="URL", envvar="PHOSPLAN_PUBLIC_URL", help="The address that users type to reach the board."),
]
TrustedProxies = Annotated[
    list[str] | None,
    Option(
        "--trusted-proxy",
        metavar="ADDRESS",
        envvar="PHOSPLAN_TRUSTED_PROXIES",
        help="Trust the X-Forwarded headers from this IP address or network. It may be repeated. "
        "By default only this machine is trusted.",
    ),
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="The most time that each plan's solve may take.")]
Solver = Annotated[
    SolverName,
    Option(help="The solver to use. With auto it is Gurobi if the licence accepts the model, and else HiGHS."),
]
Seed = Annotated[int, Option(metavar="N", help="The seed of the search's random choices. Any whole number will do.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Replace a setting of the case. It may be repeated.")
]
Now = Annotated[
    str | None,
    Option(
        metavar="TIME",
        help="Take this time at the plant as the present, before which no work is added or moved. "
        "By default it is the current time.",
    ),
]
Plant = Annotated[
    str | None, Option(metavar="PLANT_ID", help="The plant at which the order is wanted. By default any will do.")
]
Readers = Annotated[
    str | None, Option(metavar="GROUP", envvar="PHOSPLAN_READERS", help="The system group that may read the plans.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Local = Annotated[
    bool, Option("--local", help="Run without Prefect. It starts sooner, and publishes the same results.")
]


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
    from phosplan.flows.expectation_process import expectations_in_second_process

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
