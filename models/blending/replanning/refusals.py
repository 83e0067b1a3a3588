"""Says why an order cannot be made at a site and routing."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.builder import build_single_choice_lp
from phosplan.models.blending.obstacles import describe_obstacles
from phosplan.models.blending.problem import ModeChoice, Problem
from phosplan.models.core.check_clock import format_day
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case, Row
from phosplan.models.milp.messages import StopReason
from phosplan.models.milp.solver import Solver

col = pl.col

_MODE = ["order_id", "site_id", "routing_id"]
_LP_SECONDS = 5.0


def describe_impossible_modes(case: Case, schedule: pl.DataFrame) -> Iterator[str]:
    """Yield the reason for each row of a schedule whose site and routing have no possible dates."""
    is_alone = ~col("coproduct_of").is_in(schedule["order_id"].implode()).fill_null(True)
    alone = col("order_id").is_in(case.tables["orders"].filter(is_alone)["order_id"].implode())
    for unlinked, rows in ((False, schedule.filter(~alone)), (True, schedule.filter(alone))):
        possible = parameters.possible_dates(case, unlinked=unlinked)
        for row in rows.join(possible, on=_MODE, how="anti").sort("order_id").iter_rows(named=True):
            yield describe_impossible_mode(case, row["order_id"], row["site_id"], row["routing_id"], unlinked=unlinked)


def describe_impossible_mode(case: Case, name: str, site: str, routing: str, *, unlinked: bool = False) -> str:
    """Name the cause: a fixed place, an unsuitable routing, a stop, or dates that leave too few days."""
    orders, mode = parameters.order_terms(case), dict(zip(_MODE, (name, site, routing), strict=True))
    if not (order := next(orders.filter(order_id=name).iter_rows(named=True), None)) or order["is_out_of_reach"]:
        return f"Order {name} is in the plan, but is not to be made within the horizon."
    for fixed, taken in ((order["site_id"], site), (order["routing_id"], routing)):
        if fixed not in (None, taken):
            return f"Order {name} is pinned to {fixed}, so it cannot go to {taken}."
    if case.tables["product_routings"].filter(product_id=order["product_id"], routing_id=routing).is_empty():
        return f"Order {name} cannot take routing {routing}, which does not make {order['product_id']}."
    if (durations := parameters.durations(case, unlinked=unlinked).filter(**mode)).is_empty():
        need = (
            "receives a co-product, so it may not be" if order["coproduct_of"] else "owes a co-product, so it must be"
        )
        return f"Order {name} cannot take routing {routing}: it {need} calcined."
    unstopped = with_tables(case, maintenance=case.tables["maintenance"].clear())
    if parameters.possible_dates(unstopped, unlinked=unlinked).filter(**mode).height:
        stops = _describe_stops(case, order, site, routing)
        return f"Order {name} has no free days left at {site} on routing {routing}, because {stops}."
    days = durations["blend_days"].item() + durations["treatment_days"].item()
    return (
        f"Order {name} takes {days} day{'s' * (days > 1)} at {site} on routing {routing}. Its dates, and the orders in "
        f"progress, do not leave so many."
    )


def _describe_stops(case: Case, order: Row, site: str, routing: str) -> str:
    """Name the stops that each leave the order no dates, or else all the stops of its equipment that it could meet."""
    units = case.tables["routing_units"].filter(routing_id=routing)["unit_id"]
    last = date.max if order["may_be_late"] else order["latest_end"] or date.max
    stops = case.tables["maintenance"].filter(col("resource_id").is_in([site, *units]), col("start") <= last)

    def is_enough(stop: pl.DataFrame) -> bool:
        possible = parameters.possible_dates(with_tables(case, maintenance=stop))
        return possible.filter(order_id=order["order_id"], site_id=site, routing_id=routing).is_empty()

    enough = [stop for stop in stops.iter_slices(1) if is_enough(stop)]
    rows = pl.concat(enough or [stops])["resource_id", "start", "end"].rows()
    return " and ".join(f"{name} is stopped from {format_day(start)} to {format_day(end)}" for name, start, end in rows)


def find_unreachable_grades(case: Case, order: Row, site: str, routing: str) -> list[str]:
    """Return the components of an order's charter that every ore of a site misses, and on the same side.

    No blend can meet those. None are named where an additive or a co-product changes the grades.
    """
    if order["coproduct_of"] is not None or routing in case.tables["calcination"]["routing_id"]:
        return []
    ores = case.tables["ores"].filter(site_id=site).select("ore_id")
    grades = parameters.compositions(case).filter(routing_id=routing).join(ores, on="ore_id")
    # A minimum must be met with the assays at their lowest, and a maximum with them at their highest.
    spans = grades.group_by("component_id").agg(
        lowest=(col("highest_content") / col("mass_yield")).min(),
        highest=(col("lowest_content") / col("mass_yield")).max(),
    )
    limits = spans.join(case.tables["charters"].filter(product_id=order["product_id"]), on="component_id")
    missed = limits.filter((col("highest") < col("min") - 1e-6) | (col("lowest") > col("max") + 1e-6))
    return missed["component_id"].sort().to_list()


def find_hopeless_sites(case: Case, schedule: pl.DataFrame, name: str, routing: str) -> set[str]:
    """Return the sites at which no blend meets an order's charter and quantity, even with all the ore to itself.

    An order that is linked to it keeps its site and routing. A linear program for each site proves the answer.
    """
    problem = derive(case)
    with Solver("highs") as solver:
        choices = _choices_by_site(problem, schedule, name, routing)
        return {site for site, choice in choices.items() if _is_hopeless(problem, choice, solver)}


def describe_recipe_obstacles(case: Case, schedule: pl.DataFrame, name: str) -> str:
    """Return a sentence, led by a space, if ratios, shares or margins leave an order no blend where it is scheduled."""
    (site, routing), problem = schedule.filter(order_id=name)["site_id", "routing_id"].row(0), derive(case)
    choice = _choices_by_site(problem, schedule, name, routing).get(site)
    with Solver("highs") as solver:
        if choice is None or not _is_hopeless(problem, choice, solver):
            return ""
        return describe_obstacles([choice], lambda model: solver.solve(model.matrix(), _LP_SECONDS))


def _choices_by_site(problem: Problem, schedule: pl.DataFrame, name: str, routing: str) -> dict[str, ModeChoice]:
    """Return the choices that make an order on a routing, while an order that is linked to it stays where it is."""
    places = {order: (site, taken) for order, site, taken in schedule[_MODE].iter_rows()}
    choices = {}
    for group in (each for each in problem.order_groups if any(order.id == name for order in each.orders)):
        others = {order.id: places[order.id] for order in group.orders if order.id != name and order.id in places}
        for choice in group.choices:
            taken = {mode.order.id: (mode.site.id, mode.routing_id) for mode in choice.modes}
            site, own_routing = taken.pop(name, ("", None))
            if (own_routing, taken) == (routing, others):
                choices[site] = choice
    return choices


def _is_hopeless(problem: Problem, choice: ModeChoice, solver: Solver) -> bool:
    return solver.solve(build_single_choice_lp(problem, choice).matrix(), _LP_SECONDS).stop is StopReason.INFEASIBLE
