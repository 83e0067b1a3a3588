"""Takes the NPK example, and mistakes in its tables, through whole runs."""

from datetime import date

import polars as pl
import pytest

import phosplan
from phosplan import examples
from phosplan.models.blending.planner import PLANNER
from tests.support import mine
from tests.support.mine import PRICED, PRICES, RATIO_CHARTERS, RATIO_TERMS

NPK = examples.FOLDER / "_npk" / "blending"


def test_the_example_is_planned_explained_and_rolled_as_the_manual_says(tmp_path):
    result = phosplan.plan("blending", NPK, out=tmp_path, solver="highs")
    explanation = phosplan.explain("blending", out=tmp_path, solver="highs")
    rolled = phosplan.roll("blending", NPK, out=tmp_path, date=date(2027, 1, 4), solver="highs")

    assert (result.status, round(result.objective), result.warnings) == ("optimal", 77_355, ())
    # Only DAP gives phosphate, and only MOP potash, each at half a point below its assay.
    dap, mop = 1500 / 45.5, 1500 / 59.5
    urea = (1500 - 17.5 * dap) / 45.5
    blend = {"DAP": dap, "MOP": mop, "urea": urea, "filler": 100 - dap - mop - urea}
    assert dict(result.tables["blends"].filter(order_id="1")["ore_id", "percent"].rows()) == pytest.approx(blend)
    assert [round(run.tables["margin_cost"]["cost"].item()) for run in (result, rolled)] == [867, 867]
    report = (result.folder / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Cost of margins", "866.82", "Cl/K2O", "(0.3927 to 0.4)", "32.97"))
    assert explanation.entry_prices["item_id", "entry_price"].rows() == [("MAP", pytest.approx(625.2, abs=0.01))]
    assert "625.20" in (explanation.folder / "report.html").read_text(encoding="utf-8")
    assert pl.read_parquet(explanation.folder / "entry_prices.parquet").height == 1


def test_a_plan_is_kept_if_the_cost_of_its_margins_cannot_be_measured(monkeypatch, caplog):
    def fail(case, plan):
        raise MemoryError("There is no memory.")

    monkeypatch.setattr(type(PLANNER), "analyse", staticmethod(fail))
    with caplog.at_level("INFO"):
        result = phosplan.plan("blending", NPK, solver="highs")

    assert (result.status, round(result.objective), result.tables["margin_cost"].height) == ("optimal", 77_355, 0)
    assert "could not be analysed" in caplog.text


@pytest.mark.parametrize("absent", [("extraction", "distortions"), ("routing_units",), ()])
def test_a_mine_is_warned_of_a_table_that_it_has_left_out_but_not_of_an_empty_one(absent):
    frames = {name: frame for name, frame in mine.frames(**mine.WASHING).items() if name not in absent}
    problems = phosplan.validate("blending", frames)

    assert [each.severity for each in problems] == ["warning"] * len(absent)
    assert all(any(f"has no table {name}." in each.message for each in problems) for name in absent)


def test_mistakes_in_prices_shares_ratios_and_margins():
    terms = ("R,CaO,numerator,1", "S,BPL,numerator,1", "S,Cd,numerator,1", "S,CaO,denominator,0", "S,BPL,top,1")
    changes = {
        "components": f"{PRICED['components']} | Cd,ppm,0",
        "ores": f"{PRICES},min_share | rich,M,,0.2,10,0.3 | poor,M,,30,-4,",
        "assays": f"{PRICED['assays']} | rich,Cd,9,200 | poor,Cd,9,-1".replace("rich,BPL,70,", "rich,BPL,70,200"),
        "ratio_terms": " | ".join([RATIO_TERMS, *terms]),
        "ratio_charters": f"{RATIO_CHARTERS} | P,T,,1 | P,S,2,1 | Z,S,,1",
    }
    problems = phosplan.validate("blending", mine.frames(**PRICED | changes))

    assert sorted((each.severity, each.file, each.column, each.value) for each in problems) == [
        ("error", "assays", "margin", "-1"),
        ("error", "assays", "margin", "200"),
        ("error", "ores", "cost_per_tonne", "-4"),
        ("error", "ores", "max_share", "0.2"),
        ("error", "ores", "max_share", "30"),
        ("error", "ratio_charters", "max", "1"),
        ("error", "ratio_charters", "ratio_id", "T"),
        ("error", "ratio_terms", "factor", "0"),
        ("error", "ratio_terms", "ratio_id", "R"),
        ("error", "ratio_terms", "side", "top"),
        ("warning", "ratio_charters", "product_id", "Z"),
        ("warning", "ratio_terms", "ratio_id", "S"),
    ]
