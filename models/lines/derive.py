"""Numbers the derived frames into a problem."""

from collections.abc import Iterator, Mapping
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from phosplan.models.core.periods import period_count, period_hours
from phosplan.models.core.tables import Case
from phosplan.models.lines import parameters
from phosplan.models.lines.problem import (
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
    settings, plant = case.settings, _Plant(case)
    ways, changes = parameters.modes(case, plant.calendar), parameters.changeovers(case)
    lines, orders, uses = plant.lines(), plant.orders(), plant.uses()
    columns = ("rate", "period_cost", "first_start", "last_start", "first_end", "due_end", "last_end")
    rows = ways.select("order_id", "line_id", *columns).iter_rows()
    stocks = list(plant.stocks(uses))
    setup_periods, setup_costs = plant.setups(changes)
    objective = Objective(settings["objective"])
    return Problem(
        start=settings["horizon_start"].astimezone(UTC),
        zone=ZoneInfo(settings["timezone"]),
        period=timedelta(minutes=settings["period_minutes"]),
        horizon=plant.horizon,
        objective=objective,
        lines=list(lines.values()),
        orders=list(orders.values()),
        modes=[Mode(orders[order], lines[line], *rest) for order, line, *rest in rows],
        products=[*plant.products, ""],
        setup_periods=setup_periods,
        setup_costs=setup_costs,
        successions=parameters.successions(case, ways, changes),
        uses=uses,
        critical=uses[settings["critical_material"] or next(iter(uses))] if objective is Objective.PEAK else None,
        stocks=stocks,
        storages=list(plant.storages(stocks)),
        enforce_stocks=settings["stocks"] == "enforce",
        method=settings["method"],
        target_gap=settings["target_gap"],
        work_limit=settings["work_limit"],
    )


class _Plant:
    """Everything is numbered in the order of its id, so that the order of the input's rows changes nothing."""

    def __init__(self, case: Case) -> None:
        self.case, self.tables = case, case.tables
        self.horizon = period_count(case)
        self.calendar = parameters.calendar(case)
        self.kinds = _numbered(self.tables["lines"]["line_type"])
        self.products = _numbered(self.tables["orders"]["product_id"], self.tables["in_progress"]["product_id"])
        self.shape = (len(self.kinds), len(self.products) + 1)
        self.running = self._running()

    def lines(self) -> dict[str, Line]:
        making = dict(self.tables["in_progress"].select("line_id", "product_id").iter_rows())
        days, lines = self.calendar.filter("works"), {}
        for index, (name, kind) in enumerate(self.tables["lines"].sort("line_id").iter_rows()):
            own = days.filter(line_id=name)
            lines[name] = Line(
                index=index,
                name=name,
                kind=self.kinds[kind],
                product=self.products[making[name]] if name in making else len(self.products),
                free=int((own["running"] > 0).sum()),
                periods=own["period"].to_numpy(),
                work=np.concatenate(([0.0], np.cumsum(own["factor"].to_numpy()))),
            )
        return lines

    def orders(self) -> dict[str, Order]:
        columns = ("order_id", "product_id", "quantity", "min_lot", "max_lots", "pull", "due")
        rows = parameters.orders(self.case).select(*columns, pl.col("late_price").fill_null(0)).iter_rows()
        return {
            name: Order(index, name, self.products[product], *rest) for index, (name, product, *rest) in enumerate(rows)
        }

    def setups(self, changes: pl.DataFrame) -> tuple[Integers, Numbers]:
        changes = changes.filter(pl.col("line_type").is_in(list(self.kinds)))
        where = self._cells(changes, "from_product", "to_product")
        periods = np.full((*self.shape, self.shape[1]), self.horizon + 1)
        periods[:, -1] = 0
        periods[where] = np.minimum(changes["setup_periods"].to_numpy(), self.horizon + 1)
        costs = np.zeros(periods.shape)
        costs[where] = changes["setup_cost"].to_numpy()
        return periods, costs

    def uses(self) -> dict[str, Flow]:
        consumption, uses = self.tables["consumption"], {}
        needed = consumption.filter(
            pl.col("line_type").is_in(list(self.kinds)), pl.col("product_id").is_in(list(self.products))
        )
        for material in _numbered(consumption["material_id"]):
            own, per_tonne = needed.filter(material_id=material), np.zeros(self.shape)
            per_tonne[self._cells(own, "product_id")] = own["per_tonne"].to_numpy()
            uses[material] = Flow(material, self._in_progress(per_tonne), per_tonne)
        return uses

    def stocks(self, uses: Mapping[str, Flow]) -> Iterator[Stock]:
        tables, movements = self.tables, parameters.movements(self.case)
        inventory = {item: rest for item, *rest in tables["inventory"].iter_rows()}
        stored = tables["products"].join(tables["storage_areas"], on="family_id", how="semi")["product_id"]
        for item in _numbered(tables["inventory"]["item_id"], tables["movements"]["item_id"], stored):
            per_tonne = -uses[item].per_tonne if item in uses else np.zeros(self.shape)
            if item in self.products:
                per_tonne[:, self.products[item]] += 1
            opening, capacity = inventory.get(item, (0.0, None))
            own = movements.filter(item_id=item)
            fixed = self._in_progress(per_tonne) + self._by_period(own, "quantity")
            fixed[0] += opening
            yield Stock(Flow(item, fixed, per_tonne), item in uses, capacity, own["period"].to_numpy())

    def storages(self, stocks: list[Stock]) -> Iterator[Storage]:
        families = dict(self.tables["products"].iter_rows())
        room = parameters.storage_room(self.case)
        for family in _numbered(self.tables["storage_areas"]["family_id"]):
            own = [stock for stock in stocks if families.get(stock.flow.name) == family]
            yield Storage(family, own, self._by_period(room.filter(family_id=family), "capacity"))

    def _running(self) -> pl.DataFrame:
        """line_type, product_id, period and tonnes of the orders in progress."""
        return (
            self.calendar.filter(pl.col("running") > 0)
            .join(self.tables["in_progress"], on="line_id")
            .join(self.tables["lines"], on="line_id")
            .join(self.tables["routings"], on=["line_type", "product_id"])
            .with_columns(tonnes=pl.col("running") * pl.col("tonnes_per_hour") * period_hours(self.case))
        )

    def _in_progress(self, per_tonne: Numbers) -> Numbers:
        factors = pl.Series(per_tonne[self._cells(self.running, "product_id")])
        return self._by_period(self.running.with_columns(pl.col("tonnes") * factors), "tonnes")

    def _by_period(self, frame: pl.DataFrame, amount: str) -> Numbers:
        # Sorted, because a sum of floats depends on their order.
        frame = frame.sort(amount)
        return np.bincount(frame["period"].to_numpy(), frame[amount].to_numpy(), self.horizon).astype(float)

    def _cells(self, frame: pl.DataFrame, *products: str) -> tuple[Integers, ...]:
        numbers = {"line_type": self.kinds, **dict.fromkeys(products, self.products)}
        return tuple(
            frame[name].cast(pl.Enum(list(known))).to_physical().cast(pl.Int64).to_numpy()
            for name, known in numbers.items()
        )


def _numbered(*columns: pl.Series) -> dict[str, int]:
    return {name: index for index, name in enumerate(pl.concat(columns).unique().sort())}
