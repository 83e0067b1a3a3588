"""Rolls each planner for four weeks against a synthetic plant that runs short, early, late or not at all."""

from collections import Counter
from datetime import timedelta
from random import Random

import pytest

import phosplan
from phosplan.tasks import publish
from phosplan.tasks.stored_runs import StoredRun
from tests.support import mine, network, plant, yard
from tests.support.cases import START, listed

WEEK = timedelta(weeks=1)


def text(moment):
    return f"{moment:%Y-%m-%d %H:%M}"


class Plant:
    """Keeps the true state, exports it each Monday, and carries out each plan in its own way.

    Its `style` says how the export shows what is made: by "confirmations", by "open quantities", or by "both".
    """

    planner = ""
    unit = 10

    def __init__(self, seed, style):
        self.random, self.style, self.now = Random(seed), style, START
        self.ordered, self.made, self.cancelled, self.taken = {}, Counter(), set(), {}
        self.confirmations = []

    def open_quantities(self):
        left = {name: quantity - self.made[name] for name, quantity in self.ordered.items()}
        return {name: quantity for name, quantity in left.items() if quantity and name not in self.cancelled}

    def take_orders(self):
        for _ in range(2):
            name = f"o{len(self.ordered)}"
            self.ordered[name], self.taken[name] = self.unit * self.random.randint(4, 12), self.now
        if self.random.random() < 0.3:
            self.cancelled.add(self.random.choice(sorted(self.open_quantities())))

    def confirm(self, name, quantity):
        self.made[name] += quantity
        self.confirmations.append((name, quantity, text(self.now + WEEK - timedelta(hours=1))))

    def export(self):
        if self.style == "open quantities":
            return self.frames([(name, quantity, None) for name, quantity in self.open_quantities().items()], {})
        rows = [
            (
                name,
                quantity - self.made[name] * (self.style == "both"),
                "Cancelled" if name in self.cancelled else "REL",
            )
            for name, quantity in self.ordered.items()
            if self.style == "confirmations" or quantity > self.made[name]
        ]
        return self.frames(rows, {"confirmations": listed("order_id,quantity,time", self.confirmations)})

    def horizon(self):
        return {"horizon_start": text(self.now), "horizon_end": text(self.now + 3 * WEEK)}

    def planned_quantities(self, run):
        return dict(run.plan["schedule"]["order_id", "quantity"].rows())

    def carry_out(self, run):
        """Work on what is planned, whether for this week or a later one: in full, in part, or not yet."""
        for name, quantity in sorted(self.planned_quantities(run).items()):
            share = self.random.choice([1, 1, 0.6, 0])
            if done := self.unit * round(share * quantity / self.unit):
                self.confirm(name, done)


class Lines(Plant):
    """Some Mondays find a lot running, whose order the ERP still lists as open."""

    planner, unit = "lines", 120

    def __init__(self, seed, style):
        super().__init__(seed, style)
        self.running = None

    def frames(self, rows, tables):
        orders = [(name, "B", quantity, None, None, status) for name, quantity, status in rows]
        if self.running:
            name, quantity = self.running
            end = text(self.now + timedelta(hours=quantity / 10))
            tables = tables | {"in_progress": f"order_id,line_id,product_id,end | {name},L1,B,{end}"}
        return plant.frames(
            self.horizon() | {"period_minutes": 720, "target_gap": 1, "horizon_end": text(self.now + 6 * WEEK)},
            orders=listed(f"{plant.ORDERS},status", orders),
            inventory=f"item_id,quantity,capacity | B,{self.made.total()},",
            **tables,
        )

    def planned_quantities(self, run):
        planned = Counter(super().planned_quantities(run))
        if self.running and self.running[0] not in self.cancelled:
            planned[self.running[0]] += self.running[1]
        return dict(planned)

    def carry_out(self, run):
        super().carry_out(run)
        unfinished = sorted(self.open_quantities().items())
        self.running = self.random.choice(unfinished) if unfinished and self.random.random() < 0.7 else None


class Blending(Plant):
    planner = "blending"

    def frames(self, rows, tables):
        days = f"horizon_start,{self.now.date()} | horizon_end,{(self.now + 2 * WEEK).date()}"
        orders = [(name, "P", quantity, None, None, status) for name, quantity, status in rows]
        return mine.frames(
            settings=f"name,value | {days} | target_gap,1",
            orders=listed("order_id,product_id,quantity,earliest_end,latest_end,status", orders),
            inventory=f"{mine.INVENTORY} | rich,0,{2000 - self.made.total()} | poor,0,0",
            **tables,
        )


