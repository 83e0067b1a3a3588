"""Finds what a new order costs for each of several delivery dates.

All the dates are measured against one baseline: the cheapest plan without the order that is known. It is solved under
the same rules as the dates, and each of their plans is also tried without the order. So a saving that comes only from
replanning lowers the baseline, and not the price. Each date is offered the plans of the others, and the order is
inserted into the final baseline, so that no date looks dear only because its own solve had bad luck.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Displacement, Enquiry, OrderPromiser
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Moment, PlannedCase
from phosplan.models.core.edits import Edit, apply_edits
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.promise_rules import Consequences, PromiseRules, at_each_plant
from phosplan.models.replanning.trials import TrialSolver

# Shares of the time limit, for the solves of the baseline before and after those of the dates.
_FIRST_BASELINE_SHARE, _LAST_BASELINE_SHARE = 0.12, 0.08
# A date that has no plan yet gets so many times the seconds of one that has.
_UNPLANNED_WEIGHT = 3
# Costs that differ by less count as the same.
COST_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """A plan that has passed the check and keeps the rules of a promise."""

    enquiry: Enquiry
    from_stock: float
    edits: Sequence[Edit]
    plan: Frames
    cost: float
    consequences: Consequences


@dataclass(frozen=True)
class CurvePoint:
    """The cheapest plan that was found for one date, if any."""

    due: Moment
    best: PricedPlan | None
    is_impossible: bool  # it is proven that no plan keeps the rules


@dataclass(frozen=True)
class Curve:
    """The points of an enquiry by date, and the costs without the order."""

    points: Sequence[CurvePoint]
    plan_cost: float  # of the plan that was asked
    baseline_cost: float
    baseline_displaced: Sequence[Displacement]  # what gives way even without the order, because that pays


@dataclass
class _Option:
    """One date at one plant, and what is known of it so far."""

    enquiry: Enquiry
    best: PricedPlan | None = None
    is_impossible: bool = False
    offered: set[PricedPlan] = field(default_factory=set)  # the plans of other dates that it has tried


class CurveSearch:
    """Runs the search for one curve. Call `run` once."""

    def __init__(
        self,
        planner: Planner,
        promiser: OrderPromiser,
        enquiry: Enquiry,
        options: SolveOptions,
        report: Callable[[str, float], None],
    ) -> None:
        """`report` is told what is being done, and the share of the time that is used."""
        self._planner, self._promiser, self._planned = planner, promiser, promiser.planned
        self._trials, self._on_report = TrialSolver(planner, options), report
        self._enquiry, self._rules = replace(enquiry, may_displace=True), PromiseRules(planner, promiser, enquiry.now)
        self._plan_cost = planner.replanner.evaluate_decisions(self._planned.case, self._planned.plan).objective or 0.0
        self._baseline, self._baseline_cost = self._planned.plan, self._plan_cost
        self._baseline_displaced: Sequence[Displacement] = ()

    def run(self, dates: Sequence[Moment]) -> Curve:
        """Return the curve of these dates, which are in rising order."""
        enquiries = at_each_plant(self._promiser, self._enquiry)
        by_plant = [[_Option(replace(each, due=due)) for due in dates] for each in enquiries]
        last = by_plant[0][-1].enquiry
        self._solve_baseline(last, _FIRST_BASELINE_SHARE)
        solved_baseline, started = self._baseline, self._trials.seconds
        self._insert_into_baseline(by_plant)
        # The baseline may improve, and is then solved and quoted from once more.
        reserve = _LAST_BASELINE_SHARE * self._trials.options.time_limit + self._trials.seconds - started
        self._solve_dates(by_plant, min(reserve, self._trials.seconds_left / 3))
        if self._baseline is not solved_baseline:
            self._solve_baseline(last, _LAST_BASELINE_SHARE)
            self._insert_into_baseline(by_plant)
        points = [_best_point(each) for each in zip(*by_plant, strict=True)]
        return Curve(points, self._plan_cost, self._baseline_cost, self._baseline_displaced)

    def _report(self, text: str) -> None:
        self._on_report(text, min(self._trials.seconds / self._trials.options.time_limit, 1.0))

    def _solve_baseline(self, last: Enquiry, share: float) -> None:
        """Replan without the order, with as much free as the last date has."""
        self._report("Planning without the order")
        if scopes := self._rules.list_scopes(last):
            trial = self._rules.prepare_trial(replace(last, quantity=0.0), scopes[-1])
            seconds = share * self._trials.options.time_limit
            found = self._trials.solve(trial.case, seconds, first_feasible=False, start=self._baseline)
            if found.tables:
                self._offer_as_baseline(PlannedCase(trial.case, self._rules.restore(trial, found.tables)))
            elif self._rules.allow_best_effort(self._trials):
                self._solve_baseline(last, share)

    def _offer_as_baseline(self, planned: PlannedCase) -> None:
        """Take the new order out of a plan, and keep the rest as the baseline if it is the cheapest so far."""
        case = self._planned.case
        decisions = self._planner.replanner.remaining_decisions(case, planned)
        if found := self._checked(self._enquiry, case, decisions, self._baseline_cost - COST_TOLERANCE):
            self._baseline, self._baseline_cost, consequences = found
            self._baseline_displaced = consequences.displaced

    def _insert_into_baseline(self, by_plant: Sequence[Sequence[_Option]]) -> None:
        """Quote every date from the baseline as it stands. That needs no solve, and is done even if time is up."""
        self._report("Fitting the order into the gaps")
        promiser = self._promiser
        if self._baseline is not self._planned.plan:
            promiser = type(promiser)(PlannedCase(self._planned.case, self._baseline))
        for options in by_plant:
            for option in (each for each in options if not each.is_impossible):
                enquiry = replace(option.enquiry, most_from_stock=self._promiser.unallocated_stock(option.enquiry))
                quote = promiser.quote(enquiry, self._trials.options)
                if quote and quote.time <= enquiry.due:
                    self._offer(option, quote.decisions, quote.from_stock)
            self._share_plans(options)

    def _solve_dates(self, by_plant: Sequence[Sequence[_Option]], reserve: float) -> None:
        """Give each date a solve, first those that have no plan, and leave `reserve` seconds."""
        waiting = [(option, options) for options in by_plant for option in options]
        total = len(waiting)
        while waiting:
            waiting.sort(key=lambda each: each[0].best is not None)
            weights = [1 if option.best else _UNPLANNED_WEIGHT for option, _ in waiting]
            option, options = waiting.pop(0)
            seconds_left = self._trials.seconds_left - reserve
            if seconds_left > 0 and not self._trials.is_over:
                self._report(f"Planning with the order, {total - len(waiting)} of {total}")
                self._solve_date(option, seconds_left * weights[0] / sum(weights), may_displace=True)
                self._share_plans(options)

    def _solve_date(self, option: _Option, seconds: float, *, may_displace: bool) -> None:
        """Solve one date with all free that may move. If its plan does harm that has no price, displace nothing."""
        enquiry, rules = replace(option.enquiry, may_displace=may_displace), self._rules
        if not (scopes := rules.list_scopes(enquiry)):
            return
        trial, from_stock = rules.prepare_trial(enquiry, scopes[-1]), self._promiser.unallocated_stock(enquiry)
        is_alike = option.best and abs(option.best.from_stock - min(from_stock, enquiry.quantity)) < 1e-6
        # The baseline is a part of a plan only if there is something to make.
        start = option.best.plan if option.best and is_alike else None
        start = start or (self._baseline if from_stock < enquiry.quantity else None)
        found = self._trials.solve(trial.case, seconds, first_feasible=False, start=start if may_displace else None)
        if found.tables:
            decisions = rules.restore(trial, found.tables)
            if not self._offer(option, decisions, from_stock) and may_displace and option.best is None:
                self._solve_date(option, seconds, may_displace=False)
        elif rules.allow_best_effort(self._trials):
            self._solve_date(option, seconds, may_displace=may_displace)
        elif found.status is Status.INFEASIBLE and may_displace and option.best is None:
            option.is_impossible = rules.is_proof(self._trials, trial, scopes[-1], seconds)

    def _share_plans(self, options: Sequence[_Option]) -> None:
        """Offer each date the plans of the others that could be cheaper and in time, the cheapest first."""
        for source in sorted((each.best for each in options if each.best), key=lambda each: each.cost):
            ready = source.consequences.end or self._enquiry.now
            for option in options:
                is_cheaper = option.best is None or source.cost < option.best.cost - COST_TOLERANCE
                if is_cheaper and ready <= option.enquiry.due and source not in option.offered:
                    option.offered.add(source)
                    self._offer(option, self._promiser.redate(option.enquiry, source.plan), source.from_stock)

    def _offer(self, option: _Option, decisions: Frames, from_stock: float) -> bool:
        """Keep these decisions for a date if they are valid and its best so far, and return whether they are."""
        enquiry, best = replace(option.enquiry, most_from_stock=from_stock), option.best
        edits = self._promiser.order_edits(enquiry)
        case = apply_edits(self._planned.case, edits)
        # At the same cost, a plan that displaces less is better.
        margin = COST_TOLERANCE if best and best.consequences.displaced else -COST_TOLERANCE
        if (found := self._checked(enquiry, case, decisions, best.cost + margin if best else None)) is None:
            return False
        plan, cost, consequences = found
        if (
            best
            and cost > best.cost - COST_TOLERANCE
            and len(consequences.displaced) >= len(best.consequences.displaced)
        ):
            return False
        from_stock = min(from_stock, enquiry.quantity, self._promiser.unallocated_stock(enquiry))
        option.best, option.is_impossible = PricedPlan(enquiry, from_stock, edits, plan, cost, consequences), False
        self._offer_as_baseline(PlannedCase(case, plan))
        return True

    def _checked(
        self, enquiry: Enquiry, case: Case, decisions: Frames, limit: float | None
    ) -> tuple[Frames, float, Consequences] | None:
        """Return the plan of these decisions and its cost, if that is below the limit and the plan keeps all rules."""
        try:
            solution = self._planner.replanner.evaluate_decisions(case, decisions)
        except InvalidDecisionsError:
            return None
        cost = solution.objective or 0.0
        if (limit is not None and cost >= limit) or not self._planner.check(case, solution.tables).passed:
            return None
        consequences = self._rules.judge(enquiry, PlannedCase(case, solution.tables))
        return (solution.tables, cost, consequences) if consequences else None


def _best_point(options: Sequence[_Option]) -> CurvePoint:
    """Return the point of one date, at the plant where it is cheapest."""
    plans = [each.best for each in options if each.best]
    best = min(plans, key=lambda each: (round(each.cost, 2), len(each.consequences.displaced)), default=None)
    return CurvePoint(options[0].enquiry.due, best, all(each.is_impossible for each in options))
