"""What the report shows of a blending plan."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.alerts import list_alerts
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import (
    Bar,
    BarKind,
    Gantt,
    KeyFigure,
    PlanView,
    QualityGauge,
    ReportSection,
    StockChart,
    format_amount,
)

_LEGEND = {
    BarKind.PREPARATION: "Blend",
    BarKind.WORK: "Treatment",
    BarKind.WINDOW: "Delivery window",
    BarKind.STOP: "Stop",
    BarKind.UNDER_WAY: "In progress",
}
_MARGIN_WORDS = {
    "with_margins": "The cheapest blends with margins, from this plan's conveyor loads",
    "without_margins": "The cheapest blends without margins, from the same loads",
    "cost": "So the margins cost",
    "cost_at_most": "With any other loads, doing without them saves at most",
}


def view(case: Case, plan: Frames) -> PlanView:
    """Return the key figures, the Gantt chart, the stock charts and the quality gauges of a plan."""
    return PlanView(
        _key_figures(plan),
        _gantt(case, plan),
        list(_stock_charts(case, plan)),
        _quality_gauges(plan),
        alerts=list_alerts(case, plan),
        sections=[_margin_section(row) for row in plan["margin_cost"].to_dicts()],
        open_tables=("schedule", *(name for name in ("blends", "calcination") if plan[name].height)),
    )


def _key_figures(plan: Frames) -> list[KeyFigure]:
    costs, schedule = plan["costs"], plan["schedule"]
    ores = costs.filter(term="ore")
    return [
        KeyFigure("orders", "Orders", schedule.height),
        KeyFigure("delivered", "Delivered", float(schedule["quantity"].sum()), "t"),
        KeyFigure("ore_fed", "Ore fed", float(plan["blends"]["tonnes"].sum()), "t"),
        *([KeyFigure("ore_cost", "Ore cost", float(ores["cost"].sum()))] if ores.height else []),
        KeyFigure("routing_cost", "Routing cost", float(costs.filter(term="routing")["cost"].sum())),
        KeyFigure("deviation_cost", "Deviation cost", float(costs.filter(term="deviation")["cost"].sum())),
        KeyFigure("deviation", "Off target", float(costs.filter(term="deviation")["tonnes"].sum()), "t"),
        KeyFigure("conveyor_loads", "Conveyor loads", plan["feeds"].height),
        *(
            KeyFigure(f"{term}_cost", f"Cost of {term} orders", float(costs.filter(term=term)["cost"].sum()))
            for term in ("late", "unserved")
            if term in costs["term"]
        ),
        *(
            KeyFigure("margin_cost", "Cost of margins, same loads", cost)
            for cost in plan["margin_cost"]["cost"].drop_nulls()
        ),
    ]


def _margin_section(row: Row) -> ReportSection:
    """Return the table `margin_cost` in words that say what each figure assumes."""
    rows = [
        (words, "not found in time" if row[name] is None else format_amount(row[name]))
        for name, words in _MARGIN_WORDS.items()
    ]
    table = pl.DataFrame(rows, ["With these sites, routings and dates", "cost"], orient="row")
    return ReportSection("What the margins cost. A whole new plan without them could save more.", None, table)


def _gantt(case: Case, plan: Frames) -> Gantt:
    """Return a chart with a row for each blending plant and treatment unit, and then a row for each order."""
    tables, first, last = case.tables, case.settings["horizon_start"], case.settings["horizon_end"]
    resources = parameters.resources(case)
    windows = tables["orders"].select("order_id", "earliest_end", "latest_end")
    schedule = plan["schedule"].join(windows, on="order_id", maintain_order="left").to_dicts()

    def bar(row: int, start: date, end: date, kind: BarKind, order_id: str = "", label: str = "") -> Bar:
        return Bar(row, day_start(max(start, first)), day_end(min(end, last)), kind, order_id, label, work=order_id)

    stops = tables["maintenance"].filter(pl.col("start") <= last, pl.col("end") >= first)
    bars = [bar(resources.index(name), start, end, BarKind.STOP) for name, start, end in stops.iter_rows()]
    in_progress = parameters.unavailable_spans(case)[tables["maintenance"].height :].filter(
        pl.col("start") <= last, pl.col("end") >= first
    )
    bars += [bar(resources.index(name), start, end, BarKind.UNDER_WAY) for name, start, end in in_progress.iter_rows()]
    for row, order in enumerate(schedule, start=len(resources)):
        name, site, routing = order["order_id"], order["site_id"], order["routing_id"]
        if (order["latest_end"] or last) >= first:
            bars.append(bar(row, order["earliest_end"] or first, order["latest_end"] or last, BarKind.WINDOW))
        for place, label in ((row, site), (resources.index(site), name)):
            bars.append(bar(place, order["blend_start"], order["blend_end"], BarKind.PREPARATION, name, label))
        units = [
            (resources.index(unit), name) for unit in tables["routing_units"].filter(routing_id=routing)["unit_id"]
        ]
        for place, label in [(row, routing), *units] if units else []:
            bars.append(bar(place, order["treatment_start"], order["treatment_end"], BarKind.WORK, name, label))
    rows = [*resources, *(_order_label(order["order_id"], order["product_id"]) for order in schedule)]
    return Gantt(
        day_start(first),
        day_end(last),
        rows,
        bars,
        {kind: label for kind, label in _LEGEND.items() if in_progress.height or kind is not BarKind.UNDER_WAY},
        colour_order=tables["orders"]["order_id"].to_list(),
    )


def _stock_charts(case: Case, plan: Frames) -> Iterator[StockChart]:
    """Yield a chart of each site's secondary stock by ore, with the site's limits."""
    opening = dict(case.tables["inventory"].select("ore_id", "secondary_stock").iter_rows())
    days = parameters.calendar(case)["date"]
    times = [day_start(days[0]), *map(day_end, days)]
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


def _quality_gauges(plan: Frames) -> dict[str, dict[str, QualityGauge]]:
    """Return the grades of each order, under the title that the report gives it."""
    products = dict(plan["schedule"].select("order_id", "product_id").iter_rows())
    return {_order_label(order, products[order]): gauges for order, gauges in grades_by_order(plan).items()}


def grades_by_order(plan: Frames) -> dict[str, dict[str, QualityGauge]]:
    """Return each grade and ratio beside its limits, by the order's id and then by measure."""
    gauges: dict[str, dict[str, QualityGauge]] = {}
    for row in plan["quality"].iter_rows(named=True):
        measure = f"{row['component_id']} ({row['unit'].replace('percent', '%')})"
        order_gauges = gauges.setdefault(row["order_id"], {})
        order_gauges[measure] = QualityGauge(row["value"], row["min"], row["max"], row["target"], _extremes(row))
    for row in plan["ratios"].drop_nulls("value").iter_rows(named=True):
        gauges[row["order_id"]][row["ratio_id"]] = QualityGauge(
            row["value"], row["min"], row["max"], None, _extremes(row)
        )
    return gauges


def _extremes(row: Row) -> tuple[float, float] | None:
    """Return the range that the margins leave a grade or a ratio, unless it is a single value or has no bound."""
    return (
        None
        if None in (row["lowest"], row["highest"]) or row["lowest"] == row["highest"]
        else (row["lowest"], row["highest"])
    )


def _order_label(order_id: str, product_id: str) -> str:
    return f"Order {order_id} · {product_id}"


def day_start(day: date) -> datetime:
    """Return the midnight at which a day starts."""
    return datetime.combine(day, time())


def day_end(day: date) -> datetime:
    """Return the midnight at which a day ends."""
    return day_start(day) + timedelta(days=1)