class Mixers(Plant):
    planner, unit = "mixers", 600

    def frames(self, rows, tables):
        orders = [(name, "P", quantity, text(self.taken[name]), status) for name, quantity, status in rows]
        settings = self.horizon() | {"period_minutes": 60, "method": "first_come"}
        return yard.frames(settings, orders=listed(f"{yard.ORDERS},arrival,status", orders), **tables)

    def planned_quantities(self, run):
        loaded = Counter()
        for truck, quantity in run.plan["schedule"]["truck_id", "quantity"].rows():
            loaded[truck] += quantity
        return dict(loaded)


class Campaigns(Plant):
    """Campaigns run at other times than planned and under the ERP's numbers, and orders leave from the stock."""

    planner = "campaigns"
    CYCLE = timedelta(hours=6)

    def __init__(self, seed, style):
        super().__init__(seed, style)
        self.produced, self.running, self.to_come = 0, [], 0

    def frames(self, rows, tables):
        orders = [(name, "X", quantity, text(self.taken[name] + 1.2 * WEEK), status) for name, quantity, status in rows]
        return network.frames(
            self.horizon(),
            recipes=f"{network.RECIPES} | make,RAW,input,1 | make,X,output,1",
            routings=f"{network.ROUTINGS} | R,make,10,1,6,0,1,1,1",
            routing_facilities=f"{network.STEPS} | R,1,F1",
            orders=listed(f"{network.ORDERS},status", orders),
            inventory=f"item_id,quantity | RAW,{5000 - self.produced} | X,{self.stock}",
            fixed_campaigns=listed(network.FIXED, self.running),
            **tables,
        )

    @property
    def stock(self):
        return self.produced - self.made.total()

    def planned_quantities(self, run):
        """Also assert that the campaigns make just what the stock and the running one leave to be made."""
        new = run.plan["schedule"].join(run.case.tables["fixed_campaigns"], on="campaign_id", how="anti")
        assert new["quantity"].sum() == max(sum(self.open_quantities().values()) - self.stock - self.to_come, 0)
        return dict(run.plan["deliveries"].drop_nulls("time")["order_id", "quantity"].rows())

    def carry_out(self, run):
        self.produced += self.to_come
        self.running, self.to_come = [], 0
        for batches in run.plan["schedule"].filter(~run.plan["schedule"]["campaign_id"].str.starts_with("PO"))[
            "batches"
        ]:
            fate = self.random.choice(["whole", "short", "running", "never"])
            done = {"whole": batches, "never": 0}.get(fate, batches // 2)
            self.produced += 10 * done
            if fate == "running" and not self.running:
                start = self.now + WEEK - (done + 0.5) * self.CYCLE
                self.running, self.to_come = [(f"PO{self.now:%d}", "R", text(start), batches)], 10 * (batches - done)
        for name, quantity in sorted(self.open_quantities().items()):
            if leaving := min(self.stock, self.random.choice([quantity, 10, 0])):
                self.confirm(name, leaving)


@pytest.mark.parametrize(
    ("kind", "style"), [(Lines, "confirmations"), (Blending, "open quantities"), (Mixers, "both"), (Campaigns, "both")]
)
def test_every_tonne_is_made_once_or_is_listed_as_open(kind, style, tmp_path, monkeypatch, seed=3):
    monkeypatch.setattr(publish, "_render", lambda *_: None)  # drawing takes most of the time of so small a run
    site = kind(seed, style)
    for week in range(5):
        site.take_orders()
        result = phosplan.roll(
            site.planner, site.export(), out=tmp_path, date=site.now.date(), solver="highs", time_limit=10
        )
        assert result.tables, result.message
        run, rows = StoredRun(result.folder), result.tables["order_actuals"].to_dicts()

        assert site.planned_quantities(run) == pytest.approx(site.open_quantities()), week
        listed_as_open = {row["order_id"]: left for row in rows if (left := row["open"] + row["in_progress"])}
        assert listed_as_open == pytest.approx(site.open_quantities())
        assert all(row["note"] for row in rows if row["state"] != "open")
        assert all(row["actual"] in (None, site.made[row["order_id"]]) and not row["assumed"] for row in rows)

        site.carry_out(run)
        site.now += WEEK
        assert all(site.made[name] <= quantity for name, quantity in site.ordered.items())
