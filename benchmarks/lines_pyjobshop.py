"""Solves a lines case with PyJobShop: python -m benchmarks.lines_pyjobshop CASE --seconds S [--set NAME=VALUE].

PyJobShop's breaks pause a task but not a setup. So each machine runs on its line's working time, with the stops cut
out, in which both resume exactly. What PyJobShop cannot state goes into its CP-SAT model: windows that differ by line,
and the costs. It starts from a dispatching rule's plan, since on large cases it may find none of its own in time. The
plan that it ends with is checked and priced by phosplan's rules.
"""

import json
import time
from argparse import ArgumentParser
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from ortools.sat.python.cp_model import OPTIMAL, CpSolver, LinearExpr
from pyjobshop import Model, Result, SolveStatus
from pyjobshop.solvers.ortools.CPModel import CPModel

from phosplan.models.core.tables import Case, Row
from phosplan.models.lines.check.calendar import whole_periods
from phosplan.models.lines.check.changeovers import Changeover, look_up_changeovers
from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.replay import ReplayedLine
from phosplan.models.lines.check.verdict import check_schedule
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest

WORKERS = 2
# With many arcs, the full presolve takes most of a short limit.
_MANY_ARCS = 5_000
_LIGHT_PRESOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
_STATUS = {SolveStatus.OPTIMAL: "optimal", SolveStatus.FEASIBLE: "feasible", SolveStatus.INFEASIBLE: "infeasible"}


@dataclass(frozen=True)
class Mode:
    """The option of making an order (a task) on a line (a machine). Times are in the line's working periods."""

    task: int
    machine: int
    periods: int
    cost: float
    first_end: int
    last_end: int


