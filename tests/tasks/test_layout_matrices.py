"""Tests reading tables that are kept as matrices."""

import pytest

import phosplan
from tests.support import mine
from tests.support.layouts import Sheet, read_table, write_tables

PLANT = {
    "lines": "line_id,line_type | L1,T1 | L2,T2",
    "orders": "order_id,product_id,quantity,earliest_end,latest_end | 1,A,1,, | 2,B,1,,",
}
YARD = {"mixers": "mixer_id,position | M1,1 | M2,2", "orders": "truck_id,product_id,quantity | 1,P,1 | 1,Q,1"}
MINE = {
    "ores": "ore_id,site_id,stock_max | O1,S, | O2,S,",
    "components": "component_id,unit,deviation_cost | BPL,%, | Cd,ppm,",
}
FREE = "tables.changeovers.columns.cost = { value = 0 }"


@pytest.mark.parametrize("form", [str, Sheet])
@pytest.mark.parametrize(
    "content",
    [
        "ore_id,BPL,Cd | O1,60,5 | O2,64.5,",
        "Ore,BPL (%),Cd (ppm) | O1,60,5 | O2,64.5,-",
        "Assays of week 1 | ,bpl,CD | O1,60,5 | O2,64.5, | Average,62,5",
        "ore_id,Name,BPL,Cd | O1,Upper bed,60,5 | O2,Lower bed,64.5, | ,,, | Source: the laboratory,,,",
        "ore_id,BPL,Cd | ,%,ppm | O1,60,5 | O2,64.5,",
        "component_id,O1,O2 | BPL,60,64.5 | Cd,5,",
        ",O1,O2,Total | BPL,60,64.5,124.5 | Cd,5,,5",
    ],
)
def test_assays_by_component(content, form, tmp_path):
    read = read_table(tmp_path, "blending", "assays", form(content), **MINE)

    assert (sorted(read.rows), read.errors) == (["O1 BPL 60", "O1 Cd 5", "O2 BPL 64.5"], [])
    assert read.warns("read as a matrix")


@pytest.mark.parametrize(
    "content",
    [
        "product_id,BPL min,BPL max,BPL target,Cd max | G,60,66,63,8",
        Sheet("product_id,BPL,,,Cd | ,min,max,target,max | G,60,66,63,8", merged=("B1:D1", "A1:A2")),
    ],
)
def test_charters_with_several_values_for_a_component(content, tmp_path):
    orders = "order_id,product_id,quantity,earliest_end,latest_end | 1,G,1,,"
    read = read_table(tmp_path, "blending", "charters", content, orders=orders, **MINE)

    assert (read.rows, read.errors) == (["G BPL 60 66 63", "G Cd 8"], [])


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        ("line_type,from_product,A,B | T1,A,,2 | T1,B,1.5,", FREE),
        ("line_type,From \\ To,A,B | T1,A,-,2 | ,B,1.5,x", FREE),
        ("line_type,To \\ From,A,B | T1,A,,1.5 | T1,B,2,", FREE),
        ("T1;A;B | A;;2 | B;1,5;", FREE),
        ("Changeovers of T1 (min) | ,A,B | A,,120 | B,90,", FREE),
        ("line_type,from_product,cost,A,B | T1,A,0,,2 | T1,B,0,1.5,", ""),
        ("T1 hours,A,B | A,,2 | B,1.5, | ,, | T1 cost,B,A | A,0, | B,,0", ""),
        ("T1 : durée en heures | De / Vers,A,B | A,,2 | B,1.5, | Coût | De / Vers,A,B | A,,0 | B,0,", ""),
        (",,hours,,cost, | line_type,from_product,A,B,A,B | T1,A,,2,,0 | T1,B,1.5,,0,", ""),
        ("line_type,from_product,what,A,B | T1,A,hours,,2 | ,,cost,,0 | ,B,hours,1.5, | ,,cost,0,", ""),
        (Sheet("line_type,from,A,B | T1,A,,2 | ,B,1.5,", merged=("A2:A3",)), FREE),
    ],
)
def test_changeovers_from_and_to(content, mapping, tmp_path):
    read = read_table(tmp_path, "lines", "changeovers", content, mapping=mapping, **PLANT)

    assert (sorted(read.rows), read.errors) == (["T1 A B 2 0", "T1 B A 1.5 0"], [])


