"""Finds small changes to a case that give it a plan.

Each group of limits is first relaxed in full. If that gives a plan, a deletion filter drops the limits that need not
be relaxed, and bisection finds the fewest steps for each of the others. The filter spares the orders of the highest
priority first. Every step keeps a checked plan, so there is an offer whenever the time runs out.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, isqrt
from time import monotonic

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import Edit, apply_edits
from phosplan.models.core.errors import SolverError
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case
from phosplan.models.replanning.priorities import OrderPriorities
from phosplan.models.replanning.trials import TrialSolver, deletion_filter

# By how many steps each limit is relaxed.
Steps = Mapping[RelaxableLimit, int]
# Says whether a plan for a relaxed case is good enough, for example because it serves every order.
AcceptsPlan = Callable[[Case, Solution], bool]

# Shares of the time limit, for the first solve of a group and for each later one.
_FIRST_TRY_SHARE, _LATER_TRY_SHARE = 0.05, 0.02
# If no group has worked, this many of those that ran out of time get a longer try.
_RETRIED_GROUPS = 2
# An offer with more changes than this is shown only if there is no other.
_MOST_CHANGES = 8


@dataclass(frozen=True)
class Offer:
    """A set of changes that together give a case a plan."""

    kind: str  # the kinds of the groups that its limits come from
    limits: Sequence[str]  # the description of each limit that is in the way
    changes: Sequence[RelaxedLimit]  # the change to each of those limits
    is_smallest: bool  # it is one change, and a step less is proven not to be enough
    solution: Solution  # a checked plan for the changed case

    @property
    def edits(self) -> list[Edit]:
        """The edits of all its changes."""
        return [edit for change in self.changes for edit in change.edits]


def find_offers(
    case: Case, groups: Iterable[RelaxationGroup], trials: TrialSolver, accepts: AcceptsPlan, *, proven: bool
) -> list[Offer]:
    """Return an offer for each group of limits that can repair the case, those with the fewest changes first.

    `proven` says that the case is known to have no plan as it is.
    """
    groups = [group for group in groups if group.limits]
    seconds = _FIRST_TRY_SHARE * trials.options.time_limit
    tried = [_RepairSearch(case, group, trials, accepts) for group in groups]
    undecided = [search for search in tried if not search.find_first_plan(seconds) and not search.is_disproved]
    if all(search.solution is None or search.group.drops_demand for search in tried):
        for search in undecided[:_RETRIED_GROUPS]:
            search.find_first_plan(2.5 * seconds)
    searches = [search for search in tried if search.solution]
    if all(search.group.drops_demand for search in searches):
        mild = [limit for group in groups if not group.drops_demand for limit in group.limits]
        together = _RepairSearch(case, RelaxationGroup("several", mild), trials, accepts)
        if together.find_first_plan(trials.seconds_left / 4):
            searches.insert(0, together)
    # An order that cannot be made may have to go together with the cargo that it was for. The orders come first,
    # since a cargo can be spared only once its order is.
    if not searches and len(drops := [group for group in groups if group.drops_demand]) > 1:
        every = RelaxationGroup(
            "several", [limit for group in drops[::-1] for limit in group.limits], drops_demand=True
        )
        if (last_resort := _RepairSearch(case, every, trials, accepts)).find_first_plan(trials.seconds_left / 4):
            searches.append(last_resort)
    while (unfinished := [search for search in searches if not search.is_done]) and not trials.is_over:
        for number, search in enumerate(unfinished):
            search.shrink(monotonic() + trials.seconds_left / (len(unfinished) - number))
    kinds = {limit: group.kind for group in groups for limit in group.limits}
    searches.sort(key=lambda search: (search.group.drops_demand, len(search.steps)))
    offers = [offer for search in searches if (offer := search.make_offer(kinds, proven=proven))]
    return [offer for offer in offers if len(offer.changes) <= _MOST_CHANGES] or offers


class _RepairSearch:
    """Looks for the smallest repair within one group of limits."""

    def __init__(self, case: Case, group: RelaxationGroup, trials: TrialSolver, accepts: AcceptsPlan) -> None:
        self.case, self.group, self.trials, self.accepts = case, group, trials, accepts
        self.steps: Steps = {}  # the smallest relaxation that is known to give a plan
        self.solution: Solution | None = None  # that plan
        self.is_done = self._is_filtered = self._timed_out = False
        self._priorities = OrderPriorities(case)
        self._priority_of = self._priorities.of_limits(group.limits)
        self._too_few_steps: dict[RelaxableLimit, int] = {}
        self._disproved: list[Steps] = []
        self._seconds = _LATER_TRY_SHARE * trials.options.time_limit

    @property
    def is_disproved(self) -> bool:
        """Whether some relaxation of the group is proven to leave the case without a plan."""
        return bool(self._disproved)

    def find_first_plan(self, seconds: float) -> bool:
        """Solve the group's elastic case, or the case with all its limits relaxed, and return whether that worked."""
        every = {limit: limit.max_steps for limit in self.group.limits if limit.max_steps > 0}
        if self.group.elastic_case is None:
            return self._try(every, seconds)
        found = self.trials.solve(self.group.elastic_case, seconds, first_feasible=False)
        if found.status is Status.INFEASIBLE:
            self._disproved.append(every)
        return bool(found.tables) and self._keep_if_valid(_steps_used(every, found), found)

    def shrink(self, until: float) -> None:
        """Make the repair smaller, until nothing more can be dropped or the monotonic clock reaches `until`."""

        def has_time() -> bool:
            return monotonic() < until and not self.trials.is_over

        if not self._is_filtered:
            for priority in sorted(set(self._priority_of.values()), reverse=True):
                self._drop_limits(priority, has_time)
            self._is_filtered = has_time()
        for limit in list(self.steps):
            while (low := self._too_few_steps.get(limit, 0)) + 1 < (high := self.steps.get(limit, 0)) and has_time():
                # Most repairs are far smaller than the limit allows, so a wide range is split at its geometric mean.
                middle = isqrt((low + 1) * high) if high > 4 * (low + 1) else (low + high) // 2
                if not self._try_with({limit: middle}):
                    self._too_few_steps[limit] = middle
        self.is_done = has_time()
        if self.is_done and self._timed_out:
            # What failed only for lack of time may yet work.
            self._seconds, self._too_few_steps = 2 * self._seconds, {}
            self.is_done = self._is_filtered = self._timed_out = False

    def _drop_limits(self, priority: float, has_time: Callable[[], bool]) -> None:
        """Do without as many limits of this priority as possible, if need be by relaxing all those of lower ones."""

        def relaxed() -> list[RelaxableLimit]:
            return [limit for limit in self.steps if self._priority_of[limit] == priority]

        # An elastic case has weighed the priorities already, and its plan needs far fewer changes than this would.
        others = () if self.group.elastic_case else self.group.limits
        lower = {limit: limit.max_steps for limit in others if self._priority_of[limit] < priority}
        if relaxed() and (any(lower.values()) or len(relaxed()) < len(self.steps)) and has_time():
            self._try_with(lower | dict.fromkeys(relaxed(), 0))
        deletion_filter(relaxed, lambda part: self._try_with(dict.fromkeys(part, 0)), has_time)

    def make_offer(self, kinds: Mapping[RelaxableLimit, str], *, proven: bool) -> Offer | None:
        """Return the smallest repair so far, with each change in its milder form if the plan still passes then."""
        if self.solution is None:
            return None
        solution, changes = self.solution, [limit.relax(steps) for limit, steps in self.steps.items()]
        milder = [
            limit.relax_for_plan(steps, solution.tables) if limit.relax_for_plan else change
            for (limit, steps), change in zip(self.steps.items(), changes, strict=True)
        ]
        if milder != changes and (
            checked := self.trials.checked_solution(self._changed_case(milder), solution.tables, solution)
        ):
            solution, changes = checked, milder
        one_less = {limit: steps - 1 for limit, steps in self.steps.items() if steps > 1}
        is_smallest = len(self.steps) == 1 and (one_less in self._disproved if one_less else proven)
        kind = " and ".join(dict.fromkeys(kinds[limit] for limit in self.steps)) or self.group.kind
        changes = [self._priorities.with_priority_named(change) for change in changes]
        return Offer(kind, [limit.description for limit in self.steps], changes, is_smallest, solution)

    def _try_with(self, changed: Steps) -> bool:
        return self._try({limit: steps for limit, steps in {**self.steps, **changed}.items() if steps}, self._seconds)

    def _try(self, steps: Steps, seconds: float) -> bool:
        if steps in self._disproved:
            return False
        try:
            found = self.trials.solve(self._relaxed_case(steps), seconds)
        except SolverError:  # relaxed this far, the case can be beyond a limit on size
            return False
        if found.status is Status.INFEASIBLE:
            self._disproved.append(steps)
        self._timed_out |= bool(self.solution) and found.status is Status.NO_PLAN and found.seconds > 0.8 * seconds
        if not found.tables or not self.accepts(self._relaxed_case(steps), found):
            return False
        self._seconds = max(self._seconds, 3 * found.seconds)
        used = _steps_used(steps, found)
        return self._keep_if_valid(used, found) or (used != steps and self._keep_if_valid(steps, found))

    def _keep_if_valid(self, steps: Steps, found: Solution) -> bool:
        case = self._relaxed_case(steps)
        solution = self.trials.checked_solution(case, found.tables, found)
        if solution is None or not self.accepts(case, solution):
            return False
        self.steps, self.solution = steps, replace(solution, seconds=found.seconds)
        return True

    def _relaxed_case(self, steps: Steps) -> Case:
        return self._changed_case([limit.relax(count) for limit, count in steps.items()])

    def _changed_case(self, changes: Sequence[RelaxedLimit]) -> Case:
        return apply_edits(self.case, (edit for change in changes for edit in change.edits))


def _steps_used(allowed: Steps, found: Solution) -> Steps:
    """Cut each limit's steps down to those that the plan uses, and drop the limits that it does not use."""
    used = {
        limit: min(ceil(limit.steps_used(found.tables) - 1e-6), steps) if limit.steps_used else steps
        for limit, steps in allowed.items()
    }
    return {limit: steps for limit, steps in used.items() if steps > 0}
