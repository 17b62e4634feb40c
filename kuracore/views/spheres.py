"""The oscillators on their spheres."""

from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.scene import Scene
from kuracore.views.view import View


class Spheres(View):
    label = "Spheres"

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Scene]:
        lanes = tuple(
            lane.replace(hidden=n not in options.styles)
            for n, lane in enumerate(data.experiment.integrator)
        )
        experiment = data.experiment.model_copy(update={"integrator": lanes})
        return [data.scenes.scene(data.frame, experiment, options.colours)]
