"""Defines the commands for sales: `price`, `accept` and `assess`. A command's docstring is its help text."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan.cli.options import (
    DEFAULT_OUT,
    AsJson,
    Now,
    Out,
    Plant,
    Product,
    PromisingPlanner,
    Quantity,
    Seed,
    Solver,
    SolverName,
    exit_on_error,
)

app = typer.Typer()

WholeTimeLimit = Annotated[
    float, Option(metavar="SECONDS", help="The most time that all the solves may take together.")
]


@app.command()
def price(
    planner: PromisingPlanner,
    product: Product,
    quantity: Quantity,
    dates: Annotated[
        list[str],
        Argument(
            metavar="DATE...", help="The delivery dates, such as 2027-01-20, or ranges such as 2027-01-11..2027-01-20."
        ),
    ],
    out: Out = DEFAULT_OUT,
    points: Annotated[int, Option(metavar="N", help="Price at most this many dates of a range.")] = 10,
    plant: Plant = None,
    now: Now = None,
    time_limit: WholeTimeLimit = 15,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Say what a new order costs for each delivery date, and what it would displace.

    It exits with 4 if no date has a plan.
    """
    with exit_on_error():
        from phosplan.cli.display import TerminalObserver, print_price_curve
        from phosplan.models.core.solutions import SolveOptions
        from phosplan.tasks.replanning import price_summaries, pricing, promising

        run, _ = promising.load_promiser(promising.require_latest_plan(out, planner))
        request = pricing.CurveRequest(product, quantity, dates, points, plant, now)
        with TerminalObserver() as terminal:
            options = SolveOptions(time_limit, solver.value, seed, on_notice=terminal.on_notice)
            curve = pricing.price_enquiry(run, out, request, options, lambda text, _: terminal.show_status(text))
    print(json.dumps(price_summaries.summarise(curve))) if as_json else print_price_curve(curve, run.case, out)
    raise typer.Exit(0 if curve.points["extra_cost"].count() else 4)


@app.command()
def accept(
    curve: Annotated[
        str, Argument(metavar="CURVE", help="The id of the price curve, which the command price has printed.")
    ],
    point: Annotated[int, Argument(metavar="POINT", help="The number of the chosen date in that curve.")],
    order: Annotated[str, Argument(metavar="ORDER_ID", help="The id to give the new order.")],
    out: Out = DEFAULT_OUT,
    now: Now = None,
    as_json: AsJson = False,
) -> None:
    """Take an order for one of the dates that were priced, and publish its plan."""
    with exit_on_error():
        from phosplan.cli.running import publish_derived_run
        from phosplan.tasks.replanning.pricing import point_request

        raise typer.Exit(publish_derived_run(point_request(out, curve, point, order, now), as_json=as_json))


@app.command()
def assess(
    planner: Annotated[
        str,
        Argument(metavar="PLANNER", help="The planner. Its orders must have an unserved_cost, as those of lines do."),
    ],
    orders: Annotated[
        Path,
        Argument(metavar="FILE", help="A table of possible orders, each with its margin in the column unserved_cost."),
    ],
    out: Out = DEFAULT_OUT,
    horizon_end: Annotated[
        str | None, Option(metavar="TIME", help="Look ahead to this time, beyond the end of the latest plan.")
    ] = None,
    now: Now = None,
    time_limit: WholeTimeLimit = 60,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Say which possible orders are worth taking. The latest plan stays as it is."""
    with exit_on_error():
        from phosplan.cli.display import TerminalObserver, print_assessment
        from phosplan.models.core.solutions import SolveOptions
        from phosplan.tasks.replanning import assessing, price_summaries, promising

        run = promising.require_latest_plan(out, planner)
        with TerminalObserver() as terminal:
            options = SolveOptions(time_limit, solver.value, seed, on_notice=terminal.on_notice)
            found = assessing.assess_orders(
                run, orders, horizon_end, now, options, lambda text, _: terminal.show_status(text)
            )
    print(json.dumps(price_summaries.summarise(found))) if as_json else print_assessment(found, run.case)
