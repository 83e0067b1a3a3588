"""The check's rule on pins, with the tests of whether best_effort had cause to break one."""

from collections.abc import Iterator

from phosplan.models.core.tables import Row
from phosplan.models.lines.check import ships, stocks, timing
from phosplan.models.lines.check.assignments import rows_by_order
from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.port import replay_port
from phosplan.models.lines.check.replay import ReplayedLine, ReplayedLot, replay_schedule

# Tonnes. A pin has cause to move unless it clearly keeps the stocks, so that rounding cannot fail a plan.
_CLEAR_STOCK_SLACK = 1e-5
_TIME_RULES = (
    timing.durations,
    timing.windows,
    timing.work_in_progress,
    timing.one_at_a_time,
    timing.allowed_changeovers,
    ships.loading_times,
    ships.one_ship_at_a_time,
)


def pins(context: CheckContext) -> Iterator[str]:
    """A pinned order keeps its line, mode and start. With best_effort, a pin that cannot be kept may give way."""
    orders, lines = rows_by_order(context), replay_schedule(context).lines
    kept = pinned_work(context)
    for order, rows in orders:
        faults = list(_describe_faults(context, order, rows))
        may_give_way = context.settings["best_effort"] and (
            order["pinned_start"] is not None or all(order["mode_id"] in (None, row["mode_id"]) for row in rows)
        )
        if faults and not (may_give_way and _has_cause(context, order, kept, lines)):
            yield from faults


def pinned_work(context: CheckContext) -> CheckContext:
    """Return the context of the plan that has only the lots and the ships that keep their pinned start."""
    return context.with_decisions(
        [row for order, rows in rows_by_order(context) for row in rows if _is_at_pin(order, row)],
        [loading.row for ship in replay_port(context) if ship.is_at_pin for loading in ship.loadings],
    )


def is_clearly_a_plan(trial: CheckContext) -> bool:
    """Return whether some pinned work, with nothing else planned, keeps the rules on times and stocks."""
    if any(any(rule(trial)) for rule in _TIME_RULES) or not all(map(_has_time_to_set_up, replay_schedule(trial).lots)):
        return False
    if stocks.find_short_cargoes(trial, _CLEAR_STOCK_SLACK):
        return False
    return trial.settings["stocks"] != "enforce" or not stocks.find_forbidden_breaches(trial, _CLEAR_STOCK_SLACK)


def _is_at_pin(order: Row, row: Row) -> bool:
    return order["pinned_start"] == row["start"] and all(
        order[name] in (None, row[name]) for name in ("line_id", "mode_id")
    )


def _describe_faults(context: CheckContext, order: Row, rows: list[Row]) -> Iterator[str]:
    text = context.clock.format_time
    # Without best_effort, the rule on quantities says so.
    if not rows and order["pinned_start"] is not None and order["quantity"] > 0 and context.settings["best_effort"]:
        yield f"Order {order['order_id']} is pinned to start at {text(order['pinned_start'])}, but is left out."
    for row in rows:
        if order["line_id"] not in (None, row["line_id"]):
            yield f"{context.lot_title(row)} is pinned to line {order['line_id']}, but is on {row['line_id']}."
        if order["mode_id"] not in (None, row["mode_id"]):
            yield f"{context.lot_title(row)} is pinned to the mode {order['mode_id']}, but does not run in it."
        if order["pinned_start"] not in (None, row["start"]):
            pinned, start = text(order["pinned_start"]), text(row["start"])
            yield f"{context.lot_title(row)} is pinned to start at {pinned}, but starts at {start}."


def _has_cause(context: CheckContext, order: Row, kept: CheckContext, lines: list[ReplayedLine]) -> bool:
    """Return whether an order could not keep its pin, even with nothing else planned but the pins that are kept."""
    allowed = [
        (line, routing)
        for line in lines
        if order["line_id"] in (None, line.id) and context.transfer(line.id, order) != {}
        for routing in context.routings(line.id, order["product_id"])
        if order["mode_id"] in (None, routing["mode_id"])
    ]
    if order["pinned_start"] is None:
        clock = context.clock
        released = 0 if order["earliest_start"] is None else clock.clip(clock.ceiling(order["earliest_start"]))
        return all(_finish(line, routing, order, max(line.free_from, released)) is None for line, routing in allowed)
    return not any(_fits_at_pin(context, order, line, routing, kept) for line, routing in allowed)


def _finish(line: ReplayedLine, routing: Row, order: Row, first: int) -> int | None:
    return line.calendar.finish_boundary(first, order["quantity"] / line.full_output(routing))


def _fits_at_pin(context: CheckContext, order: Row, line: ReplayedLine, routing: Row, kept: CheckContext) -> bool:
    """Return whether the kept pins, and this order at its pinned start on this line, would be a plan."""
    start = order["pinned_start"]
    if (finish := _finish(line, routing, order, context.clock.floor(start))) is None:
        return False
    row = {name: order[name] for name in ("order_id", "product_id", "quantity")} | {"mode_id": routing["mode_id"]}
    row |= {"line_id": line.id, "lot": 1, "setup_start": start, "start": start, "end": context.clock.boundary(finish)}
    return is_clearly_a_plan(kept.with_decisions([*kept.schedule, row], kept.loadings))


def _has_time_to_set_up(lot: ReplayedLot) -> bool:
    return lot.setup_first is not None and lot.setup_first >= lot.line_free_from
