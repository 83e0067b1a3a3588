"""Builds the relaxable limits that several planners share, such as due dates, stops and the end of the horizon."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import ceil, floor, log10

import polars as pl

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.edits import Edit, change_row, change_setting
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning.time_grid import TimeGrid


def all_or_nothing_limit(
    description: str, instruction: str, edits: Sequence[Edit], steps_used: Callable[[Frames], float] | None = None
) -> RelaxableLimit:
    """Return a limit that is relaxed in one step, by these edits."""
    return RelaxableLimit(description, 1, lambda _: RelaxedLimit(instruction, edits), steps_used)


def _round_step_size(most: float) -> float:
    """Return a power of ten that divides `most` into 200 to 2,000 steps."""
    return float(10.0 ** floor(log10(max(most, 1e-6) / 200)))


def amount_limit(
    description: str,
    most: float,
    relax: Callable[[float], RelaxedLimit],
    amount_used: Callable[[Frames], float] | None = None,
) -> RelaxableLimit:
    """Return a limit that is relaxed by an amount of up to `most`, in round steps such as 10 t."""
    step = _round_step_size(most)
    steps_used = (lambda plan: amount_used(plan) / step) if amount_used else None
    return RelaxableLimit(
        description, ceil(most / step - 1e-9), lambda steps: relax(min(round(steps * step, 9), most)), steps_used
    )


def column_limit(
    what: str,
    table: str,
    row: Row,
    column: str,
    most: float,
    unit: str,
    amount_used: Callable[[Frames], float] | None = None,
) -> RelaxableLimit:
    """Return a limit that is one cell of the input. It is raised by up to `most`, or lowered if that is negative.

    `what` names the limit in a sentence, and `unit` is written straight after each number, as in " t".
    """
    sign, verb = (1, "Raise") if most > 0 else (-1, "Lower")

    def relax(by: float) -> RelaxedLimit:
        value = round(row[column] + sign * by, 9)
        instruction = f"{verb} {what} by {by:,.10g}{unit}, to {value:,.10g}{unit}"
        return RelaxedLimit(instruction, [change_row(table, row, **{column: value})])

    return amount_limit(f"{what}, {row[column]:,.10g}{unit}", abs(most), relax, amount_used)


def pin_limit(order: Row, columns: Sequence[str], where: str, steps_used: Callable[[Frames], float]) -> RelaxableLimit:
    """Return an order's pin as a limit, which is relaxed by emptying these columns. `where` is the pin in words."""
    name, edit = order["order_id"], change_row("orders", order, **dict.fromkeys(columns))
    return all_or_nothing_limit(
        f"the pin of order {name} to {where}", f"Unpin order {name} from {where}", [edit], steps_used
    )


def _scheduled(plan: Frames, order: str, column: str | pl.Expr) -> pl.Series:
    return plan["schedule"].filter(order_id=order).select(column).to_series()


def latest_end_limits(case: Case, scheduled: str | pl.Expr = "end") -> Iterator[RelaxableLimit]:
    """Return the `latest_end` of each order as a limit that can move later, up to the end of the horizon.

    `scheduled` is the column of the schedule that the date holds for.
    """
    grid = TimeGrid(case)

    def limit_of(order: Row) -> RelaxableLimit:
        name, latest = order["order_id"], order["latest_end"]

        def relax(steps: int) -> RelaxedLimit:
            moved = latest + steps * grid.step
            instruction = f"Let order {name} end {grid.format_duration(steps)} later, by {grid.format_time(moved)}"
            return RelaxedLimit(instruction, [change_row("orders", order, latest_end=moved)])

        def steps_used(plan: Frames) -> float:
            return float((max(_scheduled(plan, name, scheduled), default=latest) - latest) / grid.step)

        description = f"the window of order {name}, which closes on {grid.format_time(latest)}"
        return RelaxableLimit(description, grid.count_steps(grid.end - latest), relax, steps_used)

    return map(limit_of, case.tables["orders"].filter(pl.col("latest_end") < grid.end).iter_rows(named=True))


