"""Says which result tables can be released, and when the work of each of their rows starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import Column, ColumnKind, Row, Table, text
from phosplan.models.replanning.order_status import ORDER_STATUS
from phosplan.tasks.stored_runs import StoredRun

RUN_ID = text("run_id", "The run whose plan the row is from.")
TIME_KINDS = (ColumnKind.DATE, ColumnKind.INSTANT)


@dataclass(frozen=True)
class Source:
    """A result table, as an outbound mapping sees it."""

    table: Table
    start: Column | None  # says when a row's work starts; a table without one is released whole
    work_key: tuple[str, ...]  # the columns that name a row's work, such as order_id for all the lots of an order
    follows: "Source | None" = None  # the schedule, if the table has no times and takes its starts from there
    is_schedule: bool = False

    def is_detail_of(self, schedule: "Source") -> bool:
        """Return whether this table says more about the schedule's work, as the batches of a campaign do."""
        return not self.is_schedule and self.start is not None and self.work_key == schedule.work_key

    @property
    def columns(self) -> dict[str, Column]:
        """The columns that a mapping can name."""
        return {each.name: each for each in (*self.table.columns, self.start, RUN_ID) if each}

    def read_rows(self, run: StoredRun) -> list[Row]:
        """Return all the rows that a run has of this table, in the order of their starts."""
        frame = run.table(self.table).with_columns(run_id=pl.lit(run.id))
        if self.follows and self.follows.start and self.start:
            first = pl.col(self.follows.start.name).min().alias(self.start.name)
            starts = run.table(self.follows.table).group_by(self.follows.work_key).agg(first)
            frame = frame.join(starts, on=self.follows.work_key, how="left", maintain_order="left")
        return (frame.sort(self.start.name, maintain_order=True) if self.start else frame).to_dicts()


def list_sources(planner: Planner) -> dict[str, Source]:
    """Return the tables that can be released of a planner's plans, by name and with the schedule first."""
    order_id = planner.tables["orders"].columns[0].name
    work_keys = [(order_id,), planner.results[0].key]
    sources = [Source(table, _find_start(table), _find_work_key(table, work_keys)) for table in planner.results]
    sources = [replace(sources[0], is_schedule=True), *(_follow_schedule(each, sources[0]) for each in sources[1:])]
    # An order that is not served has no start, and the ERP must hear of it all the same.
    return {each.table.name: each for each in (*sources, Source(ORDER_STATUS, None, ORDER_STATUS.key))}


def _find_work_key(table: Table, work_keys: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """Return the first of these keys whose columns the table has, or else its own. So a batch is its campaign's."""
    return next((key for key in work_keys if set(key) <= set(table.schema)), table.key)


def _find_start(table: Table) -> Column | None:
    """Return the column `start`, or else the first that holds dates or instants."""
    times = {each.name: each for each in table.columns if each.kind in TIME_KINDS}
    return times.get("start") or next(iter(times.values()), None)


def _follow_schedule(source: Source, schedule: Source) -> Source:
    """Give a table that has no times, such as the ores of each order, the `start` of its work in the schedule."""
    if source.start or not schedule.start or not set(schedule.work_key) <= set(source.table.schema):
        return source
    start = replace(schedule.start, name="start", description="When this work first starts in the schedule.")
    return replace(source, start=start, follows=schedule)
