"""Raises the joint bound by branching on the product that a mixer holds in some period.

The relaxation lets a mixer follow several sequences of products, each with a share. A branching divides the products
into two sets, and each branch forbids one set to that mixer in that period. Every plan lies in one of the branches, so
the least of their bounds holds for all plans. During a cleaning, the product before it decides the branch.

The branch with the least bound is divided next.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np
from scipy.ndimage import minimum_filter1d

from phosplan.models.mixers.bound.relaxation import Ban, JointRelaxation, SavedPrices
from phosplan.models.mixers.problem import Numbers

# The first temperatures, as `JointRelaxation.cool` takes them. A branch starts from its parent's prices.
_ROOT_HOT, _BRANCH_HOT = 0.05, 0.004
_BRANCH_STEPS = 80
# A mixer is divided only if its other products together have at least this share beside its main one.
_LEAST_SHARE = 0.05
# A product's share counts as lasting if it is kept for this part of the mixers' busy time.
_LASTING = 0.7
# Branching ends when doubling the branches has raised the bound by less than this share of the objective.
_LEAST_GAIN, _FEWEST_BRANCHINGS = 0.002, 10
# The most memory for the prices of the open branches.
_MOST_BYTES = 200_000_000


@dataclass(order=True)
class _Branch:
    bound: float
    bans: list[Ban] = field(compare=False)
    prices: SavedPrices = field(compare=False)
    next_bans: list[Ban] = field(compare=False)  # one for each of its own branches; empty if it is not worth dividing


class BranchAndBound:
    """Keeps the open branches of the joint bound. Its methods yield a lower bound on the objective after each step."""

    def __init__(self, relaxation: JointRelaxation, objective: float) -> None:
        """`objective` is that of a good plan. It only sets the scale of the steps."""
        self._relaxation, self._objective = relaxation, objective
        self._open: list[_Branch] = []

    def solve_root(self, steps: int, time_used: Callable[[], float]) -> Iterator[float]:
        """Find prices for the whole problem. `time_used` gives the share of the time for this that has passed."""
        bound = 0.0
        for bound in self._relaxation.cool(self._objective, _ROOT_HOT, steps, time_used):
            yield bound
        self._keep(bound, [])

    def branch(self) -> Iterator[float]:
        """Divide the branch with the least bound again and again, for as long as that is useful."""
        history = [self._open[0].bound]
        while self._open[0].next_bans and self._is_useful(history):
            parent = heappop(self._open)
            for ban in parent.next_bans:
                yield from self._solve_branch(parent, [*parent.bans, ban])
            history.append(self._open[0].bound)
            yield history[-1]

    def _is_useful(self, history: list[float]) -> bool:
        gain = history[-1] - history[len(history) // 2]
        is_rising = len(history) <= _FEWEST_BRANCHINGS or gain >= _LEAST_GAIN * self._objective
        return is_rising and len(self._open) * self._open[0].prices.size < _MOST_BYTES

    def _solve_branch(self, parent: _Branch, bans: list[Ban]) -> Iterator[float]:
        self._relaxation.restore(parent.prices, bans)
        bound = parent.bound
        for reached in self._relaxation.cool(self._objective, _BRANCH_HOT, _BRANCH_STEPS, lambda: 0.0):
            bound = max(bound, reached)
            yield parent.bound
        self._keep(bound, bans)

    def _keep(self, bound: float, bans: list[Ban]) -> None:
        heappush(self._open, _Branch(bound, bans, self._relaxation.save(), _choose_bans(*self._relaxation.holdings())))


def _choose_bans(shares: Numbers, rewards: Numbers) -> list[Ban]:
    """Pick a mixer and a period to branch on, and divide the products into two sets of about equal share."""
    scores = _score_periods(shares, rewards)
    mixer, period = map(int, np.unravel_index(scores.argmax(), scores.shape))
    if not scores[mixer, period] > 0:
        return []
    halves: list[list[int]] = [[], []]
    for product in np.argsort(-shares[mixer, :, period]).tolist():
        min(halves, key=lambda half: shares[mixer, half, period].sum()).append(product)
    return [(mixer, half, period) for half in halves]


def _score_periods(shares: Numbers, rewards: Numbers) -> Numbers:
    """Guess, by mixer and period, how much a branching would raise the bound.

    It pays where a mixer is divided for long, since a ban during a change of product only moves that change a little.
    It also pays most in the middle of the day, when the mixer has earned much and has much still to earn.
    """
    earned = (shares * rewards).sum(axis=1).cumsum(axis=1)
    in_all = earned.sum(axis=0)
    first, last = np.searchsorted(in_all, in_all[-1] * np.array([0.02, 0.98]))
    lasting = minimum_filter1d(shares, int(_LASTING * (last - first)) + 1, mode="nearest")
    divided, long_divided = (np.minimum(each.sum(axis=1) - each.max(axis=1), 0.5) for each in (shares, lasting))
    middle = np.cbrt(earned**2 * (earned[:, -1:] - earned))
    return np.where(divided > _LEAST_SHARE, (long_divided + 0.1 * divided) * middle, 0.0)
