"""Tests headers, units, blocks, merged cells, marked rows, dates in two columns, and several rows for one key."""

import pytest

import phosplan
from tests.support import network, plant, yard
from tests.support.layouts import Sheet, read_table, write_tables

TRUCKS = "truck_id,product_id,quantity"
SHIFTS = "line_id,weekday,start,end"
DAY = "2027-01-04"
STOP = "L1 01-04 10:00 01-04 14:30"


@pytest.mark.parametrize(
    "content",
    [
        f"item_id,time,Quantity (kg) | A,{DAY},1500",
        f"item_id,time,quantity [KG] | A,{DAY},1500",
        f"item_id,time,quantity_kg | A,{DAY},1500",
        f"item_id,time,Quantity en kg | A,{DAY},1500",
        f"item_id,time,Quantity (kg),Quantity (t) | A,{DAY},1500,1.5",
        f"item_id,time,quantity,quantity (kg) | A,{DAY},1.5,1500",
        f"item_id,time,quantity | ,,kg | A,{DAY},1500",
        f"item_id,time,quantity | [-],dd/mm/yyyy,(kg) | A,{DAY},1500",
        Sheet(f"item_id,time,quantity | ,,kg | A,{DAY},1500", merged=("A1:A2", "B1:B2")),
        f"item_id,time,quantity,UoM | A,{DAY},1500,KG",
        f"item_id,Unité,time,quantity | A,kg,{DAY},1500",
        f"item_id,time,quantity,Unit,weight,Unit | A,{DAY},1500,KG,3,TO",
        f"item_id,time,quantity,price,quantity_unit | A,{DAY},1500,7,kg",
    ],
)
def test_the_places_of_a_unit(content, tmp_path):
    read = read_table(tmp_path, "lines", "movements", content)

    assert (read.rows, read.errors, bool(read.warnings)) == (["A 01-04 1.5"], [], True)


@pytest.mark.parametrize(
    ("mapped", "row"), [('"Menge (kg)"', "A 01-04 1.5"), ('{ from = "Menge (kg)", unit = "t" }', "A 01-04 1500")]
)
def test_a_mapped_heading_gives_its_unit_unless_the_mapping_does(mapped, row, tmp_path):
    content, mapping = f"item_id,time,Menge (kg) | A,{DAY},1500", f"tables.movements.columns.quantity = {mapped}"

    assert read_table(tmp_path, "lines", "movements", content, mapping=mapping).rows == [row]


def test_rates_and_costs_have_units_too(tmp_path):
    content = "line_type,product_id,tonnes_per_hour,cost_per_hour | ,,kg/min,EUR/h | T,A,1000,7"

    assert read_table(tmp_path, "lines", "routings", content).rows == ["T A 60 7"]


@pytest.mark.parametrize("content", ["Quantity (bags) | A,{},3", "quantity | ,,bags | A,{},3", "Quantity (h) | A,{},3"])
def test_a_unit_that_does_not_suit_is_refused(content, tmp_path):
    read = read_table(tmp_path, "lines", "movements", f"item_id,time,{content.format(DAY)}")

    assert ["is not a unit in which quantity" in problem.message for problem in read.errors] == [True]


@pytest.mark.parametrize("columns", ["quantity,unit | A,{},3,PAL", "quantity,weight,unit | A,{},3,900,KG"])
def test_a_unit_column_that_is_not_applied_is_named(columns, tmp_path):
    read = read_table(tmp_path, "lines", "movements", f"item_id,time,{columns.format(DAY)}")

    assert (read.rows, read.errors, read.warns("This unit is not applied")) == (["A 01-04 3"], [], True)


@pytest.mark.parametrize("value", ["73", "0.73"])
def test_a_yield_in_percent(value, tmp_path):
    content = f"routing_id,mass_yield (%),cost_per_tonne (€/t) | dry,{value},2"

    assert read_table(tmp_path, "blending", "routings", content).rows == ["dry 0.73 2"]


