"""Gathers what needs one user's attention from the published runs. Their own draft plays no part.

Whatever cannot be read or worked out becomes an entry itself, so an empty list always means that all is well.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from phosplan.board.attention import exports, runs, supply
from phosplan.board.attention.entries import Entry, Kind
from phosplan.board.attention.figures import Figure, list_figures
from phosplan.board.attention.plans import PlanForPlants
from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.board.redaction import create_run_redactor
from phosplan.board.rights import Role, User
from phosplan.board.run_summaries import RunSummary, list_newest_runs, log_once, summarise_run
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.registry import PLANNERS
from phosplan.tasks.mine_to_ship import CONSUMER, SUPPLIER
from phosplan.tasks.schedule_status import read_schedule_status
from phosplan.tasks.stored_runs import LATEST

_Findings = tuple[Sequence[Entry], Sequence[Figure]]
# What was found in a plan, by the plants that it was sought for. It is kept for as long as the plan is.
_known: WeakKeyDictionary[DraftPlan, dict[tuple[str, ...], _Findings]] = WeakKeyDictionary()


@dataclass
class PlannerState:
    """Says how one of the user's planners stands."""

    name: str
    may_run: bool  # whether the user may load an export and run it
    latest: RunSummary | None = None
    previous: RunSummary | None = None  # the plan before the latest
    figures: Sequence[Figure] = ()
    entries: list[Entry] = field(default_factory=list)


def survey(plans: PlanCache, user: User) -> tuple[list[PlannerState], list[Entry]]:
    """Return the state of each planner in which the user has a plant, and all their entries, the gravest first."""
    states = [_survey_planner(plans, user, name) for name in PLANNERS if user.has_any_plant(name)]
    entries = [entry for state in states for entry in state.entries]
    if chain := [state.name for state in states if state.name in (CONSUMER, SUPPLIER)]:
        try:
            entries += supply.list_risks(plans.out, chain)
        except Exception as error:
            log_once(f"The orders at risk from the mine cannot be found: {error!r}")
            text = "The mine's plan or the fertilizer plan cannot be read. The server's log has the cause."
            entries.append(Entry(Kind.UNREADABLE, chain, "Orders at risk from the mine cannot be checked", text))
    return states, sorted(entries, key=lambda entry: list(Kind).index(entry.kind))


def _survey_planner(plans: PlanCache, user: User, name: str) -> PlannerState:
    state = PlannerState(name, may_run=user.role is not Role.viewer and user.has_all_plants(name))
    newest = list_newest_runs(plans.out, name)
    # The link is followed even if it leads nowhere, and a plan that has lost its link is not taken for "no plan yet".
    link = plans.out / LATEST / name
    is_linked = link.is_symlink() or link.exists()
    state.latest = summarise_run(link.resolve()) if is_linked else next((run for run in newest if run.has_plan), None)
    readable = state.latest if state.latest and state.latest.has_plan else None
    redact = create_run_redactor(plans, name, user) or (lambda _: "")
    state.entries += runs.list_failures(newest, readable, redact, may_run=state.may_run)
    state.entries += runs.list_missing_runs(name, read_schedule_status(plans.out), newest, plans.clock)
    if (latest := state.latest) is not None:
        state.previous = next((run for run in newest if run.has_plan and run.finished_at < latest.finished_at), None)
        with _listing_faults(state, latest.id):
            _survey_plan(state, plans, user, newest)
    return state


def _survey_plan(state: PlannerState, plans: PlanCache, user: User, newest: Sequence[RunSummary]) -> None:
    plan = plans.latest_plan(state.name)
    if not (plants := user.permitted_plants(state.name, plan.plants)):
        text = "Ask an administrator to check the plants that you have rights to."
        state.entries.append(Entry(Kind.ALERT, [state.name], "None of your plants is in the latest plan", text))
        return
    if overdue := runs.find_overdue(plan.draft_plan, newest, plans.clock, may_run=state.may_run):
        state.entries.append(overdue)
    known = _known.setdefault(plan.draft_plan, {})
    if tuple(plants) not in known:
        known[tuple(plants)] = _examine(plan, plants, state.previous)
    entries, state.figures = known[tuple(plants)]
    state.entries += entries


def _examine(plan: PublishedPlan, plants: list[str], previous: RunSummary | None) -> _Findings:
    selected = PlanForPlants.select(plan, plants)
    entries = [*selected.list_order_entries(), *selected.list_alert_entries(), *exports.list_doubts(plan, plants)]
    return entries, list_figures(selected, previous)


@contextmanager
def _listing_faults(state: PlannerState, run_id: str) -> Iterator[None]:
    """Turn any fault into an entry, so that one damaged run neither hides the other planners nor passes as well."""
    try:
        yield
    except Exception as error:
        log_once(f"The run {run_id} cannot be examined: {error!r}")
        if (entry := runs.describe_unreadable(state.name, run_id)) not in state.entries:
            state.entries.append(entry)
