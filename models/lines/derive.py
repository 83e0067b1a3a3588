"""Turns a case into the problem that the solvers take."""

from collections.abc import Iterator, Mapping
from datetime import UTC, timedelta
from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from phosplan.models.core.periods import period_count, period_hours, periods_since_start
from phosplan.models.core.tables import Case
from phosplan.models.lines import parameters
from phosplan.models.lines.problem import (
    ROUNDING,
    Flow,
    Integers,
    Line,
    Mode,
    Numbers,
    Objective,
    Order,
    Problem,
    Stock,
    Storage,
)


def derive(case: Case) -> Problem:
    """Build the problem of a valid case, with its ids turned into indices and its times into periods."""
    settings, builder = case.settings, _ProblemBuilder(case)
    modes, changeovers = parameters.modes(case, builder.calendar), parameters.changeovers(case)
    lines, orders, consumption = builder.lines(), builder.orders(), builder.consumption()
    unpinned = parameters.unpinned_modes(case, builder.calendar) if settings["best_effort"] else modes.clear()
    given_modes, unpinned_modes = _build_modes(modes, orders, lines), _build_modes(unpinned, orders, lines)
    every_mode = pl.concat([modes, unpinned.join(modes, on=["order_id", "line_id"], how="anti")])
    stocks = list(builder.stocks(consumption))
    setup_periods, setup_costs = builder.setups(changeovers)
    objective = Objective(settings["objective"])
    return Problem(
        start=settings["horizon_start"].astimezone(UTC),
        zone=ZoneInfo(settings["timezone"]),
        period=timedelta(minutes=settings["period_minutes"]),
        horizon=builder.horizon,
        objective=objective,
        lines=list(lines.values()),
        orders=list(orders.values()),
        modes=_without_impossible_line_pins(given_modes, unpinned_modes),
        products=[*builder.products, ""],
        setup_periods=setup_periods,
        setup_costs=setup_costs,
        successions=parameters.successions(case, every_mode, changeovers),
        consumption=consumption,
        critical_consumption=consumption[settings["critical_material"] or next(iter(consumption))]
        if objective is Objective.PEAK
        else None,
        stocks=stocks,
        storages=list(builder.storages(stocks)),
        enforce_stocks=settings["stocks"] == "enforce",
        method=settings["method"],
        target_gap=settings["target_gap"],
        work_limit=settings["work_limit"],
        best_effort=settings["best_effort"],
        unpinned_modes=[mode for mode in unpinned_modes if mode.order.pinned_start is not None],
    )


def _build_modes(frame: pl.DataFrame, orders: Mapping[str, Order], lines: Mapping[str, Line]) -> list[Mode]:
    columns = ("rate", "period_cost", "first_start", "last_start", "first_end", "due_end", "last_end")
    rows = frame.select("order_id", "line_id", *columns).iter_rows()
    return [Mode(orders[order], lines[line], *rest) for order, line, *rest in rows]


def _without_impossible_line_pins(modes: list[Mode], unpinned: list[Mode]) -> list[Mode]:
    """Give all its lines to an order that is pinned only to a line, if that has too little working time for it."""

    def is_too_long(mode: Mode) -> bool:
        work = mode.line.cumulative_work
        return bool(work[-1] - work[mode.first_start] < mode.order.quantity / mode.rate - ROUNDING)

    pinned = {mode.order for mode in unpinned if mode.order.pinned_start is None}
    freed = {mode.order for mode in modes if mode.order in pinned and is_too_long(mode)}
    return [mode for mode in modes if mode.order not in freed] + [mode for mode in unpinned if mode.order in freed]


