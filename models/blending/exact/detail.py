"""How closely a model follows the calendar. Every level is a relaxation of `EXACT`."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Detail:
    # How many of a blend's possible end days the stocks cannot tell apart. With None there are no dates at all.
    span: int | None
    # Moves the grid of spans.
    shift: int = 0
    # Before this day, conveyor loads are whole on every day.
    daily_until: int = 0
    # Before this day, the loads so far are whole on the days that blends end. Elsewhere they may be fractions.
    outlined_until: int = 0
    # The loads of the whole horizon are whole, which decides what ores can be used up by its end.
    whole_totals: bool = False


UNDATED = Detail(None)
EXACT = Detail(1, daily_until=sys.maxsize)
