import signal
from contextlib import suppress
from itertools import product

import numpy as np
import psutil
import pytest

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import ModelSize
from phosplan.models.milp.model import Model, between, dot, total
from phosplan.models.milp.selection import start_solver
from phosplan.models.milp.solver import Solver

WEIGHTS, PRICES = (3, 5, 7, 8, 11), (4, 6, 8, 10, 13)


def covering():
    model = Model()
    items = [model.binary() for _ in WEIGHTS]
    model.require(between(17, dot(WEIGHTS, items), 20))
    model.add_cost(dot(PRICES, items) + 100)
    return model


def market_split():
    """Solutions come at once, and a proof takes hours."""
    random, model = np.random.default_rng(0), Model()
    items = [model.binary() for _ in range(60)]
    for weights in random.integers(0, 100, (7, 60)):
        over, under = model.variable(), model.variable()
        model.require((dot(weights, items) - over + under).equals(weights.sum() // 2))
        model.add_cost(over + under)
    return model


def too_large_for_the_trial_licence():
    model = Model()
    model.add_cost(total(model.variable(1, 2) for _ in range(2001)))
    return model


def solver_processes():
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            found += [child] * ("phosplan.models.milp.worker" in child.cmdline())
    return found


def test_it_finds_the_optimum(solver):
    picks = [pick for pick in product((0, 1), repeat=5) if 17 <= np.dot(pick, WEIGHTS) <= 20]
    with Solver(solver) as running:
        answer = running.solve(covering().matrix(), 30)

    assert answer.stop == "solved"
    assert answer.objective == pytest.approx(100 + min(np.dot(pick, PRICES) for pick in picks))
    assert answer.bound == pytest.approx(answer.objective)
    assert solver_processes() == []


def test_any_whole_number_is_a_seed(solver):
    with Solver(solver) as running:
        answers = [running.solve(covering().matrix(), 30, seed=seed) for seed in (-1, 2**31 - 1, 2**31, -(10**400))]

    assert [answer.objective for answer in answers] == pytest.approx([121] * 4)


def test_it_proves_infeasibility(solver):
    model = Model()
    model.require((model.variable(0, 9, integer=True) * 2).equals(3))
    with Solver(solver) as running:
        answer = running.solve(model.matrix(), 30)

    assert (answer.stop, answer.values) == ("infeasible", None)


def test_a_blend_that_the_dual_simplex_leaves_undecided_is_proven_infeasible(solver):
    """HiGHS ends with the status 'Unknown' on about one such blend in 10,000, and this is one."""
    random, model = np.random.default_rng(9133), Model()
    ores = [model.variable() for _ in range(12)]
    model.require(total(ores).equals(5000))
    for assay in random.uniform(0.1, 60, (6, 12)):
        model.require(between(5000 * assay.mean() * 0.7, dot(assay, ores), 5000 * assay.mean() * 0.72))
    model.add_cost(dot(random.uniform(1e3, 6e4, 12), ores))
    with Solver(solver) as running:
        assert running.solve(model.matrix(), 30).stop == "infeasible"


def test_unbounded_is_an_error_and_not_infeasible(solver):
    model = Model()
    model.add_cost(model.variable() * -1)
    with Solver(solver) as running, pytest.raises(SolverError, match="status"):
        running.solve(model.matrix(), 30)


def test_the_gap_stops_it(solver):
    model = market_split()
    model.add_cost(total([1e6]))
    with Solver(solver) as running:
        answer = running.solve(model.matrix(), 60, gap=0.1)

    assert answer.stop == "solved"
    assert answer.bound < answer.objective


def test_a_dive_gives_a_whole_solution_but_no_bound_and_branching_goes_on_from_it():
    split = market_split().matrix()
    with Solver("highs") as running:
        dived = running.solve(split, 30, gap=2, proof=False, dive_below=np.inf)
        branched = running.solve(covering().matrix(), 30, gap=0, proof=False, dive_below=np.inf)
        unbeaten = running.solve(split, 30, proof=False, dive_below=-1)

    assert (dived.stop, dived.bound) == ("cut short", -np.inf)
    assert dived.values[:60] == pytest.approx(dived.values[:60].round())
    rows = np.add.reduceat(split.coefficients * dived.values[split.columns], split.row_starts[:-1])
    assert (rows, dived.objective) == (pytest.approx(split.row_lower), pytest.approx(dived.values[60:].sum()))
    # The cheapest cover is the weights 7 and 11.
    assert (branched.objective, unbeaten.stop, unbeaten.values) == (pytest.approx(121), "cut short", None)


def test_a_start_is_used(solver):
    random, model = np.random.default_rng(1), Model()
    items, hidden = [model.binary() for _ in range(60)], random.integers(0, 2, 60)
    for weights in random.integers(0, 100, (7, 60)):
        model.require(dot(weights, items).equals(weights @ hidden))
    with Solver(solver) as running:
        answer = running.solve(model.matrix(), 30, start=dict(enumerate(hidden[:-3].tolist())))

    assert answer.values == pytest.approx(hidden)


def test_a_partial_start_does_not_raise_the_bound(solver):
    """HiGHS reports the bound of the model that it solves to complete a start, which here is 968."""
    random, model = np.random.default_rng(0), Model()
    items, bounds = [model.binary() for _ in range(40)], []
    for _ in range(4):
        weights = random.integers(10, 99, 40)
        model.require(dot(weights, items) >= weights.sum() / 2)
    model.add_cost(dot(random.integers(10, 99, 40), items))
    with Solver(solver) as running:
        start = dict.fromkeys(range(12), 1.0)
        answer = running.solve(model.matrix(), 30, start=start, watch=lambda so_far: bounds.append(so_far.bound))

    assert [answer.objective, max(bounds)] == pytest.approx([800, 800])


def test_the_caller_can_stop_it_and_solve_again(solver):
    with Solver(solver) as running:
        stopped = running.solve(market_split().matrix(), 600, watch=lambda so_far: so_far.values is not None)
        again = running.solve(covering().matrix(), 30)

    assert (stopped.stop, again.stop) == ("cut short", "solved")
    assert stopped.values is not None


def test_a_solver_that_overruns_is_killed_and_its_best_solution_kept(solver):
    model = market_split()

    def freeze_it(so_far):
        if so_far.values is not None:
            solver_processes()[0].send_signal(signal.SIGSTOP)

    with Solver(solver) as running:
        running.solve(covering().matrix(), 30)  # so that starting the process takes none of the time
        answer = running.solve(model.matrix(), 1.5, watch=freeze_it)
        assert solver_processes() == []
        assert running.solve(covering().matrix(), 30).stop == "solved"

    assert answer.stop == "cut short"
    assert model.cost.value(answer.values) == pytest.approx(answer.objective)


def test_a_crash_is_an_error(solver):
    def kill_it(_):
        for process in solver_processes():
            process.kill()

    with Solver(solver) as running, pytest.raises(SolverError, match=f"The {solver} process ended"):
        running.solve(market_split().matrix(), 30, watch=kill_it)


def chosen(wanted, size, seconds=30):
    """The back end and the reason. Asking the licence must leave no process behind."""
    solver, reason = start_solver(wanted, size, seconds)
    solver.close()
    # One whose licence has not answered is stopped in the background.
    assert psutil.wait_procs(solver_processes(), timeout=10)[1] == []
    return solver.backend, reason


def test_auto_takes_gurobi_when_the_licence_accepts_the_model():
    backend, reason = chosen("auto", ModelSize(2000, 2000))

    assert backend == "gurobi"
    assert "non-production" in reason


def test_the_process_that_asked_the_licence_solves_and_falls_back():
    solver, _ = start_solver("auto", ModelSize(1, 1), 30)
    with solver:
        (process,) = solver_processes()
        assert any("gurobi" in library.path for library in process.memory_maps())
        assert solver.solve(covering().matrix(), 30).objective == pytest.approx(121)
        assert solver_processes() == [process]
        with solver.clone() as twin:
            assert (twin.solve(too_large_for_the_trial_licence().matrix(), 30).objective, twin.backend) == (
                2001,
                "highs",
            )


@pytest.mark.parametrize("size", [ModelSize(2001, 5), ModelSize(5, 2001)])
def test_too_large_a_model_goes_to_highs_or_is_refused(size):
    backend, reason = chosen("auto", size)

    assert backend == "highs"
    assert f"licence refuses a model of {size}" in reason
    with pytest.raises(SolverError, match="Install a full licence, or choose highs"):
        start_solver("gurobi", size, 30)
    assert solver_processes() == []


def test_auto_takes_highs_without_a_valid_licence(tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("not a licence")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    backend, reason = chosen("auto", ModelSize(1, 1))

    assert backend == "highs"
    assert "no valid licence" in reason


def test_the_fallback_takes_a_model_that_is_refused_later():
    matrix = too_large_for_the_trial_licence().matrix()
    with Solver("gurobi", fallback="highs") as running:
        assert (running.solve(matrix, 30).objective, running.backend) == (2001, "highs")
    with Solver("gurobi") as running, pytest.raises(SolverError, match="2,001 variables"):
        running.solve(matrix, 30)


def test_a_slow_licence_check_is_no_refusal():
    assert [chosen(wanted, ModelSize(1, 1), 1e-6)[0] for wanted in ("auto", "gurobi")] == ["highs", "gurobi"]
