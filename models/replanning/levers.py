"""The ways to ease a case that has no plan, and those that several planners share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

import polars as pl

from phosplan.models.checking import Row
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import Edit, change, setting
from phosplan.models.tables import Case, Frames
from phosplan.models.view import amount


@dataclass(frozen=True)
class Easing:
    words: str  # a command, with no full stop
    edits: Sequence[Edit]


@dataclass(frozen=True, eq=False)
class Lever:
    """One limit, which can be eased by 1 to `most` steps."""

    limit: str
    most: int
    ease: Callable[[int], Easing]
    need: Callable[[Frames], float] | None = None  # the steps that a plan uses, if that can be told
    settle: Callable[[int, Frames], Easing] | None = None  # a milder form of the same steps, which suits a plan


@dataclass(frozen=True)
class Remedy:
    """Levers of one kind. The best plan of `probe` tells which of them are needed; else all are pulled at first."""

    kind: str
    levers: Sequence[Lever]
    probe: Case | None = None


def switch(limit: str, words: str, edits: Sequence[Edit], need: Callable[[Frames], float] | None = None) -> Lever:
    return Lever(limit, 1, lambda _: Easing(words, edits), need)


def round_step(most: float) -> float:
    """A power of ten, of which `most` is some hundreds."""
    return float(10.0 ** floor(log10(max(most, 1e-6) / 200)))


def by_amount(
    limit: str, most: float, ease: Callable[[float], Easing], need: Callable[[Frames], float] | None = None
) -> Lever:
    step = round_step(most)
    needed = (lambda plan: need(plan) / step) if need else None
    return Lever(limit, ceil(most / step - 1e-9), lambda steps: ease(min(round(steps * step, 9), most)), needed)


def bound_lever(
    what: str, table: str, row: Row, column: str, most: float, unit: str, need: Callable[[Frames], float] | None = None
) -> Lever:
    """Raises a limit by up to `most`, or lowers it if that is negative."""
    sign, verb = (1, "Raise") if most > 0 else (-1, "Lower")

    def ease(by: float) -> Easing:
        value = round(row[column] + sign * by, 9)
        words = f"{verb} {what} by {by:,.10g}{unit}, to {value:,.10g}{unit}"
        return Easing(words, [change(table, row, **{column: value})])

    return by_amount(f"{what}, {row[column]:,.10g}{unit}", abs(most), ease, need)


def unpinning(order: Row, columns: Sequence[str], where: str, need: Callable[[Frames], float]) -> Lever:
    """Empties these columns of an order. `where` is their values in words."""
    name, edit = order["order_id"], change("orders", order, **dict.fromkeys(columns))
    return switch(f"the pin of order {name} to {where}", f"Unpin order {name} from {where}", [edit], need)


def _scheduled(plan: Frames, order: str, column: str) -> pl.Series:
    return plan["schedule"].filter(order_id=order)[column]


def later_ends(case: Case) -> Iterator[Lever]:
    time = Calendar(case)

    def lever(order: Row) -> Lever:
        name, latest = order["order_id"], order["latest_end"]

        def ease(steps: int) -> Easing:
            moved = latest + steps * time.step
            words = f"Let order {name} end {time.span(steps)} later, by {time.at(moved)}"
            return Easing(words, [change("orders", order, latest_end=moved)])

        def need(plan: Frames) -> float:
            return float((max(_scheduled(plan, name, "end")) - latest) / time.step)

        limit = f"the window of order {name}, which closes on {time.at(latest)}"
        return Lever(limit, time.steps(time.end - latest), ease, need)

    return map(lever, case.tables["orders"].filter(pl.col("latest_end") < time.end).iter_rows(named=True))


def earlier_dates(case: Case, event: str, scheduled: str) -> Iterator[Lever]:
    """`event` is start or end, and `scheduled` the column of the schedule that says when it happens."""
    time, column = Calendar(case), f"earliest_{event}"

    def lever(order: Row) -> Lever:
        name, first = order["order_id"], order[column]

        def ease(steps: int) -> Easing:
            moved = first - steps * time.step
            words = f"Let order {name} {event} {time.span(steps)} earlier, from {time.at(moved)}"
            return Easing(words, [change("orders", order, **{column: moved})])

        def need(plan: Frames) -> float:
            return float((first - min(_scheduled(plan, name, scheduled))) / time.step)

        limit = f"the earliest {event} of order {name}, {time.at(first)}"
        return Lever(limit, time.steps(first - time.start), ease, need)

    return map(lever, case.tables["orders"].filter(pl.col(column) > time.start).iter_rows(named=True))


def later_stops(case: Case, resource: str, in_the_way: Callable[[Frames, Row], bool], noun: str = "stop") -> Remedy:
    time = Calendar(case)

    def lever(stop: Row) -> Lever:
        limit, most = f"the {noun} of {stop[resource]} from {time.at(stop['start'])}", time.end - stop["start"]

        def ease(steps: int) -> Easing:
            moved = {name: stop[name] + steps * time.step for name in ("start", "end")}
            words = f"Shift {limit} by {time.span(steps)}, to {time.at(moved['start'])}"
            return Easing(words, [change("maintenance", stop, **moved)])

        steps = time.steps(most) + 1
        return Lever(limit, steps, ease, lambda plan: steps * in_the_way(plan, stop))

    within = case.tables["maintenance"].filter(pl.col("start") <= time.end, pl.col("end") >= time.start)
    return Remedy("stop", [lever(stop) for stop in within.iter_rows(named=True)])


def longer_horizon(case: Case, times: int = 1) -> Remedy:
    """By up to so many times its length."""
    time = Calendar(case)

    def ease(steps: int) -> Easing:
        end = time.end + steps * time.step
        return Easing(
            f"Extend the horizon by {time.span(steps)}, to {time.at(end)}", [setting(case, "horizon_end", end)]
        )

    def need(plan: Frames) -> float:
        return float((max(plan["schedule"]["end"], default=time.end) - time.end) / time.step)

    most = times * (time.steps(time.end - time.start) + 1)
    return Remedy("horizon", [Lever(f"the end of the horizon, {time.at(time.end)}", most, ease, need)])


def fewer_orders(case: Case, with_it: Callable[[Row], Sequence[Edit]] = lambda _: ()) -> Remedy:
    """The last resort. `with_it` gives the edits to other rows that name an order."""

    def lever(order: Row) -> Lever:
        what = f"order {order['order_id']}, for {amount(order['quantity'])} t of {order['product_id']}"
        return switch(what, f"Leave out {what}", [Edit("orders", order, None), *with_it(order)])

    return Remedy("order", [lever(order) for order in case.tables["orders"].sort("quantity").iter_rows(named=True)])
