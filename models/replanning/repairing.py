"""Finds small changes that give a case a plan.

Each kind of remedy is first tried in full. Of one that works, the levers that are not needed are let go, and the others
are eased back by bisection. Every step keeps a checked plan, so there is an offer whenever the time runs out.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, isqrt
from time import monotonic

from phosplan.models.errors import SolverError
from phosplan.models.replanning.edits import Edit, edited
from phosplan.models.replanning.levers import Easing, Lever, Remedy
from phosplan.models.replanning.trials import Trials, thin
from phosplan.models.solving import Solution, Status
from phosplan.models.tables import Case

Pulled = Mapping[Lever, int]
Suits = Callable[[Case, Solution], bool]

# Shares of the time limit.
_FIRST_TRY, _LATER_TRY = 0.05, 0.02
# Of the remedies that ran out of time, the first few get longer if no other has worked.
_RETRIED = 2
# An offer with more changes than this is shown only if there is no other.
_MANY = 8


@dataclass(frozen=True)
class Offer:
    kind: str
    limits: Sequence[str]
    easings: Sequence[Easing]
    least: bool  # it is one change, and a step less is proven not to be enough
    solution: Solution  # checked

    @property
    def edits(self) -> list[Edit]:
        return [edit for easing in self.easings for edit in easing.edits]


def offers_for(case: Case, every: Iterable[Remedy], trials: Trials, suits: Suits, *, proven: bool) -> list[Offer]:
    """`suits` says whether a plan will do, and `proven` that the case has none as it is."""
    remedies = [remedy for remedy in every if remedy.levers]
    seconds = _FIRST_TRY * trials.options.time_limit
    tried = [_Repair(case, remedy, trials, suits) for remedy in remedies]
    undecided = [repair for repair in tried if not repair.begin(seconds) and not repair.is_disproved]
    if all(repair.solution is None or repair.remedy.kind == "order" for repair in tried):
        for repair in undecided[:_RETRIED]:
            repair.begin(2.5 * seconds)
    repairs = [repair for repair in tried if repair.solution]
    # Leaving orders out mends nearly anything, and explains little.
    if all(repair.remedy.kind == "order" for repair in repairs):
        mild = [lever for remedy in remedies if remedy.kind != "order" for lever in remedy.levers]
        if (together := _Repair(case, Remedy("several", mild), trials, suits)).begin(trials.left / 4):
            repairs.insert(0, together)
    while (open_ := [repair for repair in repairs if not repair.is_done]) and not trials.over:
        for number, repair in enumerate(open_):
            repair.lessen(monotonic() + trials.left / (len(open_) - number))
    kinds = {lever: remedy.kind for remedy in remedies for lever in remedy.levers}
    offers = [offer for repair in repairs if (offer := repair.offer(kinds, proven=proven))]
    offers = sorted(offers, key=lambda offer: (offer.kind == "order", len(offer.easings)))
    return [offer for offer in offers if len(offer.easings) <= _MANY] or offers


class _Repair:
    def __init__(self, case: Case, remedy: Remedy, trials: Trials, suits: Suits) -> None:
        self.case, self.remedy, self.trials, self.suits = case, remedy, trials, suits
        self.pulled: Pulled = {}
        self.solution: Solution | None = None
        self.is_done = self._is_thin = self._timed_out = False
        self._too_little: dict[Lever, int] = {}
        self._disproved: list[Pulled] = []
        self._seconds = _LATER_TRY * trials.options.time_limit

    @property
    def is_disproved(self) -> bool:
        return bool(self._disproved)

    def begin(self, seconds: float) -> bool:
        every = {lever: lever.most for lever in self.remedy.levers if lever.most > 0}
        if self.remedy.probe is None:
            return self._try(every, seconds)
        if (probed := self.trials.solve(self.remedy.probe, seconds, hurried=False)).status is Status.INFEASIBLE:
            self._disproved.append(every)
        return bool(probed.tables) and self._take(_needed(every, probed), probed)

    def lessen(self, until: float) -> None:
        def go_on() -> bool:
            return monotonic() < until and not self.trials.over

        if not self._is_thin:
            thin(lambda: list(self.pulled), lambda part: self._try_with(dict.fromkeys(part, 0)), go_on)
            self._is_thin = go_on()
        for lever in list(self.pulled):
            while (low := self._too_little.get(lever, 0)) + 1 < (high := self.pulled.get(lever, 0)) and go_on():
                # Most repairs are small beside what a lever can do.
                middle = isqrt((low + 1) * high) if high > 4 * (low + 1) else (low + high) // 2
                if not self._try_with({lever: middle}):
                    self._too_little[lever] = middle
        self.is_done = go_on()
        if self.is_done and self._timed_out:
            # What failed only for lack of time may yet work.
            self._seconds, self._too_little = 2 * self._seconds, {}
            self.is_done = self._is_thin = self._timed_out = False

    def offer(self, kinds: Mapping[Lever, str], *, proven: bool) -> Offer | None:
        if self.solution is None:
            return None
        solution, easings = self.solution, [lever.ease(steps) for lever, steps in self.pulled.items()]
        milder = [
            lever.settle(steps, solution.tables) if lever.settle else easing
            for (lever, steps), easing in zip(self.pulled.items(), easings, strict=True)
        ]
        if milder != easings and (settled := self.trials.checked(self._eased(milder), solution.tables, solution)):
            solution, easings = settled, milder
        less = {lever: steps - 1 for lever, steps in self.pulled.items() if steps > 1}
        least = len(self.pulled) == 1 and (less in self._disproved if less else proven)
        kind = " and ".join(dict.fromkeys(kinds[lever] for lever in self.pulled)) or self.remedy.kind
        return Offer(kind, [lever.limit for lever in self.pulled], easings, least, solution)

    def _try_with(self, steps: Pulled) -> bool:
        return self._try({lever: by for lever, by in {**self.pulled, **steps}.items() if by}, self._seconds)

    def _try(self, pulled: Pulled, seconds: float) -> bool:
        if pulled in self._disproved:
            return False
        try:
            found = self.trials.solve(self._pulling(pulled), seconds)
        except SolverError:  # eased this far, the case can be beyond a limit on size
            return False
        if found.status is Status.INFEASIBLE:
            self._disproved.append(pulled)
        self._timed_out |= bool(self.solution) and found.status is Status.NO_PLAN and found.seconds > 0.8 * seconds
        if not found.tables or not self.suits(self._pulling(pulled), found):
            return False
        self._seconds = max(self._seconds, 3 * found.seconds)
        needed = _needed(pulled, found)
        return self._take(needed, found) or (needed != pulled and self._take(pulled, found))

    def _take(self, pulled: Pulled, found: Solution) -> bool:
        case = self._pulling(pulled)
        if (solution := self.trials.checked(case, found.tables, found)) is None or not self.suits(case, solution):
            return False
        self.pulled, self.solution = pulled, replace(solution, seconds=found.seconds)
        return True

    def _pulling(self, pulled: Pulled) -> Case:
        return self._eased([lever.ease(steps) for lever, steps in pulled.items()])

    def _eased(self, easings: Sequence[Easing]) -> Case:
        return edited(self.case, (edit for easing in easings for edit in easing.edits))


def _needed(pulled: Pulled, found: Solution) -> Pulled:
    used = {
        lever: min(ceil(lever.need(found.tables) - 1e-6), steps) if lever.need else steps
        for lever, steps in pulled.items()
    }
    return {lever: steps for lever, steps in used.items() if steps > 0}
