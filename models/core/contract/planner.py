"""The `Planner` class, which is all that the pipeline, the flows and the board know of a planner."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from phosplan.models.core.checking import Verdict
from phosplan.models.core.contract.display import DraftDisplay
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.editor import DraftEditor
from phosplan.models.core.contract.fixing import WorkFixer
from phosplan.models.core.contract.floor import FloorGuide
from phosplan.models.core.contract.inputs import InputEditor
from phosplan.models.core.contract.partition import PlantPartition, SinglePlant
from phosplan.models.core.contract.promising import OrderPromiser
from phosplan.models.core.contract.relaxations import Explainer
from phosplan.models.core.contract.replanner import Replanner
from phosplan.models.core.contract.rollover import Rollover
from phosplan.models.core.contract.service import ServiceReporter
from phosplan.models.core.contract.trade_off import TradeOffChooser
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.core.tables import SETTINGS_TABLE, Case, Column, Frames, Table
from phosplan.models.core.views import PlanView


@dataclass(frozen=True)
class Labels:
    """The words that the board uses for a planner's work."""

    place: str  # what a work item is assigned to, such as "Line"
    quantity: str = "Quantity"  # what its size is counted in, such as "Batches"
    delay: str = "lateness"  # what `DraftPlan.late_hours` measures, such as "waiting"


class Planner(ABC):
    """One kind of planning problem: its tables, the four steps that plan it, and its parts for replanning."""

    # The name in commands, routes and folders. It is also the name of the planner's folder in models/.
    name: str
    # One sentence that says what it decides. The Prefect UI and the board show it.
    purpose: str
    # The words that the board uses for its work.
    labels: Labels
    # The settings that a case may give.
    settings: tuple[Column, ...]
    # The tables of a case.
    inputs: tuple[Table, ...]
    # The tables of a plan, with `schedule` first.
    results: tuple[Table, ...]
    # The names of the key figures of which less is better. The board marks the best among scenarios.
    figures_to_minimise: tuple[str, ...] = ()
    # The folders of sql/ whose validation rules apply, besides the one that has the planner's name.
    shared_sql_folders: tuple[str, ...] = ()
    # The names of two key figures that a comparison of scenarios plots against each other, as x and y.
    scatter_figures: tuple[str, str] | None = None
    # The key figures that the board's home page shows beside cost and service, each as its name and a label.
    headline_figures: tuple[tuple[str, str], ...] = ()

    # The parts. The package's docstring says what each gives, and each class explains its members.
    service: ServiceReporter
    replanner: Replanner
    rollover: Rollover
    explainer: Explainer
    draft_type: type[DraftPlan]
    editor: DraftEditor[Any]
    display: DraftDisplay[Any] = DraftDisplay()
    input_editor: InputEditor[Any] = InputEditor()
    plants: PlantPartition[Any] = SinglePlant()
    floor: FloorGuide = FloorGuide()
    fixer: WorkFixer | None = None
    promiser_type: type[OrderPromiser] | None = None
    trade_off: TradeOffChooser | None = None

    @staticmethod
    @abstractmethod
    def derive(case: Case) -> Any:
        """Turn a valid case into the problem that `solve` takes. Only the planner itself looks inside it."""

    @staticmethod
    @abstractmethod
    def solve(problem: Any, options: SolveOptions) -> Solution:
        """Find the best plan that the time limit allows, or say why there is none."""

    @staticmethod
    @abstractmethod
    def check(case: Case, plan: Frames) -> Verdict:
        """Replay a plan from the input tables, and recompute its objective. It shares no code with `solve`."""

    @staticmethod
    @abstractmethod
    def view(case: Case, plan: Frames) -> PlanView:
        """Describe the key figures, charts and alerts that the report shows of a plan."""

    @staticmethod
    def analyse(case: Case, plan: Frames) -> Frames:
        """Return those result tables that take solves of their own. It is called once a run has solved its case."""
        return {}

    @property
    def tables(self) -> dict[str, Table]:
        """The declarations of the input tables, by name."""
        return {table.name: table for table in self.inputs}

    @property
    def settings_table(self) -> Table:
        """The settings, declared as the columns of a table that has one row."""
        return Table(SETTINGS_TABLE.name, SETTINGS_TABLE.description, self.settings)
