"""How an experiment is shown. Nothing here changes a number of the run."""

import re
from math import pi
from typing import Annotated, Any, Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.planes import MAX_DIMENSION
from kuracore.model.section import (
    MAX_OSCILLATORS,
    Section,
    System,
    check_axes,
    check_length,
    described,
)
from kuracore.model.values import (
    Axes,
    Axis,
    NotNegative,
    Number,
    Switch,
    Vector,
    choose,
    each,
    one_of,
    positive,
    text,
    whole,
    whole_number,
)
from kuracore.notation import indexed
from kuracore.registries import OBSERVABLE_MODULES, TAB_NAMES

SHOWN = {"spheres": "Spheres", "network": "Network", "both": "Both"}
NODE_COLOURS = {"state": "State", "order": "Local order", "error": "Error"}
LAYOUTS = {"auto": "Automatic", "circle": "Circle", "force": "Force layout"}
PATTERN_PLOTS = {
    "space-time": "Space-time",
    "groups": "Groups",
    "local-order": "Local order",
    "local-profile": "Local profile",
    "frequencies": "Mean frequencies",
    "coherence": "Coherence",
    "phase-locking": "Phase locking",
}
SORTINGS = {
    "auto": "Automatic",
    "index": "Index",
    "group": "Group",
    "degree": "Degree",
    "frequency": "Frequency",
}
PATTERN_COLOURS = {
    "state": "Phase or direction",
    "relative": "Relative to p",
    "component": "Component",
    "local-order": "Local order",
}
POPULATION_PLOTS = {
    "phases": "Phases",
    "phases-time": "Phases in time",
    "phase-frequency": "Phase against ω",
    "psi": "ψ",
    "followed": "Followed",
    "moments": "Moments",
    "spectrum": "Spectrum",
}
DRAWINGS = {"auto": "Automatic", "dots": "Dots", "density": "Density"}
MAX_PLOTS = 8
MAX_FOLLOWED = 8
BLOWN_UP = 2  # no plot of p follows a lane beyond this
MAGNITUDE = "|p|"
PROJECTIONS = {
    "auto": "Automatic",
    "orthographic": "Three axes",
    "stereographic": "Stereographic",
    "principal": "Principal components",
    "map": "Equal-area map",
}
COLOURS = {
    "auto": "Automatic",
    "lane": "Lane",
    "frequency": "Frequency",
    "alignment": "Alignment with p",
    "coordinate": "Coordinate",
    "error": "Distance from the reference",
}
TURNINGS = {"none": "Nothing", "frequency": "Mean frequency", "p": "Order parameter p"}


class _PartOfView(Section):
    @property
    def omitted(self) -> bool:
        return all(value == type(self).model_fields[key].default for key, value in self)


class NetworkViewSettings(_PartOfView):
    """How the picture of the network is drawn. All to all, there is none, and these do nothing."""

    show: Annotated[str, one_of(SHOWN)] = described(
        "Show", "What stands above the plots: spheres, network or both.", "both", choices=SHOWN
    )
    colour: Annotated[str, one_of(NODE_COLOURS)] = described(
        "Colour by",
        "A node's state σᵢ, its local order |Σⱼ Aᵢⱼ σⱼ| / Σⱼ|Aᵢⱼ|, or its distance from the "
        "reference.",
        "state",
        choices=NODE_COLOURS,
    )
    layout: Annotated[str, one_of(LAYOUTS)] = described(
        "Layout", "Where the nodes are drawn.", "auto", choices=LAYOUTS
    )
    links: Switch = described("Links", "Draw the links between the nodes.", True)


class PatternSettings(_PartOfView):
    plots: Annotated[tuple[str, ...], each(lambda name: choose(name, PATTERN_PLOTS))] = described(
        "Plots", "What the tab Patterns shows.", ("space-time",)
    )
    sort: Annotated[str, one_of(SORTINGS)] = described(
        "Sort by",
        "The order of the nodes. Automatic is by group if there are groups, by index on another "
        "network, and by natural frequency all to all.",
        "auto",
        choices=SORTINGS,
    )
    colour: Annotated[str, one_of(PATTERN_COLOURS)] = described(
        "Colour",
        "What the colour of the space-time plot stands for. Relative to p, nodes that are locked "
        "to the mean field keep their colour.",
        "state",
        choices=PATTERN_COLOURS,
    )
    component: Axis = described("Component", "The component of σ that gives the colour.", 1)
    group_component: Axis | None = described(
        "Of each group", "|p| of each group, or one of its components.", None
    )
    average_from: NotNegative | None = described(
        "Average from t",
        "Mean frequencies and coherence are averaged from this time, or from the last change if "
        "that is later, to the end. If empty, over the second half of the time since that change.",
        None,
    )

    def for_dimension(self, D: int) -> Self:
        of_groups = self.group_component and min(self.group_component, D)
        return self.replace(component=min(self.component, D), group_component=of_groups)


