"""The levels of detail at which the blending MILP can be built. Every level is a relaxation of `EXACT`."""

import sys
from dataclasses import dataclass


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
    # With these days in focus, stocks are balanced before them only on the last day, and after them only now and then.
    focus: range | None = None


# The coarsest level: it chooses sites, routings and blends, with no dates and with fractional loads.
UNDATED = DetailLevel(None)
# The full model: every draw is dated to the day, and every load is whole.
EXACT = DetailLevel(1, whole_loads_until=sys.maxsize)