@pytest.mark.parametrize(
    "content",
    [
        f"line_id,start,start_time,end,end_time | L1,{DAY},10:00,{DAY},14:30",
        f"line_id,Start Date,Start Time,End Date,End Time | L1,{DAY} 00:00:00,100000,{DAY},2:30 PM",
        "line_id;start;heure start;end;heure end | L1;04.01.2027;10h;04.01.2027;14h30",
        f"line_id,start,Time,end,Time | L1,{DAY},1000,{DAY},14:30",
        f"line_id,start,,end, | ,Date,Time,Date,Time | L1,{DAY},10:00,{DAY},14:30",
        Sheet(f"line_id,start,start_time,end,end_time | L1,{DAY},10:00,{DAY},14:30"),
        f"line_id,start,start_time,end | L1,{DAY} 10:00,10:00,{DAY} 14:30",
    ],
)
def test_a_date_and_its_time_in_two_columns(content, tmp_path):
    read = read_table(tmp_path, "lines", "maintenance", content)

    assert (read.rows, read.errors) == ([STOP], [])


def test_a_column_time_takes_the_date_beside_it(tmp_path):
    read = read_table(tmp_path, "lines", "movements", f"item_id,date,time,quantity | A,{DAY},06:30,1")

    assert (read.rows, read.errors) == (["A 01-04 06:30 1"], [])


def test_a_time_that_is_no_time_of_day_is_not_joined(tmp_path):
    read = read_table(tmp_path, "campaigns", "frozen_zones", f"product_id,until,until_time | A,{DAY} 00:00,morning")

    assert (read.errors, read.warns("does not hold times of day")) == ([], True)


@pytest.mark.parametrize(
    "content",
    [
        Sheet(f"line_id,Stop, | ,start,end | L1,{DAY} 10:00,{DAY} 14:30", merged=("A1:A2", "B1:C1")),
        f"line_id,Stop, | ,start,end | L1,{DAY} 10:00,{DAY} 14:30",
        f"Where,When, | line_id,start,end | L1,{DAY} 10:00,{DAY} 14:30",
        f"line,start,end | id,, | L1,{DAY} 10:00,{DAY} 14:30",
    ],
)
def test_a_header_of_two_rows(content, tmp_path):
    read = read_table(tmp_path, "lines", "maintenance", content)

    assert (read.rows, read.errors) == ([STOP], [])


def test_the_mapping_chooses_among_similar_headings(tmp_path):
    content, mapping = "Truck,Truck #,product_id,quantity | tipper,7,P,1", 'tables.orders.columns.truck_id = "Truck #"'
    read = read_table(tmp_path, "mixers", "orders", content, mapping=mapping)

    assert (read.rows, read.errors) == (["7 P 1"], [])


def test_similar_headings_with_no_mapping_are_refused(tmp_path):
    read = read_table(tmp_path, "mixers", "orders", f"Truck Id,{TRUCKS} | 1,2,P,1")

    assert {problem.message for problem in read.errors} == {"This column is there twice."}


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (f"{TRUCKS} | A,P,1 | ,Q,2 | B,P,3", ["A P 1", "A Q 2", "B P 3"]),
        (Sheet(f"{TRUCKS} | A,P,1 | ,Q,2 | B,P,3", merged=("A2:A3",)), ["A P 1", "A Q 2", "B P 3"]),
        ("product_id,truck_id,quantity | P,A,1 | ,B,2", ["A P 1", "B P 2"]),
        # Where names are repeated, an empty cell is a mistake.
        (f"{TRUCKS} | A,P,1 | A,Q,2 | ,R,3", ["A P 1", "A Q 2", "R 3"]),
        (f"{TRUCKS} | A,P,1 | B,,2", ["A P 1", "B 2"]),
    ],
)
def test_a_name_on_the_first_row_of_its_block(content, rows, tmp_path):
    assert read_table(tmp_path, "mixers", "orders", content).rows == rows


def test_blocks_within_blocks(tmp_path):
    content = "line_type,from_product,to_product,hours,cost | T,A,B,1,0 | ,,C,2,0 | ,B,A,3,0 | U,B,C,4,0"

    assert read_table(tmp_path, "lines", "changeovers", content).rows == [
        "T A B 1 0",
        "T A C 2 0",
        "T B A 3 0",
        "U B C 4 0",
    ]


