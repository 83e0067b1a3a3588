"""Turns a plan's result table into rows in the site's names, units and codes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from fractions import Fraction
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Column, ColumnKind
from phosplan.models.replanning.horizons import as_instant
from phosplan.tasks.releasing.horizon import Horizon
from phosplan.tasks.releasing.mapping import OutboundColumn, OutboundMapping, OutboundTable
from phosplan.tasks.releasing.sources import Source, list_sources
from phosplan.tasks.stored_runs import StoredRun
from phosplan.tasks.values.units import conversion_factor

_conversion_factor = cache(conversion_factor)


@dataclass(frozen=True)
class SiteColumn:
    """One of the site's columns."""

    heading: str
    source: str | None  # the result table's column, or None for a constant
    format: str | None  # the format that the mapping gives a date or an instant
    is_daily: bool
    codes: Mapping[str, str]  # the site's code for each of the plan's values

    def decode(self, text: str) -> str:
        """Return the plan's value for one that is written in this column."""
        return next((value for value, code in self.codes.items() if code == text), text)

    @property
    def time_format(self) -> str:
        """The format of a date or an instant that is written as text."""
        return self.format or ("%Y-%m-%d" if self.is_daily else "%Y-%m-%d %H:%M:%S")


@dataclass(frozen=True)
class SiteRow:
    """A row of the plan. Its dates and instants are not yet text, since some targets have types for them."""

    values: tuple[Any, ...]
    start: datetime | None
    is_released: bool  # whether it starts within the horizon


@dataclass(frozen=True)
class SiteTable:
    """A whole result table in the site's terms. It has the rows outside the horizon too, for comparing."""

    source: Source
    mapping: OutboundTable
    columns: list[SiteColumn]
    rows: list[SiteRow]
    owner: str
    zone: tzinfo  # of its instants
    plant_zone: tzinfo  # of its dates

    @property
    def name(self) -> str:
        return self.source.table.name

    @property
    def released(self) -> list[tuple[Any, ...]]:
        """The values of the rows that start within the horizon."""
        return [row.values for row in self.rows if row.is_released]


def build_site_table(run: StoredRun, mapping: OutboundMapping, name: str, horizon: Horizon) -> SiteTable:
    """Return a run's result table of this name as the mapping describes it."""
    source, table, settings = list_sources(run.planner)[name], mapping.tables[name], mapping.settings
    zone = ZoneInfo(settings.timezone) if settings.timezone else time_zone_of(run.case)
    formats = {ColumnKind.DATE: settings.date_format, ColumnKind.INSTANT: settings.datetime_format}
    columns, pairs = [], []
    for heading, mapped in table.columns_for(source).items():
        declared = source.columns.get(mapped.source or "")
        kind = declared.kind if declared else ColumnKind.TEXT
        layout = mapped.format or formats.get(kind)
        columns.append(SiteColumn(heading, mapped.source, layout, kind is ColumnKind.DATE, mapped.codes))
        pairs.append((mapped, declared))
    rows = []
    for row in source.read_rows(run):
        values = tuple(
            _convert(row[declared.name], mapped, declared, zone) if declared else _constant(mapped)
            for mapped, declared in pairs
        )
        start = as_instant(run.case, row[source.start.name]) if source.start and row[source.start.name] else None
        is_released = horizon.start <= start < horizon.until if start else source.start is None
        # What is dated at the plan's very end, such as a last delivery, belongs to no later horizon.
        is_last = start == horizon.until == run.case.settings["horizon_end"]
        rows.append(SiteRow(values, start, is_released or is_last))
    owner = table.owner or f"phosplan/{run.planner.name}/{name}"
    return SiteTable(source, table, columns, rows, owner, zone, time_zone_of(run.case))


def _constant(mapped: OutboundColumn) -> object:
    return None if mapped.value == "" else mapped.value


def _convert(value: Any, mapped: OutboundColumn, declared: Column, zone: tzinfo) -> object:
    """Return one value of the plan in the site's zone, code or unit."""
    if value is None or isinstance(value, date):
        return value.astimezone(zone) if isinstance(value, datetime) else value
    if (written := str(value).lower() if isinstance(value, bool) else str(value)) in mapped.codes:
        return mapped.codes[written]
    if isinstance(value, float) or mapped.unit:
        factor = _conversion_factor(mapped.unit, declared) if mapped.unit else None
        number = round(float(Fraction(value) / factor) if factor else float(value), mapped.decimals)
        return int(number) if number.is_integer() else number
    return value
