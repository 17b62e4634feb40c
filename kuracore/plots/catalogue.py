"""The views of the registry, and their panels by name."""

from collections.abc import Iterable
from typing import Any

from kuracore.errors import InputError, suggest
from kuracore.experiment.schema import Experiment
from kuracore.model.values import text
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.network.layout import network_layout
from kuracore.plots.network.node_colouring import colour_nodes, has_network
from kuracore.plots.network.scene import NetworkScenes
from kuracore.plots.spheres.densities import shows_density
from kuracore.plots.spheres.scene import Scene
from kuracore.plots.view import ColumnsView, View
from kuracore.registries import TAB_NAMES, VIEW_MODULES, registered_class
from kuracore.simulation.observables.choosing import FOR_VIEWS
from kuracore.studies.study import study_named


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


def _load(name: str) -> View:
    if name not in VIEW_MODULES:
        return ColumnsView(name)
    view, where = registered_class("plots", VIEW_MODULES[name], View)(name), VIEW_MODULES[name]
    if not view.label or type(view).describe is View.describe:
        raise LookupError(f"the view in {where} needs a `label` and a method `describe`")
    if isinstance(view.observables, str) or not set(view.observables) <= set(FOR_VIEWS):
        raise LookupError(f"`observables` in {where} must be a tuple of: {', '.join(FOR_VIEWS)}")
    return view


def _check_names(views: list[View]) -> None:
    for view in views:
        for name in (view.name, *view.panels()):
            if name != name.strip().lower() or "," in name:
                raise LookupError(f"the name '{name}' must be in lower case, with no comma")
        for panel in view.panels():
            if sum(other.panel_named(panel) is not None for other in views) > 1:
                raise LookupError(f"two views have a panel '{panel}'")


TABS = {name: _load(name) for name in TAB_NAMES}
# The spheres and the network stand above the tabs.
VIEWS = [Spheres("spheres"), NetworkPicture("network"), *TABS.values()]
_check_names(VIEWS)


def panel_names() -> list[str]:
    """List the names of all panels. The plots of p are too many, and have a few examples."""
    return [panel for view in VIEWS for panel in view.panels()]


def spelled_panel(value: Any) -> str:
    """Return the usual spelling of a panel's name. Raises InputError if there is no such panel."""
    name = text(value).strip().lower()
    for view in VIEWS:
        if panel := view.panel_named(name):
            return panel
    raise InputError("", f"'{value}' is not a panel; {suggest(name, panel_names())}")


def view_of(panel: str) -> View:
    panel = spelled_panel(panel)
    return next(view for view in VIEWS if view.panel_named(panel))


def panel_label(panel: str) -> str:
    return view_of(panel).panel_label(panel)


def studies_of(panels: Iterable[str]) -> set[str]:
    """Name the studies that the panels draw, with "" for the run itself."""
    return {view_of(panel).panel_study(panel) for panel in panels}


def show_the_run(panels: Iterable[str]) -> bool:
    """Whether any of the panels draws the run itself, and not a study."""
    return "" in studies_of(panels)


def show_a_moment(panels: Iterable[str]) -> bool:
    """Whether any of the panels depends on the moment that is chosen."""
    return any(not name or study_named(name).at_moment for name in studies_of(panels))


def count_all(panels: Iterable[str], experiment: Experiment) -> bool:
    """Whether any of the panels needs all the oscillators, and not only those that are drawn."""
    return any(view_of(panel).panel_counts_all(panel, experiment) for panel in panels)


def available_panels(data: FigureData) -> list[str]:
    """Return the panels that the figure dialog can offer."""
    return [
        panel
        for view in VIEWS
        for panel in view.offered_panels(data.experiment)
        if view.can_describe(panel, data)
    ]
