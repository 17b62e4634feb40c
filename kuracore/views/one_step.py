"""One step of one oscillator: on the whole sphere, and magnified."""

from dataclasses import replace

from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.shapes import Picture
from kuracore.drawing.step import close_up, whole_sphere
from kuracore.views.view import Need, View

STEP_PICTURES = {"step-axes": whole_sphere, "step": close_up}  # by panel


class OneStep(View):
    label = "One step"
    needs = Need.STEP

    def panels(self) -> dict[str, str]:
        return {"step-axes": "One step: the axes", "step": "One step, magnified"}

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Picture]:
        assert data.inspection
        picture = STEP_PICTURES[panel](data.inspection, data.experiment.view, options.colours)
        return [picture if options.live else replace(picture, title="")]  # a figure has a caption
