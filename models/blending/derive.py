"""Turns a case into a `Problem`. Everything is sorted by id, so the order of input rows never changes a plan."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from math import inf, nan
from typing import Any

import numpy as np
import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.grades import Ratio, Readings
from phosplan.models.blending.problem import (
    Calcination,
    Component,
    Floats,
    ModeChoice,
    Order,
    OrderGroup,
    Ore,
    Problem,
    ProductionMode,
    Site,
)
from phosplan.models.blending.stock_limits import recovery_breaches
from phosplan.models.core.tables import Case

col = pl.col
# The production modes of each order, by its id.
Modes = dict[str, list[ProductionMode]]


def derive(case: Case) -> Problem:
    """Build the solver's problem from a valid case."""
    components = case.tables["components"].sort("component_id")
    sites = _build_sites(case)
    orders = _build_orders(case)
    return Problem(
        first_day=case.settings["horizon_start"],
        day_count=parameters.calendar(case).height,
        components=tuple(Component(*row) for row in components.select("component_id", "unit", "deviation_cost").rows()),
        sites=tuple(sites.values()),
        order_groups=_build_order_groups(case, orders, sites),
        # A gap of zero is beyond what a solver's tolerances can prove.
        target_gap=max(case.settings["target_gap"], 1e-6),
        best_effort=case.settings["best_effort"],
    )


def _build_sites(case: Case) -> dict[str, Site]:
    days = parameters.site_days(case).partition_by("site_id", as_dict=True)
    ores = _build_ores(case)
    sites = {}
    for row in case.tables["sites"].sort("site_id").iter_rows(named=True):
        site_ores = tuple(ores.get(row["site_id"], ()))
        sites[row["site_id"]] = Site(
            id=row["site_id"],
            ores=site_ores,
            load_tonnes=row["conveyor_tonnes_per_day"],
            conveyors=days[row["site_id"],]["conveyors"].to_numpy(),
            stock_min=days[row["site_id"],]["stock_min"].to_numpy(),
            stock_max=_or_default(row["stock_max"], inf),
            max_ores_at_end=_or_default(row["max_ores_at_end"], len(site_ores)),
        )
    return {name: _with_leeway(site) for name, site in sites.items()} if case.settings["best_effort"] else sites


def _with_leeway(site: Site) -> Site:
    """Return the site with the leeway that `best_effort` gives it, if the recovery plan breaks any of its limits."""
    breaches = recovery_breaches(site)
    return replace(site, leeway=breaches) if breaches.tonne_days(site.load_tonnes) else site


def _build_ores(case: Case) -> dict[str, list[Ore]]:
    """Return the ores of each site, by the site's id."""
    days = parameters.availability(case).partition_by("ore_id", as_dict=True)
    rows = case.tables["ores"].join(case.tables["inventory"], on="ore_id", how="left").sort("ore_id")
    by_site: dict[str, list[Ore]] = {}
    for row in rows.iter_rows(named=True):
        daily = days[row["ore_id"],]
        ore = Ore(
            id=row["ore_id"],
            opening_stock=_or_default(row["secondary_stock"], 0.0),
            stock_max=_or_default(row["stock_max"], inf),
            min_share=_or_default(row["min_share"], 0.0),
            min_lot=_or_default(row["min_lot"], 0.0),
            max_share=_or_default(row["max_share"], 1.0),
            cost_per_tonne=_or_default(row["cost_per_tonne"], 0.0),
            cumulative_supply=daily["cumulative_supply"].to_numpy(),
            in_progress_draws=daily["in_progress_draws"].to_numpy(),
            max_cumulative_loads=daily["max_cumulative_loads"].to_numpy(),
            min_cumulative_loads=daily["min_cumulative_loads"].to_numpy(),
        )
        by_site.setdefault(row["site_id"], []).append(ore)
    return by_site


def _build_orders(case: Case) -> dict[str, Order]:
    def day_number(day: date | None) -> int | None:
        return None if day is None else (day - case.settings["horizon_start"]).days

    orders, ratios = {}, _build_ratios(case)
    for row in parameters.order_terms(case).sort("order_id").iter_rows(named=True):
        if row["is_out_of_reach"]:
            # No plan can make it, so none pays for leaving it out or breaks its pins.
            row.update(unserved_cost=None, pinned_start=None, pinned_end=None)
        charter = case.tables["charters"].filter(col("product_id") == row["product_id"])
        orders[row["order_id"]] = Order(
            id=row["order_id"],
            product_id=row["product_id"],
            quantity=row["quantity"],
            min_grades=_values_by_component(case, charter, "min", -inf),
            max_grades=_values_by_component(case, charter, "max", inf),
            target_grades=_values_by_component(case, charter, "target", nan),
            ratios=ratios[row["product_id"]],
            receives_coproduct=row["coproduct_of"] is not None,
            priority=row["priority"],
            due_day=day_number(row["latest_end"]),
            pinned_start=day_number(row["pinned_start"]),
            pinned_end=day_number(row["pinned_end"]),
            late_cost_per_day=row["late_cost_per_day"],
            unserved_cost=row["unserved_cost"],
            may_be_left_out=row["may_be_left_out"],
            can_wait=row["can_wait"],
        )
    return orders


def _build_ratios(case: Case) -> dict[str, tuple[Ratio, ...]]:
    """Return all ratios for each product that is ordered, with that product's limits."""
    terms, charters = case.tables["ratio_terms"], case.tables["ratio_charters"]
    limits = {
        (product, name): sides for product, name, *sides in charters["product_id", "ratio_id", "min", "max"].rows()
    }
    factors = {
        (name, side): _values_by_component(case, terms.filter(ratio_id=name, side=side), "factor", 0.0)
        for name in set(terms["ratio_id"])
        for side in ("numerator", "denominator")
    }

    def build(product: str, name: str) -> Ratio:
        least, most = limits.get((product, name), (None, None))
        sides = (factors[name, "numerator"], factors[name, "denominator"])
        return Ratio(name, *sides, _or_default(least, -inf), _or_default(most, inf))

    names = sorted(set(terms["ratio_id"]))
    return {each: tuple(build(each, name) for name in names) for each in set(case.tables["orders"]["product_id"])}


