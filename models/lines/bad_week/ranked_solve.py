"""Runs the methods of a case in which something may give way, within one time limit."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from time import monotonic

from phosplan.models.core.solutions import Progress, Solution, SolveOptions
from phosplan.models.lines.bad_week.construction import add_missing_orders, keep_more_pins
from phosplan.models.lines.bad_week.exact import solve_by_rank
from phosplan.models.lines.bad_week.ranking import rank
from phosplan.models.lines.bad_week.stages import Stages, search_stage
from phosplan.models.lines.bad_week.terms import Latitude, build_firm_problem, transfer_lots
from phosplan.models.lines.exact.ranked_model import RankedModel
from phosplan.models.lines.firm_solve import INFEASIBLE_REASON, MAX_VARIABLES, FirmSolve, describe_effort
from phosplan.models.lines.plan import Lot, Plan
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.screening import explain_infeasibility, with_usable_modes
from phosplan.models.lines.search import packing
from phosplan.models.lines.search.annealer import Annealer
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE
from phosplan.models.search.portfolio_solve import PortfolioSolve

# The share of the time limit after which a search for the ideal terms gives up, if it has no plan. Its last round but
# one ends just before then.
_PATIENCE_SHARE = 0.34
# The shares of the time that is left for the ranked model, and for the objective after the stages.
_MODEL_SHARE, _OBJECTIVE_SHARE = 0.5, 0.12
# The most variables with which the ranked model is tried before the stages.
_MODEL_VARIABLES = 4_000
# The first plan may take this many seconds, even if the time is up.
_CONSTRUCTION_SECONDS = 0.5


class RankedSolve(PortfolioSolve[Plan]):
    """One solve. Its portfolio holds plans of the case's own problem, with their shortfall."""

    def __init__(self, problem: Problem, options: SolveOptions) -> None:
        super().__init__(options, problem.target_gap, 0.0)
        self.problem, self.outcome = problem, self.portfolio
        self._latitude = Latitude(problem)
        # Whether there may be a plan even if the ideal terms have none.
        self._has_other_terms = problem.best_effort or any(order.is_overdue for order in self._latitude.orders)
        self._method_used: str | None = None
        self._method_reason = ""

    def _build_solution(self) -> Solution:
        return replace(
            self.portfolio.solution_without_tables(INFEASIBLE_REASON, describe_effort(self.problem, self.options)),
            solver=self._method_used,
            solver_reason=self._method_reason,
            seconds=self.threads.seconds,
        )

    def _run_methods(self) -> None:
        latitude = self._latitude
        if self._solve_ideal_terms() or not self._has_other_terms:
            return
        open_problem = with_usable_modes(build_firm_problem(self.problem, latitude.open_terms(), latitude.idle_excess))
        if self.problem.best_effort:
            self._submit_completed(keep_more_pins(latitude, latitude.adopt([])))
        if self._solve_ranked_model(open_problem):
            return
        if self.portfolio.plan is None:
            self._find_any_plan(open_problem)
        if self.portfolio.plan:
            self._improve_in_stages(self.portfolio.plan, open_problem)

    @property
    def _seconds_left(self) -> float:
        return max(self.portfolio.deadline - monotonic(), 0.0)

    def _submit(self, plan: Plan) -> Plan:
        """Keep a plan if it is the best so far, and return the best."""
        self.portfolio.plan = best = min(self.portfolio.plan or plan, plan, key=rank)
        return best

    def _submit_completed(self, plan: Plan) -> Plan:
        """Submit a plan, with the missing orders that fit in its gaps, and return the best plan."""
        self._submit(plan)
        deadline = monotonic() + max(self._seconds_left / 2, _CONSTRUCTION_SECONDS)
        return self._submit(add_missing_orders(self._latitude, plan, deadline))

    def _solve_ideal_terms(self) -> bool:
        """Seek a plan in which nothing falls shorter than it must alone, and return whether one is found."""
        latitude = self._latitude
        firm = build_firm_problem(self.problem, latitude.ideal_terms(), latitude.unavoidable_excess)
        solve = self._solve_firm(
            firm, patience=_PATIENCE_SHARE * self.options.time_limit if self._has_other_terms else inf
        )
        if (found := solve.outcome.plan) is None:
            if not self._has_other_terms:
                self._take_verdict(solve)
            elif self.problem.best_effort and solve.outcome.bound < inf:
                # The stages may yet find a plan with no shortfall, and any such plan has these terms.
                self.portfolio.raise_bound(solve.outcome.bound)
            return False
        plan = self._submit(latitude.adopt(found.lots))
        self._submit_proof(plan, found, solve.outcome.objective_and_bound()[1])
        return True

    def _submit_proof(self, plan: Plan, firm_plan: Plan, firm_bound: float | None) -> None:
        """Note that a plan's shortfall is the least. The prices of orders that its firm problem dropped are added."""
        if firm_bound is not None:
            self.portfolio.submit_proof(plan.shortfall, firm_bound + plan.objective - firm_plan.objective)

    def _take_verdict(self, solve: FirmSolve) -> None:
        """Take over what a solve without a plan has proven, if its problem allows every plan of the case."""
        self.portfolio.infeasibility_reason = solve.outcome.infeasibility_reason
        self.portfolio.raise_bound(solve.outcome.bound)

    def _find_any_plan(self, open_problem: Problem) -> None:
        """Seek any plan for the orders that do not give way, or the proof that there is none."""
        solve = self._solve_firm(replace(open_problem, target_gap=1.0))
        if solve.outcome.plan:
            self._submit_completed(self._latitude.adopt(solve.outcome.plan.lots))
        else:
            self._take_verdict(solve)

    def _solve_ranked_model(self, open_problem: Problem) -> bool:
        """Solve the ranking exactly if the method and the size allow, and return whether that settles the case."""
        problem, is_asked = self.problem, self.problem.method == "model2"
        if not is_asked and (problem.method == "search" or problem.work_limit is not None):
            return False
        most = MAX_VARIABLES if is_asked else _MODEL_VARIABLES
        if (
            not self._seconds_left
            or RankedModel.estimate_variables(open_problem) > most
            or explain_infeasibility(open_problem)
        ):
            return False
        model, deadline = RankedModel(open_problem), monotonic() + _MODEL_SHARE * self._seconds_left
        with self._start_solver(model.model) as solver:
            result = solve_by_rank(self._latitude, model, solver, deadline, self.options.seed)
        self._method_used, self._method_reason = (
            solver.backend,
            f"Model 2, one rank after another. {self.solver_reason}",
        )
        if result.plan is None:
            self.portfolio.raise_bound(inf if result.bound == inf and not problem.best_effort else 0.0)
        else:
            self._submit(plan := self._latitude.adopt(result.plan.lots))
            self._submit_proof(plan, result.plan, result.bound)
        return self.portfolio.finished.is_set()

    def _improve_in_stages(self, plan: Plan, open_problem: Problem) -> None:
        """Run each stage that the best plan still needs, and then lower its objective with all ranks held."""
        latitude, stages, is_cut_short = self._latitude, list(Stages(self._latitude)), False
        if open_problem.orders:
            call = Annealer(open_problem, packing.pack_plant(open_problem), "").typical_call()
            self.portfolio.postpone(compile_kernels([call], self.options.on_notice))
        end = self.portfolio.deadline - _OBJECTIVE_SHARE * self._seconds_left
        options = replace(self.options, on_progress=lambda _: self._report_progress())
        for number, stage in enumerate(stages):
            if monotonic() < end and stage.is_needed(plan):
                # A stage that the plan does not need now may be needed once this one has run.
                deadline = monotonic() + (end - monotonic()) * stage.effort / sum(
                    each.effort for each in stages[number:]
                )
                plan = self._submit(search_stage(latitude, stage.build(plan), plan, options, deadline))
                is_cut_short |= monotonic() >= deadline
        plan = self._submit_completed(keep_more_pins(latitude, plan))
        if self._seconds_left:
            held = build_firm_problem(self.problem, latitude.held_terms(plan), latitude.excess_of(plan))
            solve = self._solve_firm(replace(held, method="search"), start=transfer_lots(plan.lots, held))
            plan = self._submit(latitude.adopt(solve.outcome.plan.lots)) if solve.outcome.plan else plan
        if (pinned := keep_more_pins(latitude, plan)) is not plan:
            self._submit_completed(pinned)
        self._method_used, self._method_reason = "search", "The compiled search, one rank after another."
        if is_cut_short and self.problem.work_limit is not None:
            self._method_reason += NOT_REPEATABLE_NOTE

    def _solve_firm(self, firm: Problem, *, start: Sequence[Lot] | None = None, patience: float = inf) -> FirmSolve:
        """Solve a firm problem in the time that is left."""
        spent = self.threads.seconds

        def report(progress: Progress) -> None:
            # A bound among the plans that hold a known one's ranks says nothing of the case.
            bound = progress.bound if start is None and progress.objective is not None else None
            self.options.on_progress(Progress(spent + progress.seconds, progress.objective, bound))

        options = replace(self.options, time_limit=self._seconds_left, on_progress=report)
        solve = FirmSolve(firm, options, start=start, patience=patience)
        deadline = solve.portfolio.deadline
        solution = solve.run()
        self.portfolio.postpone(solve.portfolio.deadline - deadline)
        self._method_used, self._method_reason = solution.solver, solution.solver_reason
        return solve

    def _report_progress(self) -> None:
        self.options.on_progress(Progress(self.threads.seconds, *self.portfolio.objective_and_bound()))
