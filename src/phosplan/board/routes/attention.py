"""These routes say what needs the caller's attention over all planners."""

from collections import Counter
from dataclasses import asdict

from fastapi import APIRouter

from phosplan.board.attention.survey import PlannerState, survey
from phosplan.board.responses import Json, epoch_milliseconds
from phosplan.board.routes.context import Board, Caller
from phosplan.board.run_summaries import RunSummary

router = APIRouter(tags=["attention"])

_MAX_ENTRIES_OF_A_KIND = 100


@router.get("/attention")
def attention(board: Board, user: Caller) -> Json:
    """Return the `entries` that need the caller's attention, the gravest first, and the state of their `planners`.

    Only the planners and plants that the caller has rights to are examined. At most 100 entries of one kind are listed
    for a planner, and its `counts` say how many there are in all. An entry about a run has that run's id as `run`.
    """
    states, entries = survey(board.plans, user)
    counts, listed = Counter[tuple[str, str]](), []
    for entry in entries:
        counts.update((name, entry.kind) for name in entry.planners)
        if counts[entry.planners[0], entry.kind] <= _MAX_ENTRIES_OF_A_KIND:
            listed.append(asdict(entry))
    return {"count": len(entries), "entries": listed, "planners": [_state_json(state, counts) for state in states]}


def _state_json(state: PlannerState, counts: Counter[tuple[str, str]]) -> Json:
    return {
        "name": state.name,
        "may_run": state.may_run,
        "plan": _plan_json(state.latest),
        "previous_plan": _plan_json(state.previous),
        "figures": [asdict(figure) for figure in state.figures],
        "counts": {kind: count for (name, kind), count in counts.items() if name == state.name},
    }


def _plan_json(run: RunSummary | None) -> Json | None:
    return {"run": run.id, "published_at": epoch_milliseconds(run.finished_at)} if run else None
