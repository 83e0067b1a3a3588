"""Solves what is not pinned in a draft again, and gives the result as one more step."""

from collections.abc import Collection

from phosplan.models.replanning.edits import with_settings
from phosplan.models.replanning.hooks import Moment, Planned
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.sketch import Refused, Sketch
from phosplan.models.replanning.steady import Steady
from phosplan.models.replanning.trials import Trials
from phosplan.models.solving import SolveOptions
from phosplan.tasks.replanning.drafts import Step, has_begun


def reoptimise(sketch: Sketch, plants: Collection[str], now: Moment, options: SolveOptions) -> Step:
    """It is never worse than the draft, if that is valid."""
    planner, case = sketch.planner, with_settings(sketch.confined(plants, now), move_cost=0.0)
    current = Planned(sketch.case, sketch.tables)
    begun = [name for name, each in planner.replanner.work(current).items() if each.start < as_instant(case, now)]
    solution = Steady(Trials(planner, options), case, current, begun).solve()
    if not solution.tables:
        raise Refused(f"No plan keeps the pins, what has begun and the other plants' work. {solution.reason}")
    after = sketch.taking(solution.tables)
    edits, effect = sketch.edits_to(after), sketch.effect_of(after)
    if after.violations:
        raise Refused(f"What has begun, or is pinned, has to be mended by hand. {after.violations[0].message}")
    if has_begun(edits, now):
        raise Refused("The plan that was found changes work that has begun.")
    return Step("Re-optimised", edits, False, effect.cost, effect.late_hours)
