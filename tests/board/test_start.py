"""Tests what the board makes ready when it starts."""

from threading import Event
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from phosplan.board import preloading
from phosplan.board.app import BoardOptions, create_app


@pytest.mark.parametrize(("setting", "spares"), [(None, 1), ("false", 0)])
def test_it_keeps_a_spare_process_unless_that_is_turned_off(tmp_path, monkeypatch, setting, spares):
    monkeypatch.delenv("PHOSPLAN_WARM_UP")
    if setting:
        monkeypatch.setenv("PHOSPLAN_WARM_UP", setting)

    with TestClient(create_app(BoardOptions(tmp_path, local=True))):
        assert len(list(tmp_path.glob(".jobs/*"))) == spares

    assert list(tmp_path.glob(".jobs/*")) == []


def test_it_does_not_wait_for_an_editor_whose_search_is_being_compiled(monkeypatch):
    may_end, has_ended = Event(), Event()

    def warm_up(draft):
        may_end.wait(30)
        has_ended.set()

    monkeypatch.setattr(preloading, "_WAIT_SECONDS", 0.01)
    monkeypatch.setattr(preloading, "PLANNERS", ["lines"])
    monkeypatch.setattr(preloading, "get_planner", lambda _: SimpleNamespace(editor=SimpleNamespace(warm_up=warm_up)))

    preloading.preload_plans(SimpleNamespace(latest_plan=lambda _: SimpleNamespace(draft_plan=None)))

    assert not has_ended.is_set()
    may_end.set()
    assert has_ended.wait(30)
