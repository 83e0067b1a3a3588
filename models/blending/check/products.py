"""The check's rules on each order's tonnes and grades, and its own computation of the plan's cost.

Each rule yields a message for every violation, and its docstring is published.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from phosplan.models.blending.check.context import CheckContext, is_above, is_below, is_different
from phosplan.models.core.tables import Row

_UNITS_PER_WHOLE = {"percent": 100, "ppm": 1_000_000}


@dataclass
class Material:
    """A mixture, with its tonnes and how much of each component it holds."""

    tonnes: float = 0.0
    contents: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # grade × tonnes

    def add(self, tonnes: float, grades: dict[str, float]) -> None:
        """Mix in these tonnes of a material that has these grades."""
        self.tonnes += tonnes
        for component, grade in grades.items():
            self.contents[component] += tonnes * grade

    @property
    def grades(self) -> dict[str, float]:
        """The mixture's grade of each component."""
        return {component: content / (self.tonnes or 1) for component, content in self.contents.items()}


def delivered_material(context: CheckContext, order_id: str, error: int = 0) -> Material:
    """Return all that an order gets: its treated or calcined blend, and any co-product that it receives.

    With an `error` of 1 every grade of every material is above its assay by its margin, and with -1 below it.
    """
    routing = context.schedule[order_id]["routing_id"]
    material = _treated_material(context, order_id, error)
    if calcination := context.row("calcination", routing_id=routing):
        warmed, material = material, Material()
        calcined = _apply_calcination_factors(context, warmed.grades, routing, "calciner_factor")
        material.add(warmed.tonnes * (1 - calcination["coproduct_share"]) * calcination["calciner_yield"], calcined)
    if (giver := context.giver_of(order_id)) is not None:
        add_coproduct(context, giver, material, error)
    return material


def add_coproduct(context: CheckContext, giver: str, material: Material, error: int = 0) -> Material:
    """Mix the co-product of a calcined order into a material, and return that."""
    calcination = context.row("calcination", routing_id=context.schedule[giver]["routing_id"])
    warmed, added = _treated_material(context, giver, error), context.additions[giver]
    material.add(warmed.tonnes * calcination["coproduct_share"], warmed.grades)
    material.add(added["fines"], _assay(context, calcination["fines_id"], error))
    material.add(added["additive_in_coproduct"], _assay(context, calcination["additive_id"], error))
    return material


def compute_cost(context: CheckContext) -> float:
    """Recompute the objective: the costs of ores, of routings and of missed targets, and the prices of orders."""
    total = sum((_order_price(context, order) for order in context.input["orders"]), 0.0)
    for name, planned in context.schedule.items():
        price = context.row("routings", routing_id=planned["routing_id"])["cost_per_tonne"]
        total += price * sum(context.blends[name].values())
        for ore, tonnes in context.blends[name].items():
            total += tonnes * (context.row("ores", ore_id=ore)["cost_per_tonne"] or 0.0)
        material = delivered_material(context, name)
        for charter in context.rows("charters", product_id=planned["product_id"]):
            if charter["target"] is not None:
                component = context.row("components", component_id=charter["component_id"])
                deviation = abs(material.contents[charter["component_id"]] - charter["target"] * planned["quantity"])
                total += component["deviation_cost"] * deviation / _UNITS_PER_WHOLE[component["unit"]]
    return total


def _order_price(context: CheckContext, order: Row) -> float:
    """Return what an order's own prices charge for leaving it out, or for ending it late."""
    if (planned := context.schedule.get(order["order_id"])) is None:
        return 0.0 if context.needs_no_plan(order) else order["unserved_cost"] or 0.0
    late_days = (planned["end"] - (order["latest_end"] or planned["end"])).days
    return float(max(late_days, 0) * (order["late_cost_per_day"] or 0.0))


