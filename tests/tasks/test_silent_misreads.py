"""Tests layouts in which a row could be lost, doubled or changed without a word, with and without a query."""

import pytest

from tests.support.layouts import Sheet, read_table

DAY, NEXT = "2027-01-04", "2027-01-05"
MOVES, DOCUMENTS = "item_id,time,quantity", "item_id,time,document,quantity"
BOOK = "order_id,product_id,quantity,earliest_end,latest_end"
TRUCKS = "truck_id,product_id,quantity"
TWO = f"acid,{DAY},1,100 | acid,{DAY},2,50"
SUM = "SELECT Material AS item_id, sum(Stock) AS quantity FROM inventory {} GROUP BY Material"


def query(table, sql):
    return f"tables.{table}.query = '''{sql} '''"


@pytest.mark.parametrize(
    "content",
    [
        f"{MOVES} | acid,{DAY},100 | rock,{DAY},50 | ,{DAY},150 | acid,{NEXT},70 | ,{NEXT},70",
        f"{MOVES} | acid,{DAY},100 | rock,{DAY},50 | Total,{DAY},150 | acid,{NEXT},70 | Total,{NEXT},70",
        f"{MOVES} | acid,{DAY},100 | acid,{NEXT},50 | Total acid,{NEXT},150 | rock,{DAY},70 | Total rock,{DAY},70",
        f"{MOVES} | acid,{DAY},100 | acid,{NEXT},50 | Total acid,,151 | rock,{DAY},70 | Row count:,,3",
        f"{MOVES} | acid,{DAY},100 | acid,{NEXT},50 | À reporter,,150 | Report,,150 | rock,{DAY},70",
        f"{DOCUMENTS} | {TWO} | acid,{DAY},*,150 | acid,{DAY},**,150 | rock,{DAY},3,70",
        f"{DOCUMENTS} | {TWO} | acid,{DAY},Total jour,150 | rock,{DAY},3,70 | rock,{DAY},Total jour,70",
        f",{MOVES} | ,acid,{DAY},100 | ,acid,{DAY},50 | Total,acid,{DAY},150 | ,rock,{DAY},70",
        Sheet(
            f"{DOCUMENTS} | {TWO} | acid,{DAY},,150 | acid,{NEXT},3,70 | acid,{NEXT},,70 | acid,{NEXT},,220",
            bold=(4, 6, 7),
        ),
    ],
)
def test_subtotals_by_day_by_item_and_by_page(content, tmp_path):
    read = read_table(tmp_path, "lines", "movements", content)

    assert ([row.split()[-1] for row in read.rows], read.errors) == (["100", "50", "70"], [])
    assert read.warns("skipped")


@pytest.mark.parametrize(
    "content",
    [
        f"{DOCUMENTS} | {TWO} | acid,{DAY},Sous-total,151",
        Sheet(f"{DOCUMENTS},unit | acid,{DAY},1,1000,KG | acid,{DAY},2,2,TO | acid,{DAY},,3,TO", bold=(4,)),
        f"{MOVES} | acid,{DAY},100 | acid,{DAY},50 | acid,{DAY},150 | acid,{NEXT},70 | acid,{NEXT},70",
    ],
)
def test_a_likely_subtotal_that_is_used_is_named(content, tmp_path):
    assert read_table(tmp_path, "lines", "movements", content).warns("is used as data: row")


@pytest.mark.parametrize(
    ("planner", "name", "content", "rows"),
    [
        ("mixers", "orders", f"{TRUCKS} | T,P,5 | T,Q,5 | T,Total N,10", ["T P 5", "T Q 5", "T Total N 10"]),
        ("lines", "orders", f"{BOOK} | 1,A,5,, | 2,A,5,, | Total,A,10,,", ["1 A 5", "2 A 5", "Total A 10"]),
        ("lines", "orders", f"{BOOK},priority | 1,A,5,,,1 | 2,A,6,,,1 | ,,70,,,2", ["1 A 5 1", "2 A 6 1", "70 2"]),
        ("blending", "inventory", "ore_id,primary_stock,secondary_stock | A,0,5 | ,0,7", ["A 0 5", "0 7"]),
        ("campaigns", "inventory", "item_id,warehouse,quantity | A,N,1 | A,S,2 | A,All Warehouses,3", ["A 3"]),
        ("campaigns", "inventory", "item_id,quantity | A,10 | B,20 | Rows:,2", ["A 10", "B 20"]),
        ("mixers", "orders", f"{TRUCKS} | T,P,1 | call the driver first,, | ,Q,2", ["T P 1", "T Q 2"]),
        ("mixers", "orders", f"{TRUCKS} | Camion : T,, | ,P,1 | ,Q,2", ["T P 1", "T Q 2"]),
        ("mixers", "orders", f"{TRUCKS} | T,P,1 | idem,Q,2", ["T P 1", "T Q 2"]),
        ("mixers", "orders", f"{TRUCKS} | Idem,P,1 | T,Q,2", ["Idem P 1", "T Q 2"]),
        ("mixers", "orders", "truck_id,priority,product_id,quantity | T,3,P,1 | ,,Q,2", ["T P 1 3", "T Q 2 3"]),
        ("lines", "maintenance", f"line_id,date,start,end | L,{DAY},10:00,14:00", ["L 01-04 10:00 01-04 14:00"]),
        ("lines", "orders", "order_id,product_id,quantity,UQ,earliest_end,latest_end | 1,A,1500,KG,,", ["1 A 1.5"]),
        ("lines", "orders", f"{BOOK},unit | 1,A,100,,,G | 2,A,5,,,U107", ["1 A 100", "2 A 5"]),
        ("lines", "movements", f"{MOVES}, | A,{DAY},1500,KG", ["A 01-04 1.5"]),
        ("lines", "movements", f"{MOVES} | ,,- | A,{DAY},15", ["A 01-04 15"]),
        ("lines", "inventory", ",kg,kg | item_id,quantity,capacity | A,1000,2000", ["A 1 2"]),
    ],
)
def test_the_records_of_a_list(planner, name, content, rows, tmp_path):
    read = read_table(tmp_path, planner, name, content)

    assert (read.rows, read.errors) == (rows, [])


