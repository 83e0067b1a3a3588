"""These routes make a price curve, accept one of its points, and assess possible orders, each as a job.

They show costs, so they are for those who have a plant of the planner, viewers too. Accepting needs all its plants.
"""

from typing import Annotated, Any

from fastapi import APIRouter, Depends
from pydantic import Field

from phosplan.board.changes import Amount, StrictModel, Text
from phosplan.board.responses import Json
from phosplan.board.rights import RequestError, Role, User
from phosplan.board.routes.context import Board, Caller, PlannerName, Services
from phosplan.board.routes.jobs import job_json
from phosplan.board.routes.views import CallerView, View
from phosplan.flows import board_pricing
from phosplan.flows.jobs import JobFunction
from phosplan.tasks.replanning.assessing import can_assess
from phosplan.tasks.replanning.price_dates import MOST_POINTS

router = APIRouter(prefix="/plans/{planner}/prices", tags=["prices"])

_RECENT_JOBS = 20
# The fields of an answer that can name another plant's facilities.
_NAMING_FIELDS = ("message", "note", "text", "id", "place")
# These are the costs of all plants together.
_WHOLE_PLAN_FIELDS = ("plan_cost", "baseline_cost")


class _OfPlan(StrictModel):
    run: Text = Field(description="The id of the latest plan. If that has changed, the status is 409.")


class PriceQuestion(_OfPlan):
    """Asks what a quantity of a product costs for each date. A date can be a range, FIRST..LAST."""

    product: Text
    quantity: Amount
    dates: list[Text] = Field(min_length=1, max_length=MOST_POINTS)
    points: int = Field(default=10, ge=2, le=MOST_POINTS)
    plant: Text | None = None
    time_limit: float = Field(default=15, ge=1, le=3600)


class PointAcceptance(_OfPlan):
    """Names a point of a curve, and the id that its order gets."""

    curve: Text
    point: int
    order: Text


class PossibleOrder(StrictModel):
    """An order that could be taken, and the margin that it would earn before the costs that the plan counts."""

    order_id: Text
    product_id: Text
    quantity: Amount
    due: Text | None = None
    margin: float = Field(ge=0, lt=1e15)
    plant: Text | None = None


class PossibleOrders(_OfPlan):
    """Asks which orders are worth taking, in a horizon that may end later than the plan's."""

    orders: list[PossibleOrder] = Field(min_length=1, max_length=500)
    horizon_end: Text | None = None
    time_limit: float = Field(default=30, ge=1, le=3600)


def _require_cost_rights(planner: PlannerName, view: View) -> CallerView:
    if not view.permitted:
        raise RequestError(403, f"Prices are costs, so they are for those who have a plant of {planner}.")
    return view


# A route's parameter of this type receives the plan as the caller sees it, who may see its costs.
CostView = Annotated[CallerView, Depends(_require_cost_rights)]


@router.get("")
def prices(view: CostView, board: Board, user: Caller) -> Json:
    """Say what can be asked, with the caller's newest `curve` and `assessment`, each null if there is none."""
    planner = view.base.run.planner
    promiser = board.plans.promiser_for(view.permitted, view.base.draft_plan)
    jobs = [job for job in board.jobs.list_jobs(user.name, _RECENT_JOBS) if job.planner == planner.name]

    def newest(function: JobFunction) -> Any:
        done = (job.result for job in jobs if job.kind == function.__name__ and job.status == "done")
        # The caller may have lost the rights to a plant since.
        answers = (each["answer"] for each in done if set(each["plants"]) <= set(view.permitted))
        return _redacted(next(answers, None), view)

    return {
        "products": sorted(promiser.products),
        "plants": list(promiser.plants),
        "unit": planner.service.unit,
        "may_accept": _may_accept(view, user),
        "can_assess": can_assess(planner),
        "curve": newest(board_pricing.price_dates),
        "assessment": newest(board_pricing.assess_possible_orders),
    }


@router.post("", status_code=202)
def price(question: PriceQuestion, view: CostView, board: Board, user: Caller) -> Json:
    """Start a job that makes a price curve against the latest plan, without the caller's draft."""
    view.require_plant(question.plant)
    return _start(board, user, view, board_pricing.price_dates, f"Pricing {question.product}", question)


@router.post("/acceptance", status_code=202)
def accept(planner: PlannerName, acceptance: PointAcceptance, view: CostView, board: Board, user: Caller) -> Json:
    """Start a job that adds the order of a curve's point, and publishes that point's very plan."""
    if not _may_accept(view, user):
        raise RequestError(403, "A point's plan can change any plant, so it is for those who plan all of them.")
    answer = _start(board, user, view, board_pricing.accept_point, f"Accepting order {acceptance.order}", acceptance)
    with board.database.write_transaction() as connection:
        words = f"Order {acceptance.order}, from point {acceptance.point} of the curve {acceptance.curve}"
        board.database.log_action(connection, user.name, "begin accepting an order", planner, words)
    return answer


@router.post("/assessment", status_code=202)
def assess(question: PossibleOrders, view: CostView, board: Board, user: Caller) -> Json:
    """Start a job that says which possible orders are worth taking. Nothing is published."""
    for order in question.orders:
        view.require_plant(order.plant)
    return _start(board, user, view, board_pricing.assess_possible_orders, "Assessing possible orders", question)


def _may_accept(view: CallerView, user: User) -> bool:
    return user.role is not Role.viewer and view.permitted == view.base.plants


def _start(board: Services, user: User, view: CallerView, function: JobFunction, title: str, question: _OfPlan) -> Json:
    run, plans = view.base.run, board.plans
    if run.id != question.run:
        raise RequestError(409, "A newer plan has been published meanwhile. Ask again.")
    arguments = {"out": str(plans.out.absolute()), "run": str(run.folder), "clock": plans.clock.isoformat()}
    about = {"user": user.name, "planner": run.planner.name, "title": title, "page": f"#/{run.planner.name}/prices"}
    asked = {"question": question.model_dump(), "plants": view.permitted}
    return job_json(board.jobs.start(function, arguments | asked, **about), board, user)


def _redacted(value: Any, view: CallerView) -> Any:
    """Return an answer without the names that belong to other plants, and without totals that include their costs."""
    redact, hidden = view.redact, () if view.shows_total_costs else _WHOLE_PLAN_FIELDS

    def clean(part: Any, name: str = "") -> Any:
        if isinstance(part, dict):
            return {key: None if key in hidden else clean(each, key) for key, each in part.items()}
        if isinstance(part, list):
            return [clean(each) for each in part]
        return redact(part) if part and name in _NAMING_FIELDS else part

    return clean(value)
