"""Plans a case while keeping to an earlier plan.

Work is held by pins, so any planner's own solve will do. What is held is loosened until there is a plan, and what has
then moved is put back where it can be. With a price on moves, parts of the plan are freed in turn.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from random import Random

from phosplan.models.errors import SolverError
from phosplan.models.replanning.hooks import Planned
from phosplan.models.replanning.moves import moved
from phosplan.models.replanning.trials import Trials, thin
from phosplan.models.solving import Solution, Status, status_of
from phosplan.models.tables import Case

# Shares of the time limit.
_HELD, _LOOSER, _PUTTING_BACK, _FREE, _PART = 0.2, 0.1, 0.04, 0.35, 0.05
# The shares of the work that are freed in turn, until there is a plan.
_LOOSENED = (0.1, 0.3)
_IDLE_ROUNDS = 12


@dataclass(frozen=True)
class _Found:
    solution: Solution
    moved: Collection[str]
    unserved: int  # beyond those that the earlier plan left out
    left_out: int  # with those


class Steady:
    def __init__(self, trials: Trials, case: Case, earlier: Planned, frozen: Collection[str]) -> None:
        """`earlier` holds only what is left of the earlier plan."""
        self.trials, self.hooks, self.case, self.earlier = trials, trials.hooks, case, earlier
        self.price: float | None = case.settings["move_cost"]
        self.was, self.unfit = self.hooks.work(earlier), set(self.hooks.unfit(case, earlier))
        self.fit = [name for name in sorted(self.was, key=lambda name: self.was[name].start) if name not in self.unfit]
        self.loose = [name for name in self.fit if name not in frozen or self.hooks.holding is None]
        self.excused = self.hooks.unserved(earlier)
        self.best: _Found | None = None
        self.whole: Solution | None = None  # the last solve with nothing held but the case's own pins

    def solve(self) -> Solution:
        stopped = ""
        try:
            self._search()
        except SolverError as error:
            if self._falls_short:
                raise
            stopped = f" The search stopped early: {error}"
        if self.best is None:
            return replace(self._failure(), seconds=self.trials.seconds)
        solution, bound = self.best.solution, self.whole.bound if self.whole else None
        bound = None if bound is None or solution.objective is None else min(bound, solution.objective)
        how = (
            f"It keeps {len(self.was) - len(self.best.moved):,} of {len(self.was):,} pieces of work of the plan before."
        )
        return replace(
            solution,
            status=status_of(solution.objective, bound),
            bound=bound,
            solver=solution.solver or "search",
            solver_reason=f"{how} {solution.solver_reason}".strip() + stopped,
            seconds=self.trials.seconds,
        )

    def _search(self) -> None:
        if self.unfit or not self._offer(self.trials.checked(self.case, self.earlier.plan)) or self._falls_short:
            self._mend()
        elif self.best and self.best.left_out:
            self._serve_more(self.best)
        if self.best and self.price is not None:
            self._improve(self.price)

    @property
    def _falls_short(self) -> bool:
        return self.best is None or self.best.unserved > 0

    def _mend(self) -> None:
        limit, nearest = self.trials.options.time_limit, self._nearest_first()
        sizes = sorted({0, *(round(share * len(nearest)) for share in _LOOSENED)} - {len(nearest)})
        for size in sizes if self.hooks.holding else ():
            if self._falls_short:
                self._try(nearest[:size], (_LOOSER if size else _HELD) * limit)
        if self._falls_short:
            self._try(nearest, self.trials.left * (0.5 if self.best else 0.8), hurried=bool(self.hooks.holding))
        if self.best and self.hooks.holding:
            thin(self._moved, self._put_back, lambda: self.trials.left > _FREE * limit)
            self._try(self._moved(), self.trials.left * (0.9 if self.price is None else 0.2), hurried=False)

    def _serve_more(self, kept: _Found) -> None:
        """There may be room by now for what the earlier plan left out."""
        self._try((), self.trials.left * (0.9 if self.price is None else 0.2), hurried=False)
        if self.best and self.best.left_out >= kept.left_out:
            self.best = kept

    def _moved(self) -> list[str]:
        return [name for name in self.loose if self.best and name in self.best.moved]

    def _put_back(self, names: Collection[str]) -> None:
        self._try(set(self._moved()) - set(names), _PUTTING_BACK * self.trials.options.time_limit)

    def _nearest_first(self) -> list[str]:
        """To the work that cannot stay, and to the dates of the new orders."""
        orders, known = self.case.tables["orders"], self.earlier.case.tables["orders"]
        key = orders.columns[0]
        dues = orders.join(known, on=key, how="anti")[self.hooks.due].drop_nulls().dt.epoch("s").to_list()
        trouble = [*dues, *(self.was[name].start.timestamp() for name in self.unfit if name in self.was)][:200]
        return sorted(
            self.loose, key=lambda name: min((abs(self.was[name].start.timestamp() - at) for at in trouble), default=0)
        )

    def _improve(self, price: float) -> None:
        limit, random, idle = self.trials.options.time_limit, Random(self.trials.options.seed), 0
        self._try(self.loose, self.trials.left * (0.9 if price == 0 else 0.5), hurried=False)
        while self.best and self.hooks.holding and len(self.loose) > 1 and idle < _IDLE_ROUNDS and not self.trials.over:
            if self.whole and (self.whole.bound or 0) >= self._rank(self.best)[1] - 1e-6:
                return
            size = random.randint(1, max(len(self.loose) // 4, 2))
            first = random.randrange(len(self.loose) - size + 1)
            # What has moved within the part is put back, and what has not is freed.
            free = set(self._moved()) ^ set(self.loose[first : first + size])
            idle = 0 if self._try(free, _PART * limit, hurried=False) else idle + 1

    def _try(self, free: Iterable[str], seconds: float, *, hurried: bool = True) -> bool:
        held = set(self.fit) - set(free)
        holding = self.hooks.holding(self.case, self.earlier, held) if self.hooks.holding else None
        found = self.trials.solve(holding.case if holding else self.case, seconds, hurried=hurried)
        if (holding is None or holding.case is self.case) and (self.whole is None or found.bound or not self.best):
            self.whole = found
        if not found.tables:
            return False
        decisions = self.hooks.named(
            self.case, holding.restore(found.tables) if holding else found.tables, self.earlier.plan
        )
        return self._offer(self.trials.checked(self.case, decisions, found))

    def _offer(self, solution: Solution | None) -> bool:
        if solution is None:
            return False
        planned = Planned(self.case, solution.tables)
        unserved = self.hooks.unserved(planned)
        found = _Found(solution, moved(self.was, self.hooks.work(planned)), len(unserved - self.excused), len(unserved))
        if self.best and self._rank(found) >= self._rank(self.best):
            return False
        self.best, self.trials.best = found, solution.objective
        return True

    def _rank(self, found: _Found) -> tuple[float, ...]:
        objective, moves = round(found.solution.objective or 0.0, 6), len(set(found.moved) - self.unfit)
        if self.price is None:
            return found.unserved, moves, found.left_out, objective
        return found.left_out, objective + self.price * moves, moves

    def _failure(self) -> Solution:
        frozen = " The work in the frozen zone was held." if len(self.loose) < len(self.fit) else ""
        if self.whole and self.whole.status is Status.INFEASIBLE:
            return replace(self.whole, reason=self.whole.reason + frozen)
        limit = self.trials.options.time_limit
        return Solution(Status.NO_PLAN, reason=f"No plan was found in {limit:g} s. One may exist.{frozen}")
