"""Finds what a new order costs for each of several delivery dates.

The dates are measured against a baseline: the cheapest plan without the order that is known. It is solved under the
same rules as the dates, and each of their plans is also tried without the order. So a saving that comes only from
replanning lowers the baseline, and not the price. Each date is offered the plans of the others, and the order is
inserted into the final baseline, so that no date looks dear only because its own solve had bad luck.

Where something has a price for giving way, all this is done twice: with nothing displaced, and with that allowed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Moment, PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.price_points import (
    COST_TOLERANCE,
    Baseline,
    Curve,
    DateOption,
    PricedPlan,
    choose_point,
)
from phosplan.models.replanning.promise_rules import Consequences, PromiseRules, at_each_plant
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.models.replanning.trials import TrialSolver

# Shares of the time limit, for the solves of the baseline before and after those of the dates.
_FIRST_BASELINE_SHARE, _LAST_BASELINE_SHARE = 0.12, 0.08
# A date that has no plan yet gets so many times the seconds of one that has.
_UNPLANNED_WEIGHT = 3
# A solve for a date that may have to displace gets at least this share. A short solve displaces far more than it must,
# so a few long ones, whose plans the later dates take over, give truer prices than a short one for each date.
_DISPLACING_SHARE = 0.2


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
        # The cheapest baseline, and the cheapest that displaces nothing. Often they are the same.
        self._cheapest = self._fitting = Baseline(self._planned.plan, self._plan_cost)
        outcomes = planner.service.list_all_outcomes(self._planned)
        has_prices = any(each.has_late_price or each.has_unserved_price for each in outcomes)
        # The values of `may_displace` to solve with. With no prices, both would give the same trials.
        self._ways = (False, True) if has_prices else (True,)

    def run(self, dates: Sequence[Moment]) -> Curve:
        """Return the curve of these dates, which are in rising order."""
        enquiries = at_each_plant(self._promiser, self._enquiry)
        by_plant = [[DateOption(replace(each, due=due)) for due in dates] for each in enquiries]
        last = by_plant[0][-1].enquiry
        for may_displace in self._ways:
            self._solve_baseline(replace(last, may_displace=may_displace), _FIRST_BASELINE_SHARE / len(self._ways))
        solved, started = (self._fitting, self._cheapest), self._trials.seconds
        self._insert_into_baselines(by_plant)
        # The baselines may improve, and are then solved and quoted from once more.
        reserve = _LAST_BASELINE_SHARE * self._trials.options.time_limit + self._trials.seconds - started
        self._solve_dates(by_plant, min(reserve, self._trials.seconds_left / 3))
        if improved := [way for way in self._ways if self._baseline(may_displace=way) not in solved]:
            for may_displace in improved:
                self._solve_baseline(replace(last, may_displace=may_displace), _LAST_BASELINE_SHARE / len(improved))
            self._insert_into_baselines(by_plant)
        points = [choose_point(each, self._fitting, self._cheapest) for each in zip(*by_plant, strict=True)]
        return Curve(points, self._plan_cost, self._cheapest)

    def _report(self, text: str) -> None:
        self._on_report(text, min(self._trials.seconds / self._trials.options.time_limit, 1.0))

    def _baseline(self, *, may_displace: bool) -> Baseline:
        return self._cheapest if may_displace else self._fitting

    def _solve_baseline(self, last: Enquiry, share: float) -> None:
        """Replan without the order, with as much free as the last date has."""
        self._report("Planning without the order")
        if scopes := self._rules.list_scopes(last):
            trial = self._rules.prepare_trial(replace(last, quantity=0.0), scopes[-1])
            seconds, start = share * self._trials.options.time_limit, self._baseline(may_displace=last.may_displace)
            found = self._trials.solve(trial.case, seconds, first_feasible=False, start=start.plan)
            if found.tables:
                self._offer_as_baseline(PlannedCase(trial.case, self._rules.restore(trial, found.tables)))
            elif self._rules.allow_best_effort(self._trials):
                self._solve_baseline(last, share)

    def _offer_as_baseline(self, planned: PlannedCase) -> None:
        """Take the new order out of a plan, and keep the rest as a baseline if it is the cheapest of its kind."""
        case = self._planned.case
        decisions = self._planner.replanner.remaining_decisions(case, planned)
        if found := self._checked(self._enquiry, case, decisions, self._fitting.cost - COST_TOLERANCE):
            plan, cost, consequences = found
            baseline = Baseline(plan, cost, consequences.displaced)
            if cost < self._cheapest.cost + (-COST_TOLERANCE if baseline.displaced else COST_TOLERANCE):
                self._cheapest = baseline
            self._fitting = self._fitting if baseline.displaced else baseline

    def _insert_into_baselines(self, by_plant: Sequence[Sequence[DateOption]]) -> None:
        """Quote every date from the baselines as they stand. That needs no solve, and is done even if time is up."""
        self._report("Fitting the order into the gaps")
        for baseline in dict.fromkeys((self._fitting, self._cheapest)):
            promiser = self._promiser
            if baseline.plan is not self._planned.plan:
                promiser = type(promiser)(PlannedCase(self._planned.case, baseline.plan)).limited_to(promiser.plants)
            for options in by_plant:
                for option in options:
                    if not option.is_impossible and not (baseline.displaced and option.fitting):
                        self._insert(option, promiser)
                self._share_plans(options)

    def _insert(self, option: DateOption, promiser: OrderPromiser) -> None:
        enquiry = replace(option.enquiry, most_from_stock=self._promiser.unallocated_stock(option.enquiry))
        if (quote := promiser.quote(enquiry, self._trials.options)) and quote.time <= enquiry.due:
            self._offer(option, quote.decisions, quote.from_stock)

    def _solve_dates(self, by_plant: Sequence[Sequence[DateOption]], reserve: float) -> None:
        """Give each date a solve in each way, the most urgent first, until only `reserve` seconds are left."""
        waiting = [(option, way, options) for options in by_plant for option in options for way in self._ways]
        while waiting := [each for each in waiting if self._has_use_for_plan(each[0], may_displace=each[1])]:
            if (seconds_left := self._trials.seconds_left - reserve) <= 0 or self._trials.is_over:
                return
            waiting.sort(
                key=lambda each: (bool(each[0].fitting), not each[1], bool(each[0].cheapest), each[0].enquiry.due)
            )
            place, seconds = self._choose_solve([each[:2] for each in waiting], seconds_left)
            option, may_displace, options = waiting.pop(place)
            self._report(f"Planning with the order for {TimeGrid(self._planned.case).format_time(option.enquiry.due)}")
            self._solve_date(option, seconds, may_displace=may_displace)
            self._share_plans(options)

    def _choose_solve(self, waiting: Sequence[tuple[DateOption, bool]], seconds_left: float) -> tuple[int, float]:
        """Return the place of the next solve among those that wait, the most urgent first, and its seconds."""
        first, may_displace = waiting[0]
        weights = [1 if option.cheapest else _UNPLANNED_WEIGHT for option, _ in waiting]
        seconds = seconds_left * weights[0] / sum(weights)
        if len(self._ways) == 1 or not may_displace or first.fitting:
            return 0, seconds
        # There is time for only a few such solves, so the middle one of the dates that are as urgent goes first.
        alike = sum(way and not each.fitting and bool(each.cheapest) == bool(first.cheapest) for each, way in waiting)
        return alike // 2, min(max(seconds, _DISPLACING_SHARE * self._trials.options.time_limit), seconds_left)

    def _has_use_for_plan(self, option: DateOption, *, may_displace: bool) -> bool:
        """Return False if `choose_point` would pass over a plan that displaces."""
        return not (may_displace and option.fitting and self._cheapest.displaced)

    def _solve_date(self, option: DateOption, seconds: float, *, may_displace: bool) -> None:
        """Solve one date with all free that may move."""
        enquiry, rules = replace(option.enquiry, may_displace=may_displace), self._rules
        if not (scopes := rules.list_scopes(enquiry)):
            return
        trial, from_stock = rules.prepare_trial(enquiry, scopes[-1]), self._promiser.unallocated_stock(enquiry)
        known = option.cheapest if may_displace else option.fitting
        start = known.plan if known and abs(known.from_stock - min(from_stock, enquiry.quantity)) < 1e-6 else None
        if start is None and from_stock < enquiry.quantity:  # else the baseline is no part of a plan
            start = self._baseline(may_displace=may_displace).plan
        found = self._trials.solve(trial.case, seconds, first_feasible=False, start=start)
        if found.tables:
            self._offer(option, rules.restore(trial, found.tables), from_stock)
        elif rules.allow_best_effort(self._trials):
            self._solve_date(option, seconds, may_displace=may_displace)
        elif found.status is Status.INFEASIBLE and may_displace and option.cheapest is None:
            option.is_impossible = rules.is_proof(self._trials, trial, scopes[-1], seconds)

    def _share_plans(self, options: Sequence[DateOption]) -> None:
        """Offer each date the plans of the others that could be better and in time, the cheapest first."""
        plans = dict.fromkeys(plan for each in options for plan in (each.fitting, each.cheapest) if plan)
        for source in sorted(plans, key=lambda each: each.cost):
            ready, may_displace = source.consequences.end or self._enquiry.now, bool(source.consequences.displaced)
            for option in (each for each in options if ready <= each.enquiry.due and source not in each.offered):
                if option.would_keep(source) and self._has_use_for_plan(option, may_displace=may_displace):
                    option.offered.add(source)
                    self._offer(option, self._promiser.redate(option.enquiry, source.plan), source.from_stock)

    def _offer(self, option: DateOption, decisions: Frames, from_stock: float) -> None:
        """Keep these decisions for a date if they are valid and the best of their kind so far."""
        enquiry = replace(option.enquiry, most_from_stock=from_stock)
        edits = self._promiser.order_edits(enquiry)
        case = apply_edits(self._planned.case, edits)
        limit = option.fitting.cost - COST_TOLERANCE if option.fitting else None
        if found := self._checked(enquiry, case, decisions, limit):
            from_stock = min(from_stock, enquiry.quantity, self._promiser.unallocated_stock(enquiry))
            if option.would_keep(priced := PricedPlan(enquiry, from_stock, edits, *found)):
                option.keep(priced)
                self._offer_as_baseline(PlannedCase(case, priced.plan))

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
