"""Tests the mapping file, which gives a site's names, units and constants."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

from tests.support import plant

DOCUMENTED = re.search(r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs/mapping.md").read_text(), re.DOTALL)[1]
ORDERS = "Auftrag;Werk;Material;Menge;ME;Termin\n0045;N;A;40.000;KG;04.01.2027\n0046;N;B;1,1;TO;\n"
RATES = "Typ;Material;Leistung;Kosten\nfast;A;10000;10\nfast;B;10000;10\nslow;A;5000;8\n"


@pytest.fixture
def site(tmp_path):
    """Return a folder with a German site's exports, and the mapping file from the documentation."""
    folder = plant.write(tmp_path / "exports")
    for name in ("orders", "routings"):
        (folder / f"{name}.csv").unlink()
    (folder / "ZORDERS_20270103.txt").write_text(ORDERS)
    (folder / "Arbeitsplan.csv").write_text(RATES)
    (folder / "mapping.toml").write_text(DOCUMENTED)
    return folder


def test_the_documented_mapping(site, read_lines):
    ingested = read_lines(site)

    assert ingested.problems == ()
    assert ingested.case.settings["timezone"] == "Europe/Berlin"
    assert ingested.case.tables["orders"].select(*plant.ORDERS.split(","), "pull").rows() == [
        ("0045", "A", 40, None, datetime(2027, 1, 4, 23, tzinfo=UTC), 0.5),
        ("0046", "B", 1.1, None, None, 0.5),
    ]
    assert_frame_equal(ingested.case.tables["routings"], plant.typed().tables["routings"])


def test_the_mapping_may_be_kept_apart_from_the_exports(site, read_lines):
    beside = read_lines(site).case
    (site / "mapping.toml").unlink()
    (site.parent / "lines.toml").write_text(f'source = "exports"\n{DOCUMENTED}')

    assert_frame_equal(read_lines(site.parent / "lines.toml").case.tables["orders"], beside.tables["orders"])


def test_a_problem_is_named_as_the_site_names_it(site, read_lines):
    (site / "ZORDERS_20270103.txt").write_text(ORDERS.replace("40.000", "viel").replace("TO", "ST"))
    (site / "Arbeitsplan.csv").write_text(RATES.replace("Kosten", "Preis"))

    assert {(p.file, p.row, p.column, p.message) for p in read_lines(site).problems} == {
        ("ZORDERS_20270103.txt", 2, "Menge", "This is not a number."),
        ("ZORDERS_20270103.txt", 3, "Menge", "The unit 'ST' of this row is not understood."),
        ("Arbeitsplan.csv", 1, "Kosten", "This column is missing."),
    }


def test_codes_and_what_is_to_be_ignored(site, read_lines):
    (site / "shifts.csv").write_text("line_id,weekday,start,end\n,1,06:00,14:00\n")
    (site / "movement.csv").write_text("of something else")
    codes = '[tables.shifts.columns]\nweekday = { codes = { 1 = "mon" } }'
    (site / "mapping.toml").write_text(f'ignore = ["movement"]\n{DOCUMENTED}\n{codes}')
    ingested = read_lines(site)

    assert (ingested.problems, ingested.case.tables["shifts"]["weekday"].item()) == ((), "mon")


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("[tables.order]", "Did you mean orders?"),
        ("[tables.orders]\nform = 'x'", "Did you mean from?"),
        ("[tables.orders.columns]\nquantiy = 'x'", "Did you mean quantity?"),
        ("[tables.orders.columns]\nquantity = { unit = 'h' }", "converts to t, such as kg"),
        ("[tables.routings.columns]\ncost_per_hour = { unit = 'kg' }", "not converted"),
        ("[tables.orders.columns]\nquantity = { from = 'x', value = 1 }", "both"),
        ("[tables.orders]\nquery = 'SELECT 1'\nfrom = 'x'", "both `query` and `from`"),
        ("[tables.orders]\ntimezone = 'Paris'", "not a known time zone"),
        ("[tables.maintenance]\nfrom = 'stops'", "stops: This table is missing"),
        ("[tables.orders.columns]\npull = 'Prio'", "column Prio: This column is missing"),
        ("[settings]\ntimezon = 'UTC'", "Did you mean timezone?"),
        ("tables = 3", "valid dictionary"),
        ("[tables", "not valid TOML"),
        ("source = 'postgresql://me:hunter2@db/erp'", "holds a password"),
    ],
)
def test_a_mistake_in_the_mapping_is_its_only_problem(mapping, words, tmp_path, read_lines):
    (plant.write(tmp_path) / "mapping.toml").write_text(mapping)
    (problem,) = read_lines(tmp_path).problems

    assert words in str(problem)
    assert "hunter2" not in str(problem)