@pytest.mark.parametrize(
    ("planner", "name", "content", "words"),
    [
        ("lines", "orders", f"Order book (quantities in kg) | {BOOK} | 1,A,1500,,", "mentions kg"),
        ("lines", "inventory", "item_id,Stock (kg), | ,quantity,capacity | A,1000,2000", "mentions kg"),
        ("lines", "maintenance", f"line_id,start,GSUZP,end | L,{DAY},10:00:00,{DAY}", "holds times of day"),
        ("mixers", "orders", f"{TRUCKS},status | T,P,1,cancelled | ,Q,2,", "stays empty in row 3"),
    ],
)
def test_what_may_change_a_value_is_named(planner, name, content, words, tmp_path):
    assert read_table(tmp_path, planner, name, content).warns(words)


def test_the_last_word_of_a_mapped_heading_is_its_unit(tmp_path):
    content, mapping = f"item_id,time,Poids en kg | A,{DAY},1500", 'tables.movements.columns.quantity = "Poids en kg"'

    assert read_table(tmp_path, "lines", "movements", content, mapping=mapping).rows == ["A 01-04 1.5"]


@pytest.mark.parametrize(
    ("content", "where"),
    [
        ("Material,Bin,Stock | A,N,10 | ,S,2 | Total,,12", ""),
        ("Material,Bin,Stock | A,N,10 | A,S,2 | A,Total,12", "WHERE Bin <> 'Q'"),
        ("Material,Bin,Stock | ,,(kg) | A,N,14000 | A,S,'-2000", "WHERE Bin <> 'Q'"),
    ],
)
def test_a_query_sums_only_the_records(content, where, tmp_path):
    read = read_table(tmp_path, "campaigns", "inventory", content, mapping=query("inventory", SUM.format(where)))

    assert (read.rows, read.errors) == (["A 12"], [])


@pytest.mark.parametrize(
    ("heading", "value", "rows", "errors"),
    [
        ("Qty (kg),Note", '"Qty (kg)"', ["A 01-04 1.5"], []),
        ("Qty (kg),Note", '"Qty (kg)" / 1000', ["A 01-04 1.5"], ["Qty (kg) is in kg"]),
        ("Qty,UoM", "Qty", ["A 01-04 1500"], ["UoM has the unit KG"]),
        ("Qty,UoM", "UoM, Qty", ["A 01-04 1.5"], []),
    ],
)
def test_a_query_does_not_lose_a_unit(heading, value, rows, errors, tmp_path):
    mapping = query("movements", f"SELECT item_id, time, {value} AS quantity FROM movements")
    content = f"item_id,time,{heading} | A,{DAY},1500,{'KG' * heading.endswith('UoM')}"
    read = read_table(tmp_path, "lines", "movements", content, mapping=mapping)

    assert (read.rows, [problem.message.partition(",")[0] for problem in read.errors]) == (rows, errors)


def test_the_rows_that_a_query_leaves_out_are_named(tmp_path):
    content, sql = f"{BOOK},State | 1,A,1,,,new | 2,A,1,,, | 3,A,1,,,X", "SELECT * FROM orders WHERE State <> 'X'"
    read = read_table(tmp_path, "lines", "orders", content, mapping=query("orders", sql))

    assert (read.rows, read.warns("leaves out rows 3, 4")) == (["1 A 1"], True)


def test_the_items_of_a_document_share_its_number_and_its_state(tmp_path):
    head = "Document,State,Item,product_id,quantity,earliest_end,latest_end"
    content = f"{head} | S1,new,1,A,10,, | ,,2,B,5,, | S2,X,1,A,1,, | ,,2,B,3,,"
    sql = "SELECT *, Document || '/' || Item AS order_id FROM orders WHERE State IS DISTINCT FROM 'X'"

    assert read_table(tmp_path, "lines", "orders", content, mapping=query("orders", sql)).rows == [
        "S1/1 A 10",
        "S1/2 B 5",
    ]


@pytest.mark.parametrize("cells", [f"{DAY} 00:00:00,06:30", f"{DAY},1899-12-30 06:30:00", f"{DAY},0630"])
def test_a_query_joins_a_date_and_a_time_as_they_are_stored(cells, tmp_path):
    mapping = query("movements", "SELECT item_id, concat_ws(' ', Day, Clock) AS time, quantity FROM movements")
    read = read_table(tmp_path, "lines", "movements", f"item_id,Day,Clock,quantity | A,{cells},1", mapping=mapping)

    assert (read.rows, read.errors) == (["A 01-04 06:30 1"], [])