def earliest_date_limits(case: Case, event: str, scheduled: str | pl.Expr) -> Iterator[RelaxableLimit]:
    """Return each order's `earliest_start` or `earliest_end` as a limit that can move earlier.

    `event` is "start" or "end", and `scheduled` is the column of the schedule that says when it happens.
    """
    grid, column = TimeGrid(case), f"earliest_{event}"

    def limit_of(order: Row) -> RelaxableLimit:
        name, first = order["order_id"], order[column]

        def relax(steps: int) -> RelaxedLimit:
            moved = first - steps * grid.step
            instruction = (
                f"Let order {name} {event} {grid.format_duration(steps)} earlier, from {grid.format_time(moved)}"
            )
            return RelaxedLimit(instruction, [change_row("orders", order, **{column: moved})])

        def steps_used(plan: Frames) -> float:
            return float((first - min(_scheduled(plan, name, scheduled), default=first)) / grid.step)

        description = f"the earliest {event} of order {name}, {grid.format_time(first)}"
        return RelaxableLimit(description, grid.count_steps(first - grid.start), relax, steps_used)

    return map(limit_of, case.tables["orders"].filter(pl.col(column) > grid.start).iter_rows(named=True))


def stop_limits(
    case: Case, resource: str, is_in_the_way: Callable[[Frames, Row], bool], noun: str = "stop"
) -> RelaxationGroup:
    """Return each stop of `maintenance` as a limit that can be shifted later, if need be past the horizon.

    `resource` is the column that names what is stopped. `is_in_the_way` says whether a plan uses a stop's time.
    """
    grid = TimeGrid(case)

    def limit_of(stop: Row) -> RelaxableLimit:
        description = f"the {noun} of {stop[resource]} from {grid.format_time(stop['start'])}"

        def relax(steps: int) -> RelaxedLimit:
            moved = {name: stop[name] + steps * grid.step for name in ("start", "end")}
            instruction = f"Shift {description} by {grid.format_duration(steps)}, to {grid.format_time(moved['start'])}"
            return RelaxedLimit(instruction, [change_row("maintenance", stop, **moved)])

        steps = grid.count_steps(grid.end - stop["start"]) + 1
        return RelaxableLimit(description, steps, relax, lambda plan: steps * is_in_the_way(plan, stop))

    within = case.tables["maintenance"].filter(pl.col("start") <= grid.end, pl.col("end") >= grid.start)
    return RelaxationGroup("stop", [limit_of(stop) for stop in within.iter_rows(named=True)])


def horizon_limit(
    case: Case, times: int = 1, list_ends: Callable[[Frames], Iterable[Moment]] = lambda plan: plan["schedule"]["end"]
) -> RelaxationGroup:
    """Return the end of the horizon as a limit that can move later, by up to `times` the horizon's length.

    `list_ends` gives the times of a plan that must lie within the horizon.
    """
    grid = TimeGrid(case)

    def relax(steps: int) -> RelaxedLimit:
        end = grid.end + steps * grid.step
        return RelaxedLimit(
            f"Extend the horizon by {grid.format_duration(steps)}, to {grid.format_time(end)}",
            [change_setting(case, "horizon_end", end)],
        )

    def steps_used(plan: Frames) -> float:
        return float((max(list_ends(plan), default=grid.end) - grid.end) / grid.step)

    most = times * (grid.count_steps(grid.end - grid.start) + 1)
    return RelaxationGroup(
        "horizon", [RelaxableLimit(f"the end of the horizon, {grid.format_time(grid.end)}", most, relax, steps_used)]
    )


def order_removals(case: Case, related_edits: Callable[[Row], Sequence[Edit]] = lambda _: ()) -> RelaxationGroup:
    """Return each order as a limit that is relaxed by leaving the order out. This is the last resort.

    `related_edits` gives the edits to the rows of other tables that name an order.
    """

    def limit_of(order: Row) -> RelaxableLimit:
        what = f"order {order['order_id']}, for {format_amount(order['quantity'])} t of {order['product_id']}"
        return all_or_nothing_limit(what, f"Leave out {what}", [Edit("orders", order, None), *related_edits(order)])

    return RelaxationGroup(
        "order",
        [limit_of(order) for order in case.tables["orders"].sort("quantity").iter_rows(named=True)],
        drops_demand=True,
    )
