"""What the report shows of a blending plan."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import Bar, BarKind, Gantt, KeyFigure, PlanView, QualityGauge, StockChart

_LEGEND = {
    BarKind.PREPARATION: "Blend",
    BarKind.WORK: "Treatment",
    BarKind.WINDOW: "Delivery window",
    BarKind.STOP: "Stop",
    BarKind.UNDER_WAY: "In progress",
}


def view(case: Case, plan: Frames) -> PlanView:
    return PlanView(
        _figures(plan), _gantt(case, plan), list(_stock_charts(case, plan)), _quality(plan), open_tables=("schedule",)
    )


def _figures(plan: Frames) -> list[KeyFigure]:
    costs, schedule = plan["costs"], plan["schedule"]
    return [
        KeyFigure("orders", "Orders", schedule.height),
        KeyFigure("delivered", "Delivered", float(schedule["quantity"].sum()), "t"),
        KeyFigure("ore_fed", "Ore fed", float(plan["blends"]["tonnes"].sum()), "t"),
        KeyFigure("routing_cost", "Routing cost", float(costs.filter(term="routing")["cost"].sum())),
        KeyFigure("deviation_cost", "Deviation cost", float(costs.filter(term="deviation")["cost"].sum())),
        KeyFigure("deviation", "Off target", float(costs.filter(term="deviation")["tonnes"].sum()), "t"),
        KeyFigure("conveyor_loads", "Conveyor loads", plan["feeds"].height),
    ]


def _gantt(case: Case, plan: Frames) -> Gantt:
    """A row per blending plant and unit, then one per order."""
    tables, first, last = case.tables, case.settings["horizon_start"], case.settings["horizon_end"]
    resources = parameters.resources(case)
    windows = tables["orders"].select("order_id", "earliest_end", "latest_end")
    jobs = plan["schedule"].join(windows, on="order_id", maintain_order="left").to_dicts()

    def bar(row: int, start: date, end: date, kind: BarKind, order_id: str = "", label: str = "") -> Bar:
        return Bar(row, morning(max(start, first)), evening(min(end, last)), kind, order_id, label, work=order_id)

    stops = tables["maintenance"].filter(pl.col("start") <= last, pl.col("end") >= first)
    bars = [bar(resources.index(name), start, end, BarKind.STOP) for name, start, end in stops.iter_rows()]
    held = parameters.taken_days(case)[tables["maintenance"].height :].filter(
        pl.col("start") <= last, pl.col("end") >= first
    )
    bars += [bar(resources.index(name), start, end, BarKind.UNDER_WAY) for name, start, end in held.iter_rows()]
    for row, job in enumerate(jobs, start=len(resources)):
        name, site, routing = job["order_id"], job["site_id"], job["routing_id"]
        bars.append(bar(row, job["earliest_end"] or first, job["latest_end"] or last, BarKind.WINDOW))
        for place, label in ((row, site), (resources.index(site), name)):
            bars.append(bar(place, job["blend_start"], job["blend_end"], BarKind.PREPARATION, name, label))
        units = [
            (resources.index(unit), name) for unit in tables["routing_units"].filter(routing_id=routing)["unit_id"]
        ]
        for place, label in [(row, routing), *units] if units else []:
            bars.append(bar(place, job["treatment_start"], job["treatment_end"], BarKind.WORK, name, label))
    rows = [*resources, *(_order_name(job["order_id"], job["product_id"]) for job in jobs)]
    return Gantt(
        morning(first),
        evening(last),
        rows,
        bars,
        {kind: label for kind, label in _LEGEND.items() if held.height or kind is not BarKind.UNDER_WAY},
    )


def _stock_charts(case: Case, plan: Frames) -> Iterator[StockChart]:
    opening = dict(case.tables["inventory"].select("ore_id", "secondary_stock").iter_rows())
    days = parameters.calendar(case)["date"]
    times = [morning(days[0]), *map(evening, days)]
    minimums = parameters.site_days(case)
    for site, most in case.tables["sites"].select("site_id", "stock_max").iter_rows():
        by_ore = plan["stocks"].filter(site_id=site).group_by("ore_id", maintain_order=True).agg("secondary_stock")
        curves = {ore: [opening.get(ore, 0.0), *stock] for ore, stock in by_ore.iter_rows()}
        least = minimums.filter(site_id=site)["stock_min"].to_list()
        yield StockChart(
            title=f"Secondary stock at {site}",
            unit="t",
            times=times,
            stocks={ore: curve for ore, curve in curves.items() if any(curve)},
            lowest=[least[0], *least] if any(least) else None,
            highest=None if most is None else [most] * len(times),
        )


def _quality(plan: Frames) -> dict[str, dict[str, QualityGauge]]:
    products = dict(plan["schedule"].select("order_id", "product_id").iter_rows())
    gauges: dict[str, dict[str, QualityGauge]] = {}
    for row in plan["quality"].iter_rows(named=True):
        measure = f"{row['component_id']} ({row['unit'].replace('percent', '%')})"
        own = gauges.setdefault(_order_name(row["order_id"], products[row["order_id"]]), {})
        own[measure] = QualityGauge(row["value"], row["min"], row["max"], row["target"])
    return gauges


def _order_name(order_id: str, product_id: str) -> str:
    return f"Order {order_id} · {product_id}"


def morning(day: date) -> datetime:
    return datetime.combine(day, time())


def evening(day: date) -> datetime:
    return morning(day) + timedelta(days=1)
