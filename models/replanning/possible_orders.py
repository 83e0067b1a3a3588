"""Chooses among possible orders, each of which has its margin as its `unserved_cost`.

A solve takes an order if that costs less than its margin. The choice is then measured against a baseline without them,
which, as for a price curve, is never dearer than the chosen plan with the possible orders taken out.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Displacement, OrderPromiser
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import Edit, apply_edits, with_order_values
from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.service import Shortfall, shortfall_of
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.replanning.plan_changes import find_moved_work
from phosplan.models.replanning.price_points import COST_TOLERANCE
from phosplan.models.replanning.promise_rules import PromiseRules, describe_worse_order, find_worse_orders
from phosplan.models.replanning.trials import TrialSolver

# Shares of the time limit.
_BASELINE_SHARE = 0.2
_CHOICE_SHARE = 0.4  # for the solves that have all the possible orders, together
_ADDING_SHARE = 0.04  # for each attempt to add one more order
_FOLLOW_UP_SHARE = 0.1  # for each solve of the chosen orders alone, and for the baseline's second


@dataclass(frozen=True)
class Choice:
    """A checked plan that makes some of the possible orders. Its case has only those."""

    taken: frozenset[str]
    planned: PlannedCase
    cost: float
    shortfall: Shortfall


@dataclass(frozen=True)
class Selection:
    """The best choice that was found, and what it is measured against."""

    choice: Choice
    baseline: Choice
    # By order that is taken, what the plan would save without it alone. None if the rest would then break a rule.
    own_costs: Mapping[str, float | None]
    displaced: Sequence[Displacement]


class OrderSelection:
    """Runs one such search. Call `run` once."""

    def __init__(
        self,
        planner: Planner,
        promiser: OrderPromiser,
        case: Case,
        possible: pl.DataFrame,
        now: Moment,
        options: SolveOptions,
    ) -> None:
        """`case` is that of the promiser's plan, perhaps with a later end. `possible` has rows of `orders`."""
        self._planner, self._promiser, self._case, self._now = planner, promiser, case, now
        self._orders: Mapping[str, Row] = {row["order_id"]: row for row in possible.iter_rows(named=True)}
        self._trials, self._rules = TrialSolver(planner, options), PromiseRules(planner, promiser, now)

    def run(self, report: Callable[[str, float], None]) -> Selection:
        """Return the selection. `report` is told what is being done, and the share of the time that is used."""
        report("Planning without the possible orders", 0.0)
        baseline = self._find_baseline()
        # A shipment leaves whether its order is taken or not, and with none the output fills the stores. Either can
        # mislead a solve, so both are tried. Only plans with just the shipments of the chosen orders count.
        has_shipments = any(self._promiser.shipment_edits(self._case, row) for row in self._orders.values())
        ways, best = (True, False) if has_shipments else (False,), baseline
        for is_shipped in ways:
            report("Choosing among the possible orders", self._trials.seconds / self._trials.options.time_limit)
            case = self._case_with(self._orders, is_shipped=is_shipped)
            _, plan = self._solve(case, _CHOICE_SHARE / len(ways), None if is_shipped else best.planned.plan)
            best = self._best_of(best, self._settle(plan) if plan else None)
        best = self._add_more(best)
        report("Working out the margins", self._trials.seconds / self._trials.options.time_limit)
        best, own_costs = self._drop_losses(best)
        if (better := self._best_of(baseline, self._checked((), best.planned.plan))) is not baseline:
            _, plan = self._solve(self._case, _FOLLOW_UP_SHARE, better.planned.plan)
            baseline = self._best_of(better, self._checked((), plan) if plan else None)
        if (best := self._best_of(baseline, best)) is baseline:
            own_costs = {}
        return Selection(best, baseline, own_costs, self._list_displaced(baseline.planned, best.planned))

    def _find_baseline(self) -> Choice:
        kept = self._checked((), self._promiser.planned.plan)
        # With no plan to fall back on, there is no answer without this solve.
        found, plan = self._solve(self._case, _BASELINE_SHARE * (1 if kept else 2), kept.planned.plan if kept else None)
        solved = self._checked((), plan) if plan else None
        if (first := kept or solved) is None:
            raise PhosplanError(f"There is no plan to that date even without the possible orders. {found.reason}")
        return self._best_of(first, solved)

    def _settle(self, plan: Frames) -> Choice | None:
        """Turn a plan into a choice. If it does not hold with just the orders that it makes, solve those again."""
        while True:
            taken = self._made_in(plan)
            if choice := self._checked(taken, plan):
                return choice
            _, again = self._solve(self._case_with(taken), _FOLLOW_UP_SHARE, None)
            if again is None:
                return None
            if self._made_in(plan := again) == taken:
                return self._checked(taken, plan)

    def _add_more(self, choice: Choice) -> Choice:
        """Try to add each order that was left out, the highest margin first, for as long as there is time."""
        for name in sorted(self._orders.keys() - choice.taken, key=lambda each: (-self._margin(each), each)):
            if self._trials.seconds_left < 1.5 * _FOLLOW_UP_SHARE * self._trials.options.time_limit:
                break
            names = choice.taken | {name}
            case = with_order_values(self._case_with(names), {each: {"unserved_cost": None} for each in names})
            _, plan = self._solve(case, _ADDING_SHARE, choice.planned.plan)
            choice = self._best_of(choice, self._checked(self._made_in(plan), plan) if plan else None)
        return choice

    def _drop_losses(self, choice: Choice) -> tuple[Choice, dict[str, float | None]]:
        """Take out each order that costs more than its margin. Return the choice, and what each of the rest costs."""
        while True:
            others = {name: self._checked(choice.taken - {name}, choice.planned.plan) for name in sorted(choice.taken)}
            if (best := self._best_of(choice, *others.values())) is choice:
                return choice, {name: choice.cost - rest.cost if rest else None for name, rest in others.items()}
            choice = best

    def _best_of(self, best: Choice, *others: Choice | None) -> Choice:
        """Return the choice that serves the firm orders best, and then earns most. The first wins a tie."""
        for other in filter(None, others):
            if (other.shortfall, self._net_cost(other) + COST_TOLERANCE) < (best.shortfall, self._net_cost(best)):
                best = other
        return best

    def _net_cost(self, choice: Choice) -> float:
        return choice.cost - sum(map(self._margin, choice.taken))

    def _margin(self, name: str) -> float:
        return float(self._orders[name]["unserved_cost"])

    def _made_in(self, plan: Frames) -> frozenset[str]:
        return frozenset(plan["schedule"]["order_id"]).intersection(self._orders)

    def _case_with(self, names: Collection[str], *, is_shipped: bool = True) -> Case:
        rows = [row for name, row in self._orders.items() if name in names]
        shipments = [edit for row in rows if is_shipped for edit in self._promiser.shipment_edits(self._case, row)]
        return apply_edits(self._case, [*(Edit("orders", None, row) for row in rows), *shipments])

    def _solve(self, case: Case, share: float, start: Frames | None) -> tuple[Solution, Frames | None]:
        """Solve with the past and the frozen work fixed, and return the outcome with its decisions, if it has any."""
        if (fixed := self._promiser.fix_past(case, self._now, self._rules.kept)) is None:
            raise UsageError(f"The {self._planner.name} planner assesses no possible orders.")
        seconds = share * self._trials.options.time_limit
        found = self._trials.solve(fixed.case, seconds, first_feasible=False, start=start)
        return found, fixed.restore(found.tables) if found.tables else None

    def _checked(self, taken: Collection[str], plan: Frames) -> Choice | None:
        """Return the choice that keeps only these possible orders of a plan, if it passes the check."""
        case, replanner = self._case_with(taken), self._planner.replanner
        solution = self._trials.checked_solution(case, replanner.remaining_decisions(case, PlannedCase(case, plan)))
        if solution is None:
            return None
        planned = PlannedCase(case, solution.tables)
        if find_moved_work(self._rules.placements, replanner.list_placements(planned)) & self._rules.kept:
            return None
        outcomes = self._planner.service.list_all_outcomes(planned)
        # With best_effort the check lets an order be late, but it would not earn its margin then.
        if any(each.order_id in taken and each.late_hours and not each.has_late_price for each in outcomes):
            return None
        firm = [each for each in outcomes if each.order_id not in self._orders]
        return Choice(frozenset(taken), planned, solution.objective or 0.0, shortfall_of(firm))

    def _list_displaced(self, before: PlannedCase, after: PlannedCase) -> list[Displacement]:
        worse = find_worse_orders(*map(self._planner.service.list_outcomes, (before, after)))
        return [*map(describe_worse_order, worse), *self._promiser.list_displaced(before, after)]
