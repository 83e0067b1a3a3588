"""Tests a mapping file's queries over the case's files, and the recipes in the documentation."""

import re
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.queries import execution
from tests.support import plant
from tests.support.cases import hour

PAGE = (Path(__file__).parents[2] / "docs/mapping.md").read_text(encoding="utf-8")
RECIPES = {job: text for text, job in re.findall(r"```toml\n(# (\w+).*?)```", PAGE, re.DOTALL)}
STOCK = "SELECT Material AS item_id, {} AS quantity, NULL AS capacity FROM stock {}"


@pytest.fixture
def read(tmp_path, read_lines):
    """Return a function that reads the small case with a mapping and these CSV files, or without one that is None."""

    def read(mapping, **files):
        folder = plant.write(tmp_path / "case")
        (folder / "mapping.toml").write_text(mapping)
        for name, text in files.items():
            (folder / f"{name}.csv").unlink(missing_ok=True)
            if text is not None:
                (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_lines(folder)

    return read


def query(table, sql, more=""):
    return f"[tables.{table}]\nquery = '''{sql} '''\n{more}"


def rows(ingested, table, *columns):
    assert [str(problem) for problem in ingested.problems if problem.severity == "error"] == []
    return ingested.case.tables[table].select(columns).rows()


def stocks(ingested):
    return dict(rows(ingested, "inventory", "item_id", "quantity"))


def only_error(ingested):
    (problem,) = (each for each in ingested.problems if each.severity == "error")
    return problem


def write_sheets(path, **sheets):
    path.parent.mkdir(exist_ok=True)
    with xlsxwriter.Workbook(path) as workbook:
        for title, cells in sheets.items():
            sheet = workbook.add_worksheet(title)
            for index, row in enumerate(cells):
                sheet.write_row(index, 0, row)


def test_the_recipe_that_filters(read):
    orders = f"{plant.ORDERS},Status\n007,A,40,,,open\n008,A,40,,,Cancelled\n009,B,40,,,\n"

    assert rows(read(RECIPES["Filter"], orders=orders), "orders", "order_id") == [("007",), ("009",)]


def test_the_recipe_that_joins_a_date_and_a_time(read):
    stops = "Work center;Start date;Start time;End date;End time\nL1;04.01.2027;10:00;04.01.2027;24:00\n"
    stops += "L2;04.01.2027;;05.01.2027;\n"

    assert rows(read(RECIPES["Join"], stops=stops), "maintenance", "start", "end") == [
        (hour(10), hour(24)),
        (hour(0), hour(48)),
    ]


def test_the_recipe_that_builds_a_key(read):
    orders = 'Document,Item,product_id,quantity,earliest_end,latest_end\n0045,010,A,40,,\n"=""0045""",020,B,40,,\n'

    assert rows(read(RECIPES["Build"], orders=orders), "orders", "order_id") == [("0045/010",), ("0045/020",)]


def test_the_recipe_that_takes_a_sign(read):
    movements = "Material;Date;Qty;D/C\nA;04.01.2027;1.250,5;H\nA;04.01.2027;2.000;S\nA;04.01.2027;0,125;H\n"

    assert rows(read(RECIPES["Take"], movements=movements), "movements", "quantity") == [(-1250.5,), (2000,), (-0.125,)]


def test_the_recipe_that_sums_reads_the_file_as_any_other(read):
    stock = "Bestände vom 03.01.\n\nMaterial\tStock\n007\t1.250,5\nSäure\t0,1\n007\t1.000\nSäure\t0,2\n007\t50-\n"
    ingested = read(RECIPES["Sum"], stock=f"{stock}Summe\t2.200,8\n".encode("utf-16"))

    assert stocks(ingested) == {"007": 2200.5, "Säure": 0.3}
    assert [(problem.file, problem.row) for problem in ingested.problems] == [("stock.csv", 9)]


def test_the_recipe_that_unpivots(read):
    rates = "line_type;cost_per_hour;A;B\nfast;10;1.000;2,5\nslow;8;5;\n"

    assert rows(read(RECIPES["Unpivot"], rates=rates, routings=None), "routings", pl.all())[0][:4] == (
        "fast",
        "A",
        1000,
        10,
    )
    ingested = read(RECIPES["Unpivot"], rates=rates.replace(";5;", ";five;"), routings=None)
    assert ingested.case.tables["routings"]["tonnes_per_hour"].to_list() == [1000, 2.5, None]
    assert str(only_error(ingested)).startswith("rates.csv, row 3, column tonnes_per_hour, value 'five'")


@pytest.mark.parametrize(
    ("value", "rest", "expected"),
    [
        ("Stock", "WHERE Material = 'A'", 1250),  # the row that shows the mark is filtered out
        ("number(Stock)", "", 1250),
        ("CAST(Stock AS DOUBLE)", "", 1250),
        ("TRY_CAST(Stock AS DECIMAL(18, 3))", "", 1250),
        ("Stock::INT", "", 1250),
        ("abs(-Stock)", "", 1250),
        ("coalesce(Stock, 0)", "", 1250),
        ("'+' || Stock", "", 1250),
        ("CASE WHEN Material = 'B' THEN Stock / 2 ELSE Stock END", "", 1250),
        ("replace(replace(Stock, '.', ''), ',', '.')::DOUBLE", "", 1250),
        ("Stock", "WHERE Stock > 900", 1250),
        ("Stock", "WHERE Stock IN (1250, 3)", 1250),
        ("Stock", "WHERE Stock = 1", None),
        ("sum(Stock) OVER ()", "", 1252.5),
        ("max(number(Stock))", "GROUP BY ALL", 1250),
    ],
)
def test_a_local_number_is_read_rightly_wherever_it_is_used(read, value, rest, expected):
    ingested = read(query("inventory", STOCK.format(value, rest)), stock="Material;Stock\nA;1.250\nB;2,5\n")

    assert stocks(ingested).get("A") == expected


@pytest.mark.parametrize(
    ("value", "cells", "said"),
    [
        ("-Stock", ("1.250", "3"), "decimals or thousands"),
        ("Stock", ("1,250", "3"), "decimals or thousands"),
        ("-Stock", ("100 kg", "3"), "it is not one"),
        ("TRY_CAST(Stock AS DOUBLE)", ("100 kg", "3"), "it is not one"),
        ("max(Stock) OVER ()", ("900", "1250"), "compares '900' as text"),
        ("day(Stock::DATE)", ("04-01-27", "2027-01-04"), "misread as a date"),
    ],
)
def test_a_doubtful_cell_is_refused_and_named(read, value, cells, said):
    stock = "Material;Stock\nA;{}\nB;{}\n".format(*cells)
    problem = only_error(read(query("inventory", STOCK.format(value, "")), stock=stock))

    assert (problem.file, problem.row, problem.column, problem.value) == ("stock.csv", 2, "Stock", cells[0])
    assert said in problem.message


def test_the_decimal_mark_settles_it(read):
    mapping, stock = query("inventory", STOCK.format("2 * Stock", "")), "Material;Stock\nA;1.250\n"

    assert stocks(read(f"{mapping}decimal_mark = 'point'", stock=stock)) == {"A": 2.5}
    assert stocks(read(f"{mapping}[settings]\ndecimal_mark = 'comma'", stock=stock)) == {"A": 2500}


def test_what_the_query_makes_is_not_taken_for_a_cell_that_looks_the_same(read):
    stock = "Material;Stock\nA;1.125\nB;1,125\nC;2,5\n"
    replaced = STOCK.format("replace(replace(Stock, '.', ''), ',', '.')::DOUBLE", "")
    united = f"{STOCK.format('Stock', '')} UNION ALL {STOCK.format('Stock * 1', '')}"

    assert "do not replace the marks" in only_error(read(query("inventory", replaced), stock=stock)).advice
    assert "mixes numbers and text" in only_error(read(query("inventory", united), stock=stock)).message


def test_each_file_keeps_its_own_decimal_mark(read):
    sql = "SELECT *, NULL AS capacity FROM (FROM north UNION ALL FROM south.csv)"
    north, south = "item_id;quantity\nA;1.250\nB;2,5\n", "item_id,quantity\nC,1.125\n"

    assert stocks(read(query("inventory", sql), north=north, south=south)) == {"A": 1250, "B": 2.5, "C": 1.125}


def test_sheets_are_joined_and_their_numbers_stay_numbers(read, tmp_path):
    heads, items = [["Order", "Product"], ["01", "A"], ["02", "B"]], [["Order", "Qty"], ["02", 1.125], ["01", "1.500"]]
    write_sheets(tmp_path / "case" / "export.xlsx", Heads=heads, Items=items)
    sql = """SELECT h."Order" AS order_id, Product AS product_id, Qty AS quantity, NULL AS earliest_end,
        NULL AS latest_end, Qty / 10 AS min_lot FROM Heads h JOIN "export.xlsx [Items]" USING ("Order")"""
    ingested = read(query("orders", sql, "decimal_mark = 'comma'"), orders=None)

    assert rows(ingested, "orders", "order_id", "quantity", "min_lot") == [("01", 1500, 150), ("02", 1.125, 0.1125)]
    assert ingested.problems == ()


def test_a_failed_formula_does_not_drop_out_of_a_sum(read, tmp_path):
    (tmp_path / "case").mkdir()
    with xlsxwriter.Workbook(tmp_path / "case" / "stock.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_column(0, 0, ["Material", "A", "A"])
        sheet.write_column(0, 1, ["Stock", 5])
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
    problem = read(RECIPES["Sum"]).problems[0]

    assert (problem.severity, problem.file, problem.row, problem.column) == ("error", "stock.xlsx", 3, "Stock")


@pytest.mark.parametrize(
    ("sql", "place"),
    [
        (STOCK.format("Stock", "WHERE Material <> 'A'"), ("stock.csv", 4)),
        (STOCK.format("any_value(Stock)", "GROUP BY Material"), ("stock.csv", 4)),
        (STOCK.format("Stock", "JOIN lines ON line_type = 'fast' ORDER BY Material DESC"), ("stock.csv", 4)),
        (f"WITH stock AS (FROM stock) {STOCK.format('Stock', '')}", ("inventory (query)", 2)),
    ],
)
def test_a_problem_names_the_row_of_the_file(read, sql, place):
    problem = only_error(read(query("inventory", sql), stock="Stocks\nMaterial,Stock\nA,1\nB,much\nC,2\n"))

    assert ((problem.file, problem.row), problem.value) == (place, "much")


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        ("FROM '{outside}'", "no file or sheet"),
        ("FROM '../outside.csv'", "no file or sheet"),
        ("FROM read_csv('{outside}')", "cannot use read_csv"),
        ("SELECT (SELECT content FROM read_text('{outside}')) FROM lines", "cannot use read_text"),
        ("FROM query('FROM lines')", "cannot use query"),
        ("SELECT current_setting('home_directory')", "cannot use current_setting"),
        ("SELECT getenv('HOME')", "cannot use getenv"),
        ("WITH pg_settings AS (FROM pg_settings) FROM pg_settings", "no file or sheet pg_settings"),
        ("FROM information_schema.tables", "no file or sheet"),
        ("SHOW ALL TABLES", "cannot describe"),
        ("COPY lines TO '{outside}'", "one SELECT"),
        ("ATTACH '{outside}.db'", "one SELECT"),
        ("LOAD json", "one SELECT"),
        ("SET threads = 2", "one SELECT"),
        ("FROM lines; FROM lines", "one SELECT"),
        ("SELECT FROM WHERE", "not valid SQL"),
        ("SELECT line_id, nothing FROM lines", '"nothing" not found'),
    ],
)
def test_a_query_reads_only_the_files_of_its_case(read, tmp_path, sql, said):
    outside, text = tmp_path / "outside.csv", "item_id,quantity,capacity\nA,1,\n"
    outside.write_text(text)

    assert said in only_error(read(query("inventory", sql.format(outside=outside)))).message
    assert ({file.name for file in tmp_path.iterdir()}, outside.read_text()) == ({"case", "outside.csv"}, text)


