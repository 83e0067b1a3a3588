"""Tests prices, ratios and margins on the board: the grades, the master data, and a move that they rule out."""

import pytest

import phosplan
from tests.support import mine
from tests.support.boards import RefusedRequestError
from tests.support.mine import PRICED, PRICES, RATIO_CHARTERS

# The ore of N has too much CaO for its BPL.
CASE = PRICED | {
    "sites": mine.TWO_SITES["sites"],
    "inventory": mine.TWO_SITES["inventory"],
    "ores": f"{PRICES} | rich,M,,,10 | poor,M,,,4 | far,N,,,1",
    "assays": f"{PRICED['assays']} | far,BPL,56, | far,CaO,95,",
    "ratio_charters": f"{RATIO_CHARTERS} | P,R,,1.5",
}


def edit(table, key, **values):
    return {"kind": "master_data", "rows": [{"table": table, "key": key, "values": values}]}


def test_a_ratio_is_shown_refuses_a_move_and_is_edited_like_prices_and_margins(visit, out):
    phosplan.plan("blending", mine.frames(**CASE), out=out, solver="highs")
    admin = visit("admin", "blending").begin()

    with pytest.raises(RefusedRequestError, match="could be met without the limit on R"):
        admin.change(kind="move", work="A", start="2027-01-03", row="N")
    assert admin.change(**edit("ores", {"ore_id": "poor"}, cost_per_tonne=5))["cost"] == pytest.approx(50)
    admin.change(**edit("assays", {"ore_id": "poor", "component_id": "CaO"}, margin=6))
    with pytest.raises(RefusedRequestError, match=r"Order A could have 1\.55 R, with the assays off by their margins"):
        admin.publish()
    admin.change(**edit("ratio_charters", {"product_id": "P", "ratio_id": "R"}, max=1.6))
    assert admin.get("/chart", plant="")["grades"]["A"][-1] == {
        "measure": "R",
        "value": pytest.approx(1.5),
        "lowest": None,
        "highest": 1.6,
        "target": None,
        "extremes": pytest.approx([1.45, 1.55]),
    }
    admin.publish()
    # Publishing does not wait for further solves.
    assert "Cost of margins" not in (out / "latest" / "blending" / "report.html").read_text(encoding="utf-8")
