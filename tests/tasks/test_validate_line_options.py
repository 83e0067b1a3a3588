"""Tests how the ships, plants and modes of a lines case are read and validated."""

import polars as pl
import pytest
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from phosplan.tasks.validate import validate_across_tables
from tests.support import plant
from tests.support.cases import hour
from tests.support.plant import ORDERS
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS
from tests.support.readings import messages, read

ROUTINGS = "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
USES, STOCK = "line_type,product_id,material_id,per_tonne,mode_id", "item_id,quantity,capacity,plant_id"
AREAS, TRANSFERS = "area_id,family_id,start,end,capacity,plant_id", "from_plant,to_plant,hours,cost_per_tonne"
RUNNING = "order_id,line_id,product_id,end,mode_id"
MODES = {"routings": f"{ROUTINGS} | fast,A,10,10, | fast,B,10,10,full | fast,B,5,6,half | slow,A,5,8,"}
ONE_PLANT = {"lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,North"}
TWO_PLANTS = {"lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South"}
PORT = {
    "berths": "berth_id,tonnes_per_hour | Q1,50",
    "ships": f"{SHIPS} | S1,h0,2,10",
    "cargoes": f"{CARGOES} | S1,A,9",
}
NORTHERN_PORT = TWO_PLANTS | PORT | {"berths": "berth_id,tonnes_per_hour,plant_id | Q1,50,North"}
FAMILY, MODEL1 = {"products": "product_id,family_id | A,F"}, {"settings": {"method": "model1"}}