def _build_calcinations(case: Case) -> dict[str, Calcination]:
    """Return the constants of each routing that calcines, by the routing's id."""

    def grades_of(material: str) -> Readings[Floats]:
        assays = parameters.assay_ranges(case).filter(ore_id=material)
        return Readings(*(_values_by_component(case, assays, name, nan) for name in ("value", "lowest", "highest")))

    calcinations = {}
    for row in case.tables["calcination"].iter_rows(named=True):
        factors = case.tables["calcination_distortions"].filter(col("routing_id") == row["routing_id"])
        calcinations[row["routing_id"]] = Calcination(
            additive_yield=row["additive_yield"],
            calciner_yield=row["calciner_yield"],
            coproduct_share=row["coproduct_share"],
            max_additive_in_feed=_or_default(row["max_additive_in_feed"], inf),
            max_fines=_or_default(row["max_fines"], inf),
            max_additive_in_coproduct=_or_default(row["max_additive_in_coproduct"], inf),
            additive_grades=grades_of(row["additive_id"]),
            fines_grades=grades_of(row["fines_id"]),
            additive_factors=_values_by_component(case, factors, "additive_factor", 1.0),
            calciner_factors=_values_by_component(case, factors, "calciner_factor", 1.0),
        )
    return calcinations


def _build_modes(case: Case, orders: dict[str, Order], sites: dict[str, Site], *, unlinked: bool = False) -> Modes:
    """Return, by order id, each allowed site and routing for which the calendar has possible dates."""
    tables = case.tables
    yields = {(ore, routing): value for _, ore, routing, value in parameters.yields(case).iter_rows()}
    contents = parameters.compositions(case).drop("component_id", "mass_yield")
    grades, has_margins = contents.rows_by_key(["ore_id", "routing_id"]), parameters.has_margins(case)
    costs = dict(tables["routings"].select("routing_id", "cost_per_tonne").iter_rows())
    units = tables["routing_units"].sort("unit_id")
    calcinations = _build_calcinations(case)
    modes: Modes = {order_id: [] for order_id in orders}
    for row in parameters.possible_dates(case, unlinked=unlinked).iter_rows(named=True):
        site, routing = sites[row["site_id"]], row["routing_id"]
        shape = (len(site.ores), tables["components"].height, len(Readings._fields))
        by_reading = np.array([grades[ore.id, routing] for ore in site.ores]).reshape(shape).transpose(2, 0, 1)
        mode = ProductionMode(
            order=orders[row["order_id"]],
            site=site,
            routing_id=routing,
            cost_per_tonne=costs[routing],
            yields=np.array([yields[ore.id, routing] for ore in site.ores]),
            contents=Readings(*by_reading),
            has_margins=has_margins,
            calcination=calcinations.get(routing),
            units=tuple(units.filter(routing_id=routing)["unit_id"]),
            blend_days=row["blend_days"],
            treatment_days=row["treatment_days"],
            possible_blend_ends=tuple(row["possible_blend_ends"]),
            possible_ends=tuple(row["possible_ends"]),
            is_unlinked=unlinked,
        )
        modes[row["order_id"]].append(mode)
    return modes


def _build_order_groups(case: Case, orders: dict[str, Order], sites: dict[str, Site]) -> tuple[OrderGroup, ...]:
    """Group each order with the receiver of its co-product, if it has one, and list the group's mode choices."""
    receivers = dict(case.tables["orders"].select("coproduct_of", "order_id").drop_nulls().iter_rows())
    modes = _build_modes(case, orders, sites)
    may_be_parted = any(orders[name].may_be_left_out for pair in receivers.items() for name in pair)
    unlinked_modes = _build_modes(case, orders, sites, unlinked=True) if may_be_parted else {}
    groups = []
    for order in orders.values():
        members: tuple[Order, ...]
        if order.id in receivers:
            members = (order, orders[receivers[order.id]])
            choices = list(_linked_choices(*members, modes, unlinked_modes))
        elif order.receives_coproduct:
            continue
        else:
            members, choices = (order,), [ModeChoice((mode,)) for mode in modes[order.id]]
        if all(member.may_be_left_out for member in members):
            choices.append(ModeChoice((), members))
        groups.append(OrderGroup(members, tuple(choices)))
    return tuple(groups)


def _linked_choices(giver: Order, receiver: Order, modes: Modes, unlinked_modes: Modes) -> Iterator[ModeChoice]:
    """Yield the ways to make two linked orders end on one day, and to make one alone if the other may be left out."""
    pairs = (ModeChoice((a, b)) for a in modes[giver.id] for b in modes[receiver.id])
    yield from (pair for pair in pairs if pair.common_ends)
    for made, other in ((giver, receiver), (receiver, giver)):
        if other.may_be_left_out:
            yield from (ModeChoice((mode,), (other,)) for mode in unlinked_modes[made.id])


def _values_by_component(case: Case, rows: pl.DataFrame, column: str, default: float) -> Floats:
    """Return a column as an array in the order of the component ids, with `default` where a value is missing."""
    values = dict(rows.select("component_id", column).iter_rows())
    return np.array([_or_default(values.get(key), default) for key in case.tables["components"]["component_id"].sort()])


def _or_default(value: Any, default: Any) -> Any:
    return default if value is None else value
