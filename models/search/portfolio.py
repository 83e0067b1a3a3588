"""Threads that look for plans and bounds side by side, until the two meet or the time is up."""

import atexit
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from threading import Event, Lock, Thread
from time import monotonic
from typing import Generic, Protocol, TypeVar
from weakref import WeakSet

from phosplan.models.core.solutions import Progress, Solution, SolveOptions, Status, plan_status


class HasObjective(Protocol):
    @property
    def objective(self) -> float: ...


NOT_REPEATABLE_NOTE = " The time limit cut the work short, so this seed may not repeat the plan."

Plan = TypeVar("Plan", bound=HasObjective)

_STARTED: WeakSet[Thread] = WeakSet()
_WIND_DOWN_SECONDS = 5.0


@atexit.register
def _wind_down() -> None:
    """A thread that is still inside a solver when Python exits aborts the process."""
    deadline = monotonic() + _WIND_DOWN_SECONDS
    for thread in list(_STARTED):
        thread.join(max(deadline - monotonic(), 0))


@dataclass
class Portfolio(Generic[Plan]):
    deadline: float
    # Searching ends a little before the deadline, which leaves time to round off the last plan.
    search_deadline: float
    target_gap: float
    plan: Plan | None = None
    bound: float = 0.0  # for the whole problem; infinite once it is proven infeasible
    infeasibility_reason: str = ""
    stops_early: bool = True  # False where the plan must not depend on which thread is faster
    finished: Event = field(default_factory=Event)
    _lock: Lock = field(default_factory=Lock)

    @property
    def cutoff(self) -> float:
        """What has a bound of this or more cannot improve on the plan by enough to matter."""
        return inf if self.plan is None else self.plan.objective - self.target_gap * max(self.plan.objective, 1.0)

    @property
    def is_over(self) -> bool:
        return self.finished.is_set() or monotonic() >= self.search_deadline

    def submit_plan(self, plan: Plan) -> None:
        with self._lock:
            if self.plan is None or plan.objective < self.plan.objective:
                self.plan = plan
            self._finish_if_closed()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
            self._finish_if_closed()

    def objective_and_bound(self) -> tuple[float | None, float | None]:
        """The objective and the bound."""
        if self.plan is None:
            return None, self.bound if 0 < self.bound < inf else None
        value = self.plan.objective
        # A plan below the bound, beyond rounding, would show that a solver erred: then nothing is proven.
        return value, min(self.bound, value) if self.bound <= value + 1e-5 * max(value, 1.0) else None

    def solution_without_tables(self, conflict: str, effort: str) -> Solution:
        """Without tables. `conflict` is the reason of a proof that gave none, and `effort` what was spent in vain."""
        objective, bound = self.objective_and_bound()
        if self.plan is not None:
            return Solution(plan_status(objective, bound), objective, bound)
        if self.bound == inf:
            return Solution(Status.INFEASIBLE, reason=self.infeasibility_reason or conflict)
        return Solution(
            Status.NO_PLAN, bound=bound, reason=f"No plan was found in {effort}. One may exist: allow more time."
        )

    def postpone(self, seconds: float) -> None:
        self.deadline += seconds
        self.search_deadline += seconds

    def _finish_if_closed(self) -> None:
        if self.bound >= self.cutoff and (self.stops_early or self.bound == inf):
            self.finished.set()


class PortfolioThreads(Generic[Plan]):
    """If one fails, the others go on.

    They are daemons, since one that is building a model cannot be stopped; it ends at its next solve.
    """

    def __init__(self, portfolio: Portfolio[Plan], options: SolveOptions) -> None:
        self._portfolio, self._options = portfolio, options
        self._threads: list[Thread] = []
        self._errors: list[Exception] = []

    def start(self, work: Callable[[], object]) -> Thread:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                if not self._portfolio.finished.is_set():
                    self._errors.append(error)

        thread = Thread(target=guarded, daemon=True)
        thread.start()
        self._threads.append(thread)
        _STARTED.add(thread)
        return thread

    def wait(self) -> None:
        """Reports progress until the portfolio is finished, or no thread is left. An interrupt finishes it."""
        portfolio = self._portfolio
        try:
            while (left := portfolio.deadline - monotonic()) > 0 and any(t.is_alive() for t in self._threads):
                if portfolio.finished.wait(min(0.05, left)):
                    break
                self._report()
        except BaseException:
            portfolio.finished.set()
            raise
        self._report()

    def finish(self, searches: Iterable[Thread]) -> None:
        """Waits for the portfolio, ends it, and lets these threads stop, so that their plans can be read."""
        self.wait()
        self._portfolio.finished.set()
        for thread in searches:
            thread.join()

    @property
    def seconds(self) -> float:
        """Since the portfolio began, without the time by which it was postponed."""
        return monotonic() - self._portfolio.deadline + self._options.time_limit

    def describe_failures(self) -> str:
        """A sentence to add to the solver's reason. Raises the first failure if it left nothing to report."""
        if self._errors and self._portfolio.plan is None and self._portfolio.bound < inf:
            raise self._errors[0]
        return f" Part of the search stopped early: {self._errors[0]}" if self._errors else ""

    def _report(self) -> None:
        self._options.on_progress(Progress(self.seconds, *self._portfolio.objective_and_bound()))