@pytest.mark.parametrize(
    ("module", "limit", "value", "sql", "said"),
    [
        (read_limits, "MAX_ROWS", 500, "FROM range(100000000)", "more than 500 rows"),
        (read_limits, "MAX_FILE_BYTES", 10**6, "SELECT repeat('x', 100000) FROM range(30)", "the limit is 1 MB"),
        (execution, "MAX_SECONDS", 0.2, "SELECT sum(range % 7) FROM range(1000000000000)", "more than 0.2 s"),
        (execution, "MAX_MEMORY", "20MB", "SELECT count(DISTINCT range) FROM range(100000000)", "20MB of memory"),
    ],
)
def test_the_limits_hold(read, monkeypatch, module, limit, value, sql, said):
    monkeypatch.setattr(module, limit, value)

    assert said in only_error(read(query("inventory", sql))).message


def test_a_table_has_its_own_time_zone(read):
    mapping = "[settings]\ntimezone = 'Europe/Paris'\n[tables.maintenance]\ntimezone = 'UTC'"
    ingested = read(mapping, maintenance="line_id,start,end\nL1,2027-01-04 09:00,2027-01-04 13:00\n")

    assert rows(ingested, "maintenance", "start") == [(datetime(2027, 1, 4, 9, tzinfo=UTC),)]
    assert ingested.case.settings["horizon_start"] == hour(-1)


def test_a_note_above_the_data_does_not_become_a_value_that_the_query_filters_by(read):
    export = "Label,order_id,product_id,quantity\nType,Data,Link,Float\nEnter the data below\n,a,A,40\n,b,B,20\n"
    sql = "SELECT * EXCLUDE Label, NULL AS earliest_end, NULL AS latest_end FROM orders WHERE Label IS NULL"

    assert rows(read(query("orders", sql), orders=export), "orders", "order_id") == [("a",), ("b",)]
