"""How the whole population is shown. Nothing here changes a number of the run."""

from typing import Annotated

from kuracore.model.section import Section, described
from kuracore.model.values import Axis, NotNegative, Switch, choose, each, one_of, positive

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


class PopulationSettings(Section):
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

    @property
    def omitted(self) -> bool:
        return all(value == type(self).model_fields[name].default for name, value in self)
