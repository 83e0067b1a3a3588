"""Replays the loading of the ships, for the check. The rows must be complete and on period boundaries."""

from collections import defaultdict
from functools import lru_cache

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR, to_microseconds
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.calendar import Calendar, Curve, whole_periods
from phosplan.models.lines.check.context import CheckContext


class ReplayedLoading:
    """A row of the loadings. `finish` is the period boundary at which it really ends, or None after the horizon."""

    def __init__(self, context: CheckContext, row: Row, calendar: Calendar) -> None:
        berth, clock = context.row("berths", berth_id=row["berth_id"]), context.clock
        self.row, self.calendar, self.plant = row, calendar, context.plant_of(berth)
        self.first, self.last = clock.floor(row["start"]), clock.floor(row["end"])
        self._per_period: float = berth["tonnes_per_hour"] * clock.period_hours
        self.finish = calendar.finish_boundary(self.first, row["quantity"] / self._per_period)

    def tonnes(self) -> Curve:
        """Return the tonnes loaded in each calendar period, from its first."""
        tonnes = self.calendar.rate_factors[self.first : self.finish] * self._per_period
        if self.finish is not None:
            tonnes[-1] = self.row["quantity"] - tonnes[:-1].sum()
        return tonnes


class ReplayedShip:
    """A ship that has a cargo, with its loadings in the order of their starts."""

    def __init__(self, context: CheckContext, row: Row, loadings: list[ReplayedLoading]) -> None:
        self.context, self.row, self.loadings, self.id = context, row, loadings, row["ship_id"]
        self.cargoes = _cargoes(context, row)
        self.laytime_end: int = row["arrival"] + round(row["laytime_hours"] * MICROSECONDS_PER_HOUR)
        self.release: int = max(row["arrival"], row["earliest_start"] or row["arrival"])

    @property
    def products_by_size(self) -> list[str]:
        """The products that it takes, the largest cargo first."""
        return sorted(self.cargoes, key=lambda product: (-self.cargoes[product], product))

    @property
    def is_at_pin(self) -> bool:
        """Whether it has a pinned start, and starts then at a berth that its pin allows."""
        first = self.loadings[0].row if self.loadings else None
        return bool(
            first and first["start"] == self.row["pinned_start"] and self.row["berth_id"] in (None, first["berth_id"])
        )

    @property
    def demurrage_hours(self) -> float:
        """The clock hours from the end of its laytime to the end of its loading, or 0 if there are none."""
        end = max((loading.row["end"] for loading in self.loadings), default=self.laytime_end)
        return float(max(end - self.laytime_end, 0) / MICROSECONDS_PER_HOUR)

    @property
    def demurrage(self) -> float:
        """The cost of those hours, which counts only if the objective is cost."""
        is_priced = self.context.settings["objective"] == "cost"
        return float(self.demurrage_hours * self.row["demurrage_per_hour"]) if is_priced else 0.0

    @property
    def can_wait(self) -> bool:
        """Whether it may be left to a later plan.

        That is so if it arrives or may start only after the horizon. If its laytime ends after the horizon, it is so
        with best_effort, or if no berth could finish it in time.
        """
        end, is_free = to_microseconds(self.context.settings["horizon_end"]), self.row["pinned_start"] is None
        if self.laytime_end > end and self.context.settings["best_effort"]:
            return True
        return is_free and (self.release >= end or (self.laytime_end > end and not self._could_be_finished()))

    def may_use(self, berth: Row) -> bool:
        """Return whether a berth is at the plant that the ship asks for."""
        return self.context.wanted_at(self.row) in (None, self.context.plant_of(berth))

    def _could_be_finished(self) -> bool:
        context, clock = self.context, self.context.clock
        for berth in context.input["berths"]:
            if self.may_use(berth) and self.row["berth_id"] in (None, berth["berth_id"]):
                per_period = berth["tonnes_per_hour"] * clock.period_hours
                periods = sum(max(whole_periods(tonnes / per_period), 1) for tonnes in self.cargoes.values())
                first = clock.clip(clock.ceiling(self.release))
                if Calendar(context, berth["berth_id"]).finish_boundary(first, periods) is not None:
                    return True
        return False


@lru_cache(maxsize=1)
def replay_port(context: CheckContext) -> list[ReplayedShip]:
    """Return each ship that has a cargo, with its loadings. It is cached, since several rules need it."""
    calendars = {berth["berth_id"]: Calendar(context, berth["berth_id"]) for berth in context.input["berths"]}
    loadings = defaultdict(list)
    for row in sorted(context.loadings, key=lambda row: (row["start"], row["end"])):
        loadings[row["ship_id"]].append(ReplayedLoading(context, row, calendars[row["berth_id"]]))
    ships = (ship for ship in context.input["ships"] if _cargoes(context, ship))
    return [ReplayedShip(context, ship, loadings[ship["ship_id"]]) for ship in ships]


def _cargoes(context: CheckContext, ship: Row) -> dict[str, float]:
    """Return the tonnes that a ship takes, by product."""
    rows = context.rows("cargoes", ship_id=ship["ship_id"])
    return {row["product_id"]: row["quantity"] for row in rows if row["quantity"] > 0}
