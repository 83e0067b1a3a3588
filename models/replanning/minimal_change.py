"""Plans a changed case while moving as little of an earlier plan as possible.

The method is fix-and-optimise. Work is fixed in the input, so any planner's own solve will do. If the earlier plan no
longer passes the check, more and more of it is freed, starting with the work nearest to the trouble, until there is a
plan. A deletion filter then puts moved work back where it can. If the case has a `move_cost`, a large neighbourhood
search frees runs of consecutive work in turn, and keeps what pays for its moves.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.errors import SolverError
from phosplan.models.core.service import OrderOutcome, OrderStatus, Shortfall, shortfall_of, unpriced_unserved
from phosplan.models.core.solutions import Solution, Status, plan_status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.plan_changes import find_moved_work
from phosplan.models.replanning.trials import TrialSolver, deletion_filter

# Shares of the time limit.
_ALL_FIXED_SHARE = 0.2  # for the solve that frees only what cannot stay
_SOME_FREED_SHARE = 0.1  # for each solve that frees more
_PUT_BACK_SHARE = 0.04  # for each attempt to put moved work back
_RESERVED_SHARE = 0.35  # left over after those attempts, to optimise the work that did move
_NEIGHBOURHOOD_SHARE = 0.05  # for each round of the large neighbourhood search
# The fractions of the work that are freed in turn, until there is a plan.
_FREED_FRACTIONS = (0.1, 0.3)
# The large neighbourhood search stops after this many rounds in a row without a better plan.
_IDLE_ROUNDS = 12


@dataclass(frozen=True)
class _Candidate:
    """A checked plan, with the figures by which it is ranked."""

    solution: Solution
    moved: Collection[str]
    shortfall: Shortfall
    worse_orders: int  # the orders that fall short, unless they did so by as much in the earlier plan
    unserved: int  # the orders that it leaves out, and that have no price for that


class MinimalChangeReplanner:
    """Runs one such search. Call `solve` once."""

    def __init__(
        self, trials: TrialSolver, case: Case, previous: PlannedCase, remaining: Frames, frozen: Collection[str]
    ) -> None:
        """`remaining` is what is left of the previous plan. The `frozen` work moves only if it cannot stay."""
        earlier = PlannedCase(previous.case, remaining)
        self._trials, self._case, self._earlier = trials, case, earlier
        self._service = trials.planner.service
        self._replanner, fixer = trials.planner.replanner, trials.planner.fixer
        self._fixer = fixer if fixer and fixer.limits_moves else None
        self._move_cost: float | None = case.settings["move_cost"]
        self._placements = self._replanner.list_placements(earlier)
        self._invalid = set(self._fixer.find_invalid_work(case, earlier) if self._fixer else ())
        by_start = sorted(self._placements, key=lambda name: self._placements[name].start)
        self._valid = [name for name in by_start if name not in self._invalid]
        self._movable = [name for name in self._valid if name not in frozen or self._fixer is None]
        self._outcomes_before = {each.order_id: each for each in self._service.list_all_outcomes(previous)}
        self._best: _Candidate | None = None
        # The last solve with nothing fixed but the case's own pins. Only its bound and its verdict hold for the case.
        self._unrestricted: Solution | None = None

    def solve(self) -> Solution:
        """Return the checked plan that moves least, or that pays best for its moves; or why there is none."""
        stopped = ""
        try:
            self._search()
        except SolverError as error:
            if self._needs_repair:
                raise
            stopped = f" The search stopped early: {error}"
        if self._best is None:
            return replace(self._failure(), seconds=self._trials.seconds)
        solution, bound = self._best.solution, self._bound(self._best)
        bound = None if bound is None or solution.objective is None else min(bound, solution.objective)
        total = len(self._placements)
        how = f"It keeps {total - len(self._best.moved):,} of {total:,} pieces of work of the plan before."
        return replace(
            solution,
            status=plan_status(solution.objective, bound),
            bound=bound,
            solver=solution.solver or "search",
            solver_reason=f"{how} {solution.solver_reason}".strip() + stopped,
            seconds=self._trials.seconds,
        )

    def _bound(self, best: _Candidate) -> float | None:
        """Return the bound of the unrestricted solve, if its plan serves the orders just as well as this one."""
        if (found := self._unrestricted) is None:
            return None
        outcomes = self._service.list_all_outcomes(PlannedCase(self._case, found.tables)) if found.tables else ()
        return found.bound if shortfall_of(outcomes) == best.shortfall else None

    def _search(self) -> None:
        if not self._invalid:
            self._keep_if_better(self._trials.checked_solution(self._case, self._earlier.plan))
        if self._needs_repair:
            self._repair()
        elif self._best and self._best.shortfall:
            self._serve_more(self._best)
        if self._best and self._move_cost is not None:
            self._improve(self._move_cost)

    @property
    def _needs_repair(self) -> bool:
        return self._best is None or self._best.worse_orders > 0

    def _repair(self) -> None:
        """Free more and more work until there is a plan, and then put back what need not have moved."""
        trials, nearest = self._trials, self._nearest_first()
        limit = trials.options.time_limit
        sizes = sorted({0, *(round(share * len(nearest)) for share in _FREED_FRACTIONS)} - {len(nearest)})
        for size in sizes if self._fixer else ():
            if self._needs_repair:
                self._solve_freeing(nearest[:size], (_SOME_FREED_SHARE if size else _ALL_FIXED_SHARE) * limit)
        if self._needs_repair:
            self._solve_with_all_free(nearest)
        if self._best and self._fixer:
            deletion_filter(self._moved_work, self._put_back, lambda: trials.seconds_left > _RESERVED_SHARE * limit)
            self._optimise(self._moved_work())

    def _solve_with_all_free(self, movable: Sequence[str]) -> None:
        seconds = self._trials.seconds_left * (0.5 if self._best and not self._case.settings["best_effort"] else 0.8)
        self._solve_freeing(movable, seconds, first_feasible=self._fixer is not None)

    def _serve_more(self, kept: _Candidate) -> None:
        """Try to add the orders that the earlier plan left out, since there may be room for them by now."""
        self._optimise(())
        if self._best and self._service_rank(self._best) >= self._service_rank(kept):
            self._best = kept

    def _optimise(self, free: Iterable[str]) -> None:
        """Spend most of the time that is left, unless the large neighbourhood search is still to come."""
        share = 0.9 if self._move_cost is None else 0.2
        self._solve_freeing(free, self._trials.seconds_left * share, first_feasible=False)

    def _moved_work(self) -> list[str]:
        return [name for name in self._movable if self._best and name in self._best.moved]

    def _put_back(self, names: Collection[str]) -> None:
        self._solve_freeing(set(self._moved_work()) - set(names), _PUT_BACK_SHARE * self._trials.options.time_limit)

    def _nearest_first(self) -> list[str]:
        """Sort the movable work by its distance in time from the trouble."""
        trouble, starts = self._troubled_times()[:200], self._starts()
        return sorted(self._movable, key=lambda name: min((abs(starts[name] - at) for at in trouble), default=0))

    def _starts(self) -> dict[str, float]:
        return {name: placement.start.timestamp() for name, placement in self._placements.items()}

    def _troubled_times(self) -> list[float]:
        """Return the dates of new orders and the starts of the work that cannot stay, in seconds since 1970."""
        orders, known = self._case.tables["orders"], self._earlier.case.tables["orders"]
        new = orders.join(known, on=orders.columns[0], how="anti")
        dues = new[self._replanner.due_column].drop_nulls().dt.epoch("s").to_list()
        starts = self._starts()
        return [*dues, *(starts[name] for name in self._invalid if name in starts)]

    def _improve(self, move_cost: float) -> None:
        """Solve once with all movable work free, and then run the large neighbourhood search."""
        trials, movable, idle = self._trials, self._movable, 0
        random, seconds = Random(trials.options.seed), _NEIGHBOURHOOD_SHARE * trials.options.time_limit
        self._solve_freeing(movable, trials.seconds_left * (0.9 if move_cost == 0 else 0.5), first_feasible=False)
        while self._best and self._fixer and len(movable) > 1 and idle < _IDLE_ROUNDS and not trials.is_over:
            if self._unrestricted and (self._bound(self._best) or 0) >= self._priced_objective(self._best) - 1e-6:
                return
            size = random.randint(1, max(len(movable) // 4, 2))
            first = random.randrange(len(movable) - size + 1)
            # What has moved within the neighbourhood is put back, and what has not is freed.
            free = set(self._moved_work()) ^ set(movable[first : first + size])
            idle = 0 if self._solve_freeing(free, seconds, first_feasible=False) else idle + 1

    def _solve_freeing(self, free: Iterable[str], seconds: float, *, first_feasible: bool = True) -> bool:
        """Solve with all other valid work fixed, and return whether that gave a better plan."""
        case, earlier = self._case, self._earlier
        fixed = self._fixer.fix_work(case, earlier, set(self._valid) - set(free)) if self._fixer else None
        trial = fixed.case if fixed else case
        found = self._trials.solve(trial, seconds, first_feasible=first_feasible, needs_bound=trial is case)
        if trial is case and (self._unrestricted is None or found.bound or not self._best):
            self._unrestricted = found
        if not found.tables:
            return False
        restored = fixed.restore(found.tables) if fixed else found.tables
        decisions = self._replanner.reuse_work_ids(case, restored, earlier.plan)
        return self._keep_if_better(self._trials.checked_solution(case, decisions, found))

    def _keep_if_better(self, solution: Solution | None) -> bool:
        if solution is None:
            return False
        planned = PlannedCase(self._case, solution.tables)
        outcomes = self._service.list_all_outcomes(planned)
        moved = find_moved_work(self._placements, self._replanner.list_placements(planned))
        worse = self._count_worse(outcomes)
        candidate = _Candidate(solution, moved, shortfall_of(outcomes), worse, len(unpriced_unserved(outcomes)))
        if self._best and self._rank(candidate) >= self._rank(self._best):
            return False
        self._best, self._trials.best_objective = candidate, solution.objective
        return True

    def _count_worse(self, outcomes: Sequence[OrderOutcome]) -> int:
        return sum(is_worse(each, self._outcomes_before) for each in outcomes)

    def _rank(self, candidate: _Candidate) -> tuple[Any, ...]:
        """Return the key by which plans are compared; lower is better."""
        service, moves = self._service_rank(candidate), self._count_moves(candidate)
        if self._move_cost is not None:
            return service, self._priced_objective(candidate), moves
        if self._case.settings["best_effort"]:
            return service, moves, self._priced_objective(candidate)
        return candidate.worse_orders, moves, service, self._priced_objective(candidate)

    def _service_rank(self, candidate: _Candidate) -> tuple[int, Shortfall]:
        """Rank by priority with best_effort. Without it, the number of orders that are left out comes first."""
        return 0 if self._case.settings["best_effort"] else candidate.unserved, candidate.shortfall

    def _count_moves(self, candidate: _Candidate) -> int:
        """Count the work that has moved, without that which could not stay."""
        return len(set(candidate.moved) - self._invalid)

    def _priced_objective(self, candidate: _Candidate) -> float:
        return round(candidate.solution.objective or 0.0, 6) + (self._move_cost or 0.0) * self._count_moves(candidate)

    def _failure(self) -> Solution:
        frozen = " The work in the frozen zone was held." if len(self._movable) < len(self._valid) else ""
        if self._unrestricted and self._unrestricted.status is Status.INFEASIBLE:
            return replace(self._unrestricted, reason=self._unrestricted.reason + frozen)
        limit = self._trials.options.time_limit
        return Solution(Status.NO_PLAN, reason=f"No plan was found in {limit:g} s. One may exist.{frozen}")


def is_worse(outcome: OrderOutcome, before: Mapping[str, OrderOutcome]) -> bool:
    """Return whether an order falls short in a way that the previous plan had not accepted already.

    A new order that is left out at its own price counts too, since no solve has weighed that price yet.
    """
    was = before.get(outcome.order_id)
    if outcome.status is OrderStatus.UNSERVED:
        return was is None or was.status is not OrderStatus.UNSERVED
    if not any(outcome.shortfall):
        return False
    return was is None or (was.status is not OrderStatus.UNSERVED and outcome.late_hours > was.late_hours + 1e-6)
