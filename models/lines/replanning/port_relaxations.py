"""Lists the limits of the port that a repair may relax: cargoes and their stocks, closures, pins, and whole ships."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import partial

import numpy as np
import polars as pl

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxedLimit
from phosplan.models.core.edits import Edit, change_row, with_settings, with_tables
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.replanning.replanner import list_stays
from phosplan.models.lines.replanning.stock_relaxations import supply_limit
from phosplan.models.lines.screening import describe_certain_breaches, with_usable_modes
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


class PortLimits:
    """Lists the limits of a case that has ships."""

    def __init__(self, case: Case) -> None:
        self._case, self._grid, problem = case, TimeGrid(case), derive(case)
        due = [order.ship_id for order in problem.orders if order.is_ship and not order.is_deferred]
        self._ships = case.tables["ships"].filter(col("ship_id").is_in(due))
        self._cargoes = case.tables["cargoes"].filter(col("ship_id").is_in(due), col("quantity") > 0)
        self._wanted = dict(self._cargoes.group_by("product_id").agg(col("quantity").sum()).sort("product_id").rows())
        supply = dict.fromkeys(self._wanted, 0.0)
        for stock in (each for each in problem.stocks if each.flow.name in supply):
            supply[stock.flow.name] += float(np.sum(stock.flow.fixed))
        for order in (each for each in problem.orders if problem.products[each.product] in supply):
            supply[problem.products[order.product]] += 0.0 if order.is_deferred else order.quantity
        self._most = self._largest_changes({name: tonnes - supply[name] for name, tonnes in self._wanted.items()})

    def _largest_changes(self, shortages: Mapping[str, float]) -> dict[str, float]:
        """Return by product the most tonnes that a repair may take off a cargo, or add to a stock.

        If some products fall short over the whole horizon, only those are changed. Where their room is limited, a
        change beyond the shortage could overflow it, and would hide a repair that works.
        """
        tables, short = self._case.tables, {name: tonnes for name, tonnes in shortages.items() if tonnes > 0.01}
        limited = {*tables["inventory"].drop_nulls("capacity")["item_id"]}
        limited |= {*tables["products"].join(tables["storage_areas"], on="family_id")["product_id"]}
        most = {name: tonnes if name in limited else max(tonnes, self._wanted[name]) for name, tonnes in short.items()}
        return most or self._wanted

    def stock_limits(self) -> Iterator[RelaxableLimit]:
        """Yield the supply of each product that ships take, at each plant that has a berth."""
        plants = with_plants_filled_in(self._case).tables["berths"]["plant_id"].unique().sort()
        return (supply_limit(self._case, name, plant, most) for name, most in self._most.items() for plant in plants)

    def cargo_limits(self) -> Iterator[RelaxableLimit]:
        """Return each cargo as a limit, which is relaxed by making it smaller, down to nothing."""

        def build_limit(row: Row) -> RelaxableLimit:
            ship, product, whole = row["ship_id"], row["product_id"], row["quantity"]
            cargo = f"the cargo of {format_amount(whole)} t of {product} for ship {ship}"

            def relax(tonnes: float) -> RelaxedLimit:
                left = round(whole - tonnes, 9)
                cut = f"Cut {cargo} by {tonnes:,.10g} t, to {left:,.10g} t" if left else f"Drop {cargo}"
                return RelaxedLimit(cut, [change_row("cargoes", row, quantity=left)])

            return relaxations.amount_limit(cargo, min(whole, self._most[product]), relax)

        cargoes = self._cargoes.filter(col("product_id").is_in(list(self._most))).sort("quantity", "ship_id")
        return map(build_limit, cargoes.iter_rows(named=True))

    def ship_limits(self) -> Iterator[RelaxableLimit]:
        """Yield each ship as a limit, which is relaxed by leaving it to a later horizon. The cheapest to keep is first.

        The objective has no demurrage for such a ship, so the instruction says what it has run up by then.
        """
        end = self._grid.end
        for ship in self._ships.sort("demurrage_per_hour", "ship_id").iter_rows(named=True):
            hours = max((end - ship["arrival"]) / timedelta(hours=1) - ship["laytime_hours"], 0.0)
            instruction = f"Leave ship {ship['ship_id']} to a later horizon, from {self._grid.format_time(end)}"
            if cost := hours * ship["demurrage_per_hour"]:
                instruction += f". Its demurrage is {format_amount(cost)} by then, which the objective leaves out"
            edit = change_row("ships", ship, earliest_start=end, pinned_start=None)
            loading, is_used = f"the loading of ship {ship['ship_id']}", partial(_is_not_loaded, ship["ship_id"])
            yield relaxations.all_or_nothing_limit(loading, instruction, [edit], is_used)

    def with_ships_giving_way(self) -> Case | None:
        """Return the case in which the plan chooses the ships to leave, or None if it may do to leave them all.

        A repair starts by leaving all ships. That cannot work where only the ships make room in a store.
        """
        case, tables = self._case, self._case.tables
        no_ships = with_tables(case, ships=tables["ships"].clear(), cargoes=tables["cargoes"].clear())
        if not describe_certain_breaches(with_usable_modes(derive(no_ships))):
            return None
        # The orders rank above all ships, and none that fits in the horizon may wait for a later one.
        is_within = (col("earliest_end") <= self._grid.end).fill_null(True)
        orders = tables["orders"].with_columns(
            priority=col("priority") + tables["ships"]["priority"].max(),
            latest_end=pl.when(is_within & (col("latest_end") > self._grid.end))
            .then(pl.lit(self._grid.end, tables["orders"]["latest_end"].dtype))
            .otherwise("latest_end"),
        )
        return with_settings(with_tables(case, orders=orders), best_effort=True, method="auto")

    def pin_limits(self) -> Iterator[RelaxableLimit]:
        """Yield each ship's pinned start, earliest start, berth and plant as limits of their own."""
        has_plants = self._case.tables["lines"]["plant_id"].count() > 0
        for ship in self._ships.iter_rows(named=True):
            if start := ship["pinned_start"]:
                yield self._pin_limit(ship, "pinned_start", f"its start on {self._grid.format_time(start)}")
            if (start := ship["earliest_start"]) and start > max(ship["arrival"], self._grid.start):
                yield self._pin_limit(ship, "earliest_start", f"its earliest start on {self._grid.format_time(start)}")
            if berth := ship["berth_id"]:
                yield self._pin_limit(ship, "berth_id", f"berth {berth}")
            if has_plants and (plant := ship["plant_id"]):
                yield self._pin_limit(ship, "plant_id", f"the berths at {plant}")

    def _pin_limit(self, ship: Row, column: str, where: str) -> RelaxableLimit:
        name, edit = ship["ship_id"], change_row("ships", ship, **{column: None})
        return relaxations.all_or_nothing_limit(
            f"the pin of ship {name} to {where}", f"Unpin ship {name} from {where}", [edit]
        )

    def closure_limits(self) -> Iterator[RelaxableLimit]:
        """Return each closure of a berth as a limit, which is relaxed by ending it sooner, until none is left."""
        grid, tables = self._grid, self._case.tables

        def build_limit(row: Row) -> RelaxableLimit:
            closure = f"the closure of berth {row['line_id']} from {grid.format_time(row['start'])}"
            most = grid.count_steps(row["end"] - max(row["start"], grid.start))

            def relax(steps: int) -> RelaxedLimit:
                if steps == most:
                    return RelaxedLimit(f"Lift {closure}", [Edit("maintenance", row, None)])
                end = row["end"] - steps * grid.step
                instruction = f"End {closure} {grid.format_duration(steps)} sooner, on {grid.format_time(end)}"
                return RelaxedLimit(instruction, [change_row("maintenance", row, end=end)])

            def steps_used(plan: Frames) -> float:
                stays = list_stays(plan).filter(col("start") < row["end"], col("end") > row["start"])
                return float(
                    (row["end"] - min(stays.filter(berth_id=row["line_id"])["start"], default=row["end"])) / grid.step
                )

            return RelaxableLimit(closure, most, relax, steps_used)

        closures = tables["maintenance"].join(tables["berths"], left_on="line_id", right_on="berth_id", how="semi")
        within = closures.filter(col("start") < grid.end, col("end") > grid.start).sort("start", "line_id")
        return map(build_limit, within.iter_rows(named=True))


def _is_not_loaded(ship: str, plan: Frames) -> bool:
    return ship not in plan["loadings"]["ship_id"]
