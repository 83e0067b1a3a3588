"""Defines the commands for sales: `price`, `accept` and `assess`. A command's docstring is its help text."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan.cli.options import DEFAULT_OUT, AsJson, Now, Out, Plant, Seed, Solver, SolverName, exit_on_error

app = typer.Typer()

WholeTimeLimit = Annotated[float, Option(metavar="SECONDS", help="For all the solves together.")]


@app.command()
def price(
    planner: Annotated[str, Argument(metavar="PLANNER", help="blending, lines or campaigns.")],
    product: Annotated[str, Argument(metavar="PRODUCT")],
    quantity: Annotated[float, Argument(metavar="QUANTITY")],
    dates: Annotated[
        list[str], Argument(metavar="DATE...", help="Each like 2027-01-20, or a range like 2027-01-11..2027-01-20.")
    ],
    out: Out = DEFAULT_OUT,
    points: Annotated[int, Option(metavar="N", help="The most dates of a range.")] = 10,
    plant: Plant = None,
    now: Now = None,
    time_limit: WholeTimeLimit = 15,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Say what a new order costs for each delivery date, and which dates displace others."""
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
    curve: Annotated[str, Argument(metavar="CURVE", help="The id that price has printed.")],
    point: Annotated[int, Argument(metavar="POINT", help="Its number in that curve.")],
    order: Annotated[str, Argument(metavar="ORDER_ID", help="The id of the new order.")],
    out: Out = DEFAULT_OUT,
    now: Now = None,
    as_json: AsJson = False,
) -> None:
    """Add the order of a point of a price curve, and publish that point's plan."""
    with exit_on_error():
        from phosplan.cli.running import publish_derived_run
        from phosplan.tasks.replanning.pricing import point_request

        raise typer.Exit(publish_derived_run(point_request(out, curve, point, order, now), as_json=as_json))


@app.command()
def assess(
    planner: Annotated[str, Argument(metavar="PLANNER", help="One whose orders have an unserved_cost: lines.")],
    orders: Annotated[Path, Argument(metavar="FILE", help="Possible orders, each with its margin as unserved_cost.")],
    out: Out = DEFAULT_OUT,
    horizon_end: Annotated[str | None, Option(metavar="TIME", help="Plan to this later time.")] = None,
    now: Now = None,
    time_limit: WholeTimeLimit = 60,
    solver: Solver = SolverName.auto,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Say which possible orders are worth taking. The plan of record stays as it is."""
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
