"""The levels of detail at which the blending MILP can be built. Every level is a relaxation of `EXACT`."""

import sys
from dataclasses import dataclass

# After the days in focus, a model follows the calendar only to within about this many days.
COARSE_DAYS = 15


@dataclass(frozen=True)
class DetailLevel:
    """Says how finely a model dates the draws of ore, and on which days it keeps conveyor loads whole.

    A coarser level solves faster, and its optimum is a lower bound on the exact one.
    """

    # A blend's possible end days are grouped into spans of this many days, and the stock balances know only in which
    # span it ends. With None the model has no dates at all.
    span_days: int | None
    # Moves the boundaries between the spans earlier by this many days.
    span_shift: int = 0
    # Before this day, conveyor loads are whole on every day.
    whole_loads_until: int = 0
    # Before this day, the cumulative loads are whole where blends begin and end. Elsewhere they may be fractions.
    whole_around_blends_until: int = 0
    # Whether each ore's total of loads over the horizon is whole. That decides which ores can be used up by its end.
    whole_total_loads: bool = False
    # Whether an ore that is used must meet its minimum lot and share.
    minimum_doses: bool = True
    # Whether only so many ores may be left in stock on the last day.
    limits_ores_left: bool = True
    # The days that the model is about, or None for all. Stocks are balanced on the day before them, and after them once
    # in `COARSE_DAYS`. Minimum lots and shares hold only for the blends that may end in them.
    focus: range | None = None


# The coarsest level: it chooses sites, routings and blends, with no dates and with fractional loads.
UNDATED = DetailLevel(None)
# The full model: every draw is dated to the day, and every load is whole.
EXACT = DetailLevel(1, whole_loads_until=sys.maxsize)
