"""Draws tiny random mixers cases, and solves them by enumerating every plan, period by period."""

from itertools import permutations, product
from random import Random

from tests.support.cases import listed
from tests.support.yard import CLEANINGS, ORDERS, RATES


class RandomYard:
    """Holds a random case of three jobs on up to three mixers. Times count 5-minute periods; rates are per period."""

    def __init__(self, seed):
        random = Random(seed)
        self.horizon = random.randint(3, 6)
        self.positions = sorted(random.sample(range(4), random.choice((1, 2, 2, 3))))
        mixers, products = range(len(self.positions)), "PQR"[: random.randint(2, 3)]
        self.held = [random.choice((None, *products)) for _ in mixers]
        self.rates = {(m, p): random.choice((0, 10, 20, 20, 30) if m else (10, 20)) for m in mixers for p in products}
        timed = random.random() < 0.4
        self.cleanings = {
            (m, *pair): (random.choice((0, 1, 3, 20)), timed * random.randint(0, 2))
            for m in mixers
            for pair in permutations(products, 2)
        }
        self.jobs = {job: 5 * random.randint(1, 7) for job in sorted(random.sample([*product("ABC", products)], 3))}
        self.trucks = {truck: (random.choice((0, 0, 1, 2)), random.choice((1, 1, 2.5))) for truck, _ in self.jobs}
        self.stopped = {(m, random.randrange(self.horizon)) for m in mixers if random.random() < 0.3}
        self.weights = random.choice(((1, 1), (1, 1), (1, 0), (0, 1), (0.3, 2)))

    def tables(self, **settings):
        """Return the case as arguments for `yard.typed`, with these extra settings."""
        weights = dict(zip(("weight_waiting", "weight_cleaning"), self.weights, strict=True))
        mixers = [(f"M{m}", *details) for m, details in enumerate(zip(self.positions, self.held, strict=True))]
        cleanings = [(f"M{m}", a, b, cost, 5 * periods) for (m, a, b), (cost, periods) in self.cleanings.items()]
        orders = [(t, p, q, f"t{5 * self.trucks[t][0]}", self.trucks[t][1]) for (t, p), q in self.jobs.items()]
        return {
            "settings": {"horizon_end": f"t{5 * self.horizon}"} | weights | settings,
            "mixers": listed("mixer_id,position,current_product", mixers),
            "rates": listed(RATES, [(f"M{m}", p, rate / 5) for (m, p), rate in self.rates.items()]),
            "cleanings": listed(f"{CLEANINGS},minutes", cleanings),
            "orders": listed(f"{ORDERS},arrival,priority", orders),
            "maintenance": listed(
                "mixer_id,start,end", [(f"M{m}", f"t{5 * t}", f"t{5 * t + 5}") for m, t in self.stopped]
            ),
        }

    def pareto_front(self):
        """Return the (waiting, cleaning) of the plans that no other beats, by waiting. It is empty if none exists."""
        states = self._enumerate_yard()
        whole = [
            (self._waiting(stays), cost) for (made, stays), cost in states.items() if made == (*self.jobs.values(),)
        ]
        return _unbeaten(whole)

    def best_objective(self):
        """Return the optimal objective, or None if the case has no plan."""
        return min(
            (self.weights[0] * waiting + self.weights[1] * cost for waiting, cost in self.pareto_front()), default=None
        )

    def _enumerate_yard(self):
        """Return the least cleaning cost, by what is made of each job and by each truck's end and first position."""
        states = {((0,) * len(self.jobs), ((0, None),) * len(self.trucks)): 0}
        for mixer in range(len(self.positions)):
            ways, joined = self._enumerate_mixer(mixer), {}
            for ((made, stays), cost), ((more, ends), extra) in product(states.items(), ways.items()):
                if after := self._extend_stays(stays, ends, self.positions[mixer]):
                    key = (tuple(map(min, map(sum, zip(made, more, strict=True)), self.jobs.values())), after)
                    joined[key] = min(joined.get(key, cost + extra), cost + extra)
            states = joined
        return states

    def _waiting(self, stays):
        return sum(
            5 * (end - arrival) * weight
            for (end, _), (arrival, weight) in zip(stays, self.trucks.values(), strict=True)
            if end
        )

    def _extend_stays(self, stays, ends, position):
        """Return each truck's end and first position after one more mixer, or None if that is not a neighbour."""
        if any(end and first is not None and position - first > 1 for (_, first), end in zip(stays, ends, strict=True)):
            return None
        return tuple(
            (max(before, end), position if end and first is None else first)
            for (before, first), end in zip(stays, ends, strict=True)
        )

    def _enumerate_mixer(self, mixer):
        """Return the least cleaning cost, by what the mixer makes of each job and when it is done with each truck."""
        periods, ways = [t for t in range(self.horizon) if (mixer, t) not in self.stopped], {}
        options = [
            [None, *(j for j, q in self.jobs.items() if q and self.rates[mixer, j[1]] and self.trucks[j[0]][0] <= t)]
            for t in periods
        ]
        for work in product(*options):
            if (cost := self._cleaning_cost(mixer, work)) is not None:
                made = tuple(min(work.count(job) * self.rates[mixer, job[1]], most) for job, most in self.jobs.items())
                ends = {job[0]: t + 1 for t, job in zip(periods, work, strict=True) if job}
                key = (made, tuple(ends.get(truck, 0) for truck in self.trucks))
                ways[key] = min(ways.get(key, cost), cost)
        return ways

    def _cleaning_cost(self, mixer, work):
        """Return the cleaning cost of a mixer's job in each period, or None if a cleaning lacks the idle time."""
        held, idle, total = self.held[mixer], 0, 0
        for job in work:
            if job is None:
                idle += 1
                continue
            cost, periods = self.cleanings.get((mixer, held, job[1]), (0, 0))
            if idle < periods:
                return None
            held, idle, total = job[1], 0, total + cost
        return total


