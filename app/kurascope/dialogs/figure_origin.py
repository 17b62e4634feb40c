"""Which experiment a figure carries, when it shows the results of studies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from kuracore.drawing.figure_data import FigureData
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.figures.layout import Layout
from kuracore.views.catalogue import panel_label


@dataclass(frozen=True)
class Origin:
    """The experiment behind a study's panels, where that is not simply the present one."""

    experiment: Experiment
    stale: str  # the study's notice; empty if it is up to date


def with_origin(
    data: FigureData, layout: Layout, origins: Mapping[str, Origin]
) -> tuple[FigureData, Layout, str]:
    """What to draw, so that the file carries the right experiment, and what to tell the user.

    `origins` is by panel. Raises InputError if the panels are of different experiments.
    """
    chosen = {panel: origins[panel] for panel in layout.panels if panel in origins}
    if not chosen:
        return data, layout, ""
    panel, origin = max(chosen.items(), key=lambda item: bool(item[1].stale))
    if all(origins.get(each) is origin for each in layout.panels):
        note = f"{origin.stale} The file will carry the earlier experiment." if origin.stale else ""
        return replace(data, experiment=origin.experiment), layout.replace(lanes=None), note
    if origin.stale:
        reason = f"“{panel_label(panel)}” is of an earlier experiment, and a figure shows only one."
        raise InputError("", f"{reason} Untick it, or the other panels. {origin.stale}")
    note = f"The file will carry the run's experiment. For that of “{panel_label(panel)}”"
    return data, layout, f"{note}, export it alone."