class _ProblemBuilder:
    """Builds the parts of a problem from a case.

    Everything is numbered in the order of its id, so that the order of the input's rows changes nothing.
    """

    def __init__(self, case: Case) -> None:
        self.case, self.tables = case, case.tables
        self.horizon = period_count(case)
        self.calendar = parameters.calendar(case)
        self.line_types = _number_ids(self.tables["lines"]["line_type"])
        self.products = _number_ids(self.tables["orders"]["product_id"], self.tables["in_progress"]["product_id"])
        self.shape = (len(self.line_types), len(self.products) + 1)
        self.output_in_progress = self._output_in_progress()

    def lines(self) -> dict[str, Line]:
        in_progress = dict(self.tables["in_progress"].select("line_id", "product_id").iter_rows())
        working, lines = self.calendar.filter("works"), {}
        for index, (name, line_type) in enumerate(self.tables["lines"].sort("line_id").iter_rows()):
            periods = working.filter(line_id=name)
            lines[name] = Line(
                index=index,
                name=name,
                type_index=self.line_types[line_type],
                initial_product=self.products[in_progress[name]] if name in in_progress else len(self.products),
                free_from=int((periods["running"] > 0).sum()),
                working_periods=periods["period"].to_numpy(),
                cumulative_work=np.concatenate(([0.0], np.cumsum(periods["factor"].to_numpy()))),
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
        where = self._array_indices(changeovers, "from_product", "to_product")
        periods = np.full((*self.shape, self.shape[1]), self.horizon + 1)
        periods[:, -1] = 0
        periods[where] = np.minimum(changeovers["setup_periods"].to_numpy(), self.horizon + 1)
        costs = np.zeros(periods.shape)
        costs[where] = changeovers["setup_cost"].to_numpy()
        return periods, costs

    def consumption(self) -> dict[str, Flow]:
        """Return the use of each material, by its id."""
        consumption, flows = self.tables["consumption"], {}
        needed = consumption.filter(
            pl.col("line_type").is_in(list(self.line_types)), pl.col("product_id").is_in(list(self.products))
        )
        for material in _number_ids(consumption["material_id"]):
            rows, per_tonne = needed.filter(material_id=material), np.zeros(self.shape)
            per_tonne[self._array_indices(rows, "product_id")] = rows["per_tonne"].to_numpy()
            flows[material] = Flow(material, self._flow_in_progress(per_tonne), per_tonne)
        return flows

    def stocks(self, consumption: Mapping[str, Flow]) -> Iterator[Stock]:
        """Yield the stock of each item that has inventory, movements or a storage area."""
        tables, movements = self.tables, parameters.movements(self.case)
        inventory = {item: rest for item, *rest in tables["inventory"].iter_rows()}
        stored = tables["products"].join(tables["storage_areas"], on="family_id", how="semi")["product_id"]
        for item in _number_ids(tables["inventory"]["item_id"], tables["movements"]["item_id"], stored):
            per_tonne = -consumption[item].per_tonne if item in consumption else np.zeros(self.shape)
            if item in self.products:
                per_tonne[:, self.products[item]] += 1
            opening, capacity = inventory.get(item, (0.0, None))
            item_movements = movements.filter(item_id=item)
            fixed = self._flow_in_progress(per_tonne) + self._sum_by_period(item_movements, "quantity")
            fixed[0] += opening
            yield Stock(
                Flow(item, fixed, per_tonne), item in consumption, capacity, item_movements["period"].to_numpy()
            )

    def storages(self, stocks: list[Stock]) -> Iterator[Storage]:
        families = dict(self.tables["products"].iter_rows())
        room = parameters.storage_room(self.case)
        for family in _number_ids(self.tables["storage_areas"]["family_id"]):
            members = [stock for stock in stocks if families.get(stock.flow.name) == family]
            yield Storage(family, members, self._sum_by_period(room.filter(family_id=family), "capacity"))

    def _output_in_progress(self) -> pl.DataFrame:
        """Return the line_type, product_id, period and tonnes of what the orders in progress make."""
        return (
            self.calendar.filter(pl.col("running") > 0)
            .join(self.tables["in_progress"], on="line_id")
            .join(self.tables["lines"], on="line_id")
            .join(self.tables["routings"], on=["line_type", "product_id"])
            .with_columns(tonnes=pl.col("running") * pl.col("tonnes_per_hour") * period_hours(self.case))
        )

    def _flow_in_progress(self, per_tonne: Numbers) -> Numbers:
        """Return, by period, the flow that the orders in progress cause at these tonnes per tonne made."""
        factors = pl.Series(per_tonne[self._array_indices(self.output_in_progress, "product_id")])
        return self._sum_by_period(self.output_in_progress.with_columns(pl.col("tonnes") * factors), "tonnes")

    def _sum_by_period(self, frame: pl.DataFrame, amount: str) -> Numbers:
        # Sorted, because a sum of floats depends on their order.
        frame = frame.sort(amount)
        return np.bincount(frame["period"].to_numpy(), frame[amount].to_numpy(), self.horizon).astype(float)

    def _array_indices(self, frame: pl.DataFrame, *products: str) -> tuple[Integers, ...]:
        """Return the rows' indices into an array that is by line type and then by these product columns."""
        numbers = {"line_type": self.line_types, **dict.fromkeys(products, self.products)}
        return tuple(
            frame[name].cast(pl.Enum(list(known))).to_physical().cast(pl.Int64).to_numpy()
            for name, known in numbers.items()
        )


def _number_ids(*columns: pl.Series) -> dict[str, int]:
    """Number the distinct ids of these columns from 0, in sorted order."""
    return {name: index for index, name in enumerate(pl.concat(columns).unique().sort())}
