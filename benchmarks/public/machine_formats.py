"""Reads the six formats that state a problem of the lines planner. Each docstring gives the file's layout."""

from math import ceil

from benchmarks.public.machines import Job, Shop
from benchmarks.public.numbers import Numbers

# In Vallada and Ruiz's files, a job with its setup takes less than this.
_LONGEST_VALLADA_JOB = 225
# How many numbers OR-Library's files of weighted tardiness have. Each holds 125 instances of 40, 50 or 100 jobs.
_TARDINESS_SET_LENGTHS = {125 * 3 * jobs for jobs in (40, 50, 100)}


def read_vallada(text: str) -> Shop:
    """Read unrelated machines with setups, on which the makespan is to be least.

    After two lines of sizes, each job has a machine and its hours for every machine. Then each machine has its setups.
    """
    sizes, _, rest = text.partition("\n")
    (count, machines), numbers = Numbers(sizes).row(2), Numbers(rest.partition("\n")[2])
    hours = [pairs[1::2] for pairs in numbers.matrix(count, 2 * machines)]
    setups = [numbers.matrix(count, count) for _ in range(machines)]
    horizon = _LONGEST_VALLADA_JOB * ceil(count / machines)
    jobs = [Job(product, due=horizon) for product in range(count)]
    return Shop(horizon, jobs, hours, changeover_hours=setups, settings={"objective": "makespan"})


def read_jain_grossmann(text: str) -> Shop:
    """Read jobs with windows, whose cost depends on their machine: sizes, costs, hours, releases and due dates."""
    numbers = Numbers(text)
    count, machines = numbers.row(2)
    costs, hours = numbers.matrix(count, machines), numbers.matrix(count, machines)
    releases, dues = numbers.matrix(2, count)
    jobs = [Job(product, release=releases[product], due=dues[product]) for product in range(count)]
    return Shop(max(dues), jobs, hours, costs)


def read_tsptw(text: str) -> Shop:
    """Read a travelling salesman's tour with time windows: the size, the trips, and each place's window.

    A place is a product, and a trip a changeover. A job cannot take no time, so it takes the last hour of the trip to
    it. The depot's product is running at the start, and is ordered for the very end.
    """
    numbers = Numbers(text)
    count = numbers.one()
    trips, windows = numbers.matrix(count, count), numbers.matrix(count, 2)
    if any(not trips[one][other] for one in range(count) for other in range(1, count) if one != other):
        raise ValueError("It has a trip that takes no time, which a case cannot state.")
    horizon = max(close for _, close in windows) + max(map(max, trips)) + 2
    jobs = [Job(place, None, windows[place][0] + 1, windows[place][1] + 1) for place in range(1, count)]
    shortened = [[max(trip - 1, 0) for trip in row] for row in trips]
    return Shop(horizon, [*jobs, Job(0, None, horizon, horizon)], [[1]] * count, (), [shortened], [trips], busy_until=1)


def read_tardiness(text: str) -> Shop:
    """Read one instance of weighted tardiness on one machine: all hours, all weights, and all due dates."""
    numbers = Numbers(text)
    if not len(numbers) or len(numbers) % 3:
        raise ValueError(f"It has {len(numbers)} numbers, and its format needs three for each job.")
    if len(numbers) in _TARDINESS_SET_LENGTHS:
        raise ValueError(f"It holds 125 instances. Copy the {len(numbers) // 125} numbers of one into a file.")
    hours, weights, dues = numbers.matrix(3, len(numbers) // 3)
    jobs = [Job(product, due=due, late_cost=weights[product]) for product, due in enumerate(dues)]
    return Shop(max(sum(hours), *dues), jobs, [[each] for each in hours])


def read_pigment(text: str) -> Shop:
    """Read pigment sequencing: periods, products, a 1 for each unit that is due, holding cost and changeovers."""
    numbers = Numbers(text)
    periods, count = numbers.row(2)
    demand, holding, changeovers = numbers.matrix(count, periods), numbers.one(), numbers.matrix(count, count)
    jobs = [
        Job(product, due=due, early_cost=holding)
        for product, row in enumerate(demand)
        for due, is_wanted in enumerate(row, 1)
        if is_wanted
    ]
    return Shop(periods, jobs, [[1]] * count, changeover_costs=[changeovers])


def read_acceptance(text: str) -> Shop:
    """Read order acceptance, in which the cost is the revenue that is lost.

    The rows are releases, hours, due dates, deadlines, revenues, weights, and then the setups. Their first and last
    columns are dummy orders. An order that ends at its deadline earns nothing, so the case needs no deadlines.
    """
    rows = [[float(cell) for cell in line.split(",") if cell.strip()] for line in text.splitlines() if line.strip()]
    if not rows or len(rows) != 6 + len(rows[0]) or any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("Its format needs rows of one length: six for the orders, and then one of setups for each.")
    releases, hours, dues, deadlines, revenues, weights, *setups = rows
    jobs = [
        Job(order, releases[order], due=dues[order], late_cost=weights[order], unserved_cost=revenues[order])
        for order in range(1, len(hours) - 1)
    ]
    return Shop(max(deadlines), jobs, [[each or 1] for each in hours[:-1]], changeover_hours=[setups], busy_until=0)
