"""What the pipeline needs of a planner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from phosplan.models.checking import Verdict
from phosplan.models.replanning.hooks import Replanner
from phosplan.models.solving import Solution, SolveOptions
from phosplan.models.tables import SETTINGS, Case, Column, Frames, Table
from phosplan.models.view import View


@dataclass(frozen=True)
class Planner:
    name: str
    purpose: str
    settings: tuple[Column, ...]
    inputs: tuple[Table, ...]
    results: tuple[Table, ...]  # `schedule` comes first
    derive: Callable[[Case], Any]
    solve: Callable[[Any, SolveOptions], Solution]
    check: Callable[[Case, Frames], Verdict]
    view: Callable[[Case, Frames], View]
    replanner: Replanner
    shared_rules: tuple[str, ...] = ()  # folders of sql/, beside its own
    # From a run's published tables, the plan at one point of its trade-off.
    choose: Callable[[Any, Frames, int], Solution] | None = None

    @property
    def tables(self) -> dict[str, Table]:
        """Its input, by name."""
        return {table.name: table for table in self.inputs}

    @property
    def settings_table(self) -> Table:
        """The settings as a table of one row."""
        return Table(SETTINGS.name, SETTINGS.description, self.settings)
