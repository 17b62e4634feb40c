"""What every part of the window may know. Parts never know each other."""

from dataclasses import dataclass

from kuracore.drawing.style import LaneStyle, lane_styles
from kuracore.experiment.lanes import MAX_LANES, Integrator, shown_lanes
from kurascope.document import Document
from kurascope.player import Player
from kurascope.theme import Theme


@dataclass(frozen=True)
class Workspace:
    document: Document
    player: Player
    theme: Theme

    def visible_styles(self) -> dict[int, LaneStyle]:
        lanes = self.document.experiment.integrator
        styles = lane_styles(lanes, self.theme.colours)
        return {n: styles[n] for n in shown_lanes(lanes)}

    def can_add_reference(self) -> bool:
        experiment = self.document.experiment
        return experiment.reference is None and len(experiment.integrator) < MAX_LANES

    def add_reference(self) -> None:
        self.player.add_lane(Integrator.from_dict({"reference": True}), "Add reference")
