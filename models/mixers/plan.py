"""A schedule, and what it is worth. A mixer's sequence fixes its times, since nothing is gained by holding back."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from phosplan.models.mixers.problem import Job, Mixer, Problem

# A job, and the periods that a mixer gives it in one go.
Turn = tuple[Job, int]


@dataclass(frozen=True)
class Piece:
    mixer: Mixer
    job: Job
    start: int
    end: int
    before: int  # the product that was in the mixer

    @property
    def change(self) -> tuple[int, int, int]:
        return self.mixer.index, self.before, self.job.product


@dataclass(frozen=True)
class Figures:
    waiting: float
    cleaning: float
    objective: float

    @property
    def rank(self) -> tuple[float, float]:
        """Of two equal plans, the better is the one that is not beaten on a term that has no weight."""
        return round(self.objective, 6), round(self.waiting + self.cleaning, 6)


@dataclass(frozen=True)
class Plan(Figures):
    pieces: Sequence[Piece]  # by mixer, then by start
    ends: Sequence[int]  # by truck, in calendar time
    overrun: int  # periods beyond the horizon, and jobs left out; only a plan with none may be published


def plan_of(problem: Problem, sequences: Iterable[Iterable[Turn]]) -> Plan:
    """With the periods of each job made just enough for it."""
    turns = [_joined(sequence) for sequence in sequences]
    while _fit_to_jobs(problem, turns):
        turns = [_joined(sequence) for sequence in turns]
    pieces = [piece for mixer in problem.mixers for piece in _timed(problem, mixer, turns[mixer.index])]
    ends = [0] * len(problem.trucks)
    for piece in pieces:
        ends[piece.job.truck] = max(ends[piece.job.truck], problem.finish(piece.mixer, piece.end))
    waiting = sum(problem.waiting(truck, ends[truck.index]) for truck in problem.trucks)
    cleaning = sum(float(problem.cleaning_costs[piece.change]) for piece in pieces)
    left_out = len(problem.jobs) - len({piece.job for piece in pieces})
    overrun = max(max(ends, default=0) - problem.horizon, 0) + left_out
    return Plan(waiting, cleaning, problem.value(waiting, cleaning), pieces, ends, overrun)


def _joined(sequence: Iterable[Turn]) -> list[Turn]:
    runs = groupby((turn for turn in sequence if turn[1]), key=lambda turn: turn[0])
    return [(job, sum(periods for _, periods in run)) for job, run in runs]


def _fit_to_jobs(problem: Problem, turns: list[list[Turn]]) -> bool:
    """Whether a turn was dropped, which may leave another with no purpose."""
    count, spare = sum(map(len, turns)), [-job.need for job in problem.jobs]
    for mixer, sequence in enumerate(turns):
        for job, periods in sequence:
            spare[job.index] += periods * problem.outputs[mixer, job.product]
    for mixer, sequence in enumerate(turns):
        for position in reversed(range(len(sequence))):
            job, periods = sequence[position]
            output = problem.outputs[mixer, job.product]
            kept = max(periods - int(spare[job.index] // output), 0)
            kept = kept or int(_is_bridge(problem, mixer, sequence, position))
            spare[job.index] -= (periods - kept) * output
            sequence[position : position + 1] = [(job, kept)] if kept else []
    return sum(map(len, turns)) < count


def _is_bridge(problem: Problem, mixer: int, sequence: Sequence[Turn], position: int) -> bool:
    """Whether going through this turn's product is cheaper or quicker than cleaning for the next one directly."""
    if position + 1 == len(sequence):
        return False
    before = sequence[position - 1][0].product if position else problem.mixers[mixer].product
    via, after = sequence[position][0].product, sequence[position + 1][0].product
    return any(
        table[before, via] + own + table[via, after] < table[before, after]
        for table, own in ((problem.cleaning_costs[mixer], 0), (problem.cleaning_periods[mixer], 1))
    )


def _timed(problem: Problem, mixer: Mixer, sequence: Iterable[Turn]) -> Iterator[Piece]:
    time, product = 0, mixer.product
    for job, periods in sequence:
        cleaned = time + int(problem.cleaning_periods[mixer.index, product, job.product])
        start = max(cleaned, mixer.relative(problem.trucks[job.truck].release))
        yield Piece(mixer, job, start, start + periods, product)
        time, product = start + periods, job.product
