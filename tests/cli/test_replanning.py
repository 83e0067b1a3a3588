"""Tests a user's week of replanning on the command line."""

from typer.testing import CliRunner

import phosplan
from phosplan.cli import app
from tests.support import plant
from tests.support.json_output import read_json


def call(command, status=0):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return read_json(command.split()[0], result.stdout) if "--json" in command else result.output


def test_roll_explain_apply_promise_and_compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant.write(tmp_path / "case", settings={"horizon_end": "h48"}, orders=f"{plant.ORDERS} | b,B,40,,h27")
    (tmp_path / "dear.toml").write_text('[[change]]\ntable = "routings"\nscale = { cost_per_hour = 2 }')

    assert "phosplan explain 2" in call("roll lines case --date 2027-01-05 --local --solver highs", 4)
    assert "no offers yet" in call("apply lines 1", 2)
    assert "Let order b end 1 h later" in call("explain lines --solver highs --json")["repairs"][0]["change"]
    assert "and no offer 9" in call("apply lines 9", 2)
    assert call("apply lines 1 --solver highs --json")["objective"] == 40
    assert "A repair was applied" in call("runs --json")[0]["notes"]
    assert "Not by Tue 5 Jan 01:00" in call("promise lines B 20 2027-01-05T01:00 --now 2027-01-05", 4)
    promised = call("promise lines B 20 2027-01-05 --now 2027-01-05 --accept n --json")
    assert (promised["accepted"], promised["time"], promised["extra_cost"]) == (True, "2027-01-06T00:00:00+00:00", 20)
    later = call("promise lines B 20 2027-01-05T01:00 --now 2027-01-05 --accept m --accept-later --json")
    assert (later["on_time"], later["accepted"], later["proven"]) == (False, True, True)
    compared = call("compare lines out/latest/lines dear.toml --solver highs --json")
    assert [each["scenario"] for each in compared["scenarios"]] == ["base", "dear"]
    assert "missing.toml" in call("compare lines case missing.toml", 3)
    assert call("roll lines case --date 2027-01-05 --local --solver highs --json")["objective"] == 40 + 20 + 20


def test_price_accept_and_assess(tmp_path, monkeypatch):
    """Order b takes the only line that makes B for the first four hours, and may be late at 3 an hour."""
    monkeypatch.chdir(tmp_path)
    orders = f"{plant.ORDERS},late_cost_per_hour | b,B,40,,h4,3"
    phosplan.plan("lines", plant.frames(orders=orders), out="out", solver="highs")
    (tmp_path / "possible.csv").write_text(
        "order_id,product_id,quantity,latest_end,unserved_cost\np,B,20,2027-01-04 02:00,100\nq,B,20,,1"
    )

    assessed = call("assess lines possible.csv --now 2027-01-01 --solver highs --json")
    assert ([each["worth_taking"] for each in assessed["orders"]], assessed["extra_cost"]) == (
        [True, False],
        20 + 2 * 3,
    )
    curve = call("price lines B 20 2027-01-04T01:00 2027-01-04T02:00 --now 2027-01-01 --solver highs --json")
    assert [each["extra_cost"] for each in curve["points"]] == [None, 20 + 2 * 3]
    assert [each["id"] for each in (*assessed["displaced"], *curve["displaced"])] == ["b", "b"]
    assert call(f"accept {curve['curve_id']} 2 n --now 2027-01-01 --json")["objective"] == 40 + 20 + 2 * 3