def quantities(context: CheckContext) -> Iterator[str]:
    """Every order gets its quantity, after yields and with its co-product."""
    for name, planned in context.schedule.items():
        if is_different(tonnes := delivered_material(context, name).tonnes, planned["quantity"]):
            yield f"Order {name} gets {tonnes:,.2f} t instead of {planned['quantity']:,.2f} t."


def calcination_limits(context: CheckContext) -> Iterator[str]:
    """Additive and fines stay within their ratios, and go to a co-product only if an order receives it."""
    for name, added in context.additions.items():
        calcination = context.row("calcination", routing_id=context.schedule[name]["routing_id"])
        ore = sum(context.blends[name].values())
        warming_feed = ore + added["additive_in_feed"]
        bases = {
            "additive_in_feed": ore,
            "fines": warming_feed,
            "additive_in_coproduct": added["fines"] + calcination["coproduct_share"] * warming_feed,
        }
        for column, basis in bases.items():
            ratio = calcination[f"max_{column}"]
            if ratio is not None and is_above(added[column], ratio * basis):
                yield f"Order {name} has {added[column]:,.2f} t of {column}; the limit is {ratio * basis:,.2f} t."
        is_received = context.row("orders", coproduct_of=name).get("order_id") in context.schedule
        if not is_received and added["fines"] + added["additive_in_coproduct"]:
            yield f"Order {name} adds to a co-product that no order receives."


def minimum_doses(context: CheckContext) -> Iterator[str]:
    """An ore that is used makes up at least its minimum lot and share."""
    for name, blend in context.blends.items():
        for ore_id, tonnes in blend.items():
            ore = context.row("ores", ore_id=ore_id)
            least = max(ore["min_lot"] or 0, (ore["min_share"] or 0) * sum(blend.values()))
            if is_above(tonnes, 0) and is_below(tonnes, least):
                yield f"Order {name} takes {tonnes:,.2f} t of {ore_id}; the least is {least:,.2f} t."


def largest_shares(context: CheckContext) -> Iterator[str]:
    """No ore makes up more of a blend than its largest share."""
    for name, blend in context.blends.items():
        for ore_id, tonnes in blend.items():
            share, whole = context.row("ores", ore_id=ore_id)["max_share"], sum(blend.values())
            if share is not None and is_above(tonnes, share * whole):
                yield f"Order {name} is {100 * tonnes / whole:.4g} % {ore_id}; the most is {100 * share:g} %."


def _treated_material(context: CheckContext, order_id: str, error: int) -> Material:
    """Return what leaves an order's treatment. For a calcined order, that is what leaves the warming step."""
    routing, material = context.schedule[order_id]["routing_id"], Material()
    for ore, tonnes in context.blends[order_id].items():
        grades = {}
        for component, grade in _assay(context, ore, error).items():
            for_ore = context.row("ore_distortions", ore_id=ore, routing_id=routing, component_id=component)
            row = for_ore or context.row("distortions", routing_id=routing, component_id=component)
            grades[component] = grade * row.get("factor", 1)
        material.add(tonnes * context.mass_yield(ore, routing), grades)
    if calcination := context.row("calcination", routing_id=routing):
        additive = _apply_calcination_factors(
            context, _assay(context, calcination["additive_id"], error), routing, "additive_factor"
        )
        material.add(context.additions[order_id]["additive_in_feed"] * calcination["additive_yield"], additive)
    return material


def _assay(context: CheckContext, material_id: str, error: int) -> dict[str, float]:
    """Return the grades of an ore, an additive or fines, by component, each off by `error` times its margin."""
    rows = context.rows("assays", ore_id=material_id)
    return {row["component_id"]: max(row["value"] + error * (row["margin"] or 0.0), 0.0) for row in rows}


def _apply_calcination_factors(
    context: CheckContext, grades: dict[str, float], routing: str, factor: str
) -> dict[str, float]:
    """Multiply each grade by its factor in this column of `calcination_distortions`, or by 1 if it has none."""
    return {
        component: grade
        * context.row("calcination_distortions", routing_id=routing, component_id=component).get(factor, 1)
        for component, grade in grades.items()
    }
