"""The synthetic plants with ships, and the loading first come, first served that the planner is compared with."""

import numpy as np
import polars as pl
import pytest

from benchmarks.first_come import Berth, Ship, load_first_come
from benchmarks.lines_cases import at_hour, build_frame
from benchmarks.port_cases import Port, ShortOfAcid
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.lines.planner import PLANNER
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest


def test_the_ship_that_came_first_gets_the_cargo_first():
    ships = [Ship("S2", 1, 2, 100, {"A": 1000}), Ship("S1", 0, 2, 10, {"A": 1000})]
    made = {"A": np.minimum(100.0 * np.arange(1, 31), 2000)}

    calls = load_first_come(ships, [Berth("Q1", 500, np.arange(30))], made)

    assert [(call.ship.name, call.end, call.demurrage) for call in calls] == [("S1", 10, 80), ("S2", 20, 1700)]


@pytest.mark.parametrize("draw", [Port, ShortOfAcid])
def test_the_drawn_schedule_passes_the_check_with_the_demurrage_of_first_come(draw, tmp_path):
    drawn = draw(4)
    mode = None if draw is Port else "full"
    lots = [(b.order, b.line, at_hour(b.hours[0]), b.routing.mode or mode) for b in drawn.batches]
    calls = [(call.ship.name, call.berth.name, at_hour(call.start)) for call in drawn.calls]
    pins = build_frame("order_id line_id pinned_start mode_id", lots).cast({"mode_id": pl.String})
    tables = drawn.tables | {
        "orders": drawn.tables["orders"].join(pins, on="order_id"),
        "ships": drawn.tables["ships"].join(build_frame("ship_id berth_id pinned_start", calls), on="ship_id"),
        "settings": pl.concat([drawn.tables["settings"], build_frame("name value", [("work_limit", "5000")])]),
    }
    case = ingest(RunRequest("lines", tables), tmp_path).case

    solution = PLANNER.solve(PLANNER.derive(case), SolveOptions(solver="highs"))

    assert PLANNER.check(case, solution.tables).violations == ()
    assert solution.tables["port_calls"]["demurrage"].sum() == sum(call.demurrage for call in drawn.calls)
