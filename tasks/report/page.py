"""Renders the HTML report, which is one file with no script and nothing to fetch."""

from collections.abc import Iterator
from datetime import tzinfo
from functools import lru_cache, partial
from html import escape
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from phosplan.models.core.tables import Frames
from phosplan.models.core.views import Gantt, PlanView, QualityGauge, TradeOffChart, format_amount
from phosplan.models.replanning.mine_to_ship_chart import chain_gantt
from phosplan.models.replanning.order_status import count_service
from phosplan.tasks.record import RunRecord
from phosplan.tasks.report.actuals import summarise_actuals
from phosplan.tasks.report.gantt import draw_gantt, split_into_pages
from phosplan.tasks.report.stocks import draw_curves, draw_stocks
from phosplan.tasks.report.wording import format_instants, headline_figures, solver_line

# Longer tables are cut; the workbook and the Parquet files hold every row.
_MAX_TABLE_ROWS = 1000
_MAX_CURVES = 48
_CURVES_PER_AXIS = 12


def render_template(template: str, zone: tzinfo | None = None, **values: Any) -> str:
    """Render one of this folder's Jinja templates with these values. Its tables show times in `zone`."""
    return _environment(zone).get_template(template).render(**values)


@lru_cache(maxsize=8)
def _environment(zone: tzinfo | None) -> Environment:
    """Return the templates for one time zone. They are kept, since compiling takes longer than rendering."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "format_cell": _format_cell,
        "gauge_positions": _gauge_positions,
        "table_rows": partial(_table_rows, zone=zone),
    }
    environment.globals["max_table_rows"] = _MAX_TABLE_ROWS
    return environment


def render_report(record: RunRecord, common: Frames) -> str:
    """Return the HTML report of a run. `common` holds the result tables `runs`, `problems` and `checks`."""
    view = record.view
    return render_template(
        "report.html",
        record.plant_zone,
        chain=draw_gantt_pages(chain_gantt(record.chain_tables, record.plan.get("schedule"), record.zone))
        if record.chain is not None and record.chain.height
        else [],
        record=record,
        actuals=summarise_actuals(common["order_actuals"], common["stock_actuals"], record.run.planner.service.unit),
        service=[] if record.order_status is None else count_service(record.order_status),
        order_status=None if record.order_status is None else _for_reading(record.order_status),
        run=common["runs"].row(0, named=True),
        figures=headline_figures(record),
        solver=solver_line(record),
        gantt=draw_gantt_pages(view.gantt) if view else [],
        parts=[(part, draw_gantt_pages(part.gantt) if part.gantt else []) for part in view.sections] if view else [],
        trade_off=_draw_trade_off(view.trade_off) if view and view.trade_off else None,
        stocks=list(_draw_stock_figures(view)) if view else [],
        problems=common["problems"],
        input_checks=common["checks"].filter(stage="input").drop("stage"),
        plan_checks=common["checks"].filter(stage="plan").drop("stage", "subject"),
    )


def _for_reading(order_status: pl.DataFrame) -> pl.DataFrame:
    """Return the table with its status in words, hours only for a late order, and the long reason last."""
    return order_status.select(
        "order_id",
        pl.col("status").str.replace("_", " "),
        *("quantity", "priority", "due", "end"),
        pl.when(pl.col("late_hours") > 0).then("late_hours"),
        "reason",
    )


def draw_gantt_pages(gantt: Gantt) -> list[Markup]:
    """Draw a Gantt chart as inline SVG, in parts of about a screen each."""
    return [Markup(draw_gantt(gantt, rows).to_svg()) for rows in split_into_pages(gantt)]


def _draw_stock_figures(view: PlanView) -> Iterator[tuple[str, list[Markup]]]:
    """Yield the title of each chart of stocks or curves, with its drawings as inline SVG."""
    for stacked in view.stocks:
        yield stacked.title, [Markup(draw_stocks(stacked, view.gantt).to_svg())]
    for chart in view.curves:
        shown = chart.curves[:_MAX_CURVES]
        parts = (shown[first : first + _CURVES_PER_AXIS] for first in range(0, len(shown), _CURVES_PER_AXIS))
        cut = f" (the first {len(shown)} of {len(chart.curves):,})" if len(shown) < len(chart.curves) else ""
        yield chart.title + cut, [Markup(draw_curves(chart, part, view.gantt).to_svg()) for part in parts]


def _draw_trade_off(chart: TradeOffChart) -> Markup:
    from phosplan.tasks.report.trade_off import draw_trade_off  # only now, since Matplotlib is slow to import

    return inline_svg(draw_trade_off(chart, "svg"))


def inline_svg(svg: bytes) -> Markup:
    """Return an SVG file as markup to embed in HTML. That is safe because Matplotlib has escaped the text in it."""
    text = svg.decode()
    return Markup(text[text.index("<svg") :])


def _table_rows(frame: pl.DataFrame, zone: tzinfo | None) -> Markup:
    """Return the rows of an HTML table. A loop in the template would take several times as long."""
    columns = map(_table_cells, format_instants(frame, zone))
    return Markup("\n".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True)))


def _table_cells(column: pl.Series) -> list[str]:
    tag = '<td class="number">' if column.dtype.is_numeric() else "<td>"
    return [f"{tag}{escape(_format_cell(value))}</td>" for value in column.to_list()]


def _format_cell(value: object) -> str:
    """Return a value as the text of a table cell."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format_amount(value)
    return "" if value is None else str(value)


def _gauge_positions(gauge: QualityGauge) -> dict[str, float | None]:
    """Return where a gauge's figures lie between its limits, in percent. An open lower limit is zero."""
    low = gauge.lowest or 0.0
    high = 2 * max(gauge.value, gauge.target or 0.0) - low if gauge.highest is None else gauge.highest

    def place(value: float | None) -> float | None:
        if value is None:
            return None
        return round(min(max(100 * (value - low) / (high - low), 0), 100), 1) if high > low else 50.0

    least, most = gauge.extremes or (gauge.value, gauge.value)
    return {"value": place(gauge.value), "target": place(gauge.target), "least": place(least), "most": place(most)}
