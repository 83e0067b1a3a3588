"""Tests `phosplan map` on synthetic exports with the names of SAP, Odoo and ERPNext."""

import tomllib
from datetime import date

import pytest
import xlsxwriter
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from phosplan.cli.commands import app
from phosplan.examples import FOLDER
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.drafting.exports import read_exports
from phosplan.tasks.drafting.tables import draft_mapping
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support.cases import hour

SETTINGS = "name,value\nhorizon_start,2027-01-04\nhorizon_end,2027-01-10\n"
SAP_LINES = {
    "settings.csv": SETTINGS,
    "ZCOOIS_20270103.txt": "Auftragsinfosystem\n\nAUFNR\tWERKS\tMATNR\tMAKTX\tGAMNG\tGMEIN\tGLTRP\tGLUZP\tSTTXT\n"
    "0045\tN\tA\tDünger\t40.000\tKG\t04.01.2027\t12:00:00\tREL\n0046\tN\tB\tSalz\t1,5\tTO\t05.01.2027\t06:00:00\tTECO\n",
    "CRHD.csv": "ARBPL;VERWE\nL1;fast\nL2;slow\n",
    "Arbeitsplan.csv": "Linientyp;Material;Leistung (kg/h);Stundensatz\nfast;A;10000;10\nfast;B;10000;10\n",
    "MB51.csv": "MATNR;BUDAT;MENGE;MEINS;SHKZG\nA;04.01.2027;1.250,5;TO;H\nB;05.01.2027;500;KG;S\n",
    "MB52.csv": "MARD-MATNR;MARD-LABST\nA;2000\n",
    "Telefon.csv": "Person;Durchwahl\nLeitstand;12\n",
}


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def run_map(*arguments):
    return CliRunner().invoke(app, ["map", *map(str, arguments)], catch_exceptions=False)


def draft_of(planner, folder):
    return draft_mapping(get_planner(planner), read_exports(sorted(folder.iterdir()), get_planner(planner).inputs)[0])


@pytest.fixture
def read_by_draft(tmp_path_factory):
    """Return a function that drafts a mapping which must be sure, keeps it elsewhere, and reads the case by it."""

    def read(planner, folder):
        out = tmp_path_factory.mktemp("draft") / "site.toml"
        assert run_map(planner, folder, "--out", out).exit_code == 0
        assert "# UNSURE" not in out.read_text(encoding="utf-8")
        ingested = ingest(RunRequest(planner, out), out.parent)
        assert [str(problem) for problem in ingested.problems if problem.severity == "error"] == []
        return ingested.case.tables

    return read


def test_lines_from_sap(tmp_path, read_by_draft):
    tables = read_by_draft("lines", write(tmp_path, SAP_LINES))

    assert tables["orders"].select("order_id", "product_id", "quantity", "latest_end", "status").rows() == [
        ("0045", "A", 40, hour(12), "open"),
        ("0046", "B", 1.5, hour(30), "closed"),
    ]
    assert tables["routings"]["tonnes_per_hour"].to_list() == [10, 10]
    assert tables["movements"]["quantity"].to_list() == [-1250.5, 0.5]
    assert tables["inventory"].rows() == [("A", 2000, None, None)]
    draft = draft_of("lines", tmp_path)
    assert draft.unused_sources == ("Telefon.csv",)
    assert "ZCOOIS_*.txt" in [table.source for table in draft.tables]


def test_mixers_from_a_french_workbook(tmp_path, read_by_draft):
    sheets = {
        "Feuil1": [["Camions du jour"], ["Immatriculation", "Produit", "Qté", "Date d'arrivée", "Heure d'arrivée"]],
        "Feuil2": [["Mélangeur", "Rang"], ["M1", 1]],
        "Feuil3": [["Mélangeur", "Produit", "Débit (t/min)"], ["M1", "NPK", 1.125]],
    }
    sheets["Feuil1"].append(["12-A-3", "NPK", 20, "2027-01-04", "06:30"])
    with xlsxwriter.Workbook(write(tmp_path, {"settings.csv": SETTINGS}) / "export.xlsx") as workbook:
        for title, cells in sheets.items():
            sheet = workbook.add_worksheet(title)
            for index, row in enumerate(cells):
                sheet.write_row(index, 0, row)
    tables = read_by_draft("mixers", tmp_path)

    assert tables["orders"].row(0)[:4] == ("12-A-3", "NPK", 20, hour(6.5))
    assert tables["rates"].rows() == [("M1", "NPK", 1.125)]


@pytest.mark.parametrize(
    ("planner", "name", "text", "expected"),
    [
        (
            "campaigns",
            "Work Order.csv",
            "name,production_item,item_name,qty,stock_uom,expected_delivery_date,status\n"
            "WO-1,NPK,NPK 15-15-15,3000,Kg,2027-01-09,Not Started\n",
            {"order_id": "WO-1", "product_id": "NPK", "quantity": 3, "due": hour(144), "status": "open"},
        ),
        (
            "blending",
            "Manufacturing Order (mrp.production).csv",
            "Reference,Product/Internal Reference,Quantity To Produce,Unit of Measure,Deadline,State\n"
            "MO/007,P1,300,t,2027-01-09,Confirmed\n",
            {"order_id": "MO/007", "product_id": "P1", "quantity": 300, "latest_end": date(2027, 1, 9)},
        ),
    ],
)
def test_orders_from_erpnext_and_odoo(tmp_path, read_by_draft, planner, name, text, expected):
    others = {file.name: file.read_text() for file in (FOLDER / planner).glob("*.csv") if file.stem != "orders"}
    orders = read_by_draft(planner, write(tmp_path, others | {name: text}))["orders"]

    assert orders.select(*expected).to_dicts() == [expected]


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_case_in_the_usual_names_reads_the_same(tmp_path, read_by_draft, planner):
    tables = read_by_draft(planner, FOLDER / planner)

    for name, frame in ingest(RunRequest(planner, FOLDER / planner), tmp_path).case.tables.items():
        assert_frame_equal(tables[name], frame)


