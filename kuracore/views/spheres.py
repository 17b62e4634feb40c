"""The oscillators on their spheres."""

from kuracore.drawing.densities import shows_density
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.scene import Scene
from kuracore.experiment.schema import Experiment
from kuracore.views.view import View


class Spheres(View):
    label = "Spheres"

    def panel_counts_all(self, panel: str, experiment: Experiment) -> bool:
        return shows_density(experiment)

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Scene]:
        lanes = tuple(
            lane.replace(hidden=n not in options.styles)
            for n, lane in enumerate(data.experiment.integrator)
        )
        experiment = data.experiment.model_copy(update={"integrator": lanes})
        return [data.scenes.scene(data.frame, experiment, options.colours)]
