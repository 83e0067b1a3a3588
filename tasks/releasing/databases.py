"""Writes a release to the tables of a database in one transaction, and touches only the rows that it owns."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.reading.urls import DatabaseAddress
from phosplan.tasks.releasing.horizon import Horizon
from phosplan.tasks.releasing.records import TableOutcome
from phosplan.tasks.releasing.replacing import TableRow, inherit_status, plan_replacement
from phosplan.tasks.releasing.rows import SiteColumn, SiteTable
from phosplan.tasks.releasing.sources import RUN_ID
from phosplan.tasks.releasing.transactions import Transaction, open_transaction

_STAGING = "phosplan_staging"


def release_to_database(
    address: DatabaseAddress, tables: Sequence[SiteTable], horizon: Horizon, *, dry_run: bool
) -> list[TableOutcome]:
    """Bring each table into line with the plan. A dry run only works out what that would change."""
    with open_transaction(address, commit=not dry_run) as transaction:
        targets = [_TargetTable(transaction, table) for table in tables]
        for name in sorted({target.name for target in targets}):
            transaction.lock(name)
        stored = _share_status(tables, [target.read_own_rows() for target in targets], horizon)
        replacements = [
            plan_replacement(rows, target.stage_plan(), horizon) for target, rows in zip(targets, stored, strict=True)
        ]
        pairs = list(zip(targets, replacements, strict=True))
        if not dry_run:
            # A later table, such as the ores of each order, may refer to an earlier one.
            for target, change in reversed(pairs):
                transaction.delete(target.name, [row.handle for row in change.remove])
            for target, change in pairs:
                transaction.insert(target.name, target.filled_columns, [row.handle for row in change.add])
    return [
        TableOutcome(
            table.name,
            table.mapping.to,
            len(change.add) + change.unchanged,
            len(change.add),
            len(change.remove),
            tuple(change.warnings),
        )
        for table, change in zip(tables, replacements, strict=True)
    ]


def _share_status(tables: Sequence[SiteTable], stored: list[list[TableRow]], horizon: Horizon) -> list[list[TableRow]]:
    """Return each table's stored rows, with the schedule's status passed on to the other tables of the same work."""
    pairs = list(zip(tables, stored, strict=True))
    for schedule, work in pairs:
        if schedule.source.is_schedule and schedule.mapping.status_column:
            return [
                inherit_status(rows, work, horizon) if table.source.is_detail_of(schedule.source) else rows
                for table, rows in pairs
            ]
    return stored


class _TargetTable:
    """One of the database's tables, within the transaction."""

    def __init__(self, transaction: Transaction, table: SiteTable) -> None:
        self._transaction, self._table, mapping = transaction, table, table.mapping
        self.name = ".".join(map(transaction.quote, mapping.to.split(".")))
        marks = {mapping.owner_column: table.owner}
        if mapping.open_status is not None:
            marks[mapping.status_column] = mapping.open_status
        self._marks = tuple(marks.values())
        self._headings = [*(column.heading for column in table.columns), *filter(None, marks)]
        self.filled_columns = [transaction.quote(heading) for heading in self._headings]

    def read_own_rows(self) -> list[TableRow]:
        """Return the rows that earlier releases have left in the table."""
        transaction, mapping, width = self._transaction, self._table.mapping, len(self._table.columns)
        status = transaction.quote(mapping.status_column) if mapping.status_column else "NULL"
        selected = ", ".join([*self.filled_columns[:width], status, *transaction.row_id])
        query = f"SELECT {selected} FROM {self.name} WHERE {self.filled_columns[width]} = {transaction.marker}"
        return [
            self._describe(row[width + 1 :], row[:width], is_taken_up=self._is_taken_up(row[width]))
            for row in transaction.run(query, [self._table.owner])
        ]

    def stage_plan(self) -> list[TableRow]:
        """Return the plan's rows as the table would hold them, rounded and padded by the types of its columns.

        To learn that, they pass through a temporary table that has the same columns.
        """
        transaction, table, listed = self._transaction, self._table, ", ".join(self.filled_columns)
        has_time_type = transaction.find_time_columns(self.name, self.filled_columns)
        sent = [(*map(_parameter, row.values, table.columns, has_time_type), *self._marks) for row in table.rows]
        transaction.run(f"CREATE TEMP TABLE {_STAGING} AS SELECT 0 AS _place, {listed} FROM {self.name} LIMIT 0")
        transaction.insert(_STAGING, ["_place", *self.filled_columns], [(at, *row) for at, row in enumerate(sent)])
        held = transaction.run(f"SELECT {listed} FROM {_STAGING} ORDER BY _place")
        transaction.run(f"DROP TABLE {_STAGING}")
        staged = []
        for row, parameters, values in zip(table.rows, sent, held, strict=True):
            self._require_same_text((*row.values, *self._marks), values)
            staged.append(self._describe(parameters, values[: len(table.columns)], is_released=row.is_released))
            self._require_same_start(row.start, staged[-1].start)
        return staged

    def _describe(self, handle: tuple[Any, ...], values: Sequence[Any], **facts: Any) -> TableRow:
        cells, source = list(zip(self._table.columns, values, strict=True)), self._table.source
        key = source.work_key
        # The id of the run differs in every release, and does not make a row another.
        content = tuple(value for column, value in cells if column.source != RUN_ID.name)
        ids = {column.source: column.decode(_as_text(value)) for column, value in cells if column.source in key}
        work = tuple(ids[name] for name in key)
        starts = [(column, value) for column, value in cells if source.start and column.source == source.start.name]
        return TableRow(handle, content, work, self._read_start(starts), **facts)

    def _is_taken_up(self, status: object) -> bool | None:
        mapping = self._table.mapping
        if mapping.status_column is None:
            return None
        return ("" if status is None else _as_text(status)) != (mapping.open_status or "").rstrip()

    def _read_start(self, cells: Sequence[tuple[SiteColumn, Any]]) -> datetime | None:
        """Return a row's start from the columns that hold it, such as one for the day and one for the time of day."""
        if not cells or any(value is None for _, value in cells):
            return None
        zone = self._table.plant_zone if cells[0][0].is_daily else self._table.zone
        parts: dict[str, int] = {}
        for column, value in cells:
            read = value if isinstance(value, date | time) else self._parse_time(value, column)
            if isinstance(read, datetime) and read.tzinfo and not column.is_daily:
                return read.astimezone(UTC)
            # A part that a format does not have is read as the least there is.
            for name in ("year", "month", "day", "hour", "minute", "second"):
                parts[name] = max(parts.get(name, 0), getattr(read, name, 1 if name in ("year", "month", "day") else 0))
        year, month, day, hour, minute, second = parts.values()
        return datetime(year, month, day, hour, minute, second, tzinfo=zone).astimezone(UTC)

    def _parse_time(self, value: object, column: SiteColumn) -> datetime:
        try:
            return datetime.strptime(_as_text(value), column.time_format)
        except ValueError:
            raise PhosplanError(
                f"The column {column.heading} of {self._table.mapping.to} has '{value}' in a row of phosplan, which "
                f"is not in the mapping's format {column.time_format}. Correct one of the two."
            ) from None

    def _require_same_text(self, given: Sequence[object], held: Sequence[object]) -> None:
        """Refuse a column whose type would change a text, as one of numbers makes 7 of 007."""
        for heading, text, value in zip(self._headings, given, held, strict=True):
            if isinstance(text, str) and _as_text(value) != text.rstrip():
                raise PhosplanError(
                    f"The column {heading} of {self._table.mapping.to} would change {text!r} into {value}. "
                    "Give it a type for text."
                )

    def _require_same_start(self, given: datetime | None, held: datetime | None) -> None:
        """Refuse a mapping that loses part of a start, since a later release could not tell past work from future."""
        zone = self._table.zone
        # On the clock's face, since an hour that the clocks repeat is written the same both times.
        if given and held and len({f"{each.astimezone(zone):%Y-%m-%d %H:%M}" for each in (given, held)}) > 1:
            raise PhosplanError(
                f"{self._table.mapping.to} would not keep the whole start {given.astimezone(zone):%Y-%m-%d %H:%M}, "
                "by which a later release tells past work from future. Give its day and its time, in one column or two."
            )


def _parameter(value: object, column: SiteColumn, has_time_type: bool) -> object:
    """Return a value to send. Dates and instants go as text, which a column of their type reads with the offset."""
    if isinstance(value, date):
        return str(value) if has_time_type else value.strftime(column.time_format)
    return value


def _as_text(value: object) -> str:
    """Return a stored value as text, without the spaces that pad a column of fixed width."""
    return str(value).lower() if isinstance(value, bool) else str(value).rstrip()
