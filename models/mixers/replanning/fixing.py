"""Pins the loads of trucks, and finds the trucks of an earlier plan that cannot stay where they are."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import polars as pl

from phosplan.models.core.contract.fixing import WorkFixer
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.mixers import parameters
from phosplan.models.mixers.derive import derive_unscreened
from phosplan.models.mixers.pins import with_pins
from phosplan.models.mixers.problem import Job, Problem

col = pl.col


class MixersFixer(WorkFixer):
    """Fixes trucks by rows of `pinned_loads`."""

    # A new truck would wait until the day's end if all the others kept their turns.
    limits_moves = False

    def find_invalid_work(self, case: Case, earlier: PlannedCase) -> set[str]:
        """Return the trucks that cannot be pinned where the earlier plan has them."""
        trucks = set(earlier.plan["schedule"]["truck_id"])
        return trucks - set(self.pin_work(case, earlier.plan, trucks).tables["pinned_loads"]["truck_id"])

    def pin_work(self, case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
        """Pin all the loads of these trucks, and their bays. One that cannot stay, as on a stopped mixer, is left out.

        A schedule may have the column `in_bay`, for trucks that stand in their bay when the horizon starts.
        """
        pins = case.tables["pinned_loads"]
        loads = plan["schedule"].filter(col("truck_id").is_in(list(work_ids))).join(pins, on="truck_id", how="anti")
        if loads.is_empty():
            return case
        problem = derive_unscreened(case)
        wanted = with_rows(pins.clear(), _fit_loads(problem, loads.sort("start", "mixer_id")))
        all_pins = parameters.pinned_loads(with_tables(case, pinned_loads=pl.concat([pins, wanted])))
        faults = with_pins(problem, all_pins).pin_faults
        added = wanted.filter(~col("truck_id").is_in(list(faults)))
        return with_tables(case, pinned_loads=pl.concat([pins, added])) if added.height else case


def _fit_loads(problem: Problem, loads: pl.DataFrame) -> Iterator[Row]:
    """Yield a pin for each load. A truck that is behind its plan gets the time that it lacks, and later pins follow."""
    mixers = {mixer.name: mixer.index for mixer in problem.mixers}
    free = {mixer.index: (0, mixer.product) for mixer in problem.mixers}  # from when, and with which product
    made = defaultdict[Job, float](float)
    departures = defaultdict[int | None, dict[int, int]](dict)  # so far, by bay and truck
    is_last = pl.struct("truck_id", "product_id").is_last_distinct()
    for load in loads.with_columns(is_last=is_last).iter_rows(named=True):
        job, mixer = problem.jobs_by_name.get((load["truck_id"], load["product_id"])), mixers.get(load["mixer_id"])
        if job is None or mixer is None or not problem.outputs[mixer, job.product]:
            continue
        start, end = (max((load[name] - problem.start) // problem.period, 0) for name in ("start", "end"))
        needed = problem.periods_needed(mixer, job, job.min_quantity - made[job])
        if not (periods := needed if load["is_last"] else min(end - start, needed)):
            continue
        time, product = free[mixer]
        cleaned = time + int(problem.cleaning_periods[mixer, product, job.product])
        # The mixers may have other positions by now.
        bay = load["bay_position"] if load["bay_position"] in problem.mixers[mixer].bay_positions else None
        others = sorted(end for truck, end in departures[bay].items() if truck != job.truck)
        limit = problem.trucks_per_bay
        room = others[-limit] if limit and bay is not None and len(others) >= limit else 0
        start = max(start, cleaned, problem.trucks[job.truck].release, room)
        departures[bay][job.truck] = max(departures[bay].get(job.truck, 0), start + periods)
        free[mixer] = start + periods, job.product
        made[job] += periods * problem.outputs[mixer, job.product]
        times = {"start": problem.to_datetime(start), "end": problem.to_datetime(start + periods)}
        stay = {"bay_position": bay, "in_bay": load.get("in_bay")}
        yield {name: load[name] for name in ("mixer_id", "truck_id", "product_id")} | times | stay