@pytest.mark.parametrize(
    ("rows", "lines", "named", "warning"),
    [
        ("L1,mon | ,tue | L2,mon | ,tue", "L1 L2 L3", 4, "first row of each block"),
        ("L1,mon | ,tue", "L1", 2, "first row of each block"),
        ("L1,mon | ,tue", "L1 L2", 1, "is not taken from the row above"),
        (",mon | ,tue | L1,mon", "L1 L2", 1, None),
        ("L1,mon | L1,tue | ,mon", "L1 L2", 2, None),
    ],
)
def test_an_empty_line_in_shifts_keeps_its_meaning_where_that_makes_sense(rows, lines, named, warning, tmp_path):
    content = " | ".join([SHIFTS, *(f"{row},06:00,14:00" for row in rows.split(" | "))])
    listed = " | ".join(["line_id,line_type", *(f"{line},T" for line in lines.split())])
    read = read_table(tmp_path, "lines", "shifts", content, lines=listed)

    assert sum(row.startswith("L") for row in read.rows) == named
    assert read.warns(warning) if warning else not read.warnings


@pytest.mark.parametrize(("merged", "cell"), [("C2:C3", (3, "quantity")), ("C3:D3", (3, "priority"))])
def test_a_merged_cell_whose_meaning_is_in_doubt_is_refused(merged, cell, tmp_path):
    read = read_table(tmp_path, "mixers", "orders", Sheet(f"{TRUCKS},priority | A,P,1,1 | B,P,2,1", merged=(merged,)))

    assert [(problem.row, problem.column) for problem in read.errors] == [cell]


@pytest.mark.parametrize("mark", ["hidden", "struck"])
@pytest.mark.parametrize(
    ("choice", "rows", "warns"),
    [("", ["A P 1", "A Q 2"], True), ("use", ["A P 1", "A Q 2"], False), ("skip", ["A Q 2"], True)],
)
def test_marked_rows_follow_their_setting(mark, choice, rows, warns, tmp_path):
    sheet = Sheet(f"{TRUCKS} | A,P,1 | ,Q,2 | Total,,3", **{mark: (2,)})
    read = read_table(tmp_path, "mixers", "orders", sheet, settings={f"{mark}_rows": choice})

    assert (read.rows, read.warns(f"{mark}_rows")) == (rows, warns)


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("warehouse,quantity,capacity | A,N,600, | B,N,1, | A,S,400,", ["A 1000", "B 1"]),
        ("Entrepôt,Lot,quantity,capacity | A,N,1,6, | A,N,2,4,", ["A 10"]),
        ("tank,quantity,unit,capacity | A,1,600,kg,1000 | A,2,4,t,5", ["A 4.6 6"]),
        # These may be copies, or the stock of two days, or have a capacity that is that of all the warehouses.
        ("warehouse,quantity,capacity | A,N,6, | A,N,6,", ["A 6", "A 6"]),
        ("note,quantity,capacity | A,old,6, | A,new,4,", ["A 6", "A 4"]),
        (f"warehouse,date,quantity,capacity | A,N,{DAY},6, | A,S,2027-01-03,4,", ["A 6", "A 4"]),
        ("warehouse,quantity,capacity | A,N,6,20 | A,S,4,20", ["A 6 20", "A 4 20"]),
    ],
)
def test_a_stock_is_summed_where_that_is_certain(content, rows, tmp_path):
    read = read_table(tmp_path, "lines", "inventory", f"item_id,{content}")

    assert (read.rows, read.warns("are added up")) == (rows, len({row[0] for row in rows}) == len(rows))


@pytest.mark.parametrize(
    ("planner", "cases", "name", "content", "words"),
    [
        ("campaigns", network, "inventory", "item_id,quantity | RAW,1 | RAW,2", "sum(quantity) and GROUP BY item_id"),
        ("mixers", yard, "orders", f"{TRUCKS} | A,P,1 | A,P,2", "GROUP BY truck_id, product_id"),
        ("lines", plant, "orders", f"{plant.ORDERS} | 1,A,1,, | 1,B,2,,", "give each its own order_id"),
    ],
)
def test_the_advice_on_duplicates_loses_nothing(planner, cases, name, content, words, tmp_path):
    for table, frame in cases.frames().items():
        frame.write_csv(tmp_path / f"{table}.csv")
    problems = phosplan.validate(planner, write_tables(tmp_path, **{name: content}))

    assert [words in each.advice for each in problems if "Another row" in each.message] == [True, True]
