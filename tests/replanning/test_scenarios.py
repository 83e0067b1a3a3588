import re
from pathlib import Path

import polars as pl
import pytest

import phosplan
from phosplan import examples
from phosplan.models.registry import get_planner
from phosplan.tasks.ingest import ingest
from phosplan.tasks.replanning.scenarios import read_scenarios
from phosplan.tasks.run import RunRequest
from phosplan.tasks.template import read_example
from tests.support import plant
from tests.support.cases import hour

SCENARIOS = {
    "rush": '[[add]]\ntable = "orders"\nrow = { order_id = "r", product_id = "B", quantity = 20 }',
    "breakdown": '[[add]]\ntable = "maintenance"\nrow = { line_id = "L1", start = 2027-01-04, end = 2027-01-04 }',
    "dearer": '[sweep]\ntable = "routings"\nwhere = { product_id = "B" }\ncolumn = "cost_per_hour"\nvalues = [11, 12]',
    "negative": '[[change]]\ntable = "orders"\nscale = { quantity = -1 }',
    "fewer": 'name = "only a"\n[settings]\nobjective = "makespan"\n'
    '[[remove]]\ntable = "orders"\nwhere = { order_id = "b" }',
}


def written(folder, **texts):
    folder.mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.toml").write_text(text)
    return folder


def test_scenarios_are_compared_and_the_plan_of_record_stays(tmp_path):
    record = phosplan.plan("lines", plant.frames(), out=tmp_path, solver="highs").folder
    found = phosplan.compare(
        "lines", tmp_path / "latest/lines", [written(tmp_path / "s", **SCENARIOS)], out=tmp_path, solver="highs"
    )

    assert found.table["scenario", "status", "objective"].rows() == [
        ("base", "optimal", 85),
        ("breakdown", "infeasible", None),
        ("dearer 11", "optimal", 89),
        ("dearer 12", "optimal", 93),
        ("only a", "optimal", 4),
        ("negative", "invalid_input", None),
        ("rush", "optimal", 105),
    ]
    assert list(tmp_path.glob("runs/*/*")) == [record] == [(tmp_path / "latest/lines").resolve()]
    assert pl.read_parquet(found.folder / "comparison.parquet")["produced"][-1] == 100
    assert "Production cost" in (found.folder / "report.html").read_text()


def test_the_documented_scenario_can_be_made(tmp_path):
    text = re.search(r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs/scenarios.md").read_text(), re.DOTALL)[1]
    made = read_scenarios(written(tmp_path, doc=text) / "doc.toml", get_planner("lines"), read_example("lines"))

    assert [(name, case.tables["orders"].height) for name, case in made] == [
        ("hard week 900", 53),
        ("hard week 1000", 53),
    ]


def test_a_late_ship_is_a_shift_of_its_row(tmp_path):
    late = '[[change]]\ntable = "movements"\nwhere = { time = "2027-01-04 02:00" }\nshift_hours = 3'
    base = plant.typed(movements="item_id,time,quantity | A,h2,5 | A,h3,5")
    ((_, case),) = read_scenarios(written(tmp_path, late=late) / "late.toml", get_planner("lines"), base)

    assert case.tables["movements"]["time"].to_list() == [hour(5), hour(3)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[chnge]]", "chnge"),
        ("name = ", "Invalid value"),
        ('[[remove]]\ntable = "order"\nwhere = {}', "Did you mean orders"),
        ('[[remove]]\ntable = "orders"\nwhere = { order_id = "z" }', "No row of orders has order_id z"),
        ("[settings]\nmax_lot = 2", "Did you mean max_lots"),
        ('[[change]]\ntable = "orders"\nset = { quantity = "much" }', "not a number"),
        ('[[change]]\ntable = "lines"\nshift_hours = 1', "no times"),
    ],
)
def test_a_mistake_in_a_scenario_is_named(text, words, tmp_path):
    with pytest.raises(phosplan.InvalidInput, match=words):
        read_scenarios(written(tmp_path, wrong=text) / "wrong.toml", get_planner("lines"), plant.typed())


@pytest.mark.parametrize("file", sorted(examples.FOLDER.glob("_scenarios/*/*.toml")), ids=lambda file: file.stem)
def test_the_shipped_scenarios_change_their_example(file, tmp_path):
    planner = "lines" if file.parent.name in ("lines", "plants") else "blending"
    folder = examples.FOLDER / ("_plants/lines" if file.parent.name == "plants" else planner)
    base = ingest(RunRequest(planner, folder), tmp_path).case
    (_, case), *_ = read_scenarios(file, get_planner(planner), base)

    assert [name for name, frame in base.tables.items() if not frame.equals(case.tables[name])]
