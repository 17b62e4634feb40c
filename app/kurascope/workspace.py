"""What all parts of the window share, so that they need not know each other."""

from dataclasses import dataclass, field
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, Signal

from kuracore.experiment.lanes import MAX_LANES, USUAL_STEP, Integrator, shown_lanes
from kuracore.experiment.resolution import USUAL_SPEED, usual_speed, usual_step
from kuracore.plots.style import LaneStyle, line_styles
from kurascope.document import Document
from kurascope.player import Player
from kurascope.theme import Theme


class OwnCode(QObject):
    """What the parts tell each other about Python lanes. A lane is given by its position."""

    template_wanted = Signal(str)  # as a new lane
    file_wanted = Signal(Path)  # likewise
    choice_of_file_wanted = Signal()
    lane_added = Signal(int)
    edit_wanted = Signal(int)
    review_wanted = Signal(int)
    permission_changed = Signal()
    unsaved_recovered = Signal(object, str)
    lane_in_editor_changed = Signal()

    lane_in_editor: int | None = None  # None too while the editor is closed
    unsaved: tuple[int | None, str] | None = None  # the editor's lane and text, for the autosave


class Keeping(QObject):
    """What the list of kept runs asks for. A run is given by its position."""

    return_wanted = Signal(int)
    seeds_wanted = Signal(int)
    measuring_wanted = Signal()  # of what the tab on screen plots, for the runs that lack it


class TabRequests(QObject):
    """What the tabs and panels ask of the rest of the window."""

    term_wanted = Signal(QPoint)  # where the menu of terms opens
    table_wanted = Signal(str)  # of the study of this name
    numbers_wanted = Signal()  # of the plots on screen
    trajectory_wanted = Signal()
    run_opened = Signal()  # by a click on a sweep's point


@dataclass(frozen=True)
class Workspace:
    document: Document
    player: Player
    theme: Theme
    own_code: OwnCode = field(default_factory=OwnCode)
    keeping: Keeping = field(default_factory=Keeping)
    requests: TabRequests = field(default_factory=TabRequests)

    def visible_styles(self) -> dict[int, LaneStyle]:
        lanes = self.document.experiment.integrator
        return line_styles(lanes, shown_lanes(lanes), self.theme.colours)

    def can_add_reference(self) -> bool:
        experiment = self.document.experiment
        return experiment.reference is None and len(experiment.integrator) < MAX_LANES

    @property
    def speed(self) -> float:
        """The simulated time per second: the user's choice, or what suits the moment on screen."""
        rates = self.player.rates
        return self.document.experiment.view.speed or (usual_speed(rates) if rates else USUAL_SPEED)

    @property
    def usual_step(self) -> float:
        """A fixed step that suits the moment on screen."""
        rates = self.player.rates
        return usual_step(rates) if rates else USUAL_STEP

    def add_reference(self) -> None:
        self.player.add_lane(Integrator.from_dict({"reference": True}), "Add reference")