class PopulationSettings(_PartOfView):
    draw: Annotated[str, one_of(DRAWINGS)] = described(
        "Draw as",
        "A dot for each of at most 2,000 oscillators, or the density of them all. Automatic takes "
        "the density when there are so many that the dots would overlap.",
        "auto",
        choices=DRAWINGS,
    )
    plots: Annotated[tuple[str, ...], each(lambda name: choose(name, POPULATION_PLOTS))] = (
        described("Plots", "What the tab Population shows. If empty, the usual ones.", ())
    )
    relative: Switch = described(
        "Relative to p",
        "Measure the phases from ψ, so that oscillators locked to p stand still.",
        False,
    )
    component: Axis | None = described(
        "Component",
        "The component of the followed oscillators that is plotted. If empty, their phase in 2D, "
        "and σ₁ above.",
        None,
    )
    spectrum_from: NotNegative | None = described(
        "Spectrum from t",
        "The spectrum is of the samples from this time to the moment on screen. If empty, of those "
        "that a zoom shows, or else of the second half of the time since the last change.",
        None,
    )
    spectrum_up_to: Annotated[float, positive(1e-9)] | None = described(
        "Up to frequency",
        "The highest frequency that is drawn. If empty, as far as there is something to see.",
        None,
    )


def plot_axes(plot: str) -> tuple[int, ...]:
    """Return the components in a plot's name, counted from 0. |p| has none."""
    return tuple(int(digits) - 1 for digits in re.findall(r"\d+", plot))


def plotted_value(plot: str, p: Floats) -> Floats:
    """Return what a plot against time shows of p (…, D)."""
    axes = plot_axes(plot)
    return p[..., axes[0]] if axes else np.asarray(np.linalg.norm(p, axis=-1))


def plot_name(axes: tuple[int, ...]) -> str:
    return " x ".join(f"p{axis + 1}" for axis in axes) or MAGNITUDE


def projections(dimension: int) -> tuple[str, ...]:
    """Return the projections that exist in this dimension, the usual one first."""
    return {
        2: ("orthographic",),
        3: ("orthographic", "map"),
        4: ("stereographic", "orthographic", "principal"),
    }.get(dimension, ("principal", "orthographic"))


def usual_plots(dimension: int, most_components: int = MAX_DIMENSION) -> list[str]:
    """List |p|, the components, and the portraits of the first two and three."""
    components = [(c,) for c in range(min(dimension, most_components))]
    portraits = [tuple(range(count)) for count in (2, 3) if count <= dimension]
    return [MAGNITUDE, *map(plot_name, components + portraits)]


def plot_label(plot: str) -> str:
    return " × ".join(indexed("p", axis) for axis in plot_axes(plot)) or MAGNITUDE


def spelled_plot(value: Any) -> str:
    name = text(value).lower().replace(" ", "").replace("×", "x")
    if name != MAGNITUDE and not re.fullmatch(r"p[1-9]\d?(xp[1-9]\d?){0,2}", name):
        raise InputError("", f"'{value}' is not a plot; use |p|, p1, p1 x p2 or p1 x p2 x p3")
    return plot_name(plot_axes(name))


