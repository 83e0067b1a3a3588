"""What a planner's independent check gives back."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str


@dataclass(frozen=True)
class Verdict:
    rules: Mapping[str, str]  # every rule that was applied, with what it demands
    violations: tuple[Violation, ...]
    objective: float | None  # recomputed; None if the plan is too broken to cost

    @property
    def passed(self) -> bool:
        return not self.violations