class SpoiltYard(RandomYard):
    """Holds a random case after two random mishaps, and finds its best plan in the ranking of `best_effort`."""

    def __init__(self, seed):
        super().__init__(seed)
        random = Random(f"mishaps {seed}")
        for mishap in random.sample(("large", "late", "tomorrow", "zero", "breakdown", "twins", "short day"), 2):
            job, mixer = random.choice(list(self.jobs)), random.randrange(len(self.positions))
            if mishap in ("large", "zero"):
                self.jobs[job] *= 3 * (mishap == "large")
            elif mishap in ("late", "tomorrow"):
                self.trucks[job[0]] = (self.horizon - (mishap == "late"), self.trucks[job[0]][1])
            elif mishap == "breakdown":
                self.stopped |= {(mixer, t) for t in range(random.randrange(3), self.horizon)}
            elif mishap == "twins":
                self.jobs = dict.fromkeys(self.jobs, 40)
            else:
                self.horizon -= 1

    def best_effort(self):
        """Return the least shortfall, and the best objective and the Pareto front of the plans that have it."""
        plans = []
        for (made, stays), cost in self._enumerate_yard().items():
            loaded = {truck for truck, (end, _) in zip(self.trucks, stays, strict=True) if end}
            if made == tuple(quantity * (truck in loaded) for (truck, _), quantity in self.jobs.items()):
                plans.append((self._shortfall(loaded), self._waiting(stays), cost))
        least = min(plans)[0]
        front = _unbeaten([plan[1:] for plan in plans if plan[0] == least])
        return least, min(self.weights[0] * waiting + self.weights[1] * cost for waiting, cost in front), front

    def _shortfall(self, loaded):
        unserved = {}
        for (truck, _), quantity in self.jobs.items():
            arrival, priority = self.trucks[truck]
            if quantity and truck not in loaded and arrival < self.horizon:
                unserved[priority] = unserved.get(priority, 0) + quantity
        return tuple(sorted(((priority, quantity, 0) for priority, quantity in unserved.items()), reverse=True))


def _unbeaten(points):
    return sorted({one for one in points if not any(o != one and o[0] <= one[0] and o[1] <= one[1] for o in points)})