class PyJobShopModel:
    """States a lines case for PyJobShop, and reads its result back as a schedule.

    Task j is order j, and the orders in progress follow. Mode k is `modes[k]`.
    """

    def __init__(self, case: Case) -> None:
        self.context = context = CheckContext(case, {})
        self.orders = context.input["orders"]
        self.lines = [ReplayedLine(context, row) for row in context.input["lines"]]
        every = (self._mode(task, machine) for task in range(len(self.orders)) for machine in range(len(self.lines)))
        self.modes = [mode for mode in every if mode]
        running = [machine for machine, line in enumerate(self.lines) if line.in_progress]
        self.running = {machine: len(self.orders) + n for n, machine in enumerate(running)}
        self.products = [row["product_id"] for row in self.orders + [self.lines[m].in_progress for m in running]]
        self.changeovers = self._changeovers()

    @property
    def has_mode_for_every_order(self) -> bool:
        return len({mode.task for mode in self.modes}) == len(self.orders)

    def model(self) -> CPModel:
        """Build the CP-SAT model, with the windows by line, the forbidden changeovers and the objective."""
        cp = CPModel(self._build_shop().data())
        for mode, chosen in zip(self.modes, cp.variables.mode_vars, strict=False):
            end = cp.variables.task_vars[mode.task].end
            cp.model.add_linear_constraint(end, mode.first_end, mode.last_end).only_enforce_if(chosen)
        for (machine, *pair), change in self.changeovers.items():
            if change.fault:
                cp.model.add(cp.variables.sequence_vars[machine].arcs[tuple(pair)] == 0)
        cp.model.minimize(self._cost(cp) if self.context.settings["objective"] == "cost" else self._makespan(cp))
        return cp

    def dispatch_orders(self) -> dict[Mode, int]:
        """Build a plan by a dispatching rule: the most urgent order goes next, where it ends first.

        Returns the end of each chosen mode, in sequence. Orders that do not fit are left out.
        """
        free = [line.calendar.working_periods_before(line.free_from) for line in self.lines]
        last, ends, left = dict(self.running), {}, self.modes
        due = [order["latest_end"] or self.context.clock.end for order in self.orders]
        while True:
            options = []
            for mode in left:
                change = self.changeovers.get((mode.machine, last.get(mode.machine), mode.task), Changeover())
                end = max(free[mode.machine] + self._setup_periods(change) + mode.periods, mode.first_end)
                if end <= mode.last_end and not change.fault:
                    options.append(
                        (due[mode.task], self.lines[mode.machine].calendar.working_periods[end - 1], end, mode)
                    )
            if not options:
                return ends
            *_, end, chosen = min(options, key=lambda option: option[:2])
            ends[chosen], free[chosen.machine], last[chosen.machine] = end, end, chosen.task
            left = [mode for mode in left if mode.task != chosen.task]

    def warm_start(self, cp: CPModel) -> bool:
        """Give the solver the dispatched plan as a hint, and return whether it is complete. A part is still a hint."""
        ends, variables = self.dispatch_orders(), cp.variables
        last = dict(self.running)
        for mode, chosen in zip(self.modes, variables.mode_vars, strict=False):
            if mode in ends:
                cp.model.add_hint(chosen, True)
        for mode, end in ends.items():
            cp.model.add_hint(variables.task_vars[mode.task].end, end)
            sequence = variables.sequence_vars[mode.machine]
            if sequence.is_active:
                cp.model.add_hint(sequence.arcs[last.get(mode.machine, sequence.DUMMY), mode.task], True)
            last[mode.machine] = mode.task
        return len(ends) == len(self.orders) and _complete_hint(cp)

    def schedule(self, result: Result) -> pl.DataFrame:
        """Convert PyJobShop's best solution to a schedule that `check_schedule` can judge."""
        rows, boundary = [], self.context.clock.boundary
        placed = sorted((task.resources[0], task.start, task.end, n) for n, task in enumerate(result.best.tasks))
        for machine, tasks in groupby(placed, key=lambda task: task[0]):
            line, before = self.lines[machine], self.running.get(machine)
            for _, start, end, task in (each for each in tasks if each[3] < len(self.orders)):
                setup = 0 if before is None else self._setup_periods(self.changeovers[machine, before, task])
                first, opened, last = (int(line.calendar.working_periods[k]) for k in (start - setup, start, end - 1))
                times = {"setup_start": boundary(first), "start": boundary(opened), "end": boundary(last + 1)}
                rows.append(self.orders[task] | times | {"line_id": line.id, "lot": 1})
                before = task
        return pl.DataFrame(rows, infer_schema_length=None).cast(dict.fromkeys(times, pl.Datetime("us", "UTC")))

    def _mode(self, task: int, machine: int) -> Mode | None:
        order, line, clock = self.orders[task], self.lines[machine], self.context.clock
        routing = self.context.routing(line.id, order["product_id"])
        if not routing or order["line_id"] not in (None, line.id):
            return None
        periods = max(whole_periods(order["quantity"] / line.full_output(order["product_id"])), 1)
        ends = _allowed_ends(order, line, periods)
        cost = periods * clock.period_hours * routing["cost_per_hour"]
        return Mode(task, machine, periods, cost, int(ends[0]), int(ends[-1])) if len(ends) else None

    def _changeovers(self) -> dict[tuple[int, int, int], Changeover]:
        """Return the changeovers by machine, task before and task after."""
        pairs = {}
        for machine, line in enumerate(self.lines):
            tasks = [mode.task for mode in self.modes if mode.machine == machine]
            for before in [*tasks, self.running[machine]] if machine in self.running else tasks:
                for after in tasks:
                    if before != after:
                        pairs[machine, before, after] = (line.type, self.products[before], self.products[after])
        found = look_up_changeovers(self.context, pairs.values())
        return {key: found[pair] for key, pair in pairs.items()}

    def _setup_periods(self, change: Changeover) -> int:
        return whole_periods(change.hours / self.context.clock.period_hours)

    def _build_shop(self) -> Model:
        shop = Model()
        machines = [shop.add_machine() for _ in self.lines]
        for _, group in groupby(self.modes, key=lambda mode: mode.task):
            modes = list(group)
            task = shop.add_task(
                earliest_start=min(mode.first_end - mode.periods for mode in modes),
                earliest_end=min(mode.first_end for mode in modes),
                latest_end=max(mode.last_end for mode in modes),
            )
            for mode in modes:
                shop.add_mode(task, machines[mode.machine], mode.periods)
        for machine in self.running:
            line = self.lines[machine]
            shop.add_mode(
                shop.add_task(latest_start=0), machines[machine], line.calendar.working_periods_before(line.free_from)
            )
        for (machine, before, after), change in self.changeovers.items():
            if setup := self._setup_periods(change):
                shop.add_setup_time(machines[machine], shop.tasks[before], shop.tasks[after], setup)
            elif change.cost or change.fault:
                # Only a machine with setup times gets arcs. One from a task to itself asks for them, and never applies.
                shop.add_setup_time(machines[machine], shop.tasks[after], shop.tasks[after], 1)
        return shop

    def _cost(self, cp: CPModel) -> LinearExpr:
        terms = list(zip(cp.variables.mode_vars, (mode.cost for mode in self.modes), strict=False))
        for (machine, *pair), change in self.changeovers.items():
            if change.cost:
                terms.append((cp.variables.sequence_vars[machine].arcs[tuple(pair)], change.cost))
        # CP-SAT is at its best with whole coefficients.
        costs = [round(cost) if abs(cost - round(cost)) < 1e-6 else cost for _, cost in terms]
        return LinearExpr.weighted_sum([variable for variable, _ in terms], costs)

    def _makespan(self, cp: CPModel) -> LinearExpr:
        """Return the makespan of the new orders, in calendar periods."""
        model, variables = cp.model, cp.variables
        makespan = model.new_int_var(0, self.context.clock.period_count, "")
        loads: list[list[LinearExpr]] = [[] for _ in self.lines]
        for task in variables.task_vars[: len(self.orders)]:
            model.add(makespan >= task.end)
        for mode, chosen in zip(self.modes, variables.mode_vars, strict=False):
            end = variables.task_vars[mode.task].end
            loads[mode.machine].append(mode.periods * chosen)
            for position, stopped in _stops(self.lines[mode.machine]):
                earlier = model.new_bool_var("")
                model.add(end <= position).only_enforce_if(earlier)
                model.add(makespan >= end + stopped).only_enforce_if(chosen, ~earlier)
        for (machine, *pair), change in self.changeovers.items():
            if setup := self._setup_periods(change):
                loads[machine].append(setup * variables.sequence_vars[machine].arcs[tuple(pair)])
        for load in loads:
            model.add(makespan >= LinearExpr.sum(load))  # redundant, and tightens the bound
        return makespan


