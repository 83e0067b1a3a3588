"""Tests that totals, group rows and notes are skipped with a warning, and that no record is taken for one."""

import pytest

from tests.support.layouts import Sheet, read_table

HEAD = "order_id,product_id,quantity,earliest_end,latest_end"
BOOK = f"{HEAD} | 1,A,100,, | 2,A,250,, | 3,B,40,,"
ORDERS = ["1 A 100", "2 A 250", "3 B 40"]
TRUCKS = "truck_id,product_id,quantity"
LOADS = ["T1 P 10", "T1 Q 20", "T2 P 5"]
MOVES = "item_id,time,document,quantity"
DAY, NEXT = "2027-01-04", "2027-01-05"
MOVED = ["acid 01-04 100", "acid 01-04 50", "acid 01-05 70"]


@pytest.mark.parametrize("form", [str, Sheet])
@pytest.mark.parametrize(
    "content",
    [
        f"{BOOK} | Total,,390,,",
        f"{BOOK} | ,TOTAL :,390,,",
        f"{BOOK} | ,,,, | Total général,,390,,",
        f"{BOOK} | ,,390,,",
        f"{BOOK} | Total,Total,390,,",
        f"{BOOK} | Total,,=SUM(C2:C4),,",
        f"{BOOK} | ,,=SUM(C2:C4),,",
        f"{BOOK} | Total,,999,,",
        f"{BOOK} | 3 orders,,390,,",
        f"{BOOK} | Total,,390,, | Average,,130,,",
        f"{BOOK} | Total,,390,, | Printed by the night shift",
        f"{BOOK} | 3 records",
        f"{BOOK} | ,,,, | Confidential",
        f"{BOOK} | ,,,, | Imprimé le,03/01/2027,,, | Page 1",
        f"{BOOK} | ,,,, | Exported by,the planning office,on,Monday,",
        f"{BOOK} | Filtres : usine P1,,,,",
        f"{HEAD} | Total,,390,, | 1,A,100,, | 2,A,250,, | 3,B,40,,",
        f"{HEAD} | 1,A,100,, | 2,A,250,, | ,A Total,350,, | 3,B,40,, | ,B Total,40,, | ,Grand Total,390,,",
        f"{HEAD} | 1,A,100,, | 2,A,250,, | Sous-total,A,350,, | 3,B,40,, | Sous-total,B,40,,",
        f"{HEAD} | 1,A,100,, | 2,A,250,, | ,A,350,, | 3,B,40,, | ,B,40,,",
        f"{HEAD} | A (2),,350,, | 1,A,100,, | 2,A,250,, | B (1),,40,, | 3,B,40,,",
        f"{HEAD} | North (3),,390,, | A (2),,350,, | 1,A,100,, | 2,A,250,, | B (1),,40,, | 3,B,40,,",
        f"{HEAD} | Product: A,,,, | 1,A,100,, | 2,A,250,, | B,,,, | 3,B,40,,",
    ],
)
def test_totals_and_notes_in_an_order_book(content, form, tmp_path):
    read = read_table(tmp_path, "lines", "orders", form(content))

    assert (read.rows, read.errors, read.warns("skipped")) == (ORDERS, [], True)


def test_a_total_that_is_not_the_sum_says_so(tmp_path):
    assert read_table(tmp_path, "lines", "orders", f"{BOOK} | Total,,999,,").warns("Check that no rows are missing")


def test_a_total_with_a_decimal_comma(tmp_path):
    book = f"{HEAD.replace(',', ';')} | 1;A;1.000,5;; | 2;A;2,25;; | ;;1.002,75;;"

    assert read_table(tmp_path, "lines", "orders", book).rows == ["1 A 1000.5", "2 A 2.25"]


@pytest.mark.parametrize(
    ("last", "row"),
    [
        ("Total,C,390,,", "Total C 390"),
        ("Total Energies,C,390,,", "Total Energies C 390"),
        ("4,Total,390,,", "4 Total 390"),
        ("Note 1: rush,C,5,,", "Note 1: rush C 5"),
        # These lack a value, so they stay for validation to refuse.
        ("4,,40,,", "4 40"),
        ("4,,390,,", "4 390"),
        (",B,40,,", "B 40"),
        (",,41,,", "41"),
        ("4,,,,", "4"),
        (",,,, | 4,A,,,", "4 A"),
        (f"Total,,7,,{NEXT} 06:00", "Total 7 01-05 06:00"),
    ],
)
def test_an_order_is_never_taken_for_a_total_or_a_note(last, row, tmp_path):
    assert read_table(tmp_path, "lines", "orders", f"{BOOK} | {last}").rows == [*ORDERS, row]


