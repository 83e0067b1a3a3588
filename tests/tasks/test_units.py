"""Tests units, percentages, currencies and durations in cells, and the names of units."""

from datetime import timedelta

import openpyxl
import polars as pl
import pytest

import phosplan
from tests.support import mine, network, plant, yard
from tests.support.readings import messages, read, refused, values, with_cells


def lines_column(table, column, written):
    frames = with_cells(plant.frames(**plant.PAPER), table, **{column: list(written)})
    return read("lines", frames)


@pytest.mark.parametrize(
    ("table", "column", "written"),
    [
        ("orders", "quantity", {"768 t": 768, "1 100,5 kg": 1.1005, "2kt": 2000, "'3 TO": 3, "4 Tonne(s)": 4}),
        ("orders", "quantity", {"(500 kg)": -0.5, "500- KG": -0.5, "500 kg-": -0.5, "1e3 KGM": 1, "5 quintaux": 0.5}),
        ("orders", "quantity", {"'-100.5 t": -100.5, "1 short ton": 0.90718474, "2 tonnes métriques": 2}),
        ("orders", "pull", {"40%": 0.4, "7,5 %": 0.075, "100 percent": 1}),
        ("routings", "tonnes_per_hour", {"50 t/h": 50, "1200 t par jour": 50, "50 tph": 50, "50 t": 50, "1 t/min": 60}),
        ("routings", "cost_per_hour", {"€10": 10, "10,5 €": 10.5, "EUR 10": 10, "10 €/h": 10, "240 euros/jour": 10}),
        ("routings", "cost_per_hour", {"-$5": -5, "$-5": -5, "($5)": -5, "$ 1,250.50": 1250.5, "(5 USD)": -5}),
        ("consumption", "per_tonne", {"250 kg/t": 0.25, "25%": 0.25}),
        ("changeovers", "hours", {"02:00:00": 2, "2:30": 2.5, "26:30:00": 26.5, "2h30": 2.5, "90 min": 1.5, "2": 2}),
        ("changeovers", "hours", {"1 day, 2:00:00": 26, "PT2H30M": 2.5, "1j 2h": 26, "2 h 15 min": 2.25, "24:00": 24}),
        ("changeovers", "hours", {"1,5 h": 1.5, "1.02:00:00": 26, "01:59:59.997": 2, "2 Heures": 2, "1 TAG": 24}),
    ],
)
def test_a_cell_may_hold_its_unit(table, column, written):
    assert values(lines_column(table, column, written), table, column) == list(written.values())


@pytest.mark.parametrize(
    ("table", "column", "written", "wrong"),
    [
        ("orders", "quantity", ["5 h", "5 bags", "40%", "2:30", "€5", "5 t 3"], None),
        ("orders", "quantity", ["500 kg", "500", "0"], ["500"]),
        ("changeovers", "hours", ["2:75", "5 kg", "P"], None),
        ("changeovers", "cost", ["10%", "5 k€"], None),
        ("changeovers", "cost", ["5 €", "5 EUR", "5 DH"], ["5 DH"]),
    ],
)
def test_a_unit_that_does_not_suit_is_refused(table, column, written, wrong):
    assert set(refused(lines_column(table, column, written))) == set(wrong or written)


@pytest.mark.parametrize("written", ["95OO", "1O0"])
def test_a_letter_typed_for_a_digit_is_not_taken_for_a_unit(written):
    assert refused(lines_column("orders", "quantity", [written]), "has a letter in it") == [written]


def test_durations_in_minutes_and_in_frames():
    cleanings = read("mixers", with_cells(yard.frames(), "cleanings", minutes=["00:10:30", "0:15", "1 h"]))
    frames = plant.frames()
    frames["changeovers"] = frames["changeovers"].with_columns(hours=pl.Series([timedelta(hours=26), timedelta(0)]))

    assert values(cleanings, "cleanings", "minutes") == [10.5, 15, 60]
    assert any("hours and minutes" in each for each in messages(cleanings))
    assert values(read("lines", frames), "changeovers", "hours") == [26, 0]


