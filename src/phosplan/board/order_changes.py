"""Defines the changes of a draft that add, change, split or drop an order or a truck.

Each is a fact: it is validated as an export is, and accepted even if the plan then needs re-optimising.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from phosplan.board.changes import Amount, ChangeResult, EditContext, StrictModel, Text, Time
from phosplan.board.input_rows import NEEDS_REOPTIMISING, require_own_rows
from phosplan.board.input_validation import require_valid_input
from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.edits import add_row, apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Row
from phosplan.models.replanning import order_edits
from phosplan.models.replanning.moved_work import list_moved_work
from phosplan.models.replanning.order_edits import date_column, id_column, require_order
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.problems import suggest_name
from phosplan.tasks.replanning.fitting import find_short_orders, fit_orders, is_harmless
from phosplan.tasks.replanning.wording import plain_name
from phosplan.tasks.values.given import parse_user_values

Due = Annotated[Time | None, Field(description="When the order is due, or when the truck arrives.")]


class OrderLine(StrictModel):
    """Gives the quantity of one product."""

    product: Text
    quantity: Amount


class AddOrder(StrictModel):
    """Adds an order for one product, or a truck with any number of them."""

    kind: Literal["add_order"]
    order: Text
    products: list[OrderLine] = Field(min_length=1, max_length=50)
    due: Time
    priority: Amount | None = None
    plant: Text | None = Field(default=None, description="Where it is wanted, if the planner keeps stocks by plant.")

    def apply(self, context: EditContext) -> ChangeResult:
        """Add the order with its work. Where the planner makes promises, it takes free stock as a promise does."""
        draft, planner = context.draft, context.draft.planner
        _require_new_id(context, self.order)
        self._require_known_products(draft)
        values = _parse(context, {date_column(planner).name: self.due, "priority": self.priority})
        if (due := values[date_column(planner).name]) is None:
            raise RefusedChangeError("A date is needed.")
        values[id_column(planner)] = self.order
        if self.plant:
            _require_delivery_plant(context, self.plant)
            values["plant_id"] = self.plant
        rows = [values | {"product_id": each.product, "quantity": each.quantity} for each in self.products]
        require_own_rows(context, rows)
        what = " and ".join(f"{_describe_quantity(draft, each.quantity)} of {each.product}" for each in self.products)
        description = f"Add {planner.service.noun} {self.order}: {what}, {_describe_date(draft, due)}"
        first = self.products[0]
        enquiry = Enquiry(self.order, first.product, first.quantity, due, context.now, self.plant)
        if _can_be_promised(context, enquiry):
            after = self._add_as_promise(context, enquiry)
            if (made := require_order(after, self.order)[0]["quantity"]) < first.quantity:
                description += f", of which {_describe_quantity(draft, first.quantity - made)} from stock"
        else:
            case = apply_edits(draft.case, [add_row(planner.tables["orders"], **row) for row in rows])
            require_valid_input(draft, case)
            after = draft.with_changes(case)
        return _fitted_result(context, after, [self.order], description)

    def _require_known_products(self, draft: DraftPlan) -> None:
        names, known = [each.product for each in self.products], draft.planner.input_editor.products(draft.case)
        if len(names) > 1 and "product_id" not in draft.planner.tables["orders"].key:
            raise RefusedChangeError("An order is for one product. Add an order for each.")
        if len(set(names)) < len(names):
            raise RefusedChangeError("A product is listed twice. Add its quantities up.")
        if unknown := [name for name in names if name not in known]:
            meant = suggest_name(unknown[0], known, cutoff=0.6)
            raise RefusedChangeError(
                f"There is no product {unknown[0]}." + (f" Did you mean {meant}?" if meant else "")
            )

    def _add_as_promise(self, context: EditContext, enquiry: Enquiry) -> DraftPlan:
        """Return the draft with the order, and with its work if there is a gap for that."""
        draft, promiser = context.draft, context.promiser_for(context.draft)
        case = apply_edits(draft.case, promiser.order_edits(enquiry))
        if self.priority:
            rows = case.tables["orders"].filter(order_id=self.order).to_dicts()
            case = order_edits.with_values(draft.planner, case, rows, {"priority": self.priority})
        require_valid_input(draft, case)
        if (quote := promiser.quote(enquiry, SolveOptions())) and quote.time <= enquiry.due:
            plan = draft.planner.replanner.evaluate_decisions(case, quote.decisions).tables
            if is_harmless(draft, after := draft.with_decisions_of(plan, case), (), context.plants, context.now):
                return after
        return draft.with_changes(case)


class ChangeOrder(StrictModel):
    """Gives an order or a truck another date or priority. What is left out stays, and an empty date removes it."""

    kind: Literal["change_order"]
    order: Text
    due: Due = None
    earliest: Time | None = Field(default=None, description="When it may end at the earliest, if orders have that.")
    priority: Amount | None = None

    def apply(self, context: EditContext) -> ChangeResult:
        """Change the order, and move its work if that is now in the wrong place."""
        draft, planner = context.draft, context.draft.planner
        rows, column = _editable_order(context, self.order), date_column(planner)
        if self.earliest is not None and column.not_below is None:
            raise RefusedChangeError(f"A {planner.name} {planner.service.noun} has no earliest date.")
        values = _parse(context, {column.name: self.due, column.not_below: self.earliest, "priority": self.priority})
        if not (values := {name: new for name, new in values.items() if any(row[name] != new for row in rows)}):
            raise RefusedChangeError("That changes nothing.")
        require_valid_input(draft, case := order_edits.with_values(planner, draft.case, rows, values))
        parts = ", ".join(_describe_value(draft, name, value) for name, value in values.items())
        description = f"Change {planner.service.noun} {self.order}: {parts}"
        return _fitted_result(context, draft.with_changes(case), [self.order], description)


class SplitOrder(StrictModel):
    """Takes a `quantity` off an order or a truck, and makes it the new order `new_order`."""

    kind: Literal["split_order"]
    order: Text
    new_order: Text
    quantity: Amount
    product: Text | None = Field(default=None, description="It is needed for a truck that takes several.")
    due: Due = None

    def apply(self, context: EditContext) -> ChangeResult:
        """Split the order, and plan both parts. Refuse if its work has begun."""
        draft, planner = context.draft, context.draft.planner
        rows, column = _editable_order(context, self.order), date_column(planner)
        _require_not_begun(context, self.order)
        _require_new_id(context, self.new_order)
        row = self._row_to_split(rows)
        values = _parse(context, {column.name: self.due or None})
        due = values.get(column.name)
        if due and column.not_below and (row[column.not_below] or due) > due:
            values[column.not_below] = None
        values |= {id_column(planner): self.new_order, "quantity": self.quantity}
        require_valid_input(draft, case := order_edits.with_split(planner, draft.case, rows, row["product_id"], values))
        description = (
            f"Split {planner.service.noun} {self.order}: {_describe_quantity(draft, self.quantity)} of "
            f"{row['product_id']} become {self.new_order}{f', {_describe_date(draft, due)}' if due else ''}"
        )
        return _fitted_result(context, draft.with_changes(case), [self.order, self.new_order], description)

    def _row_to_split(self, rows: Sequence[Row]) -> Row:
        if len(found := [row for row in rows if self.product in (None, row["product_id"])]) != 1:
            raise RefusedChangeError(f"Choose one of its products: {', '.join(row['product_id'] for row in rows)}.")
        # All of one product can go to another truck, as long as the first keeps something.
        most = found[0]["quantity"]
        if self.quantity > most or self.quantity >= sum(row["quantity"] for row in rows):
            raise RefusedChangeError(f"{self.order} has only {most:,.10g} of {found[0]['product_id']}. Split off less.")
        return found[0]


class DropOrder(StrictModel):
    """Takes an order or a truck out of the plan, with its work. It stays in the list of orders, as dropped."""

    kind: Literal["drop_order"]
    order: Text

    def apply(self, context: EditContext) -> ChangeResult:
        """Drop the order. Refuse if its work has begun."""
        draft, planner = context.draft, context.draft.planner
        rows = _editable_order(context, self.order)
        _require_not_begun(context, self.order)
        require_valid_input(draft, case := order_edits.without_order(planner, draft.case, rows))
        what = " and ".join(f"{_describe_quantity(draft, row['quantity'])} of {row['product_id']}" for row in rows)
        after = order_edits.without_work_of(draft, case, self.order)
        return _fitted_result(context, after, (), f"Drop {planner.service.noun} {self.order} ({what})")


def _fitted_result(context: EditContext, after: DraftPlan, orders: Collection[str], description: str) -> ChangeResult:
    """Give these orders the work that they need if that is possible at once, and otherwise say what is left to do."""
    after = fit_orders(context.draft, after, orders, context.plants, context.now)
    if after.violations:
        description += f". {NEEDS_REOPTIMISING}"
    elif short := find_short_orders(after, orders):
        states = " and ".join(f"{each.order_id} {each.status}" for each in short)
        description += f". This step leaves {states}, so re-optimise the draft"
    moved = sum(
        bool(each.before and each.after and each.after.order not in orders)
        for each in list_moved_work(context.draft, after)
    )
    return ChangeResult(after, description, is_fact=True, moved=moved)


def _can_be_promised(context: EditContext, enquiry: Enquiry) -> bool:
    draft = context.draft
    if draft.planner.promiser_type is None or draft.objective is None:
        return False
    is_in_horizon = context.now <= enquiry.due <= TimeGrid(draft.case).end
    return is_in_horizon and enquiry.product_id in context.promiser_for(draft).products


def _require_delivery_plant(context: EditContext, plant: str) -> None:
    draft = context.draft
    if "plant_id" not in draft.planner.tables["orders"].schema:
        raise RefusedChangeError(f"A {draft.planner.name} {draft.planner.service.noun} has no plant.")
    if plant not in context.plants:
        raise RequestError(403, f"{plant} is not a plant that you are editing.")


def _editable_order(context: EditContext, order: str) -> list[Row]:
    require_own_rows(context, rows := require_order(context.draft, order))
    return rows


def _require_not_begun(context: EditContext, order: str) -> None:
    if any(item.order == order and item.start < context.now for item in context.draft.work_items.values()):
        raise RefusedChangeError(f"The work for {order} has begun, so it cannot be split or dropped here.")


def _require_new_id(context: EditContext, order: str) -> None:
    tables, column = context.draft.case.tables, id_column(context.draft.planner)
    if not order or order != order.strip():
        raise RefusedChangeError("The number must not be empty, nor have spaces around it.")
    if any(order in tables[name][column] for name in ("orders", "in_progress") if name in tables):
        raise RefusedChangeError(f"The number {order} is taken. Choose another.")


def _parse(context: EditContext, values: Mapping[str | None, object]) -> Row:
    """Parse the values that are given for columns of `orders`."""
    given = {name: value for name, value in values.items() if name and value is not None}
    return parse_user_values(context.draft.case, context.draft.planner.tables["orders"], given)


def _describe_quantity(draft: DraftPlan, quantity: float) -> str:
    """Write a quantity that a user has entered, with all its decimals and its unit."""
    return f"{quantity:,.10g} {draft.planner.service.unit}".rstrip()


def _describe_date(draft: DraftPlan, moment: object) -> str:
    return _describe_value(draft, date_column(draft.planner).name, moment)


def _describe_value(draft: DraftPlan, name: str, value: Any) -> str:
    """Return a text such as "due Mon 4 Jan 06:00" or "priority 2"."""
    column = date_column(draft.planner)
    label = "due" if name == column.name and column.is_due_date else plain_name(name)
    if value is None:
        return f"no {label} date" if label == "due" else f"no {label}"
    return f"{label} {f'{value:g}' if isinstance(value, float) else TimeGrid(draft.case).format_time(value)}"
