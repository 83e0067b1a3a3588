"""Tests a user's week of replanning on the command line."""

import json

from typer.testing import CliRunner

from phosplan.cli import app
from tests.support import plant


def test_roll_explain_apply_promise_and_compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant.write(tmp_path / "case", settings={"horizon_end": "h48"}, orders=f"{plant.ORDERS} | b,B,40,,h27")
    (tmp_path / "dear.toml").write_text('[[change]]\ntable = "routings"\nscale = { cost_per_hour = 2 }')

    def call(command, status=0):
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    assert "phosplan explain 2" in call("roll lines case --date 2027-01-05 --local --solver highs", 4)
    assert "no offers yet" in call("apply lines 1", 2)
    assert "Let order b end 1 h later" in call("explain lines --solver highs")
    assert "and no offer 9" in call("apply lines 9", 2)
    assert "A repair was applied" in call("apply lines 1 --solver highs")
    assert "Not by Tue 5 Jan 01:00" in call("promise lines B 20 2027-01-05T01:00 --now 2027-01-05", 4)
    promised = json.loads(call("promise lines B 20 2027-01-05 --now 2027-01-05 --accept n --json"))
    assert (promised["accepted"], promised["time"], promised["extra_cost"]) == (True, "2027-01-06T00:00:00+00:00", 20)
    later = json.loads(call("promise lines B 20 2027-01-05T01:00 --now 2027-01-05 --accept m --accept-later --json"))
    assert (later["on_time"], later["accepted"], later["proven"]) == (False, True, True)
    assert "dear" in call("compare lines out/latest/lines dear.toml --solver highs")
    assert "missing.toml" in call("compare lines case missing.toml", 3)
