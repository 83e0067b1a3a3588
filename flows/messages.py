"""Words the short message that is sent after a scheduled run."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import shorten

from phosplan.tasks.record import RunRecord

_MAX_DETAILS = 5  # for each planner
_MAX_LINE = 400  # characters


@dataclass(frozen=True)
class Message:
    """A message in plain text."""

    subject: str
    body: str


@dataclass(frozen=True)
class PlannerOutcome:
    """What a message says of one planner's run."""

    planner: str
    has_plan: bool
    verdict: str
    details: Sequence[str] = ()  # a plan's alerts, such as late orders and short stocks, or the errors in the input


def outcome_of(record: RunRecord, message: str) -> PlannerOutcome:
    """Sum up a finished run. `message` is the record's own, or the explanation of why it has no plan."""
    errors = [str(problem) for problem in record.problems if problem.severity == "error"]
    details = record.alerts if record.plan else errors
    return PlannerOutcome(record.run.planner_name, bool(record.plan), f"{record.headline}. {message}", details)


def compose_message(title: str, outcomes: Sequence[PlannerOutcome], failure: str | None, link: str) -> Message:
    """Word the message of a run that has ended. `failure` is the reason if it has failed, and else None."""
    lines = [line for outcome in outcomes for line in (*_describe_outcome(outcome), "")]
    # A failed run's reason repeats the verdicts of its planners, so only the rest of it is added.
    rest = failure or ""
    for outcome in outcomes:
        rest = rest.replace(f"{outcome.planner}: {outcome.verdict}", "").replace(outcome.verdict, "")
    lines += [_one_line(rest), ""] if rest.strip() else []
    return Message(f"phosplan {title}: {_overall_verdict(outcomes, failure)}", "\n".join([*lines, link]).strip())


def _overall_verdict(outcomes: Sequence[PlannerOutcome], failure: str | None) -> str:
    if unplanned := [outcome.planner for outcome in outcomes if not outcome.has_plan]:
        return f"no new plan for {', '.join(unplanned)}"
    if failure is not None:
        return "the run failed"
    if alerts := sum(len(outcome.details) for outcome in outcomes):
        return f"planned, with {alerts:,} alert{'s' if alerts > 1 else ''}"
    return "planned" if outcomes else "done"


def _describe_outcome(outcome: PlannerOutcome) -> list[str]:
    more = len(outcome.details) - _MAX_DETAILS
    details = [*outcome.details[:_MAX_DETAILS], *([f"and {more:,} more"] if more > 0 else [])]
    return [_one_line(f"{outcome.planner}: {outcome.verdict}"), *(f"- {_one_line(each)}" for each in details)]


def _one_line(text: str) -> str:
    return shorten(text, _MAX_LINE, placeholder=" …")
