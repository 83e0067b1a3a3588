"""Publishes plans of the small plant whose work is pinned, and releases them at a fixed time."""

import phosplan
from phosplan.tasks.releasing.release import ReleaseRequest, release_plan
from tests.support import plant
from tests.support.cases import hour


def publish(out, orders, first_hour=0):
    """Publish a plan of orders like "a,40,h0", which is 40 t on L1 from hour 0 to 4, and return the run's id."""
    rows = (each.split(",") for each in orders.split(" | "))
    listed = " | ".join(f"{name},A,{tonnes},,,L1,{start}" for name, tonnes, start in rows)
    settings = {"horizon_start": f"h{first_hour}", "horizon_end": f"h{first_hour + 72}"}
    case = plant.frames(settings=settings, orders=f"{plant.ORDERS},line_id,pinned_start | {listed}")
    result = phosplan.plan("lines", case, out=out, solver="highs", time_limit=10)
    assert result.tables, result.message
    return result.run_id


def release(out, run, folder, mapping, now=-1, **options):
    """Save a mapping in the folder, and release a run by it at this hour."""
    (folder / "outbound.toml").write_text(mapping, encoding="utf-8")
    request = ReleaseRequest(out, run, folder / "outbound.toml", now=hour(now), **options)
    return release_plan(request, {"erp-password": "wrong"}.__getitem__)
