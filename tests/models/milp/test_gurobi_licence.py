"""Tests Gurobi with a licence that is slow or fails. The faults are put around the real gurobipy, in its process."""

import subprocess
import sys
import time

import pytest

import phosplan
from phosplan.models.core.cores import usable_cores
from phosplan.models.core.errors import SolverError
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.milp import selection
from phosplan.models.milp.messages import ModelSize
from phosplan.models.milp.solver import Solver
from phosplan.models.registry import get_planner
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.models.milp.test_solver import covering, market_split, solver_processes
from tests.support import mine, plant
from tests.support.start_up import run_at_start_up

WRAPPER = """
import time, gurobipy as gp

def note(event):
    with open({log!r}, "a") as log:
        print(event, file=log)

def lose_network():
    raise gp.GurobiError(gp.GRB.Error.NETWORK, "Connection lost")

class Env(gp.Env):
    def __init__(self, **options):
        {on_start}
        super().__init__(**options)
        note("token taken")

    def dispose(self):
        super().dispose()
        note("token returned")

class Model(gp.Model):
    def optimize(self, callback):
        note(f"threads {{self.Params.Threads}}")
        super().optimize(callback)
        {after_solve}

    def __exit__(self, *error):
        super().__exit__(*error)
        note("model disposed")

gp.Env, gp.Model = Env, Model
"""


@pytest.fixture
def licence(tmp_path, monkeypatch):
    """Return a function that sets the licence's faults, and returns another that lists what has happened."""
    monkeypatch.setattr(selection, "_last_licence_seconds", 0.0)
    log = tmp_path / "licence.log"

    def set_up(on_start="pass", after_solve="pass"):
        log.touch()
        code = WRAPPER.format(log=str(log), on_start=on_start, after_solve=after_solve)
        run_at_start_up(monkeypatch, tmp_path, "milp.worker gurobi", code)
        return lambda: log.read_text().splitlines()

    return set_up


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_trial_shorter_than_the_licences_answer_stays_with_gurobi(licence, tmp_path):
    licence(on_start="time.sleep(1.5)")
    case = ingest(RunRequest("blending", mine.frames()), tmp_path).case
    solution = TrialSolver(get_planner("blending"), SolveOptions(60)).solve(case, 1.4)

    assert (solution.solver, solution.status.has_plan) == ("gurobi", True)


def test_a_licence_server_that_is_down_is_named(licence):
    licence(on_start="lose_network()")
    solver, reason = selection.start_solver("auto", ModelSize(1, 1), 60)
    solver.close()

    assert (solver.backend, "cannot be reached (Connection lost)" in reason) == ("highs", True)
    with pytest.raises(SolverError, match=r"Connection lost.*Check the licence"):
        selection.start_solver("gurobi", ModelSize(1, 1), 60)


@pytest.mark.parametrize(
    ("planner", "case", "settings", "cost"), [("blending", mine, {}, 100), ("lines", plant, {"method": "model2"}, 85)]
)
def test_auto_falls_back_on_a_network_error_and_says_so(planner, case, settings, cost, licence):
    licence(after_solve="self.NumNZs and lose_network()")  # the empty model of the licence's check passes
    result = phosplan.plan(planner, case.frames(), settings=settings)

    assert (result.solver, result.objective) == ("highs", pytest.approx(cost))
    assert "HiGHS took over from Gurobi during the solve: its server failed" in result.solver_reason


def test_the_fallback_keeps_what_gurobi_had_found(licence):
    licence(after_solve="lose_network()")
    with Solver("gurobi", fallback="highs") as solver:
        answer = solver.solve(market_split().matrix(), 60, watch=lambda so_far: so_far.values is not None)

    assert (solver.backend, answer.stop, answer.values is not None) == ("highs", "cut short", True)


@pytest.mark.parametrize("end", ["idle", "busy", "terminated"])
def test_the_token_is_given_back(end, licence):
    events = licence()
    with Solver("gurobi") as solver:
        ends = [solver.close if end == "busy" else solver_processes()[0].terminate]

        def end_it(so_far):
            if so_far.values is not None and ends:
                ends.pop()()

        if end == "idle":
            solver.solve(covering().matrix(), 60)
        else:
            solver.solve(market_split().matrix(), 60, watch=end_it)

    assert events() == ["token taken", f"threads {max(usable_cores() // 2, 1)}", "model disposed", "token returned"]


def test_the_token_is_given_back_when_the_parent_is_killed(licence):
    events = licence()
    script = "from tests.models.milp.test_solver import *; Solver('gurobi').solve(market_split().matrix(), 60)"
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        try:
            wait_until(lambda: len(events()) == 2)
        finally:
            parent.kill()

    wait_until(lambda: events()[2:] == ["model disposed", "token returned"])


@pytest.mark.parametrize(
    "limit",
    ["NodeLimit 50", "WorkLimit 0.05", "SolutionLimit 2", "IterationLimit 500", "SoftMemLimit 0.003", "MemLimit 0.003"],
)
def test_a_limit_in_gurobi_env_keeps_the_best_solution(limit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text(f"{limit}\n")
    model, started = market_split(), time.monotonic()
    with Solver("gurobi") as solver:
        answer = solver.solve(model.matrix(), 60)

    assert time.monotonic() - started < 60  # it was not the time limit that ended it
    assert answer.stop == "cut short"
    assert answer.bound < answer.objective == pytest.approx(model.cost.value(answer.values))


def test_the_threads_of_gurobi_env_stand(licence, tmp_path, monkeypatch):
    events = licence()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("Threads 3\n")
    with Solver("gurobi") as solver:
        solver.solve(covering().matrix(), 60)

    assert "threads 3" in events()


def test_a_wide_gap_in_gurobi_env_does_not_pass_for_a_proof(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("MIPGapAbs 1e9\nNodeLimit 50\n")
    with Solver("gurobi") as solver:
        answer = solver.solve(market_split().matrix(), 60, gap=0.0)

    assert (answer.stop, answer.bound < answer.objective) == ("cut short", True)
