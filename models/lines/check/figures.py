"""The check's rules that the published figures agree with its replay of the schedule. Each yields its violations."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from phosplan.models.core.check_clock import instants_to_microseconds
from phosplan.models.core.checking import describe_unreadable_table
from phosplan.models.core.tables import Row, Table
from phosplan.models.lines.check.context import (
    FIGURE_COLUMNS,
    FIGURE_TOLERANCE,
    RELATIVE_TOLERANCE,
    STOCK_SLACK,
    CheckContext,
)
from phosplan.models.lines.check.liberties import unserved_costs
from phosplan.models.lines.check.port import replay_port
from phosplan.models.lines.check.replay import ReplayedLine, ReplayedLot, replay_schedule
from phosplan.models.lines.check.stock_balance import replay_stocks
from phosplan.models.lines.check.stocks import Breach, find_breaches
from phosplan.models.lines.result_tables import ALERTS, CONSUMPTION, COSTS, STOCKS, STORAGE, UTILISATION


def schedule_figures(context: CheckContext) -> Iterator[str]:
    """Each lot's cost, lateness, pull and transfer agree with the replay."""
    rows = [
        lot.row
        | {"cost": sum(lot.costs.values()), "late_hours": lot.late_hours, "pull_hours": lot.pull_hours}
        | ({"to_plant": lot.transfer["to_plant"], "arrival": lot.arrival} if lot.transfer else {})
        for lot in replay_schedule(context).lots
    ]
    schema = instants_to_microseconds(FIGURE_COLUMNS.frame([])).schema
    return _disagreements(context, FIGURE_COLUMNS, pl.DataFrame(rows, schema=schema))


def published_costs(context: CheckContext) -> Iterator[str]:
    """The costs table has each order's terms as in the replay, or its price if it is left out, and each demurrage."""
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for lot in replay_schedule(context).lots:
        for term, cost in lot.costs.items():
            totals[lot.row["order_id"], term] += cost
    totals |= {(order, "unserved"): cost for order, cost in unserved_costs(context).items()}
    totals |= {(ship.id, "demurrage"): ship.demurrage for ship in replay_port(context) if ship.loadings}
    rows = [{"order_id": order, "term": term, "cost": cost} for (order, term), cost in totals.items()]
    return _disagreements(context, COSTS, COSTS.frame(rows))


def published_utilisation(context: CheckContext) -> Iterator[str]:
    """The utilisation table has every line's hours, as in the replay."""
    replay = replay_schedule(context)
    rows = [_utilisation_row(context, line, [lot for lot in replay.lots if lot.line is line]) for line in replay.lines]
    return _disagreements(context, UTILISATION, UTILISATION.frame(rows))


def published_curves(context: CheckContext) -> Iterator[str]:
    """The consumption, stocks and storage tables agree with the replay in every period."""
    balance = replay_stocks(context)
    curves: dict[Table, list[Row]] = {
        CONSUMPTION: [{"material_id": material, "tonnes": used} for material, used in balance.consumption.items()],
        STOCKS: [
            {"item_id": item[0], "quantity": stock, "capacity": balance.capacity(item), "plant_id": item[1]}
            for item, stock in balance.stocks.items()
        ],
        STORAGE: [
            {
                "family_id": each[0],
                "quantity": balance.stored(each),
                "capacity": balance.room(each),
                "plant_id": each[1],
            }
            for each in balance.areas
        ],
    }
    for table, columns in curves.items():
        yield from _disagreements(context, table, _curve_table(context, table, columns))


def published_alerts(context: CheckContext) -> Iterator[str]:
    """The alerts table lists every breach of a stock limit once, with its time and size, and nothing else."""
    if fault := describe_unreadable_table(context.plan, ALERTS):
        yield fault
        return
    unlisted = {(breach.kind, *breach.place, breach.start): breach for breach in find_breaches(context)}
    for alert in context.result_table(ALERTS).to_dicts():
        breach = unlisted.pop((alert["kind"], alert["item_id"], alert["plant_id"], alert["start"]), None)
        if breach is None:
            yield f"The alerts table has a row too many: {_format_key(context, ALERTS, alert)}."
        elif not _matches_breach(alert, breach):
            yield f"{breach.describe(context)}, but its alert has another end, worst time or size."
    for breach in unlisted.values():
        yield f"{breach.describe(context)}, and has no alert."


def _matches_breach(alert: Row, breach: Breach) -> bool:
    """Return whether an alert has a breach's end and size, and names a time at which it is at its worst."""
    sizes = (alert["tonnes"], breach.excess.get(alert["worst_time"]))
    near = (size is not None and abs(size - breach.worst) <= STOCK_SLACK + FIGURE_TOLERANCE for size in sizes)
    return alert["end"] == breach.end and all(near)


