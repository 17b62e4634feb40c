"""The network, with its nodes coloured."""

from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.network_layout import network_layout
from kuracore.drawing.network_scene import NetworkScenes
from kuracore.drawing.node_colouring import colour_nodes, has_network
from kuracore.drawing.scene import Scene
from kuracore.experiment.schema import Experiment
from kuracore.views.view import View


class NetworkPicture(View):
    label = "Network"

    def obstacle(self, experiment: Experiment) -> str:
        if not has_network(experiment):
            return "The oscillators are coupled all to all, with no network."
        if experiment.view.network.colour == "error" and experiment.reference is None:
            return "Colouring by error needs a reference lane."
        return ""

    def can_describe(self, panel: str, data: FigureData) -> bool:
        return data.frame.all_oscillators is not None and super().can_describe(panel, data)

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Scene]:
        experiment, population = data.experiment, data.experiment.population
        rotation = data.scenes.turning(data.frame, experiment).rotation
        colouring = colour_nodes(data.frame, experiment, list(options.styles), rotation)
        layout = network_layout(population, experiment.view.network.layout)
        return [NetworkScenes(population, layout).scene(colouring, options.colours)]
