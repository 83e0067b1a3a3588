"""Do the published figures agree with the replay?"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from phosplan.models.core.check_clock import instants_to_microseconds
from phosplan.models.core.checking import describe_unreadable_table
from phosplan.models.core.tables import Row, Table
from phosplan.models.lines.check.context import FIGURES, RELATIVE_ROUNDING, ROUNDING, STOCK_SLACK, Books
from phosplan.models.lines.check.ledger import ledger
from phosplan.models.lines.check.replay import Line, Lot, replay
from phosplan.models.lines.check.stocks import Breach, breaches
from phosplan.models.lines.result_tables import ALERTS, CONSUMPTION, COSTS, STOCKS, STORAGE, UTILISATION


def schedule_figures(books: Books) -> Iterator[str]:
    """Each lot's cost, lateness and pull agree with the replay."""
    rows = [
        lot.job | {"cost": sum(lot.costs.values()), "late_hours": lot.late_hours, "pull_hours": lot.pull_hours}
        for lot in replay(books).lots
    ]
    return _disagreements(books, FIGURES, FIGURES.frame(rows))


def published_costs(books: Books) -> Iterator[str]:
    """The costs table has every order's three terms, as in the replay."""
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for lot in replay(books).lots:
        for term, cost in lot.costs.items():
            totals[lot.job["order_id"], term] += cost
    rows = [{"order_id": order, "term": term, "cost": cost} for (order, term), cost in totals.items()]
    return _disagreements(books, COSTS, COSTS.frame(rows))


def published_utilisation(books: Books) -> Iterator[str]:
    """The utilisation table has every line's hours, as in the replay."""
    played = replay(books)
    rows = [_hours(books, line, [lot for lot in played.lots if lot.line is line]) for line in played.lines]
    return _disagreements(books, UTILISATION, UTILISATION.frame(rows))


def published_curves(books: Books) -> Iterator[str]:
    """The consumption, stocks and storage tables agree with the replay in every period."""
    kept = ledger(books)
    curves: dict[Table, dict[str, dict[str, Any]]] = {
        CONSUMPTION: {material: {"tonnes": used} for material, used in kept.consumption.items()},
        STOCKS: {item: {"quantity": stock, "capacity": kept.capacity(item)} for item, stock in kept.stocks.items()},
        STORAGE: {family: {"quantity": kept.stored(family), "capacity": kept.room(family)} for family in kept.members},
    }
    for table, by_item in curves.items():
        yield from _disagreements(books, table, _over_time(books, table, by_item))


def published_alerts(books: Books) -> Iterator[str]:
    """The alerts table lists every breach of a stock limit once, with its time and size, and nothing else."""
    if fault := describe_unreadable_table(books.plan, ALERTS):
        yield fault
        return
    unlisted = {(breach.kind, breach.item, breach.start): breach for breach in breaches(books)}
    for alert in books.result_table(ALERTS).to_dicts():
        breach = unlisted.pop((alert["kind"], alert["item_id"], alert["start"]), None)
        if breach is None:
            yield f"The alerts table has a row too many: {_key_text(books, ALERTS, alert)}."
        elif not _describes(alert, breach):
            yield f"{breach.words(books)}, but its alert has another end, worst time or size."
    for breach in unlisted.values():
        yield f"{breach.words(books)}, and has no alert."


def _describes(alert: Row, breach: Breach) -> bool:
    sizes = (alert["tonnes"], breach.excess.get(alert["worst_time"]))
    near = (size is not None and abs(size - breach.worst) <= STOCK_SLACK + ROUNDING for size in sizes)
    return alert["end"] == breach.end and all(near)


def _hours(books: Books, line: Line, lots: list[Lot]) -> Row:
    worked, available = line.calendar.worked, len(line.calendar.working)
    periods = Counter(
        in_progress=worked(line.free),
        production=sum(worked(lot.last) - worked(lot.first) for lot in lots),
        setup=sum(lot.setup_periods for lot in lots),
    )
    busy = periods.total()
    periods.update(idle=available - busy, stopped=books.clock.period_count - available)
    hours = {f"{use}_hours": count * books.clock.period_hours for use, count in periods.items()}
    return {"line_id": line.id, **hours, "utilisation": busy / available if available else 0.0}


def _over_time(books: Books, table: Table, by_item: Mapping[str, Mapping[str, Any]]) -> pl.DataFrame:
    """The rows of a curve table. Each figure is a curve, or one value for all periods."""
    empty = instants_to_microseconds(table.frame([]))
    parts = [
        pl.DataFrame({table.key[0]: item, "time": books.clock.period_ends, **figures}).cast(empty.schema)
        for item, figures in by_item.items()
    ]
    return pl.concat([empty, *parts])


def _disagreements(books: Books, table: Table, replayed: pl.DataFrame) -> Iterator[str]:
    """The first row of each kind of fault, since one wrong lot can spoil thousands."""
    if fault := describe_unreadable_table(books.plan, table):
        yield fault
        return
    published, key = books.result_table(table), list(table.key)
    for fault, rows in (
        ("lacks a row", replayed.join(published, on=key, how="anti", maintain_order="left")),
        ("has a row too many", published.join(replayed, on=key, how="anti", maintain_order="left")),
        ("repeats a row", published.filter(~pl.struct(key).is_first_distinct())),
    ):
        if rows.height:
            yield f"The {table.name} table {fault}: {_key_text(books, table, rows.row(0, named=True))}{_more(rows)}."
    both = replayed.join(published.unique(key, keep="first"), on=key, suffix="_published", maintain_order="left")
    for column in (name for name in replayed.columns if name not in key):
        if (rows := both.filter(~_agree(pl.col(column), pl.col(f"{column}_published")))).height:
            row = rows.row(0, named=True)
            yield (
                f"The {table.name} table has {column} {_figure(row[f'{column}_published'])} instead of "
                f"{_figure(row[column])} for {_key_text(books, table, row)}{_more(rows)}."
            )


def _agree(replayed: pl.Expr, published: pl.Expr) -> pl.Expr:
    close = (published - replayed).abs() <= ROUNDING + RELATIVE_ROUNDING * replayed.abs()
    return close.fill_null(replayed.is_null() & published.is_null())


def _key_text(books: Books, table: Table, row: Row) -> str:
    instants = [name for name in table.key if table.schema[name] == pl.Datetime and row[name] is not None]
    return ", ".join(books.clock.format_time(row[name]) if name in instants else str(row[name]) for name in table.key)


def _figure(value: float | None) -> str:
    return "empty" if value is None else f"{value:,.3f}"


def _more(rows: pl.DataFrame) -> str:
    return f" (and {rows.height - 1:,} more)" if rows.height > 1 else ""
