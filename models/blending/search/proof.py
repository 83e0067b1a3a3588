"""Raises a bound that holds for the whole problem, by best-first search over assignments.

The open nodes partition all plans: one node per assignment met so far, and one for all the others. A node's
bound comes from a relaxation of it, so the least of them bounds every plan. That node is the next to be refined.
"""

from dataclasses import dataclass, field
from math import inf

from phosplan.models.blending.exact.builder import Formulation, build
from phosplan.models.blending.exact.detail import EXACT, UNDATED, Detail
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.search.state import Assignment, Worker
from phosplan.models.milp.messages import SolverResult, StopReason

_LADDER = (Detail(6), Detail(3), Detail(1), EXACT)
# After this many assignments with no plan in them, it pays to choose the next ones with dates.
_DEAD_ENDS = 3


@dataclass
class _Node:
    bound: float
    assignment: Assignment | None = None  # None stands for all that have no node of their own
    ladder: list[Detail] = field(default_factory=lambda: list(_LADDER))


class Proof:
    def __init__(self, problem: Problem, worker: Worker) -> None:
        self._problem = problem
        self._worker = worker
        self._state = worker.state
        self._nodes = [_Node(worker.state.bound)]
        self._misled = False

    def run(self) -> None:
        while not self._state.is_over:
            if self._misled != self._state.misled:
                # Whole loads rule out at once what the nodes so far would take long to.
                self._misled, self._nodes = self._state.misled, [_Node(self._state.bound)]
            # Between equal bounds, refine an assignment before looking for another.
            node = min(self._nodes, key=lambda node: (node.bound, node.assignment is None))
            if node.assignment is None:
                self._split(node)
            elif node.ladder:
                self._refine(node, node.assignment)
            else:
                return

    def _split(self, others: _Node) -> None:
        dead_ends = sum(node.bound == inf for node in self._nodes)
        built = build(self._problem, self._state.at(UNDATED if dead_ends < _DEAD_ENDS else Detail(self._problem.days)))
        for node in self._nodes:
            if node.assignment is not None:
                built.exclude(node.assignment)
        answer = self._solve(others, built)
        if answer.stop is StopReason.SOLVED and answer.values is not None:
            self._nodes.append(_Node(others.bound, built.options(answer.values)))

    def _refine(self, node: _Node, assignment: Assignment) -> None:
        detail = node.ladder.pop(0)
        built = build(self._problem.keeping(assignment), self._state.at(detail))
        plan = self._state.plan
        answer = self._solve(node, built, built.start_from(plan) if plan and plan.options == assignment else None)
        if answer.values is None:
            return
        if detail != EXACT:
            self._state.leads.append((node.bound, assignment))
        elif (values := self._worker.rounded(built.model, answer.values)) is not None:
            self._state.submit_plan(built.plan(values))

    def _solve(self, node: _Node, built: Formulation, start: dict[int, float] | None = None) -> SolverResult:
        def note(answer: SolverResult) -> bool:
            node.bound = max(node.bound, answer.bound)
            self._state.raise_bound(min(each.bound for each in self._nodes))
            return self._misled != self._state.misled

        answer = self._worker.solve(built.model, gap=self._state.target_gap / 2, start=start, watch=note)
        note(answer)
        return answer
