"""Does each order get its tonnes and its quality, and at what cost?"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from phosplan.models.blending.check.context import Books, differs, exceeds, falls_short

_PARTS = {"percent": 100, "ppm": 1_000_000}


@dataclass
class Heap:
    tonnes: float = 0.0
    contents: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # grade × tonnes

    def add(self, tonnes: float, grades: dict[str, float]) -> None:
        self.tonnes += tonnes
        for component, grade in grades.items():
            self.contents[component] += tonnes * grade

    @property
    def grades(self) -> dict[str, float]:
        return {component: content / (self.tonnes or 1) for component, content in self.contents.items()}


def delivered(books: Books, name: str) -> Heap:
    routing = books.schedule[name]["routing_id"]
    heap = _treated(books, name)
    if kiln := books.row("calcination", routing_id=routing):
        warmed, heap = heap, Heap()
        calcined = _distorted(books, warmed.grades, routing, "calciner_factor")
        heap.add(warmed.tonnes * (1 - kiln["coproduct_share"]) * kiln["calciner_yield"], calcined)
    if (giver := books.row("orders", order_id=name)["coproduct_of"]) is not None:
        kiln = books.row("calcination", routing_id=books.schedule[giver]["routing_id"])
        warmed, added = _treated(books, giver), books.additions[giver]
        heap.add(warmed.tonnes * kiln["coproduct_share"], warmed.grades)
        heap.add(added["fines"], _assay(books, kiln["fines_id"]))
        heap.add(added["additive_in_coproduct"], _assay(books, kiln["additive_id"]))
    return heap


def cost(books: Books) -> float:
    total = 0.0
    for name, job in books.schedule.items():
        price = books.row("routings", routing_id=job["routing_id"])["cost_per_tonne"]
        total += price * sum(books.blends[name].values())
        heap = delivered(books, name)
        for charter in books.rows("charters", product_id=job["product_id"]):
            if charter["target"] is not None:
                component = books.row("components", component_id=charter["component_id"])
                off = abs(heap.contents[charter["component_id"]] - charter["target"] * job["quantity"])
                total += component["deviation_cost"] * off / _PARTS[component["unit"]]
    return total


def quantities(books: Books) -> Iterator[str]:
    """Every order gets its quantity, after yields and with its co-product."""
    for name, job in books.schedule.items():
        if differs(tonnes := delivered(books, name).tonnes, job["quantity"]):
            yield f"Order {name} gets {tonnes:,.2f} t instead of {job['quantity']:,.2f} t."


def charters(books: Books) -> Iterator[str]:
    """All that is delivered lies within the product's charter."""
    for name, job in books.schedule.items():
        heap = delivered(books, name)
        for charter in books.rows("charters", product_id=job["product_id"]):
            content = heap.contents[charter["component_id"]]
            for side, broken in (("min", falls_short), ("max", exceeds)):
                if charter[side] is not None and broken(content, charter[side] * heap.tonnes):
                    grade = content / heap.tonnes
                    yield f"Order {name} has {grade:.5g} {charter['component_id']}; the {side} is {charter[side]:g}."


def calcination_limits(books: Books) -> Iterator[str]:
    """Additive and fines stay within their ratios, and go to a co-product only if an order receives it."""
    for name, added in books.additions.items():
        kiln = books.row("calcination", routing_id=books.schedule[name]["routing_id"])
        ore = sum(books.blends[name].values())
        warming_feed = ore + added["additive_in_feed"]
        bases = {
            "additive_in_feed": ore,
            "fines": warming_feed,
            "additive_in_coproduct": added["fines"] + kiln["coproduct_share"] * warming_feed,
        }
        for column, basis in bases.items():
            ratio = kiln[f"max_{column}"]
            if ratio is not None and exceeds(added[column], ratio * basis):
                yield f"Order {name} has {added[column]:,.2f} t of {column}; the limit is {ratio * basis:,.2f} t."
        if not books.rows("orders", coproduct_of=name) and added["fines"] + added["additive_in_coproduct"]:
            yield f"Order {name} adds to a co-product that no order receives."


def minimum_doses(books: Books) -> Iterator[str]:
    """An ore that is used makes up at least its minimum lot and share."""
    for name, blend in books.blends.items():
        for ore_id, tonnes in blend.items():
            ore = books.row("ores", ore_id=ore_id)
            least = max(ore["min_lot"] or 0, (ore["min_share"] or 0) * sum(blend.values()))
            if exceeds(tonnes, 0) and falls_short(tonnes, least):
                yield f"Order {name} takes {tonnes:,.2f} t of {ore_id}; the least is {least:,.2f} t."


def _treated(books: Books, name: str) -> Heap:
    """What leaves the treatment; for a calcined order, what leaves the warming step."""
    routing, heap = books.schedule[name]["routing_id"], Heap()
    for ore, tonnes in books.blends[name].items():
        grades = {}
        for component, grade in _assay(books, ore).items():
            own = books.row("ore_distortions", ore_id=ore, routing_id=routing, component_id=component)
            row = own or books.row("distortions", routing_id=routing, component_id=component)
            grades[component] = grade * row.get("factor", 1)
        heap.add(tonnes * books.mass_yield(ore, routing), grades)
    if kiln := books.row("calcination", routing_id=routing):
        additive = _distorted(books, _assay(books, kiln["additive_id"]), routing, "additive_factor")
        heap.add(books.additions[name]["additive_in_feed"] * kiln["additive_yield"], additive)
    return heap


def _assay(books: Books, material: str) -> dict[str, float]:
    return {row["component_id"]: row["value"] for row in books.rows("assays", ore_id=material)}


def _distorted(books: Books, grades: dict[str, float], routing: str, factor: str) -> dict[str, float]:
    return {
        component: grade
        * books.row("calcination_distortions", routing_id=routing, component_id=component).get(factor, 1)
        for component, grade in grades.items()
    }
