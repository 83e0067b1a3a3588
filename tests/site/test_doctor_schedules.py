"""The doctor's check of schedules where there are none. tests/flows/test_serve_restarts.py has it look at a site."""

from phosplan.doctor import prefect_state, schedules
from tests.support.postgres import free_port


def test_a_home_without_deployments_fails_and_is_not_created(tmp_path, monkeypatch):
    monkeypatch.setattr(prefect_state, "find_prefect_home", lambda: tmp_path / "home")
    monkeypatch.setattr(prefect_state, "_read_database_setting", lambda: None)

    assert [each.verdict for each in schedules.check_schedules(tmp_path, tmp_path, free_port())] == ["failed"]
    assert not (tmp_path / "home").exists()
