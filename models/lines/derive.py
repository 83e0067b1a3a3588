"""Turns a case into the problem that the solvers take."""

from collections.abc import Mapping
from datetime import UTC, timedelta
from math import ceil, inf
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from phosplan.models.core.edits import with_tables
from phosplan.models.core.periods import period_count, periods_since_start
from phosplan.models.core.tables import Case
from phosplan.models.lines import parameters
from phosplan.models.lines.derive_ships import derive_ships
from phosplan.models.lines.derive_stocks import Production, Recipes, StockBuilder
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.problem import ROUNDING, Integers, Line, Mode, Numbers, Objective, Order, Problem


def derive(case: Case) -> Problem:
    """Build the problem of a valid case, with its ids turned into indices and its times into periods."""
    case = _without_stray_modes(with_plants_filled_in(case))
    settings, builder, recipes = case.settings, _ProblemBuilder(case), Recipes()
    modes, changeovers = parameters.modes(case, builder.calendar), parameters.changeovers(case)
    lines, orders = builder.lines(), builder.orders()
    unpinned = parameters.unpinned_modes(case, builder.calendar) if settings["best_effort"] else modes.clear()
    given_modes, unpinned_modes = (_build_modes(each, orders, lines, recipes) for each in (modes, unpinned))
    every_mode = pl.concat([modes, unpinned.join(modes, on=["order_id", "line_id"], how="anti")])
    ships = derive_ships(case, lines, len(orders), len(builder.products), recipes)
    stock_builder = StockBuilder(case, builder.calendar, recipes)
    consumption, stocks = stock_builder.consumption(), stock_builder.stocks()
    setup_periods, setup_costs = builder.setups(changeovers)
    objective = Objective(settings["objective"])
    return Problem(
        start=settings["horizon_start"].astimezone(UTC),
        zone=ZoneInfo(settings["timezone"]),
        period=timedelta(minutes=settings["period_minutes"]),
        horizon=builder.horizon,
        objective=objective,
        lines=list(lines.values()),
        orders=[*orders.values(), *ships.orders],
        modes=[*_without_impossible_line_pins(given_modes, unpinned_modes), *ships.modes],
        products=[*builder.products, ""],
        setup_periods=setup_periods,
        setup_costs=setup_costs,
        successions=parameters.successions(case, every_mode, changeovers),
        consumption=consumption,
        critical_consumption=consumption[settings["critical_material"] or next(iter(consumption))]
        if objective is Objective.PEAK
        else None,
        stocks=stocks,
        storages=stock_builder.storages(stocks),
        enforce_stocks=settings["stocks"] == "enforce",
        method=settings["method"],
        target_gap=settings["target_gap"],
        work_limit=settings["work_limit"],
        best_effort=settings["best_effort"],
        unpinned_modes=[mode for mode in unpinned_modes if mode.order.pinned_start is not None] + ships.unpinned_modes,
    )


def _without_stray_modes(case: Case) -> Case:
    """Empty every mode_id if the routings have none. An export's column of that name then means something else."""
    tables = case.tables
    if tables["routings"]["mode_id"].count():
        return case
    named = [name for name in ("orders", "in_progress", "consumption") if tables[name]["mode_id"].count()]
    return with_tables(case, **{name: tables[name].with_columns(mode_id=pl.lit(None, pl.String)) for name in named})


def _build_modes(
    frame: pl.DataFrame, orders: Mapping[str, Order], lines: Mapping[str, Line], recipes: Recipes
) -> list[Mode]:
    """Turn rows of `parameters.modes` into modes, and number their recipes."""
    making = ("line_type", "product_id", "mode_id", "plant_id", "to_plant", "transfer_periods")
    numbers = {
        row: recipes.number(Production._make((*row[:-1], ceil(row[-1] - ROUNDING))))
        for row in frame.select(making).unique(maintain_order=True).iter_rows()
    }
    recipe = pl.Series("recipe", [numbers[row] for row in frame.select(making).iter_rows()], pl.Int64)
    rows = frame.select(
        *("order_id", "line_id", "rate", "period_cost", "first_start", "last_start", "first_end", "due_end"),
        *("last_end", recipe, "mode_id", "early_price", "to_plant", "transfer_periods", "tonne_cost"),
    )
    return [Mode(orders[order], lines[line], *rest) for order, line, *rest in rows.iter_rows()]


