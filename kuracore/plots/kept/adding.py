"""Adding the kept runs to what a view describes.

The view is asked again for each kept run, with a frame that has that run's recordings and no
oscillators. So a view needs no line of its own for this.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.run_labels import kept_labels
from kuracore.experiment.schema import Experiment, KeptRun, P
from kuracore.experiment.steering import in_force
from kuracore.experiment.time_units import with_unit
from kuracore.plots.charts import Caution, Chart
from kuracore.plots.figure_data import DrawingOptions, FigureData, blank_frame
from kuracore.plots.kept.in_charts import (
    has_curves_of_lanes,
    joined,
    kept_chart,
    of_kept_run,
    with_kept_charts,
)
from kuracore.plots.kept.looks import (
    KeptCurve,
    KeptLook,
    kept_look,
    mean_and_band,
    stands_for_its_seeds,
)
from kuracore.plots.order.portrait import Portrait
from kuracore.plots.time_chart import TimeChart
from kuracore.plots.view import Description, View
from kuracore.simulation.frame import Subsample
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import History

_CAMERA = {"azimuth": 0, "elevation": 0, "zoom": 1, "turns": (), "speed": 1}  # no curve needs it

_MOST_SEEDS_DRAWN = 16  # one by one, where their mean would mislead
_Added = dict[int, list[Any]]  # by a description's position: its KeptCurves, or a KeptChart


@dataclass(frozen=True)
class _Panel:
    """What the view has described for the present run."""

    view: View
    name: str
    experiment: Experiment
    options: DrawingOptions
    descriptions: Sequence[Description]

    @property
    def by_lane(self) -> bool:
        """Whether it has a chart against time for each lane, whose curves are something else."""
        return all(isinstance(each, TimeChart) and each.lane_title for each in self.descriptions)

    def is_compared(self, description: Description) -> bool:
        if self.view.panel_study(self.name):
            return False
        if isinstance(description, Chart) and not description.image:
            of_lanes = has_curves_of_lanes(description, self.options)
            return of_lanes and not self.view.panel_counts_all(self.name, self.experiment)
        return isinstance(description, TimeChart | Portrait)


class KeptRunsDrawer:
    """Adds kept runs to panels, and remembers their curves, since kept runs never change."""

    def __init__(self) -> None:
        self._made: dict[str, list[tuple[tuple[Any, ...], _Added]]] = {}
        self._frequencies: dict[StoredArrays | None, Subsample] = {}

    def drawn(self, panels: Sequence[str]) -> set[StoredArrays]:
        """Return the curves of the kept runs added to these panels, and forget other panels."""
        self._made = {name: made for name, made in self._made.items() if name in panels}
        return {key[0] for made in self._made.values() for key, added in made if added}

    def describe(
        self, view: View, name: str, data: FigureData, options: DrawingOptions
    ) -> Sequence[Description]:
        """Describe a view's panel as `View.describe` does, with the kept runs added."""
        descriptions, present = view.describe(name, data, options), data.experiment
        descriptions = [
            replace(each, x_label=with_unit(each.x_label, present.time_unit))
            if isinstance(each, Chart | TimeChart) and present.time_unit != "none"
            else each
            for each in descriptions
        ]
        panel = _Panel(view, name, present, options, descriptions)
        earlier, made = self._made.pop(name, []), self._made.setdefault(name, [])
        still_kept = {kept.curves for kept in present.kept or ()}
        self._frequencies = {k: v for k, v in self._frequencies.items() if k in still_kept}
        if not (present.kept and any(map(panel.is_compared, descriptions))):
            return descriptions
        settings = present.view.model_copy(update=_CAMERA)
        # Only a TimeChart is the same for every span.
        span = None if all(isinstance(each, TimeChart) for each in descriptions) else options.span
        for kept, label in zip(present.kept, kept_labels(present), strict=False):
            if kept.recordings and not kept.hidden:
                look = kept_look(kept, label.text, present, options.styles, options.colours)
                key = kept.curves, look, settings, span, list(options.styles)
                added = next((added for old, added in earlier if old == key), None)
                made.append((key, self._of_run(panel, kept, look) if added is None else added))
        result: list[Any] = list(descriptions)
        for n in {n for _, added in made for n in added}:
            items = [item for _, added in made for item in added.get(n, ())]
            result[n] = _with_additions(result[n], items)
        return result

    def _of_run(self, panel: _Panel, kept: KeptRun, look: KeptLook) -> _Added:
        """Describe the panel for one kept run, and return what it adds to each description."""
        present = panel.experiment
        settings = present.view.resized(present.system, kept.experiment.system)
        experiment = kept.experiment.model_copy(update={"view": settings})
        seeds = [_data_of(kept, seed, experiment) for seed in range(kept.seeds)]
        if not (look.styles and panel.view.can_describe(panel.name, seeds[0])):
            return {}
        if any(isinstance(each, Chart) for each in panel.descriptions):
            seeds = [self._with_frequencies(data, kept) for data in seeds]
        # On screen a view thins each seed in its own way, which would leave nothing to average.
        live = panel.options.live and kept.seeds == 1
        options = replace(panel.options, styles=look.styles, names=look.names, live=live)
        described = [panel.view.describe(panel.name, data, options) for data in seeds]
        places: Sequence[int | None] = range(len(panel.descriptions))
        if panel.by_lane:
            shown = list(panel.options.styles)
            places = [shown.index(look.twins[n]) if n in look.twins else None for n in look.styles]
        added = {
            n: _additions(alike, look)
            for n, alike in zip(places, zip(*described, strict=False), strict=False)
            if n is not None
            and type(alike[0]) is type(panel.descriptions[n])
            and panel.is_compared(panel.descriptions[n])
        }
        return {n: items for n, items in added.items() if items}

    def _with_frequencies(self, data: FigureData, kept: KeptRun) -> FigureData:
        """Add a kept run's first frequencies, by which a chart tells that it is aliased."""
        if kept.curves not in self._frequencies:
            parameters = Parameters.of(in_force(kept.experiment, kept.reached))
            self._frequencies[kept.curves] = Subsample.of(parameters, data.frame.traced)
        return replace(data, frame=replace(data.frame, subsample=self._frequencies[kept.curves]))


