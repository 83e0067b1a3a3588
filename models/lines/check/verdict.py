"""Applies the check's rules to a lines plan, in a fixed order, and recomputes its objective."""

import polars as pl

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.checking import Rule, Verdict, apply_rules
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.check import assignments, figures, pins, port_figures, ship_pins, ships, stocks, timing
from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.liberties import unserved_costs
from phosplan.models.lines.check.port import replay_port
from phosplan.models.lines.check.replay import replay_schedule
from phosplan.models.lines.check.stock_balance import replay_stocks
from phosplan.models.lines.result_tables import LOADINGS

# The schedule cannot be replayed unless these hold, so the other rules wait for them.
_FOUNDATIONS: tuple[Rule[CheckContext], ...] = (
    assignments.complete_rows,
    assignments.eligibility,
    timing.grid,
    ships.loading_rows,
)
_SCHEDULE_RULES: tuple[Rule[CheckContext], ...] = (
    assignments.quantities,
    assignments.splits,
    assignments.lot_numbers,
    pins.pins,
    timing.durations,
    timing.windows,
    timing.work_in_progress,
    timing.one_at_a_time,
    timing.allowed_changeovers,
    timing.setups,
    ships.full_cargoes,
    ships.loading_times,
    ships.one_ship_at_a_time,
    ship_pins.ship_pins,
    stocks.cargo_in_stock,
)
_STOCK_RULES: tuple[Rule[CheckContext], ...] = (stocks.materials, stocks.capacities, stocks.storage_areas)
_FIGURE_RULES: tuple[Rule[CheckContext], ...] = (
    figures.schedule_figures,
    figures.published_costs,
    figures.published_utilisation,
    figures.published_curves,
    figures.published_alerts,
    port_figures.published_port_calls,
)


def check(case: Case, plan: Frames) -> Verdict:
    """Check a plan against every rule, and its published figures against a replay. Recompute its objective."""
    return apply_rules(
        CheckContext(case, plan), _FOUNDATIONS, _feasibility_rules(case) + _FIGURE_RULES, _recompute_objective
    )


def check_schedule(case: Case, schedule: pl.DataFrame) -> Verdict:
    """Check a schedule that was made elsewhere. It needs no computed figure, no mode_id and no other table."""
    if "mode_id" not in schedule.columns:
        schedule = schedule.with_columns(mode_id=pl.lit(None, pl.String))
    context = CheckContext(case, {"schedule": schedule, "loadings": LOADINGS.frame([])})
    return apply_rules(context, _FOUNDATIONS, _feasibility_rules(case), _recompute_objective)


def _feasibility_rules(case: Case) -> tuple[Rule[CheckContext], ...]:
    return _SCHEDULE_RULES + _STOCK_RULES if case.settings["stocks"] == "enforce" else _SCHEDULE_RULES


def _recompute_objective(context: CheckContext) -> float:
    match context.settings["objective"]:
        case "makespan":
            start = context.clock.start
            return float(max((row["end"] for row in context.schedule), default=start) - start) / MICROSECONDS_PER_HOUR
        case "peak":
            used = replay_stocks(context).consumption
            material = context.settings["critical_material"] or next(iter(used), None)
            return float(used[material].max(initial=0)) if material in used else 0.0
        case _:
            made = sum((sum(lot.costs.values()) for lot in replay_schedule(context).lots), 0.0)
            return made + sum(unserved_costs(context).values()) + sum(ship.demurrage for ship in replay_port(context))