def _without_impossible_line_pins(modes: list[Mode], unpinned: list[Mode]) -> list[Mode]:
    """Give all its lines to an order that is pinned only to a line, if that has too little working time for it."""

    def has_time(mode: Mode) -> bool:
        work = mode.line.cumulative_work
        return bool(work[-1] - work[mode.first_start] >= mode.order.quantity / mode.rate - ROUNDING)

    pinned = {mode.order for mode in unpinned if mode.order.pinned_start is None}
    freed = pinned - {mode.order for mode in modes if mode.order in pinned and has_time(mode)}
    return [mode for mode in modes if mode.order not in freed] + [mode for mode in unpinned if mode.order in freed]


class _ProblemBuilder:
    """Builds the lines, the orders and the changeovers of a problem from a case.

    Everything is numbered in the order of its id, so that the order of the input's rows changes nothing.
    """

    def __init__(self, case: Case) -> None:
        self.case, self.tables = case, case.tables
        self.horizon = period_count(case)
        self.calendar = parameters.calendar(case)
        self.line_types = _number_ids(self.tables["lines"]["line_type"])
        self.products = _number_ids(self.tables["orders"]["product_id"], self.tables["in_progress"]["product_id"])

    def lines(self) -> dict[str, Line]:
        """Return the lines and then the berths, by id. A berth never changes over, so any type will do for it."""
        in_progress = dict(self.tables["in_progress"].select("line_id", "product_id").iter_rows())
        working, lines = self.calendar.filter("works"), dict[str, Line]()
        rows = [
            *self.tables["lines"].sort("line_id")["line_id", "plant_id", "line_type"].rows(),
            *((*berth, None) for berth in self.tables["berths"].sort("berth_id")["berth_id", "plant_id"].rows()),
        ]
        for index, (name, plant, line_type) in enumerate(rows):
            periods = working.filter(line_id=name)
            lines[name] = Line(
                index=index,
                name=name,
                type_index=self.line_types.get(line_type, 0),
                initial_product=self.products[in_progress[name]] if name in in_progress else len(self.products),
                free_from=int((periods["running"] > 0).sum()),
                working_periods=periods["period"].to_numpy(),
                cumulative_work=np.concatenate(([0.0], np.cumsum(periods["factor"].to_numpy()))),
                plant=plant,
                is_berth=line_type is None,
            )
        return lines

    def orders(self) -> dict[str, Order]:
        rows = parameters.orders(self.case).select(
            *("order_id", "product_id", "quantity", "min_lot", "max_lots", "pull", "due"),
            pl.col("late_price").fill_null(0),
            pl.col("unserved_cost").fill_null(inf),
            pl.col("late_price").is_not_null().alias("has_late_price"),
            "priority",
            periods_since_start(self.case, "pinned_start").round().cast(pl.Int64).alias("pinned_start"),
            "is_deferred",
            "can_wait",
        )
        return {
            name: Order(index, name, self.products[product], *rest)
            for index, (name, product, *rest) in enumerate(rows.iter_rows())
        }

    def setups(self, changeovers: pl.DataFrame) -> tuple[Integers, Numbers]:
        """Return the periods and the costs of changeovers, by line type, product before and product after."""
        changeovers = changeovers.filter(pl.col("line_type").is_in(list(self.line_types)))
        numbers = {"line_type": self.line_types, "from_product": self.products, "to_product": self.products}
        where = tuple(
            changeovers[name].cast(pl.Enum(list(known))).to_physical().cast(pl.Int64).to_numpy()
            for name, known in numbers.items()
        )
        size = len(self.products) + 1
        periods = np.full((len(self.line_types), size, size), self.horizon + 1)
        periods[:, -1] = 0
        periods[where] = np.minimum(changeovers["setup_periods"].to_numpy(), self.horizon + 1)
        costs = np.zeros(periods.shape)
        costs[where] = changeovers["setup_cost"].to_numpy()
        return periods, costs


def _number_ids(*columns: pl.Series) -> dict[str, int]:
    """Number the distinct ids of these columns from 0, in sorted order."""
    return {name: index for index, name in enumerate(pl.concat(columns).unique().sort())}
