"""Raises the lower bound of the whole problem, by best-first branch and bound over assignments.

An assignment gives every order a site and a routing. The nodes partition all plans: there is one node for each
assignment met so far, and one for all the others. A node's bound comes from a relaxation of it, so the least of them
bounds every plan. That node is the next to be worked on. The last refinement of an assignment is its exact model, so
given time this also finds a plan or proves that there is none.
"""

from dataclasses import dataclass, field
from math import inf

from phosplan.models.blending.exact.builder import Formulation, build_formulation
from phosplan.models.blending.exact.detail import EXACT, UNDATED, DetailLevel
from phosplan.models.blending.portfolio import Assignment
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.worker import SearchWorker
from phosplan.models.milp.messages import SolverResult, StopReason

# The levels of detail at which an assignment is solved, one after another.
_REFINEMENT_LEVELS = (DetailLevel(6), DetailLevel(3), DetailLevel(1), EXACT)
# After this many assignments with no plan in them, it pays to choose the next ones with dates.
_MAX_INFEASIBLE_NODES = 3


@dataclass
class _Node:
    """A set of plans, with a lower bound on their cost."""

    bound: float
    assignment: Assignment | None = None  # None stands for all assignments that have no node of their own
    remaining_levels: list[DetailLevel] = field(default_factory=lambda: list(_REFINEMENT_LEVELS))


class BranchAndBound:
    """Raises the portfolio's lower bound in one thread, and passes promising assignments to the plan search."""

    def __init__(self, problem: Problem, worker: SearchWorker) -> None:
        self._problem = problem
        self._worker = worker
        self._portfolio = worker.portfolio
        self._nodes = [_Node(worker.portfolio.bound)]
        self._uses_whole_totals = False

    def run(self) -> None:
        """Work on the node with the least bound, until the solve is over or that node cannot be refined further."""
        while not self._portfolio.is_over:
            if self._uses_whole_totals != self._portfolio.needs_whole_totals:
                # Start again: whole totals of loads quickly rule out assignments that these nodes would take long to.
                self._uses_whole_totals = self._portfolio.needs_whole_totals
                self._nodes = [_Node(self._portfolio.bound)]
            # Between equal bounds, refine an assignment before looking for another.
            node = min(self._nodes, key=lambda node: (node.bound, node.assignment is None))
            if node.assignment is None:
                self._branch(node)
            elif node.remaining_levels:
                self._refine(node, node.assignment)
            else:
                return

    def _branch(self, others: _Node) -> None:
        """Find the cheapest assignment that has no node yet, in a coarse relaxation, and give it a node."""
        infeasible_nodes = sum(node.bound == inf for node in self._nodes)
        detail = UNDATED if infeasible_nodes < _MAX_INFEASIBLE_NODES else DetailLevel(self._problem.day_count)
        formulation = build_formulation(self._problem, self._portfolio.adjust_detail(detail))
        for node in self._nodes:
            if node.assignment is not None:
                formulation.exclude_assignment(node.assignment)
        result = self._solve_node(others, formulation)
        if result.stop is StopReason.SOLVED and result.values is not None:
            self._nodes.append(_Node(others.bound, formulation.read_choices(result.values)))

    def _refine(self, node: _Node, assignment: Assignment) -> None:
        """Solve a node at its next level of detail. An exact solution becomes a plan, and any other a candidate."""
        detail = node.remaining_levels.pop(0)
        assigned = self._problem.with_only_choices(assignment)
        formulation = build_formulation(assigned, self._portfolio.adjust_detail(detail))
        plan = self._portfolio.plan
        start = formulation.warm_start_values(plan) if plan and plan.choices == assignment else None
        result = self._solve_node(node, formulation, start)
        if result.values is None:
            return
        if detail != EXACT:
            self._portfolio.candidates.append((node.bound, assignment))
        elif (values := self._worker.solve_with_rounded_integers(formulation.model, result.values)) is not None:
            self._portfolio.submit_plan(formulation.read_plan(values))

    def _solve_node(self, node: _Node, formulation: Formulation, start: dict[int, float] | None = None) -> SolverResult:
        """Solve a node's model, and raise the node's and the portfolio's bounds as the solver proves more.

        The solve is cut short if the search switches to whole totals of loads meanwhile.
        """

        def record_bound(result: SolverResult) -> bool:
            node.bound = max(node.bound, result.bound)
            self._portfolio.raise_cost_bound(min(each.bound for each in self._nodes))
            return self._uses_whole_totals != self._portfolio.needs_whole_totals

        result = self._worker.solve(
            formulation.model, gap=self._portfolio.target_gap / 2, start=start, watch=record_bound
        )
        record_bound(result)
        return result