def _utilisation_row(context: CheckContext, line: ReplayedLine, lots: list[ReplayedLot]) -> Row:
    worked, available = line.calendar.working_periods_before, len(line.calendar.working_periods)
    periods = Counter(
        in_progress=worked(line.free_from),
        production=sum(worked(lot.last) - worked(lot.first) for lot in lots),
        setup=sum(lot.setup_periods for lot in lots),
    )
    busy = periods.total()
    periods.update(idle=available - busy, stopped=context.clock.period_count - available)
    hours = {f"{use}_hours": count * context.clock.period_hours for use, count in periods.items()}
    return {"line_id": line.id, **hours, "utilisation": busy / available if available else 0.0}


def _curve_table(context: CheckContext, table: Table, curves: list[Row]) -> pl.DataFrame:
    """Build the rows of a table by item and period. Each column is a curve, or one value for all periods."""
    empty = instants_to_microseconds(table.frame([]))
    if not curves:
        return empty
    ends = context.clock.period_ends
    columns = {"time": pl.Series(np.tile(ends, len(curves)))}
    for name in curves[0]:
        values = [curve[name] for curve in curves]
        if table.schema[name] == pl.String:
            columns[name] = pl.Series(values, dtype=pl.String).gather(np.repeat(np.arange(len(curves)), len(ends)))
        else:
            figures = np.concatenate([np.full(len(ends), each, float) for each in values])
            columns[name] = pl.Series(figures, nan_to_null=True)
    return pl.DataFrame(columns).select(empty.columns).cast(empty.schema)


def _disagreements(context: CheckContext, table: Table, replayed: pl.DataFrame) -> Iterator[str]:
    """Yield how a published table differs from the replayed one.

    Only the first row of each kind of fault is named, since one wrong lot can spoil thousands.
    """
    if fault := describe_unreadable_table(context.plan, table):
        yield fault
        return
    published, key = context.result_table(table), list(table.key)
    if _agree_row_by_row(replayed, published, key):
        return
    for fault, rows in (
        ("lacks a row", replayed.join(published, on=key, how="anti", nulls_equal=True, maintain_order="left")),
        ("has a row too many", published.join(replayed, on=key, how="anti", nulls_equal=True, maintain_order="left")),
        ("repeats a row", published.filter(~pl.struct(key).is_first_distinct())),
    ):
        if rows.height:
            first = _format_key(context, table, rows.row(0, named=True))
            yield f"The {table.name} table {fault}: {first}{_count_of_others(rows)}."
    both = replayed.join(
        published.unique(key, keep="first"), on=key, suffix="_published", nulls_equal=True, maintain_order="left"
    )
    for column in (name for name in replayed.columns if name not in key):
        if (rows := both.filter(~_agree(both[column], both[f"{column}_published"]))).height:
            row = rows.row(0, named=True)
            yield (
                f"The {table.name} table has {column} {_format_figure(row[f'{column}_published'])} instead of "
                f"{_format_figure(row[column])} for {_format_key(context, table, row)}{_count_of_others(rows)}."
            )


def _agree_row_by_row(replayed: pl.DataFrame, published: pl.DataFrame, key: list[str]) -> bool:
    """Return whether two tables have the same keys and figures. That is much quicker to tell than how they differ."""
    if replayed.height != published.height:
        return False
    if not replayed[key].equals(published[key]):
        replayed, published = replayed.sort(key), published.sort(key)
    figures = (_all_agree(replayed[name], published[name]) for name in replayed.columns if name not in key)
    return replayed[key].equals(published[key]) and all(figures)


def _all_agree(replayed: pl.Series, published: pl.Series) -> bool:
    """Return `_agree(...).all()`. Every drag on the board waits for this, so the usual cases take a quicker way."""
    if replayed.equals(published):
        return True
    if replayed.dtype.is_float() and not (replayed.has_nulls() or published.has_nulls()):
        return np.allclose(published.to_numpy(), replayed.to_numpy(), RELATIVE_TOLERANCE, FIGURE_TOLERANCE)
    return _agree(replayed, published).all()


def _agree(replayed: pl.Series, published: pl.Series) -> pl.Series:
    """Return whether each pair of values is the same, apart from the rounding of a figure."""
    same = replayed.eq_missing(published)
    if not replayed.dtype.is_float():
        return same
    return same | ((published - replayed).abs() <= FIGURE_TOLERANCE + RELATIVE_TOLERANCE * replayed.abs()).fill_null(
        False
    )


def _format_key(context: CheckContext, table: Table, row: Row) -> str:
    instants = [name for name in table.key if table.schema[name] == pl.Datetime and row[name] is not None]
    shown = [name for name in table.key if name in table.required_key or row[name] is not None]
    return ", ".join(context.clock.format_time(row[name]) if name in instants else str(row[name]) for name in shown)


def _format_figure(value: float | str | None) -> str:
    return "empty" if value is None else value if isinstance(value, str) else f"{value:,.3f}"


def _count_of_others(rows: pl.DataFrame) -> str:
    return f" (and {rows.height - 1:,} more)" if rows.height > 1 else ""
