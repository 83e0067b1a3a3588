"""A solution of a `Problem`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phosplan.models.blending.problem import Counts, Floats, Mode, Option, Ore, Site


@dataclass(frozen=True, eq=False)
class Work:
    """How one order is made."""

    mode: Mode
    blend_end: int
    end: int
    tonnes: Floats  # by the site's ores
    additions: Floats | None  # q1, q2 and q3 of a calcined order
    grades: Floats  # of all that is delivered, by component

    @property
    def blend_start(self) -> int:
        return self.blend_end - self.mode.blend_days + 1


@dataclass(frozen=True, eq=False)
class Plan:
    objective: float
    options: tuple[Option, ...]
    work: tuple[Work, ...]
    loads: Mapping[Ore, Counts]  # 0 or 1, by day

    def loads_so_far(self) -> dict[tuple[Ore, int], int]:
        return {(ore, day): n for ore, loads in self.loads.items() for day, n in enumerate(loads.cumsum().tolist())}

    def drawn(self, site: Site) -> Floats:
        """Tonnes blended, by ore and day."""
        tonnes = np.array([ore.committed for ore in site.ores]).reshape(len(site.ores), len(site.conveyors))
        for work in self.work:
            if work.mode.site is site:
                tonnes[:, work.blend_start : work.blend_end + 1] += work.tonnes[:, None] / work.mode.blend_days
        return tonnes

    def stocks(self, site: Site) -> Floats:
        """The secondary stock at the end of the day, by ore and day."""
        change = -self.drawn(site)
        for row, ore in zip(change, site.ores, strict=True):
            row += self.loads[ore] * site.load
            row[0] += ore.opening_stock
        return change.cumsum(axis=1)
