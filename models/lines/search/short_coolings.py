"""Cuts the rounds of annealing into shorter coolings."""

_GROWTH = 1.05


class ShortCoolings:
    """Starts a new cooling after a number of steps, which grows a little each time. The last ends with its round."""

    def __init__(self, steps: float) -> None:
        self._steps, self._steps_taken = steps, 0
        self._began_at = self._last_progress = 0.0  # as progress of the round

    def advance(self, steps: int, progress: float) -> float:
        """Count these steps at this progress of the round, and return the progress of their cooling, from 0 to 1."""
        if self._steps_taken >= self._steps or progress < self._last_progress:
            self._steps, self._steps_taken, self._began_at = self._steps * _GROWTH, 0, progress
        self._steps_taken, self._last_progress = self._steps_taken + steps, progress
        return min(max((progress - self._began_at) / (1 - self._began_at), self._steps_taken / self._steps), 1.0)
