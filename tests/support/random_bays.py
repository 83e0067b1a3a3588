"""Draws tiny mixers cases in which the bays are scarce, and solves them by trying every period in turn."""

from itertools import permutations, product
from random import Random

from tests.support.random_yards import RandomYard


class CrowdedYard(RandomYard):
    """Holds a case of three trucks, of which two take two products. Each mixer makes only some of the products."""

    def __init__(self, seed):
        random = Random(f"bays {seed}")
        self.limit, self.horizon = random.choice((1, 1, 1, 1, 2)), random.randint(4, 6)
        self.positions = random.choice(([1, 2], [1, 2], [1, 2], [1, 2, 3], [0, 1, 3], [5]))
        mixers = range(len(self.positions))
        self.horizon = min(self.horizon, 4 if len(mixers) == 3 else 6)  # or the enumeration takes too long
        self.held = [random.choice((None, "P", "Q")) for _ in mixers]
        self.rates = {(m, p): 10 * (p == "PQ"[m % 2] or random.random() < 0.15) for m in mixers for p in "PQ"}
        if len(mixers) == 1:
            self.rates = dict.fromkeys(self.rates, 20)
        timed = self.is_timed = random.random() < 0.3
        self.cleanings = {(m, *pair): (random.choice((0, 3, 20)), timed) for m in mixers for pair in permutations("PQ")}
        jobs = [*product("AB", "PQ"), *product("C", random.choice(("P", "Q")))]
        # A and B keep opposite mixers longer, so that each would like to come before the other has left.
        self.jobs = {job: 20 if job in (("A", "P"), ("B", "Q")) and random.random() < 0.9 else 10 for job in jobs}
        self.trucks = {truck: (random.choice((0, 0, 1)), random.choice((1, 1, 2.5))) for truck in "ABC"}
        self.stopped = {(m, random.randrange(self.horizon)) for m in mixers if random.random() < 0.3}
        self.weights = random.choice(((1, 1), (1, 1), (1, 0), (0.3, 2)))

    def tables(self, **settings):
        return super().tables(**{"trucks_per_bay": self.limit} | settings)

    def best_plan(self):
        """Return the least shortfall in the ranking of `best_effort`, and the best objective of the plans with it."""
        # A state is what each job lacks, each mixer's product and idle periods, and the bay of each truck in one.
        start = (tuple(self.jobs.values()), tuple((held, 0) for held in self.held), (None,) * len(self.trucks))
        states = {start: 0}
        for period in range(self.horizon):
            following = {}
            for state, cost in states.items():
                for after, extra in self._steps(state, period):
                    following[after] = min(following.get(after, cost + extra), cost + extra)
            states = following
        return min((self._shortfall(left), cost) for (left, _, bays), cost in states.items() if set(bays) == {None})

    def _shortfall(self, left):
        unloaded = {}
        for (truck, _), quantity in zip(self.jobs, left, strict=True):
            if quantity:
                unloaded[self.trucks[truck][1]] = unloaded.get(self.trucks[truck][1], 0) + quantity
        return tuple(sorted(((priority, quantity, 0) for priority, quantity in unloaded.items()), reverse=True))

    def _steps(self, state, period):
        """Yield each state that can follow in one period, with what that adds to the objective."""
        left, mixers, bays = dict(zip(self.jobs, state[0], strict=True)), *state[1:]
        options = [
            [None, *(job for job in left if left[job] and self._can_load(m, *mixers[m], job, period))]
            for m in range(len(mixers))
        ]
        for work in product(*options):
            rest, after, cleaning = dict(left), [], 0
            for m, ((held, idle), job) in enumerate(zip(mixers, work, strict=True)):
                after.append(
                    (job[1], 0) if job else (held, int(self.is_timed and (idle or (m, period) not in self.stopped)))
                )
                if job:
                    rest[job] = max(rest[job] - self.rates[m, job[1]], 0)
                    cleaning += self.cleanings.get((m, held, job[1]), (0, 0))[0]
            busy = {job[0] for job in work if job}
            done = [truck for truck in busy if not any(rest[job] for job in rest if job[0] == truck)]
            waiting = sum(5 * (period + 1 - self.trucks[truck][0]) * self.trucks[truck][1] for truck in done)
            for taken in product(*(self._bays_for(*each, work) for each in zip(self.trucks, bays, strict=True))):
                if all(taken.count(bay) <= self.limit for bay in taken if bay is not None):
                    kept = tuple(None if t in done else bay for t, bay in zip(self.trucks, taken, strict=True))
                    cost = self.weights[0] * waiting + self.weights[1] * cleaning
                    yield (tuple(rest.values()), tuple(after), kept), cost

    def _can_load(self, mixer, held, idle, job, period):
        is_clean = idle >= self.cleanings.get((mixer, held, job[1]), (0, 0))[1]
        is_working = (mixer, period) not in self.stopped
        return is_clean and is_working and self.rates[mixer, job[1]] and self.trucks[job[0]][0] <= period

    def _bays_for(self, truck, bay, work):
        used = [position for position, job in zip(self.positions, work, strict=True) if job and job[0] == truck]
        options = [used[0] - 1, used[0]] if used and bay is None else [bay]
        return [each for each in options if all(position - each in (0, 1) for position in used)]