def _complete_hint(cp: CPModel) -> bool:
    """Extend the hint to every variable, since only then does CP-SAT take it as a first plan at once.

    Returns whether that was possible.
    """
    solver = CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.num_workers = 1
    if solver.solve(cp.model) != OPTIMAL:
        return False
    cp.model.clear_hints()
    for index, value in enumerate(solver.response_proto.solution):
        cp.model.add_hint(cp.model.get_int_var_from_proto_index(index), value)
    return True


def _allowed_ends(order: Row, line: ReplayedLine, periods: int) -> np.ndarray:
    """Return the ends, in the line's working periods, that an order's dates and its pinned start allow."""
    clock, working = line.context.clock, line.calendar.working_periods
    ends = np.arange(line.calendar.working_periods_before(line.free_from) + periods, len(working) + 1)
    start, end = clock.start + clock.period_length * working[ends - periods], clock.period_ends[working[ends - 1]]
    allowed = np.ones(len(ends), dtype=bool)
    for column, instants, holds in (
        ("earliest_start", start, np.greater_equal),
        ("pinned_start", start, np.equal),
        ("earliest_end", end, np.greater_equal),
        ("latest_end", end, np.less_equal),
    ):
        if order[column] is not None:
            allowed &= holds(instants, order[column])
    return ends[allowed]


def _stops(line: ReplayedLine) -> list[tuple[int, int]]:
    """Return, for each stop, the working periods before it and all the stopped periods until its end."""
    stopped = line.calendar.working_periods - np.arange(len(line.calendar.working_periods))
    return [(int(position), int(stopped[position])) for position in np.flatnonzero(np.diff(stopped, prepend=0))]


def _unsupported(case: Case) -> list[str]:
    """Name the features of a case that this model cannot state."""
    tables, settings = case.tables, case.settings
    limited = any(tables[name].height for name in ("inventory", "movements", "storage_areas"))
    features = {
        "the peak objective": settings["objective"] == "peak",
        "enforced stocks": settings["stocks"] == "enforce" and limited,
        "reduced rates": tables["reduced_rates"].height,
        "splits": tables["orders"]["min_lot"].count(),
        "lateness": tables["orders"]["late_cost_per_hour"].count(),
    }
    return [name for name, used in features.items() if used]


def solve(case: Case, seconds: float) -> dict[str, object]:
    """Solve a case, and return its status, objective, bound and a note.

    The limit and `solve_seconds` leave out the time that it takes to build the model.
    """
    nothing = {"objective": None, "bound": None, "solve_seconds": 0.0}
    if features := _unsupported(case):
        return {"status": "unsupported", **nothing, "note": f"This model does not cover {', '.join(features)}."}
    started, peer = time.monotonic(), PyJobShopModel(case)
    if not peer.has_mode_for_every_order:
        return {"status": "infeasible", **nothing, "note": "An order fits on no line."}
    model, by_cost = peer.model(), case.settings["objective"] == "cost"
    added = "mode and changeover costs" if by_cost else "the makespan on the clock and a load bound"
    note = f"Lines in working time; windows by line, {added} added to its CP-SAT model."
    note += f" Warm start: {'a dispatched plan' if peer.warm_start(model) else 'part of a dispatched plan'}."
    note += f" Built in {time.monotonic() - started:.1f} s, outside the limit."
    tuning = _LIGHT_PRESOLVE if len(peer.changeovers) > _MANY_ARCS else {}
    result = model.solve(seconds, num_workers=WORKERS, **tuning)
    answer = {"status": _STATUS.get(result.status, "no_plan"), **nothing, "solve_seconds": result.runtime, "note": note}
    if result.status not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
        return answer
    verdict = check_schedule(case, peer.schedule(result))
    if not verdict.passed:
        raise RuntimeError(f"PyJobShop's plan fails the check. {verdict.violations[0].message}")
    bound = result.lower_bound * (1 if by_cost else peer.context.clock.period_hours)
    return answer | {"objective": verdict.objective, "bound": bound}


def main() -> None:
    """Read the case that the command line names, solve it, and print the answer as JSON."""
    parser = ArgumentParser(description="Solves a lines case with PyJobShop, and prints one JSON object.")
    parser.add_argument("case", type=Path)
    parser.add_argument("--seconds", type=float, required=True)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    run = RunRequest("lines", arguments.case, settings=dict(setting.split("=", 1) for setting in arguments.set))
    with TemporaryDirectory() as folder:
        ingested = ingest(run, Path(folder))
    if errors := [problem for problem in ingested.problems if problem.severity == "error"]:
        parser.error(f"{errors[0].file}: {errors[0].message}")
    print(json.dumps(solve(ingested.case, arguments.seconds)))


if __name__ == "__main__":
    main()