def _data_of(kept: KeptRun, seed: int, experiment: Experiment) -> FigureData:
    measured = {}
    for name in kept.recordings:
        t, values = kept.recording(name)
        measured[name] = History(t, values[seed], object())
    p = measured.pop(P)
    frame = replace(
        blank_frame(experiment), time=float(p.t[-1]), p=p.values[-1], history=p, measured=measured
    )
    return FigureData(experiment, frame)


def _additions(seeds: Sequence[Any], look: KeptLook) -> list[Any]:
    """Make a kept run's curves from a description for each seed. A lane's stop ends its mean."""
    first = seeds[0]
    if isinstance(first, Chart):
        return [chart] if (chart := kept_chart(seeds, look)) else []
    if isinstance(first, Portrait):
        lanes = look.styles if len(seeds) == 1 else ()
        return [look.curve(n, first.t, first.points[:, n]) for n in lanes]
    cautions = [of_kept_run(each.caution, look) for each in seeds if each.caution][:1]
    if first.history is None or (first.is_angle and len(seeds) > 1):  # an angle has no mean
        return []
    t, values = first.history.t, np.array([each.value(each.history.values) for each in seeds])

    def curve(n: int, values: Floats, band: tuple[Floats, Floats] | None = None) -> KeptCurve:
        if not first.lane_title:
            return look.curve(n, t, values, band)
        style = replace(first.styles[n], colour=look.colour, kept=True)
        return KeptCurve(look.label, look.label, replace(style, dashes=()), style, t, values, band)

    if len(seeds) == 1:
        return [*cautions, *(curve(n, values[0, :, n]) for n in first.styles)]
    mean, low, high = mean_and_band(values, first.logarithmic)
    curves = []
    for n in first.styles:
        if first.logarithmic or stands_for_its_seeds(mean[:, n], values[:, :, n]):
            curves.append(curve(n, mean[:, n], (low[:, n], high[:, n])))
        else:
            curves += [curve(n, each) for each in values[:_MOST_SEEDS_DRAWN, :, n]]
    return [*cautions, *curves]


def _with_additions(description: Any, items: list[Any]) -> Description:
    if isinstance(description, Chart):
        return with_kept_charts(description, items)
    kept = tuple(item for item in items if isinstance(item, KeptCurve))
    if isinstance(description, TimeChart):
        cautions = [item for item in items if isinstance(item, Caution)]
        return replace(description, kept=kept, caution=joined(description.caution, cautions))
    portrait: Portrait = description
    return replace(portrait, kept=kept)