class ViewSettings(Section):
    plots: Annotated[tuple[str, ...], each(spelled_plot)] = described(
        "Plots", "|p| or a component against time, or a portrait of two or three.", (MAGNITUDE,)
    )
    tab: Annotated[str, one_of(TAB_NAMES)] = described(
        "Tab", "What is shown below the spheres.", "p"
    )
    errors: Annotated[tuple[str, ...], each(lambda name: choose(name, OBSERVABLE_MODULES))] = (
        described("Errors", "The diagnostics that are plotted.", ("largest", "norm"))
    )
    speed: Annotated[float, positive(1e-6, endless=True)] | None = described(
        "Speed", "Simulated time for each second on the clock. Unset, it follows the rates.", None
    )
    projection: Annotated[str, one_of(PROJECTIONS)] = described(
        "Projection", "How the sphere is brought down to a picture.", "auto", choices=PROJECTIONS
    )
    axes: Axes = described("Axes", "The three coordinates that are drawn.", (1, 2, 3))
    pole: Annotated[int, whole(-4, 4)] = described(
        "Pole", "The point that the stereographic projection sends to infinity.", -4
    )
    turns: Vector = described(
        "Turn", "Turn the 4D sphere in this plane before it is projected.", (0.0,) * 6, (-pi, pi)
    )
    azimuth: Number = described("Azimuth", "Where the camera stands, in radians.", 0.72)
    elevation: Number = described("Elevation", "The camera's angle above the equator.", 0.35)
    zoom: Annotated[float, positive(0.1)] = described("Zoom", "How large the spheres are.", 1.0)
    colour: Annotated[str, one_of(COLOURS)] = described(
        "Colour by", "What the colour of an oscillator stands for.", "auto", choices=COLOURS
    )
    coordinate: Axis = described("Coordinate", "The coordinate that gives the colour.", 1)
    turn_with: Annotated[str, one_of(TURNINGS)] = described(
        "Turn with",
        "Turn the view along, so that fast rotation stands still.",
        "none",
        choices=TURNINGS,
    )
    follow: Annotated[int, whole(1, MAX_OSCILLATORS)] | None = described(
        "Follow", "The number of an oscillator to mark in all lanes. Or click one.", None
    )
    follow_also: Annotated[tuple[int, ...], each(whole_number(1, MAX_OSCILLATORS))] | None = (
        described("Also follow", "The numbers of further oscillators. Or click with Shift.", None)
    )
    guides: Switch = described("Guide circles", "Draw circles that show the sphere's shape.", True)
    theory: Switch = described(
        "Theory",
        "For infinitely many oscillators: Ott and Antonsen's p(t) for Lorentzian ones in 2D or, "
        "with noise, the stationary level in the plot of |p|.",
        False,
    )
    ghosts: Switch = described(
        "Ghosts of the reference", "Join each oscillator to where it should be.", True
    )
    trails: Switch = described("Trails", "Draw the recent paths of some oscillators.", False)
    overlay: Switch = described(
        "All lanes on one sphere", "Overlay the lanes to compare them.", False
    )
    network: NetworkViewSettings = NetworkViewSettings()
    patterns: PatternSettings = PatternSettings()
    population: PopulationSettings = PopulationSettings()

    @property
    def followed(self) -> tuple[int, ...]:
        """The followed oscillators, each once, counted from 0."""
        return tuple(dict.fromkeys(n - 1 for n in (self.follow, *(self.follow_also or ())) if n))

    def check(self, system: System) -> None:
        D = system.dimension
        if len(self.plots) > MAX_PLOTS:
            raise InputError("plots", f"at most {MAX_PLOTS} plots can be shown")
        for plot in self.plots:
            if max(plot_axes(plot), default=0) >= D:
                raise InputError("plots", f"'{plot}' does not exist for D = {D}")
        if self.projection not in ("auto", *projections(D)):
            raise InputError("projection", f"for D = {D}, choose from {', '.join(projections(D))}")
        check_axes("axes", self.axes, 3, max(D, 3))
        check_length("turns", self.turns, 6, "angles")
        self._check_followed(system.oscillators)
        if (self.population.component or 1) > D:
            raise InputError("population.component", f"must be from 1 to {D}")
        if self.pole == 0:
            raise InputError("pole", "must be an axis from 1 to 4, with a sign")
        if self.coordinate > D:
            raise InputError("coordinate", f"must be from 1 to {D}")
        for key in ("component", "group_component"):
            if (getattr(self.patterns, key) or 1) > D:
                raise InputError(f"patterns.{key}", f"must be from 1 to {D}")

    def _check_followed(self, oscillators: int) -> None:
        if self.follow and self.follow > oscillators:
            raise InputError("follow", f"must be from 1 to {oscillators:,}")
        if max(self.followed, default=0) >= oscillators:
            raise InputError("follow_also", f"must be from 1 to {oscillators:,}")
        if len(self.followed) > MAX_FOLLOWED:
            raise InputError("follow_also", f"at most {MAX_FOLLOWED} oscillators can be followed")

    def resized(self, old: System, new: System) -> Self:
        D = new.dimension
        plots = [plot for plot in self.plots if max(plot_axes(plot), default=0) < D]
        component = self.population.component
        return self.replace(
            plots=plots or [MAGNITUDE],
            projection=self.projection if self.projection in projections(D) else "auto",
            axes=self.axes if max(self.axes) <= D else (1, 2, 3),
            coordinate=min(self.coordinate, D),
            patterns=self.patterns.for_dimension(D),
            follow=self.follow if (self.follow or 0) <= new.oscillators else None,
            follow_also=[n for n in self.follow_also or () if n <= new.oscillators] or None,
            population=self.population.replace(component=component and min(component, D)),
        )
