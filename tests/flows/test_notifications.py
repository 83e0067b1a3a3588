"""Tests the message after a scheduled run, with a real Prefect server and with mocks that receive it."""

import json

import pytest
from prefect import get_client, tags
from prefect.blocks.notifications import CustomWebhookNotificationBlock, SlackWebhook
from prefect.blocks.system import Secret
from prefect.states import Crashed
from typer.testing import CliRunner

from phosplan.cli.commands import app
from phosplan.flows import planning
from phosplan.flows.messages import PlannerOutcome, compose_message
from phosplan.flows.notifications import notify_of_crash
from tests.support import mine, plant
from tests.support.mocks import MailHandler, WebHandler, listening


@pytest.fixture
def webhook(prefect_url, monkeypatch):
    """A webhook that PHOSPLAN_NOTIFY names as `hook`. The block `broken` is refused by it."""
    monkeypatch.setenv("PHOSPLAN_NOTIFY", "hook")
    with listening(WebHandler) as server:
        for name, path in (("hook", "hook"), ("broken", "s3cret")):
            CustomWebhookNotificationBlock(name=name, url=f"http://{server.address}/{path}").save(name, overwrite=True)
        yield server


@pytest.fixture
def mail(prefect_url):
    with listening(MailHandler) as server:
        url = f"mailto://{server.address}?from=phosplan@example.com&to=ann@example.com"
        Secret(value=url).save("mail", overwrite=True)
        yield server


def texts(webhook):
    return [json.loads(body)["text"] for path, body in webhook.received if path == "/hook"]


def test_a_week_sends_one_message_with_each_verdict(webhook, mail, tmp_path, monkeypatch):
    monkeypatch.setenv("PHOSPLAN_NOTIFY", "hook, mail")
    monkeypatch.setenv("PHOSPLAN_PUBLIC_URL", "https://plans.example.com")
    mine.write(tmp_path / "blending", orders=f"{mine.ORDERS} | A,P,<lots>,,,,,")
    plant.write(tmp_path / "lines", orders=f"{plant.ORDERS} | a,A,40,, | b,B,40,,h3")
    with tags("auto-scheduled"):
        planning.weekly(str(tmp_path), str(tmp_path / "_out"), settings={"best_effort": True}, return_state=True)
    (text,), (letter,) = texts(webhook), mail.received

    assert (letter["Subject"], letter["To"]) == ("phosplan weekly: no new plan for blending", "ann@example.com")
    for body in (text, letter.get_body(["plain"]).get_content()):
        assert body.count("blending: Invalid input.") == 1
        assert all(part in body for part in ("'<lots>'", "lines: Optimal plan.", "- Order b (40 t) is"))
        assert body.strip().endswith("https://plans.example.com")


def test_a_failed_delivery_is_logged_and_costs_neither_the_plan_nor_the_others(webhook, case, monkeypatch, caplog):
    monkeypatch.setenv("PHOSPLAN_NOTIFY", "broken,absent,hook")
    with tags("auto-scheduled"):
        state = planning.run_planner_flow("blending", case=str(case), out=str(case.parent / "out"))
    (text,) = texts(webhook)

    assert (state.is_completed(), state.result()["objective"]) == (True, pytest.approx(100))
    assert text.startswith("phosplan blending: planned\n")
    assert text.endswith(f"/runs/flow-run/{state.state_details.flow_run_id}")
    assert "to broken was not delivered. The webhook answered with the status 502." in caplog.text
    assert "to absent was not delivered. Prefect has no notification block" in caplog.text


def test_only_a_scheduled_run_that_is_not_skipped_sends(webhook, tmp_path):
    planning.weekly(str(tmp_path), str(tmp_path), return_state=True)
    with tags("auto-scheduled"):
        planning.roll_forward("lines", str(tmp_path / "lines"), str(tmp_path), skip_unused=True, return_state=True)
        assert texts(webhook) == []
        planning.weekly(str(tmp_path), str(tmp_path), return_state=True)
    (text,) = texts(webhook)

    assert text.startswith("phosplan weekly: the run failed")
    assert "There is no case here." in text


def test_a_crash_is_told_once(webhook):
    with get_client(sync_client=True) as client:
        for run_tags in (["auto-scheduled"], []):
            run = client.create_flow_run(planning.weekly, tags=run_tags, state=Crashed(message="It was killed."))
            notify_of_crash(run.id)
            notify_of_crash(run.id)
    (text,) = texts(webhook)

    assert "The run crashed. It was killed." in text


def test_a_trial_says_what_was_delivered_and_shows_no_secret(webhook, mail, caplog):
    SlackWebhook(url=f"json://{webhook.address}/hook").save("twin", overwrite=True)
    SlackWebhook(url=f"json://{webhook.address}/s3cret").save("refused", overwrite=True)
    Secret(value="s3cret").save("twin", overwrite=True)
    good = CliRunner().invoke(app, ["notify", "mail", "slack-webhook/twin"])
    bad = CliRunner().invoke(app, ["notify", "twin", "secret/twin", "broken", "refused"])

    assert (good.exit_code, mail.received[0]["Subject"]) == (0, "phosplan: a trial message")
    assert "This is a trial." in webhook.received[0][1]
    assert (bad.exit_code, bad.stderr.count("not delivered")) == (1, 4)
    assert "Give one of: secret/twin, slack-webhook/twin." in bad.stderr
    assert "s3cret" not in bad.output + caplog.text


def test_a_message_stays_short():
    outcome = PlannerOutcome("lines", True, "Feasible plan.", ["An order is late. " * 100] * 1000)
    message = compose_message("weekly", [outcome], None, "")

    assert message.subject == "phosplan weekly: planned, with 1,000 alerts"
    assert (len(message.body) < 2200, message.body.endswith("- and 995 more")) == (True, True)