def test_percentages_in_settings_recipes_and_grades():
    recipes = read("campaigns", with_cells(network.frames(), "recipes", fraction=["40%", "100 %"]))
    grades = mine.frames(
        components="component_id,unit,deviation_cost | BPL,%,1 | Cd,ppm,1",
        assays="ore_id,component_id,value | rich,BPL,66% | rich,Cd,0.002% | poor,Cd,12 ppm | poor,BPL,500 ppm",
    )

    assert read("lines", plant.frames(), target_gap="1%").case.settings["target_gap"] == 0.01
    assert values(recipes, "recipes", "fraction") == [0.4, 1]
    assert values(read("blending", grades), "assays", "value") == [66, 20, 12, 0.05]


def test_a_recipe_in_bare_percent_gets_a_warning():
    recipes = f"{network.RECIPES} | mid,RAW,input,1 | mid,MID,output,1 | fin,MID,input,50 | fin,FIN,output,100"
    problems = phosplan.validate("campaigns", network.frames(recipes=recipes))

    assert [each.row for each in problems if "may be percentages" in each.message] == [4]


def test_what_a_number_format_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*plant.ORDERS.split(","), "pull", "priority"])
    book.active.append(["a", "A", 40000, None, None, 0.4, 2])
    for cell, code in {"C2": '#,##0" kg"', "F2": "0%", "G2": '0" stars"'}.items():
        book.active[cell].number_format = code
    (plant.write(tmp_path) / "orders.csv").unlink()
    book.save(tmp_path / "orders.xlsx")
    ingested = read("lines", tmp_path)

    assert [values(ingested, "orders", name) for name in ("quantity", "pull", "priority")] == [[40], [0.4], [2]]
    assert ["'stars'" in each for each in messages(ingested)] == [True]


def test_the_names_of_units_and_a_sites_own_codes(tmp_path):
    units = {"Kilogram": 0.002, "Metric Ton": 2, "TNE": 2, "Kgs": 0.002, "Gramme": 2e-6, "BB": 2, "Ton": 2}
    rows = " | ".join(f"{number},A,2,,,{unit}" for number, unit in enumerate(units))
    plant.write(tmp_path, orders=f"{plant.ORDERS},u | {rows}")
    mapping = '[tables.orders.columns]\nquantity = { unit_from = "u", codes = { BB = "t" } }'
    (tmp_path / "mapping.toml").write_text(mapping)
    ingested = read("lines", tmp_path)

    assert values(ingested, "orders", "quantity") == list(units.values())
    assert ["'Ton' was read as the tonne" in each for each in messages(ingested)] == [True]


def test_a_cell_may_not_contradict_its_columns_unit(tmp_path):
    plant.write(tmp_path, orders=f"{plant.ORDERS} | a,A,5 t,, | b,A,5 kg,, | c,A,5,,")
    (tmp_path / "mapping.toml").write_text('[tables.orders.columns]\nquantity = { unit = "kg" }')
    ingested = read("lines", tmp_path)

    assert (refused(ingested), ingested.case.tables["orders"]["quantity"].to_list()[1:]) == (["5 t"], [0.005] * 2)


@pytest.mark.parametrize(
    ("order", "rate", "mapped", "expected", "warnings"),
    [
        ("100 kg", "10", False, (100, 10), 1),
        ("100", "10", True, (0.1, 10), 1),
        ("100 kg", "600 kg/h", False, (0.1, 0.01), 0),
        ("100 t", "10", False, (100, 10), 0),
    ],
)
def test_a_unit_on_only_some_quantities_of_any_one_unit(order, rate, mapped, expected, warnings, tmp_path):
    yard.write(tmp_path, orders=f"{yard.ORDERS} | A,P,{order}", rates=f"{yard.RATES} | M1,P,{rate}")
    (tmp_path / "mapping.toml").write_text('[tables.orders.columns]\nquantity = { unit = "kg" }' * mapped)
    ingested = read("mixers", tmp_path)

    assert (*values(ingested, "orders", "quantity"), *values(ingested, "rates", "quantity_per_minute")) == expected
    assert [each.startswith("rates.csv") for each in messages(ingested)] == [True] * warnings