@pytest.mark.parametrize(
    ("corner", "words"), [("", "whether its cells hold hours or cost"), ("hours", "gives no cost")]
)
def test_a_matrix_with_one_of_two_values_names_the_mapping_line(corner, words, tmp_path):
    (error,) = read_table(tmp_path, "lines", "changeovers", f"{corner},A,B | A,,2 | B,1,", **PLANT).errors

    assert (words in error.message, "cost = { value = 0 }" in error.advice) == (True, True)


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("from/to,P,Q | P,,3 | Q,4,", ["M1 P Q 3", "M1 Q P 4", "M2 P Q 3", "M2 Q P 4"]),
        ("M1,P,Q | P,,3 | Q,4, | M2,P,Q | P,,5 | Q,6,", ["M1 P Q 3", "M1 Q P 4", "M2 P Q 5", "M2 Q P 6"]),
        ("Mixer M2 | ,Q | P,3 | Mixer M1 | ,P | Q,4", ["M2 P Q 3", "M1 Q P 4"]),
    ],
)
def test_cleanings_for_each_mixer_or_for_all(content, rows, tmp_path):
    read = read_table(tmp_path, "mixers", "cleanings", content, **YARD)

    assert (read.rows, read.errors) == (rows, [])


def test_products_with_numbers_for_names(tmp_path):
    others = YARD | {"orders": "truck_id,product_id,quantity | 1,1,1 | 1,2,1"}
    read = read_table(tmp_path, "mixers", "cleanings", "M1,1,2 | 1,0,2 | 2,1,2", **others)

    assert read.rows == ["M1 1 1 0", "M1 1 2 2", "M1 2 1 1", "M1 2 2 2"]


@pytest.mark.parametrize("content", ["mixer_id,P,Q,R | M1,5,,1 | M2,6,7,", "Product,M1,M2 | P,5,6 | Q,,7 | R,1,"])
def test_rates_by_product(content, tmp_path):
    read = read_table(tmp_path, "mixers", "rates", content, **YARD)

    assert (sorted(read.rows), read.errors) == (["M1 P 5", "M1 R 1", "M2 P 6", "M2 Q 7"], [])


def test_a_matrix_of_ticks(tmp_path):
    read = read_table(tmp_path, "lines", "forbidden_changeovers", "from_product,A,B | A,,x | B,no,", **PLANT)

    assert (read.rows, read.errors) == (["A B"], [])


def test_days_across_the_top(tmp_path):
    content = Sheet("ore_id,2027-01-04,2027-01-05,Total | O1,10,20,30 | Total,10,20,30")
    read = read_table(tmp_path, "blending", "extraction", content, **MINE)

    assert (read.rows, read.errors) == (["O1 2027-01-04 10", "O1 2027-01-05 20"], [])


@pytest.mark.parametrize(
    "content", ["mixer_id,product,rate | M1,P,5", "M1,P,5 | M2,Q,6", "mixer_id,item,rate | M1,7,5"]
)
def test_a_list_with_wrong_headings_is_no_matrix(content, tmp_path):
    read = read_table(tmp_path, "mixers", "rates", content, **YARD)

    assert (bool(read.errors), read.warns("matrix")) == (True, False)


def test_a_mistake_in_a_matrix_is_shown_at_its_own_cell(tmp_path):
    frames = mine.frames()
    for name, frame in frames.items():
        frame.write_csv(tmp_path / f"{name}.csv")
    ores, component = frames["ores"]["ore_id"], frames["components"]["component_id"][0]
    write_tables(tmp_path, assays=f"component_id,{ores[0]},{ores[1]} | {component},high,-1")
    errors = [each for each in phosplan.validate("blending", tmp_path) if each.file == "assays.csv"]

    assert {(each.row, each.column, each.value) for each in errors} >= {(2, ores[0], "high"), (2, ores[1], "-1")}


@pytest.mark.parametrize(
    "content",
    [",from A,from B | A,,1 | B,3,", ",,Produit précédent, | ,,A,B | Produit suivant,A,,1 | ,B,3,"],
)
def test_the_words_around_a_matrix_turn_it_round(content, tmp_path):
    read = read_table(tmp_path, "lines", "changeovers", content, mapping=FREE, **PLANT)

    assert (read.rows[:2], read.errors) == (["T1 B A 1 0", "T1 A B 3 0"], [])


@pytest.mark.parametrize(
    ("name", "content", "rows"),
    [
        ("assays", "ore_id,Tonnes,BPL,Cd | O1,5000,60,5", ["O1 BPL 60", "O1 Cd 5"]),
        ("assays", "component_id,unit,O1 | BPL,%,60 | Cd,%,0.0005", ["O1 BPL 60", "O1 Cd 5"]),
        ("charters", "product_id,BPL min,BPL max,Cd max | P,60,62,5", ["P BPL 60 62", "P Cd 5"]),
    ],
)
def test_the_other_columns_of_a_laboratory_sheet(name, content, rows, tmp_path):
    others = MINE | {"components": MINE["components"].replace("%", "percent")}
    read = read_table(tmp_path, "blending", name, content, **others)

    assert (read.rows, read.errors) == (rows, [])


def test_a_rate_of_zero_is_no_entry(tmp_path):
    read = read_table(tmp_path, "lines", "routings", "line_type,cost_per_hour,A,B | T1,9,50,0 | T2,8,0,20", **PLANT)

    assert (read.rows, read.warns("A rate of 0")) == (["T1 A 50 9", "T2 B 20 8"], True)