# The changes to the case, and its only problem: the severity, the table and the column, and words of the message.
RULES = [
    (PORT, None, None),
    (PORT | {"maintenance": "line_id,start,end | Q1,h1,h2"}, None, None),
    (PORT | {"maintenance": "line_id,start,end | Q9,h1,h2"}, "error maintenance line_id", "lines or berths"),
    (PORT | {"reduced_rates": "line_id,start,end,factor | Q1,h1,h2,0.5"}, "error reduced_rates line_id", "in lines"),
    (PORT | {"berths": "berth_id,tonnes_per_hour | L1,50"}, "error berths berth_id", "A line has this id"),
    (PORT | {"berths": "berth_id,tonnes_per_hour"}, "error ships ship_id", "No berth may take ship S1"),
    (PORT | {"orders": f"{ORDERS} | ship S1,A,40,,"}, "error orders order_id", "one of the ships"),
    (PORT | {"cargoes": f"{CARGOES} | S1,A,0"}, "warning ships ship_id", "has no cargo"),
    (PORT | {"cargoes": f"{CARGOES} | S1,X,5"}, "error cargoes product_id", "neither made nor in stock"),
    (PORT | {"cargoes": f"{CARGOES} | S1,X,5", "inventory": f"{STOCK} | X,5,,"}, None, None),
    (PORT | {"cargoes": f"{CARGOES} | S1,A,5 | S9,A,5"}, "error cargoes ship_id", "no such ship_id"),
    (PORT | {"ships": f"{SHIPS} | S1,h16,2,10"}, "warning ships arrival", "after the horizon"),
    (PORT | {"ships": f"{SHIPS},berth_id | S1,h0,2,10,Q9"}, "error ships berth_id", "no such berth_id"),
    (PORT | {"ships": f"{SHIPS},pinned_start | S1,h0,2,10,h1.5"}, "error ships pinned_start", "30 minutes into"),
    (PORT | {"ships": f"{SHIPS},pinned_start | S1,h0,2,10,h16"}, "error ships pinned_start", "outside it"),
    (PORT | {"settings": {"objective": "makespan"}}, "warning ships demurrage_per_hour", "is makespan"),
    (PORT | MODEL1, "error settings method", "ships"),
    (NORTHERN_PORT, None, None),
    (NORTHERN_PORT | {"ships": f"{SHIPS},plant_id | S1,h0,2,10,South"}, "error ships plant_id", "No berth may take"),
    (TWO_PLANTS | PORT, "error berths plant_id", "names none"),
    (ONE_PLANT | PORT | {"ships": f"{SHIPS},plant_id | S1,h0,2,10,North"}, None, None),
    ({"lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,"}, "error lines plant_id", "this one has none"),
    ({"inventory": f"{STOCK} | A,5,,North"}, "warning inventory plant_id", "the case is one plant"),
    (ONE_PLANT | {"inventory": f"{STOCK} | A,5,,"}, None, None),
    (ONE_PLANT | {"inventory": f"{STOCK} | A,5,, | A,5,,North"}, "error inventory plant_id", "row 2 has its stock"),
    (TWO_PLANTS | {"inventory": f"{STOCK} | A,5,,"}, "error inventory plant_id", "names none"),
    (TWO_PLANTS | {"inventory": f"{STOCK} | A,5,,East"}, "error inventory plant_id", "No line is at the plant East"),
    (TWO_PLANTS | {"inventory": f"{STOCK} | A,5,,East", "transfers": f"{TRANSFERS} | North,East,1,1"}, None, None),
    (TWO_PLANTS | {"transfers": f"{TRANSFERS} | North,North,1,1"}, "warning transfers to_plant", "to itself"),
    (TWO_PLANTS | {"transfers": f"{TRANSFERS} | North,South,1,1"} | MODEL1, "error settings method", "transfers"),
    (
        TWO_PLANTS | {"in_progress": f"{RUNNING},to_plant | w,L1,B,h1,,South"},
        "error in_progress to_plant",
        "No transfer",
    ),
    (TWO_PLANTS | {"orders": f"{ORDERS},plant_id | b,B,40,,,South"}, "error orders plant_id", "has a transfer to"),
    (
        TWO_PLANTS
        | {"consumption": f"{USES} | fast,A,acid,1, | slow,A,acid,1,", "inventory": f"{STOCK} | acid,9,,North"},
        "warning consumption material_id",
        "South has none of it",
    ),
    (TWO_PLANTS | FAMILY | {"storage_areas": f"{AREAS} | S,F,,,9,North | S,F,,,9,South"}, None, None),
    (
        ONE_PLANT | FAMILY | {"storage_areas": f"{AREAS} | S,F,,,9,North | S,F,,,9,"},
        "error storage_areas area_id",
        "count twice",
    ),
    (
        MODES | {"orders": f"{ORDERS},mode_id | b,B,40,,,half", "consumption": f"{USES} | fast,B,acid,1,half"},
        None,
        None,
    ),
    (MODES | {"orders": f"{ORDERS},mode_id | a,A,40,,,half"}, "error orders mode_id", "has the mode half"),
    (MODES | {"consumption": f"{USES} | fast,B,acid,1,low"}, "error consumption mode_id", "has no mode low"),
    (MODES | {"in_progress": f"{RUNNING} | w,L1,B,h1,low"}, "error in_progress mode_id", "has no mode low"),
    (MODES | MODEL1, "error settings method", "modes"),
    ({"orders": f"{ORDERS},mode_id | a,A,40,,,rail"}, "warning orders mode_id", "routings have no mode_id"),
    ({"orders": f"{ORDERS},early_cost_per_hour | a,A,40,,,1"}, "warning orders early_cost_per_hour", "no latest_end"),
    ({"orders": f"{ORDERS},early_cost_per_hour | a,A,40,,h9,1"} | MODEL1, "error settings method", "holding costs"),
    ({"movements": "item_id,time,quantity,end | A,h-2,5,h1"}, None, None),
    ({"movements": "item_id,time,quantity,end | A,h-2,5,h0"}, "warning movements time", "before the horizon"),
]


def errors(**changes):
    problems = phosplan.validate("lines", plant.frames(**changes))
    return [(p.file, p.row, p.message) for p in problems if p.severity == "error"]


