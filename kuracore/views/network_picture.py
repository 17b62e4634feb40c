"""The network, with its nodes coloured."""

from dataclasses import replace

from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.network_thumbnail import network_thumbnail
from kuracore.drawing.scene import Scene
from kuracore.experiment.schema import Experiment
from kuracore.networks.network_kinds import AllToAll
from kuracore.views.view import View


class NetworkPicture(View):
    label = "Network"

    def obstacle(self, experiment: Experiment) -> str:
        all_to_all = isinstance(experiment.network, AllToAll)
        return "The oscillators are coupled all to all, with no network." if all_to_all else ""

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Scene]:
        picture = network_thumbnail(data.experiment.population, options.colours)
        return [Scene([replace(picture, title=name) for name in options.names.values()])]