@pytest.mark.parametrize(
    "rows",
    [
        "T1,P,10 | ,Q,20 | T1 Total,,30 | T2,P,5 | T2 Total,,5 | Grand Total,,35",
        "T1,P,10 | T1,Q,20 | T1,Total,30 | T2,P,5 | T2,Total,5",
        "T1,P,10 | ,Q,20 | ,Total,30 | T2,P,5 | ,Total,5",
        "T1,,30 | ,P,10 | ,Q,20 | T2,,5 | ,P,5",
        "T1,, | ,P,10 | ,Q,20 | T2,, | ,P,5",
        "T1 (2),,30 | ,P,10 | ,Q,20 | T2 (1),,5 | ,P,5",
    ],
)
def test_the_forms_of_a_pivot_table(rows, tmp_path):
    read = read_table(tmp_path, "mixers", "orders", f"{TRUCKS} | {rows}")

    assert (read.rows, read.errors) == (LOADS, [])


def grouped(label=""):
    first = f"acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{DAY},{label},150"
    return f"{MOVES} | {first} | acid,{NEXT},D3,70 | acid,{NEXT},{label},70"


@pytest.mark.parametrize(
    "content",
    [
        Sheet(grouped(), bold=(1, 4, 6)),
        grouped(),
        grouped("Résultat"),
        Sheet(f"{MOVES} | acid,{DAY},,150 | acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{NEXT},D3,70", bold=(2,)),
        Sheet(f"{MOVES} | acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{NEXT},D3,70 | acid,{NEXT},,220", bold=(5,)),
        f"{MOVES} | acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{NEXT},D3,70 | acid,,,220",
        f"{grouped()} | Total,,,220",
    ],
)
def test_subtotals_do_not_count_twice(content, tmp_path):
    read = read_table(tmp_path, "lines", "movements", content)

    assert (read.rows, read.errors, read.warns("twice")) == (MOVED, [], True)


def test_one_row_that_may_be_a_subtotal_is_used_with_a_warning(tmp_path):
    read = read_table(tmp_path, "lines", "movements", grouped().rpartition(" | ")[0])

    assert (len(read.rows), read.warns("may be their subtotal, but is used as data: row 4")) == (4, True)


@pytest.mark.parametrize(
    "content",
    [
        f"{MOVES} | acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{DAY},D3,150",
        f"{MOVES} | acid,{DAY},D1,100 | acid,{DAY},,100 | acid,{NEXT},D3,150",
        Sheet(f"{MOVES} | acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{DAY},D3,150", bold=(4,)),
        Sheet(f"{MOVES} | acid,{DAY},D1,100 | acid,{DAY},D2,50 | acid,{DAY},,140", bold=(4,)),
        f"item_id,time,supplier,quantity | acid,{DAY},Atlas,100 | acid,{DAY},Atlas,50 | acid,{DAY},Total Maroc,150",
    ],
)
def test_movements_that_only_resemble_subtotals_are_kept(content, tmp_path):
    assert len(read_table(tmp_path, "lines", "movements", content).rows) == 3


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("item_id,quantity | A,1 | B,2 | Total,3", ["A 1", "B 2"]),
        ("item_id,quantity | A,1 | B,2 | Total,4", ["A 1", "B 2", "Total 4"]),
        ("item_id,quantity | A,1 | Total N,1 | B,2", ["A 1", "Total N 1", "B 2"]),
        ("item_id,quantity | Total N,5 | A,1 | B,2 | Total,8", ["Total N 5", "A 1", "B 2"]),
        ("item_id,warehouse,quantity | A,N,1 | A,S,2 | A,Total,3 | B,N,4 | B,Total,4", ["A 3", "B 4"]),
        ("item_id,warehouse,quantity | A,N,1 | ,S,2 | ,,3 | B,N,4 | ,,4 | Total,,7", ["A 3", "B 4"]),
        ("item_id,warehouse,quantity | A,,3 | A,N,1 | A,S,2 | B,,4 | B,N,4", ["A 3", "B 4"]),
    ],
)
def test_totals_in_a_stock(content, rows, tmp_path):
    read = read_table(tmp_path, "campaigns", "inventory", content)

    assert (read.rows, read.errors) == (rows, [])


def test_a_footer_under_a_table_with_no_numbers(tmp_path):
    assert read_table(tmp_path, "lines", "lines", "line_id,line_type | L1,T | Count: 1,").rows == ["L1 T"]


@pytest.mark.parametrize(
    "content",
    [
        f",{HEAD} | 0,1,A,100,, | 1,2,A,250,, | 2,3,B,40,,",
        f"{HEAD},, | 1,A,100,,,, | 2,A,250,,,,call the port | 3,B,40,,,, | ,,,,,,and the mine",
        f"{HEAD}, | 1,A,100,,, | 2,A,250,,,rush | 3,B,40,,,",
        Sheet(f"{HEAD} | 1,A,100 | 2,A,250,,,12 | 3,B,40"),
    ],
)
def test_row_numbers_and_notes_under_no_heading(content, tmp_path):
    read = read_table(tmp_path, "lines", "orders", content)

    assert (read.rows, read.errors, read.warns("has no name")) == (ORDERS, [], True)


@pytest.mark.parametrize("ending", ["", ","])
def test_a_value_that_a_comma_pushed_along_is_refused(ending, tmp_path):
    read = read_table(tmp_path, "campaigns", "inventory", f"item_id,quantity{ending} | A,10,5")

    assert [(problem.row, problem.value) for problem in read.errors] == [(2, "5")]