@pytest.mark.parametrize(("changes", "where", "words"), RULES)
def test_a_rule_across_tables(changes, where, words, tmp_path):
    run = RunRequest("lines", plant.frames(**changes))
    ingested = ingest(run, tmp_path)
    problems = [*ingested.problems, *(p for result in validate_across_tables(run, ingested) for p in result.problems)]

    assert [f"{p.severity} {p.file} {p.column}" for p in problems] == ([where] if where else [])
    assert all(words in problem.message for problem in problems)


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("routings", f"{MODES['routings']} | fast,A,5,5,"),
        ("routings", f"{MODES['routings']} | fast,B,5,5,half"),
        ("routings", f"{plant.TABLES['routings']} | fast,A,5,5"),
        ("consumption", f"{USES} | fast,B,acid,1, | fast,B,acid,2,"),
        ("inventory", f"{STOCK} | A,1,, | A,2,,"),
        ("inventory", "item_id,quantity,capacity | A,1, | A,2,"),
    ],
)
def test_a_key_may_not_repeat_where_its_mode_or_plant_is_empty_or_absent(table, text):
    found = errors(**{table: text})

    assert [(file, message[:24]) for file, _, message in found] == [(table, "Another row has the same")] * 2


def test_uses_may_differ_by_mode_only_if_the_routings_have_modes():
    uses = f"{USES} | fast,B,acid,2, | fast,B,acid,1,half"

    assert errors(**MODES, consumption=uses) == []
    assert [each[:2] for each in errors(consumption=uses)] == [("consumption", 2)]


def test_warehouses_are_added_up_within_each_plant():
    stock = f"{STOCK},warehouse | A,1,,North,W1 | A,2,,North,W2 | A,4,,South,W1 | A,8,,South,W2 | B,16,,South,W1"
    ingested = read("lines", plant.frames(**TWO_PLANTS, inventory=stock))

    assert messages(ingested, "error") == []
    assert ingested.case.tables["inventory"]["plant_id", "quantity"].rows() == [
        ("North", 3),
        ("South", 12),
        ("South", 16),
    ]


@pytest.mark.parametrize(
    "columns",
    [{"plant_id": ["1000", "2000"], "mode_id": ["rail", "sea"]}, {"Plant": ["1000", "2000"], "Mode": ["rail", "sea"]}],
)
def test_plants_and_modes_change_nothing_in_a_case_whose_lines_and_routings_have_none(columns, tmp_path):
    frames = plant.frames(
        settings={"method": "model2"},
        consumption="line_type,product_id,material_id,per_tonne | fast,A,acid,1 | fast,B,acid,1",
        inventory="item_id,quantity,capacity,warehouse | acid,15,,W1 | acid,25,,W2",
        movements="item_id,time,quantity | acid,h15,1 | acid,h15,1",
    )
    for name in ("orders", "consumption", "inventory", "movements"):
        frames[name] = frames[name].with_columns(pl.DataFrame(columns))

    assert [str(p) for p in phosplan.validate("lines", frames) if p.severity == "error"] == []
    # The acid of both warehouses suffices for one order, so order a goes to the slow line, which needs none.
    assert plant.checked(read("lines", frames).case).objective == 40 + 64


def test_a_heading_that_a_mapping_gives_to_another_column_is_not_also_read_by_its_name(tmp_path):
    plant.write(tmp_path, movements="item_id,End,quantity | A,2027-01-04,5")
    (tmp_path / "site.toml").write_text('source = "."\n[tables.movements.columns]\ntime = "End"\n')
    ingested = read("lines", tmp_path / "site.toml")

    assert messages(ingested, "error") == []
    assert ingested.case.tables["movements"]["time", "end"].rows() == [(hour(0), None)]


def test_two_ships_from_csv_files(tmp_path):
    case = plant.write(tmp_path / "case", **TWO_SHIPS)
    result = CliRunner().invoke(app, ["run", "lines", str(case), "--local", "--out", str(tmp_path / "out")])

    assert result.exit_code == 0, result.output
    (calls,) = {path.resolve() for path in (tmp_path / "out").rglob("port_calls.parquet")}
    assert pl.read_parquet(calls)["ship_id", "end", "demurrage"].rows() == [
        ("S1", hour(20), 180),
        ("S2", hour(10), 800),
    ]
