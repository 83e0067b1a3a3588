"""Makes a short report and a short workbook of a published plan, cut to the plants that their reader may see."""

import io
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import polars as pl
from markupsafe import Markup
from xlsxwriter import Workbook

from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.views import BarKind
from phosplan.models.replanning.order_status import describe_service, order_status_table
from phosplan.tasks.report.page import draw_gantt_pages, render_template
from phosplan.tasks.report.readable_tables import readable_tables
from phosplan.tasks.report.workbook import add_readable_sheets, plan_title

_MAX_CHART_BARS = 5000


@dataclass(frozen=True)
class PlanExtract:
    """What a reader of some plants may have of a published plan. It holds no cost."""

    plan: DraftPlan
    published_at: datetime
    plants: Collection[str]
    redact: Callable[[str], str]  # takes other plants' names out of a text

    def render_workbook(self) -> bytes:
        """Return an Excel file with the work list and the order list."""
        file = io.BytesIO()
        with Workbook(file, {"in_memory": True}) as workbook:
            add_readable_sheets(workbook, self._tables, time_zone_of(self.plan.case), self._title)
        return file.getvalue()

    def render_report(self) -> str:
        """Return an HTML file with the chart of the reader's plants, and the same two lists."""
        zone = time_zone_of(self.plan.case)
        service = describe_service(self.plan.planner.service, self._order_status)
        values = {"title": self._title, "service": service, "plants": ", ".join(self.plants), "zone_name": str(zone)}
        return render_template("extract.html", zone, tables=self._tables, charts=self._draw_charts(), **values)

    @property
    def _title(self) -> str:
        return plan_title(self.plan.planner.name, self.published_at, time_zone_of(self.plan.case))

    @cached_property
    def _order_status(self) -> pl.DataFrame:
        return order_status_table(self.plan.planner, PlannedCase(self.plan.case, self.plan.tables))

    @property
    def _tables(self) -> dict[str, pl.DataFrame]:
        return readable_tables(self.plan, self._order_status, self.plants, self.redact)

    def _draw_charts(self) -> list[Markup]:
        """Draw the rows of the reader's own resources that have any bar, unless there are too many bars."""
        gantt = self.plan.planner.display.gantt(self.plan, self.plants)
        own = [bar for bar in gantt.bars if bar.kind is not BarKind.VIRTUAL]
        if not self.plants or not 0 < len(own) <= _MAX_CHART_BARS:
            return []
        rows = {old: new for new, old in enumerate(sorted({bar.row for bar in own}))}
        bars = [
            replace(bar, row=rows[bar.row], label=self.redact(bar.label), note=self.redact(bar.note)) for bar in own
        ]
        legend = dict(gantt.legend)
        legend.pop(BarKind.VIRTUAL, None)
        cut = replace(gantt, rows=[gantt.rows[old] for old in rows], bars=bars, legend=legend)
        return draw_gantt_pages(cut)
