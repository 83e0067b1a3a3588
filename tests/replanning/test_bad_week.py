"""A week that cannot be met in full, through the whole pipeline: the run, its report, the roll and the repairs."""

from datetime import date

import polars as pl
import pytest
import yaml
from openpyxl import load_workbook

import phosplan
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.template import write_template
from tests.support import mine, network, plant, yard

BEST_EFFORT = {"best_effort": True}
ORDERS = f"{plant.ORDERS},priority"
# Only L1 makes B, at 10 t/h, within 16 hours. So vip is on time, late ends 2 hours late, and big cannot be made too.
OVERLOADED = plant.frames(orders=f"{ORDERS} | vip,B,60,,h6,3 | late,B,40,,h8,2 | big,B,100,,h16,1")


def statuses(result):
    return dict(result.tables["order_status"]["order_id", "status"].rows())


@pytest.mark.parametrize(
    ("planner", "case"),
    list(zip(PLANNERS, (mine.frames(), plant.frames(), yard.frames(), network.frames()), strict=True)),
)
def test_every_plan_has_a_status_for_every_order(planner, case):
    result = phosplan.plan(planner, case, solver="highs", time_limit=10)

    assert statuses(result) == dict.fromkeys(case["orders"][:, 0], "on_time")
    assert "Of " not in result.message


def test_a_plain_run_has_no_plan_and_names_the_setting():
    result = phosplan.plan("lines", OVERLOADED, solver="highs")

    assert (result.status, result.tables) == ("infeasible", {})
    assert result.message.endswith("set best_effort to true.")


def test_what_falls_short_is_said_everywhere(tmp_path):
    result = phosplan.plan("lines", OVERLOADED, settings=BEST_EFFORT, solver="highs", out=tmp_path)
    table, report = result.tables["order_status"], (result.folder / "report.html").read_text(encoding="utf-8")
    alerts = [text for label, text in load_workbook(result.folder / "plan.xlsx")["summary"].values if label == "Alert"]

    assert table["order_id", "status", "late_hours"].rows() == [
        ("big", "unserved", 0),
        ("late", "late", 2),
        ("vip", "on_time", 0),
    ]
    assert table["reason"].is_null().to_list() == [False, False, True]
    assert pl.read_parquet(result.folder / "order_status.parquet").drop("run_id").equals(table)
    assert result.message.startswith("Of 3 orders, 1 is late and 1 is unserved.")
    assert "of the best possible" not in result.message
    assert alerts[0].startswith("Order big (100 t) is unserved. ")
    assert alerts[1].startswith("Order late (40 t) is 2 h late, and ends on Mon 4 Jan 10:00. ")
    assert "<td>on time</td>" in report
    assert report.index('id="service"') < report.index('id="alerts"') < report.index('id="schedule"')


def test_a_roll_moves_nothing_until_a_more_important_order_comes(tmp_path):
    options = {"settings": BEST_EFFORT, "solver": "highs", "out": tmp_path, "time_limit": 10}
    phosplan.plan("lines", OVERLOADED, **options)
    same = phosplan.roll("lines", OVERLOADED, date=date(2027, 1, 4), **options)
    assert same.tables["changes"].is_empty()

    rush = plant.frames(orders=f"{ORDERS} | vip,B,60,,h6,3 | late,B,40,,h8,2 | big,B,100,,h16,1 | rush,B,30,,h3,9")
    rolled = phosplan.roll("lines", rush, date=date(2027, 1, 4), **options)
    assert statuses(rolled) == {"rush": "on_time", "vip": "late", "late": "late", "big": "unserved"}


def test_a_best_effort_plan_is_offered_the_changes_that_meet_every_order(tmp_path):
    case = plant.frames(orders=f"{ORDERS} | vip,B,60,,h6,3 | late,B,40,,h8,2")
    phosplan.plan("lines", case, settings=BEST_EFFORT, solver="highs", out=tmp_path)
    repairs = phosplan.explain("lines", out=tmp_path, solver="highs", time_limit=30).repairs

    assert repairs["change"][0] == "Let order late end 2 h later, by Mon 4 Jan 10:00 (priority 2)."
    assert set(statuses(phosplan.apply("lines", 1, out=tmp_path, solver="highs")).values()) == {"on_time"}


def test_a_negative_stock_and_a_quantity_of_zero_are_warnings():
    case = plant.frames(orders=f"{plant.ORDERS} | a,A,40,, | b,B,0,,", inventory="item_id,quantity,capacity | A,-5,")
    result = phosplan.plan("lines", case, solver="highs")

    assert (result.objective, result.tables["stocks"].filter(item_id="A")["quantity"].max()) == (40, 40)
    assert {(each.column, each.value) for each in result.warnings} >= {("quantity", "-5"), ("quantity", "0")}
    assert result.tables["order_status"].filter(order_id="b")["reason"].item().startswith("Its quantity is 0")


@pytest.mark.parametrize(("written", "errors"), [("TRUE", []), ("oui", []), ("0", []), ("perhaps", ["perhaps"])])
def test_the_setting_is_read_as_people_write_it(written, errors):
    problems = phosplan.validate("lines", plant.frames(settings={"best_effort": written}))

    assert [each.value for each in problems if each.severity == "error"] == errors


def test_templates_and_scheduled_deployments_turn_it_on(tmp_path, pytestconfig):
    write_template(get_planner("mixers"), tmp_path, workbook=False, example=None)
    deployments = yaml.safe_load((pytestconfig.rootpath / "prefect.yaml").read_text(encoding="utf-8"))["deployments"]

    assert "best_effort,true\n" in (tmp_path / "settings.csv").read_text(encoding="utf-8")
    assert [each["parameters"]["settings"] for each in deployments if "schedules" in each] == [
        {"best_effort": "true"}
    ] * 2


def test_an_overdue_order_that_others_crowd_out_is_not_called_impossible():
    case = plant.frames(orders=f"{plant.ORDERS} | old,B,100,,h-5 | firm,B,100,,h16")
    reason = phosplan.plan("lines", case, solver="highs").tables["order_status"]["reason"][0]

    assert reason.startswith("It was due before the horizon starts. Line L1 has no room")
    assert "No plan can meet it on time." in reason
