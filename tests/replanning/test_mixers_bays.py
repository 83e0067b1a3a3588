"""Tests that rolls and drags keep the limit on a bay, and that the floor is told each truck's bay."""

from datetime import date

import polars as pl
import pytest

import phosplan
from phosplan.models.core.contract.draft import RefusedChangeError
from phosplan.models.core.contract.editor import Move
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.mixers.result_tables import SCHEDULE
from phosplan.models.mixers.view import bay_chart
from phosplan.models.replanning.drafts import diff_drafts
from phosplan.tasks.replanning.drafts import changes_started_work
from phosplan.tasks.report.floor_lists import list_entries
from phosplan.tasks.template import write_template
from tests.replanning.test_rolling import roll
from tests.support import yard
from tests.support.cases import hour, minute

QUICK = {"work_limit": 2000, "trucks_per_bay": 1}


def draft_of(**tables):
    solution = yard.checked(case := yard.typed(settings=QUICK, **tables))
    return PLANNER.draft_type.from_published(PLANNER, PlannedCase(case, solution.tables), solution.objective)


def drop(draft, truck, mixer, at):
    item = next(each for each in draft.work_items.values() if (each.order, each.place) == (truck, mixer))
    return next(PLANNER.editor.insertions(draft, item, Move(minute(at), now=minute(0)), [""]))


@pytest.mark.parametrize(("truck", "mixer", "at"), [("B", "M1", 0), ("A", "M2", 30)])
def test_a_dragged_load_takes_its_truck_along(truck, mixer, at):
    after = drop(draft_of(**yard.ONE_BAY), truck, mixer, at)

    assert after.violations == ()
    assert after.tables["call_ups"]["truck_id", "time_in"].rows() == [("B", minute(0)), ("A", minute(15))]


def test_a_drop_into_a_full_bay_is_refused_in_plain_words():
    with pytest.raises(RefusedChangeError, match="Bay 1 is full then, with truck A"):
        drop(draft_of(**yard.ONE_BAY), "B", "M2", 5)


def test_the_chart_and_the_lists_show_the_bay():
    draft = draft_of(**yard.ONE_BAY)
    gantt = PLANNER.display.gantt(draft, [""])

    assert [bar.label for bar in gantt.bars if gantt.rows[bar.row] == "Bay 1"] == ["A", "B"]
    assert (gantt.key, bay_chart(draft.case, draft.tables).key) == (["P", "Q"], [])
    assert {entry.note for entry in list_entries(draft, "", [""])} == {"In bay 1."}
    assert [call.bay for call in PLANNER.floor.list_call_ups(PlannedCase(draft.case, draft.tables))] == ["1", "1"]


def test_a_truck_that_waits_between_its_loads_keeps_its_bay_in_a_roll(tmp_path):
    """A gets its P before midnight, and its Q after the stop. The urgent B, at first not known, must wait for it."""
    tables = yard.ONE_BAY | {"maintenance": "mixer_id,start,end | M2,h0,h26"}
    settings, orders = QUICK | {"horizon_end": "h48", "period_minutes": 60}, f"{yard.ORDERS},arrival,priority"
    orders += " | A,P,600,h23,1 | A,Q,600,h23,1"
    phosplan.plan("mixers", yard.frames(settings, **tables | {"orders": orders}), out=tmp_path, solver="highs")
    urgent = yard.frames(settings, **tables | {"orders": f"{orders} | B,P,600,h24,9 | B,Q,600,h24,9"})
    run = roll("mixers", urgent, tmp_path, date(2027, 1, 5))

    assert run.plan["call_ups"]["truck_id", "bay_position", "time_in"].rows() == [
        ("A", 1, hour(26)),
        ("B", 1, hour(27)),
    ]


def test_new_templates_have_one_truck_per_bay(tmp_path):
    write_template(PLANNER, tmp_path, workbook=False, example=None)

    assert "trucks_per_bay,1\n" in (tmp_path / "settings.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(("limit", "is_refused"), [("", False), (1, True)])
def test_only_with_a_limit_does_a_truck_that_is_loading_have_to_stay_on_its_side(limit, is_refused):
    rates = f"{yard.RATES} | M1,P,10 | M1,Q,10 | M2,Q,10"
    tables = {
        "mixers": "mixer_id,position | M1,1 | M2,2",
        "rates": rates,
        "orders": f"{yard.ORDERS} | A,P,100 | A,Q,50 | B,Q,50",
    }
    case = yard.typed(settings={"trucks_per_bay": limit}, maintenance="mixer_id,start,end | M2,t0,t10", **tables)
    loads = [("M1", "A", "P", 0, 10, 100.0, 0), ("M1", "A", "Q", 10, 15, 50.0, 0), ("M1", "B", "Q", 15, 20, 50.0, 0)]
    schedule = pl.DataFrame(
        [(*e[:3], minute(e[3]), minute(e[4]), *e[5:]) for e in loads], SCHEDULE.schema, orient="row"
    )
    solution = PLANNER.replanner.evaluate_decisions(case, {"schedule": schedule})
    draft = PLANNER.draft_type.from_published(PLANNER, PlannedCase(case, solution.tables), solution.objective)
    item = next(each for each in draft.work_items.values() if (each.order, each.product) == ("A", "Q"))
    after = PLANNER.editor.move(draft, item, Move(minute(10), "M2", now=minute(5)), [""])

    assert (after.violations, after.tables["call_ups"]["bay_position"][0]) == ((), 1)
    assert changes_started_work(PLANNER, diff_drafts(draft, after), minute(5)) == is_refused
