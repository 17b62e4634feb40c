"""The views of the registry, and their panels by name."""

import importlib
from collections.abc import Iterable
from typing import Any

from kuracore.drawing.figure_data import FigureData
from kuracore.errors import InputError, suggest
from kuracore.experiment.schema import Experiment
from kuracore.model.values import text
from kuracore.observables.choosing import FOR_VIEWS
from kuracore.registries.view_modules import VIEW_MODULES
from kuracore.views.network_picture import NetworkPicture
from kuracore.views.spheres import Spheres
from kuracore.views.view import Need, View


def _load(name: str, module_name: str) -> View:
    module, where = (
        importlib.import_module(f"{__package__}.{module_name}"),
        f"views/{module_name}.py",
    )
    classes = [
        each
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, View) and each.__module__ == module.__name__
    ]
    if len(classes) != 1:
        raise LookupError(f"{where} must define one subclass of View, and has {len(classes)}")
    view = classes[0](name)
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


TABS = {name: _load(name, module) for name, module in VIEW_MODULES.items()}
# The spheres and the network stand above the tabs.
VIEWS = [Spheres("spheres"), NetworkPicture("network"), *TABS.values()]
_check_names(VIEWS)


def panel_names() -> list[str]:
    """The plots of p are too many to list, and have a few examples here."""
    return [panel for view in VIEWS for panel in view.panels()]


def spelled_panel(value: Any) -> str:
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


def needs_of(panels: Iterable[str]) -> Need:
    needs = Need(0)
    for panel in panels:
        needs |= view_of(panel).panel_needs(panel)
    return needs


def count_all(panels: Iterable[str], experiment: Experiment) -> bool:
    return any(view_of(panel).panel_counts_all(panel, experiment) for panel in panels)


def available_panels(data: FigureData) -> list[str]:
    """Those that the figure dialog can offer."""
    return [
        panel
        for view in VIEWS
        for panel in view.offered_panels(data.experiment)
        if view.can_describe(panel, data)
    ]