@pytest.mark.parametrize(
    ("orders", "column", "heading", "said"),
    [
        ("Order,F1,F2,Qty\n1,x,A,5\n", "product_id", "F2", "Only its values"),
        ("Order,Material,Qty,F3\n1,A,5,2027-01-05\n", "earliest_end", "F3", "Only its values"),
        ("Order,Material,Order quantity,Open quantity\n1,A,5,3\n", "quantity", "Order quantity", "Several headings"),
        ("Order,Material,Menge\n1,A,viel\n", "quantity", "Menge", "not of the type"),
        ("Order,Material,Qty,UoM\n1,A,5,Pallet\n", "quantity", "Qty", "Its unit"),
        ("Order,Material,Qty,Date\n1,A,5,2027-01-05\n", "latest_end", "Date", "may mean something else"),
        ("Order,Material,Qty,State\n1,A,5,Z7\n", "status", "State", "Z7"),
        ('Order,Material,"a ""\n# b"\n1,A,x\n', "quantity", None, "No heading fits"),
    ],
)
def test_what_is_unsure_is_marked_and_not_used(tmp_path, orders, column, heading, said):
    write(tmp_path, {"orders.csv": orders, "Arbeitsplan.csv": SAP_LINES["Arbeitsplan.csv"]})
    (table,) = (each for each in draft_of("lines", tmp_path).tables if each.table == "orders")
    (match,) = (each for each in table.columns if each.column == column)
    printed = run_map("lines", tmp_path).stdout

    assert (match.heading, said in match.doubt) == (heading, True)
    assert f"# UNSURE: {match.doubt}" in printed
    assert column not in tomllib.loads(printed)["tables"]["orders"]["columns"]


def test_what_is_missing_or_twice_is_named(tmp_path):
    orders = "Order,Material,Qty\n1,A,5\n1,B,5\n"
    doubts = "\n".join(draft_of("lines", write(tmp_path, {"north.csv": orders, "south.csv": orders})).doubts)

    for said in ("settings.horizon_end", "routings: No file fits", "south.csv fits this table too", "the same Order"):
        assert said in doubts


def test_a_file_that_is_no_table_is_left_out_aloud_unless_it_is_the_readme(tmp_path):
    said = run_map("lines", write(tmp_path, SAP_LINES | {"README.md": "# The tables", "orders.pdf": "%PDF"})).stderr

    assert "README" not in said
    assert "Left out: orders.pdf" in said


def test_no_file_is_overwritten(tmp_path):
    write(tmp_path, SAP_LINES | {"mapping.toml": "# mine"})

    assert run_map("lines", tmp_path, "--out", tmp_path / "mapping.toml").exit_code == 2
    assert (tmp_path / "mapping.toml").read_text() == "# mine"


def test_a_date_that_is_stored_with_midnight_gets_its_time(tmp_path):
    stops = "ARBPL,AUSVN,AUZTV,AUSBS,AUZTB\nL1,2027-01-04 00:00:00,10:00:00,2027-01-04 00:00:00,14:00:00\n"
    tables = {each.table: each for each in draft_of("lines", write(tmp_path, {"maintenance.csv": stops})).tables}

    assert [column.time_from for column in tables["maintenance"].columns] == [None, "AUZTV", "AUZTB"]


def test_short_french_headings_and_a_matrix(tmp_path):
    files = {
        "Carnet.csv": "N° OF;Code article;Qté restante;UM\n101;DAP;1 200,5;T\n102;MAP;40 000;KG\n",
        "Changements.csv": "De \\ Vers;DAP;MAP\nDAP;;2\nMAP;3;\n",
    }
    tables = {each.table: each for each in draft_of("lines", write(tmp_path, files)).tables}

    assert [(each.heading, each.unit_from, each.doubt) for each in tables["orders"].columns[:3]] == [
        ("N° OF", None, None),
        ("Code article", None, None),
        ("Qté restante", "UM", None),
    ]
    assert (tables["changeovers"].source, tables["changeovers"].columns) == ("Changements.csv", ())


def test_ships_and_plants_by_their_usual_names(tmp_path):
    files = SAP_LINES | {
        "MB52.csv": "Item Code,Warehouse,Stock\nA,W1,5\n",
        "Quays.csv": "Quay,Loading rate (t/h),Plant\nQ1,500,N\n",
        "Vessel lineup.csv": "Vessel,ETA,Laytime (h),Demurrage\nAtlas,2027-01-05 06:00,48,900\n",
        "Cargo list.csv": "Vessel,Product,Tonnage\nAtlas,A,1000\n",
        "Umlagerung.csv": "Lieferwerk,Empfangendes Werk,Transportzeit (h),Kosten je Tonne\nN,S,12,4\n",
    }
    tables = {table.table: table for table in draft_of("lines", write(tmp_path, files)).tables}
    headings = {name: [each.heading for each in table.columns if each.heading] for name, table in tables.items()}

    assert headings["berths"] == ["Quay", "Loading rate (t/h)", "Plant"]
    assert headings["ships"] == ["Vessel", "ETA", "Laytime (h)", "Demurrage"]
    assert headings["cargoes"] == ["Vessel", "Product", "Tonnage"]
    assert headings["transfers"] == ["Lieferwerk", "Empfangendes Werk", "Transportzeit (h)", "Kosten je Tonne"]
    assert headings["inventory"] == ["Item Code", "Stock"]
    assert "by the day" in tables["ships"].columns[-1].doubt
