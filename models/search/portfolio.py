"""Runs a parallel portfolio: threads look for plans and for bounds at once, until the two meet or the time is up."""

import atexit
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from threading import Event, Lock, Thread
from time import monotonic
from typing import Generic, Protocol, TypeVar
from weakref import WeakSet

from phosplan.models.core.service import Shortfall
from phosplan.models.core.solutions import Progress, Solution, SolveOptions, Status, plan_status


class RankedPlan(Protocol):
    """Any plan that can be ranked: first by how far it falls short of its orders, and then by its objective."""

    @property
    def shortfall(self) -> Shortfall: ...

    @property
    def objective(self) -> float: ...


NOT_REPEATABLE_NOTE = " The time limit cut the work short, so this seed may not repeat the plan."

Plan = TypeVar("Plan", bound=RankedPlan)

_STARTED: WeakSet[Thread] = WeakSet()
_WIND_DOWN_SECONDS = 5.0


@atexit.register
def _wind_down() -> None:
    """Wait briefly for the threads at exit, since one that is still inside a solver would abort the process."""
    deadline = monotonic() + _WIND_DOWN_SECONDS
    for thread in list(_STARTED):
        thread.join(max(deadline - monotonic(), 0))


@dataclass
class Portfolio(Generic[Plan]):
    """The best plan and the best lower bound that the threads of one solve have found, and their deadlines."""

    deadline: float  # on the monotonic clock
    # Searching ends a little before the deadline, which leaves time to round off the last plan.
    search_deadline: float
    target_gap: float
    plan: Plan | None = None
    bound: float = 0.0  # holds for all plans that have no shortfall; it is infinite once it is proven that none exists
    allows_shortfall: bool = False  # as with best_effort; an infinite bound then does not make the case infeasible
    proof: tuple[Shortfall, float] | None = None  # see `submit_proof`
    infeasibility_reason: str = ""
    stops_early: bool = True  # False where the plan must not depend on which thread is faster
    finished: Event = field(default_factory=Event)
    _lock: Lock = field(default_factory=Lock)

    @property
    def cutoff(self) -> float:
        """The bound from which a branch with no shortfall cannot improve on the best plan by more than the gap."""
        return inf if self.plan is None or self.plan.shortfall else self._within_gap(self.plan)

    def _within_gap(self, plan: Plan) -> float:
        return plan.objective - self.target_gap * max(plan.objective, 1.0)

    def _bound_for(self, plan: Plan) -> float | None:
        """Return the bound among the plans that have this one's shortfall, if that is proven to be the least."""
        proven = self.proof[1] if self.proof and self.proof[0] == plan.shortfall else None
        return proven if plan.shortfall else max(self.bound, proven or 0.0)

    @property
    def is_over(self) -> bool:
        """Whether the methods should stop, because the gap is closed or their time is up."""
        return self.finished.is_set() or monotonic() >= self.search_deadline

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that the case has no plan that may be published."""
        return self.bound == inf and not self.allows_shortfall

    def submit_plan(self, plan: Plan) -> None:
        """Keep a plan if it is the best so far. Any thread may call this."""
        with self._lock:
            if self.plan is None or (plan.shortfall, plan.objective) < (self.plan.shortfall, self.plan.objective):
                self.plan = plan
            self._finish_if_closed()

    def raise_bound(self, bound: float) -> None:
        """Keep a lower bound if it is the best so far. It must hold for every plan that has no shortfall."""
        with self._lock:
            self.bound = max(self.bound, bound)
            self._finish_if_closed()

    def submit_proof(self, shortfall: Shortfall, bound: float) -> None:
        """Note that no plan has a smaller shortfall, and that none with this one has an objective below `bound`."""
        with self._lock:
            self.proof = max(self.proof or (shortfall, bound), (shortfall, bound))
            self._finish_if_closed()

    def objective_and_bound(self) -> tuple[float | None, float | None]:
        """Return the best objective and the best bound, each None if there is none to report."""
        if self.plan is None:
            return None, self.bound if 0 < self.bound < inf and not self.allows_shortfall else None
        value, bound = self.plan.objective, self._bound_for(self.plan)
        # A plan below the bound, beyond rounding, would show that a solver erred: then nothing is proven.
        return value, min(bound, value) if bound is not None and bound <= value + 1e-5 * max(value, 1.0) else None

    def solution_without_tables(self, conflict: str, effort: str) -> Solution:
        """Return the status, the objective and the bound, to which the caller adds the tables.

        `conflict` is the reason to give for a proof of infeasibility that gave none. `effort` says what was spent if no
        plan was found, such as "60 s".
        """
        objective, bound = self.objective_and_bound()
        if self.plan is not None:
            return Solution(plan_status(objective, bound), objective, bound)
        if self.is_infeasible:
            return Solution(Status.INFEASIBLE, reason=self.infeasibility_reason or conflict)
        return Solution(
            Status.NO_PLAN, bound=bound, reason=f"No plan was found in {effort}. One may exist: allow more time."
        )

    def postpone(self, seconds: float) -> None:
        """Move the deadlines by the seconds that do not count against the time limit, such as those of compiling."""
        self.deadline += seconds
        self.search_deadline += seconds

    def _finish_if_closed(self) -> None:
        bound = None if self.plan is None else self._bound_for(self.plan)
        is_closed = self.plan is not None and bound is not None and bound >= self._within_gap(self.plan)
        if self.is_infeasible or (is_closed and self.stops_early):
            self.finished.set()


class PortfolioThreads(Generic[Plan]):
    """Starts and waits for the threads of a portfolio. If one fails, the others go on.

    They are daemons, since one that is building a model cannot be stopped; it ends at its next solve.
    """

    def __init__(self, portfolio: Portfolio[Plan], options: SolveOptions) -> None:
        self._portfolio, self._options = portfolio, options
        self._threads: list[Thread] = []
        self._errors: list[Exception] = []

    def start(self, work: Callable[[], object]) -> Thread:
        """Run a method in a thread of its own, and keep any error that it raises for `describe_failures`."""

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
        """Report progress until the portfolio is finished or no thread is left. An interrupt finishes it."""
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
        """Wait for the portfolio, end it, and let these threads stop, so that their plans can be read."""
        self.wait()
        self._portfolio.finished.set()
        for thread in searches:
            thread.join()

    @property
    def seconds(self) -> float:
        """The seconds since the solve began, without those by which its deadline was postponed."""
        return monotonic() - self._portfolio.deadline + self._options.time_limit

    def describe_failures(self) -> str:
        """Return a sentence on a thread that failed, or "". Raise its error if there is no result without it."""
        if self._errors and self._portfolio.plan is None and not self._portfolio.is_infeasible:
            raise self._errors[0]
        return f" Part of the search stopped early: {self._errors[0]}" if self._errors else ""

    def _report(self) -> None:
        self._options.on_progress(Progress(self.seconds, *self._portfolio.objective_and_bound()))
