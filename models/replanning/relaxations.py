"""The ways to ease a case that has no plan, and those that several planners share."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, floor, log10

import polars as pl

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import Edit, change_row, change_setting
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning.time_grid import TimeGrid


def all_or_nothing_limit(
    limit: str, words: str, edits: Sequence[Edit], need: Callable[[Frames], float] | None = None
) -> RelaxableLimit:
    return RelaxableLimit(limit, 1, lambda _: RelaxedLimit(words, edits), need)


def _round_step_size(most: float) -> float:
    """A power of ten, of which `most` is some hundreds."""
    return float(10.0 ** floor(log10(max(most, 1e-6) / 200)))


def amount_limit(
    limit: str, most: float, ease: Callable[[float], RelaxedLimit], need: Callable[[Frames], float] | None = None
) -> RelaxableLimit:
    step = _round_step_size(most)
    needed = (lambda plan: need(plan) / step) if need else None
    return RelaxableLimit(
        limit, ceil(most / step - 1e-9), lambda steps: ease(min(round(steps * step, 9), most)), needed
    )


def column_limit(
    what: str, table: str, row: Row, column: str, most: float, unit: str, need: Callable[[Frames], float] | None = None
) -> RelaxableLimit:
    """Raises a limit by up to `most`, or lowers it if that is negative."""
    sign, verb = (1, "Raise") if most > 0 else (-1, "Lower")

    def ease(by: float) -> RelaxedLimit:
        value = round(row[column] + sign * by, 9)
        words = f"{verb} {what} by {by:,.10g}{unit}, to {value:,.10g}{unit}"
        return RelaxedLimit(words, [change_row(table, row, **{column: value})])

    return amount_limit(f"{what}, {row[column]:,.10g}{unit}", abs(most), ease, need)


def pin_limit(order: Row, columns: Sequence[str], where: str, need: Callable[[Frames], float]) -> RelaxableLimit:
    """Empties these columns of an order. `where` is their values in words."""
    name, edit = order["order_id"], change_row("orders", order, **dict.fromkeys(columns))
    return all_or_nothing_limit(f"the pin of order {name} to {where}", f"Unpin order {name} from {where}", [edit], need)


def _scheduled(plan: Frames, order: str, column: str) -> pl.Series:
    return plan["schedule"].filter(order_id=order)[column]


def latest_end_limits(case: Case) -> Iterator[RelaxableLimit]:
    time = TimeGrid(case)

    def lever(order: Row) -> RelaxableLimit:
        name, latest = order["order_id"], order["latest_end"]

        def ease(steps: int) -> RelaxedLimit:
            moved = latest + steps * time.step
            words = f"Let order {name} end {time.format_duration(steps)} later, by {time.format_time(moved)}"
            return RelaxedLimit(words, [change_row("orders", order, latest_end=moved)])

        def need(plan: Frames) -> float:
            return float((max(_scheduled(plan, name, "end")) - latest) / time.step)

        limit = f"the window of order {name}, which closes on {time.format_time(latest)}"
        return RelaxableLimit(limit, time.count_steps(time.end - latest), ease, need)

    return map(lever, case.tables["orders"].filter(pl.col("latest_end") < time.end).iter_rows(named=True))


def earliest_date_limits(case: Case, event: str, scheduled: str) -> Iterator[RelaxableLimit]:
    """`event` is start or end, and `scheduled` the column of the schedule that says when it happens."""
    time, column = TimeGrid(case), f"earliest_{event}"

    def lever(order: Row) -> RelaxableLimit:
        name, first = order["order_id"], order[column]

        def ease(steps: int) -> RelaxedLimit:
            moved = first - steps * time.step
            words = f"Let order {name} {event} {time.format_duration(steps)} earlier, from {time.format_time(moved)}"
            return RelaxedLimit(words, [change_row("orders", order, **{column: moved})])

        def need(plan: Frames) -> float:
            return float((first - min(_scheduled(plan, name, scheduled))) / time.step)

        limit = f"the earliest {event} of order {name}, {time.format_time(first)}"
        return RelaxableLimit(limit, time.count_steps(first - time.start), ease, need)

    return map(lever, case.tables["orders"].filter(pl.col(column) > time.start).iter_rows(named=True))


def stop_limits(
    case: Case, resource: str, in_the_way: Callable[[Frames, Row], bool], noun: str = "stop"
) -> RelaxationGroup:
    time = TimeGrid(case)

    def lever(stop: Row) -> RelaxableLimit:
        limit, most = f"the {noun} of {stop[resource]} from {time.format_time(stop['start'])}", time.end - stop["start"]

        def ease(steps: int) -> RelaxedLimit:
            moved = {name: stop[name] + steps * time.step for name in ("start", "end")}
            words = f"Shift {limit} by {time.format_duration(steps)}, to {time.format_time(moved['start'])}"
            return RelaxedLimit(words, [change_row("maintenance", stop, **moved)])

        steps = time.count_steps(most) + 1
        return RelaxableLimit(limit, steps, ease, lambda plan: steps * in_the_way(plan, stop))

    within = case.tables["maintenance"].filter(pl.col("start") <= time.end, pl.col("end") >= time.start)
    return RelaxationGroup("stop", [lever(stop) for stop in within.iter_rows(named=True)])


def horizon_limit(case: Case, times: int = 1) -> RelaxationGroup:
    """By up to so many times its length."""
    time = TimeGrid(case)

    def ease(steps: int) -> RelaxedLimit:
        end = time.end + steps * time.step
        return RelaxedLimit(
            f"Extend the horizon by {time.format_duration(steps)}, to {time.format_time(end)}",
            [change_setting(case, "horizon_end", end)],
        )

    def need(plan: Frames) -> float:
        return float((max(plan["schedule"]["end"], default=time.end) - time.end) / time.step)

    most = times * (time.count_steps(time.end - time.start) + 1)
    return RelaxationGroup(
        "horizon", [RelaxableLimit(f"the end of the horizon, {time.format_time(time.end)}", most, ease, need)]
    )


def order_removals(case: Case, with_it: Callable[[Row], Sequence[Edit]] = lambda _: ()) -> RelaxationGroup:
    """The last resort. `with_it` gives the edits to other rows that name an order."""

    def lever(order: Row) -> RelaxableLimit:
        what = f"order {order['order_id']}, for {format_amount(order['quantity'])} t of {order['product_id']}"
        return all_or_nothing_limit(what, f"Leave out {what}", [Edit("orders", order, None), *with_it(order)])

    return RelaxationGroup(
        "order", [lever(order) for order in case.tables["orders"].sort("quantity").iter_rows(named=True)]
    )
