"""How kept runs are drawn: each in a pale colour of its own, and its lanes with their dashes."""

from dataclasses import dataclass, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.run_labels import kept_labels, lane_keys
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.plots.style import DASHES, Colours, LaneStyle, kept_colour
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR

BAND_OPACITY = 0.18


@dataclass(frozen=True, eq=False)
class KeptCurve:
    name: str  # of this curve alone
    label: str  # in the legend; lanes of one run may share it
    key: LaneStyle  # the line beside that label
    style: LaneStyle
    t: Floats  # (S,)
    values: Floats  # (S,), or in a portrait (S, axes); of several seeds, their mean
    band: tuple[Floats, Floats] | None = None  # one standard deviation below and above


def mean_and_band(values: Floats, logarithmic: bool) -> Floats:
    """Return (3, …) of values (seeds, …): the mean, and a standard deviation below and above it."""
    if logarithmic:
        values = np.log(np.maximum(values, SMALLEST_ERROR))
    with np.errstate(invalid="ignore", over="ignore"):  # a lane may have blown up
        mean, deviation = values.mean(axis=0), values.std(axis=0, ddof=1)
        rows = np.array([mean, mean - deviation, mean + deviation])
        return np.exp(rows) if logarithmic else rows


def stands_for_its_seeds(mean: Floats, values: Floats) -> bool:
    """Whether some curve of `values` (seeds, S) is near their mean for most of the second half."""
    late = slice(len(mean) // 2, None)
    known = np.isfinite(mean[late])
    mean, values = mean[late][known], values[:, late][:, known]
    reach = max(0.15 * abs(values).max(initial=0), 0.1)
    return bool((abs(values - mean) <= reach).any(axis=0).sum() >= 0.5 * len(mean))


@dataclass(frozen=True)
class KeptLook:
    """The colour, styles and names with which one kept run is drawn."""

    label: str
    colour: str
    styles: dict[int, LaneStyle]  # of its lanes that are drawn
    names: dict[int, str]  # of those, in a legend; lanes that the present run has too share one
    lanes: tuple[str, ...]  # the labels of all its lanes
    twins: dict[int, int]  # for those that are drawn, the same lane of the present run

    def curve(
        self, lane: int, t: Floats, values: Floats, band: tuple[Floats, Floats] | None = None
    ) -> KeptCurve:
        entry, style = self.names[lane], self.styles[lane]
        name = f"{self.label}: {self.lanes[lane]}" if len(self.styles) > 1 else self.label
        return KeptCurve(
            name, entry, self.key if entry == self.label else style, style, t, values, band
        )

    @property
    def key(self) -> LaneStyle:
        """The style beside the run's label in a legend.

        For several lanes it is a block, since a line would be taken for just one of them.
        """
        styles = [style for n, style in self.styles.items() if self.names[n] == self.label]
        if len(styles) == 1 and not styles[0].broad:
            return styles[0]
        return LaneStyle(self.colour, (), broad=False, kept=True, block=True)


def kept_look(
    kept: KeptRun, label: str, present: Experiment, shown: dict[int, LaneStyle], colours: Colours
) -> KeptLook:
    """Choose the styles and names of a kept run's lanes.

    A lane that the present run has too takes that lane's dashes, and is hidden with it. `shown` has
    the styles of the present lanes that are drawn.
    """
    colour, lanes = kept_colour(kept.colour, colours), kept.experiment.integrator
    present_lanes = {key: n for n, key in enumerate(lane_keys(present.integrator))}
    twins = {n: present_lanes.get(key) for n, key in enumerate(lane_keys(lanes))}
    paired = {n: twin for n, twin in twins.items() if twin is not None and twin in shown}
    styles = {
        n: replace(
            shown[twin],
            colour=kept_colour(kept.colour, colours, broad=shown[twin].broad),
            kept=True,
        )
        for n, twin in paired.items()
    }
    names = dict.fromkeys(styles, label)
    others = [n for n, twin in twins.items() if twin is None and not lanes[n].hidden]
    alone = len(others) == 1 and not styles
    taken = {style.dashes for style in shown.values()} if styles else set()
    free = [dashes for dashes in DASHES if dashes not in taken] or [DASHES[-1]]
    for position, n in enumerate(others):
        styles[n] = LaneStyle(colour, free[position % len(free)], broad=False, kept=True)
        names[n] = label if alone else f"{label}: {lanes[n].label}"
    return KeptLook(label, colour, styles, names, tuple(lane.label for lane in lanes), paired)


def beside_kept_runs(names: dict[int, str], experiment: Experiment) -> dict[int, str]:
    """Add to the lanes' names what tells the present run from the kept ones, for a legend."""
    if not any(each.recordings and not each.hidden for each in experiment.kept or ()):
        return names
    if not (own := kept_labels(experiment)[-1].text):
        return names
    return {lane: f"{own}: {name}" if len(names) > 1 else own for lane, name in names.items()}
