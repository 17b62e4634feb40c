"""The numbers behind the panels of Population, and behind the density on the spheres."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.plots.catalogue import Spheres
from kuracore.plots.charts import WHOLE_TURN
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.patterns.numbers import Numbers, lane_numbers
from kuracore.plots.population.curves import (
    MOMENTS,
    followed_at,
    followed_component,
    followed_frequencies,
    moments_at,
    psi_history,
)
from kuracore.plots.population.phase_charts import (
    PhasesByFrequency,
    PhasesInTime,
    few_enough_for_points,
    phase_densities,
    phases_of_each,
)
from kuracore.plots.population.spectrum_chart import lane_spectra, why_no_spectrum
from kuracore.plots.spheres.densities import Densities
from kuracore.simulation.observables.counting import bin_centres
from kuracore.simulation.observables.population_states import FOLLOWED, phase_of

_MOST_PEAKS = 20


def _theta(data: FigureData) -> str:
    return "theta_from_p" if data.experiment.view.population.relative else "theta"


def _bins(data: FigureData, count: int) -> Numbers:
    return {_theta(data): (("theta",), bin_centres(*WHOLE_TURN, count))}


def _time(data: FigureData) -> Numbers:
    return {"t": ((), np.array(data.frame.time))}


def _phases(data: FigureData, options: DrawingOptions) -> Numbers:
    values = phase_densities(data, list(options.styles))
    return _time(data) | _bins(data, values.shape[-1]) | {"density": (("lane", "theta"), values)}


def _phases_in_time(data: FigureData, options: DrawingOptions) -> Numbers:
    plot = PhasesInTime(data, options)
    return {
        "t": (("t",), plot.t),
        **_bins(data, plot.densities.shape[-1]),
        "density": (("lane", "t", "theta"), plot.densities),
    }


def _phase_frequency(data: FigureData, options: DrawingOptions) -> Numbers:
    lanes, drawn = list(options.styles), data.frame.subsample
    if few_enough_for_points(data):
        return _time(data) | {
            "oscillator": (("oscillator",), drawn.indices + 1),
            "omega": (("oscillator",), drawn.omega[:, 0]),
            _theta(data): (("lane", "oscillator"), phases_of_each(data, lanes)),
        }
    plot, axes = PhasesByFrequency.of(data, lanes), ("lane", "omega", "theta")
    return {
        **_time(data),
        "omega": (("omega",), plot.omega),
        **_bins(data, plot.counts.shape[-1]),
        "count": (axes, plot.counts),
        "density": (axes, plot.densities),
    }


def _psi(data: FigureData, options: DrawingOptions) -> Numbers:
    history = psi_history(data)
    t, psi = history.t[samples := options.samples(history)], phase_of(history.values[samples])
    return {"t": (("t",), t), "psi": (("lane", "t"), psi[:, list(options.styles)].T)}


def _within_span(name: str, data: FigureData, options: DrawingOptions) -> tuple[Floats, slice]:
    history = data.frame.measured[name].until(data.frame.reached)
    return history.t[samples := options.samples(history)], samples


def _followed(data: FigureData, options: DrawingOptions) -> Numbers:
    t, samples = _within_span(FOLLOWED.name, data, options)
    values, component = followed_at(data, samples), followed_component(data)
    numbers, omega = followed_frequencies(data.frame)
    names = [f"omega{m + 1}" for m in range(omega.shape[1])] if omega.shape[1] > 1 else ["omega"]
    return {
        "t": (("t",), t),
        "oscillator": (("oscillator",), np.array(numbers) + 1),
        **{name: (("oscillator",), each) for name, each in zip(names, omega.T, strict=True)},
        _theta(data) if component is None else f"sigma{component + 1}": (
            ("lane", "t", "oscillator"),
            values[:, list(options.styles)].swapaxes(0, 1),
        ),
    }


def _moments(data: FigureData, options: DrawingOptions) -> Numbers:
    t, samples = _within_span(MOMENTS[0], data, options)
    values = moments_at(data.frame, samples)
    columns = zip(("abs_p", *MOMENTS), values[:, list(options.styles)].T, strict=True)
    return {"t": (("t",), t), **{name: (("lane", "t"), each) for name, each in columns}}


def _spectrum(data: FigureData, options: DrawingOptions) -> Numbers:
    """Return the spectra. Each peak stands in the row of the frequency that is nearest to it."""
    lanes = list(options.styles)
    if not (spectra := lane_spectra(data, options, lanes)):
        cause = why_no_spectrum(data, options)
        raise InputError("panels", f"there is no spectrum ({cause.brief}). {cause.advice}")
    first = next(iter(spectra.values()))
    values = np.full((3, len(lanes), len(first.frequencies)), np.nan)
    for lane, found in spectra.items():
        own = values[:, lanes.index(lane)]
        own[0] = found.amplitude
        for peak in found.peaks(_MOST_PEAKS):
            row = abs(found.frequencies - peak.frequency).argmin()
            own[1:, row] = peak.frequency, peak.amplitude
    columns = zip(("amplitude", "peak_frequency", "peak_amplitude"), values, strict=True)
    return {
        "t_from": ((), np.array(first.span[0])),
        "t_to": ((), np.array(first.span[1])),
        "frequency": (("frequency",), first.frequencies),
        **{name: (("lane", "frequency"), each) for name, each in columns},
    }


def _density(data: FigureData, options: DrawingOptions) -> Numbers:
    """Return the density on the spheres, with x and y in radii of the outline.

    The map reaches to x = ±2.
    """
    counted = Spheres("spheres").describe("spheres", data, options)[0].counted
    if counted is None:
        reason = "the spheres have numbers only as a density; set view.population.draw to density"
        raise InputError("panels", reason)
    if not (known := list(counted.values.values())):
        raise InputError("panels", "none of these lanes has oscillators")
    values = np.array([counted.values.get(lane, known[0] * np.nan) for lane in options.styles])
    if not isinstance(counted, Densities):
        theta = bin_centres(*WHOLE_TURN, counted.bins)
        return _time(data) | {
            "theta": (("theta",), theta),
            "density": (("lane", "theta"), values),
        }
    _, sides, height, width = values.shape
    names, right = ("density_near", "density_far"), counted.reach * width / height
    columns = zip(names if sides == 2 else ("density",), values.swapaxes(0, 1), strict=True)
    return {
        **_time(data),
        "y": (("y",), bin_centres(-counted.reach, counted.reach, height)),
        "x": (("x",), bin_centres(-right, right, width)),
        **{name: (("lane", "y", "x"), each) for name, each in columns},
    }


POPULATION_NUMBERS = {
    "phases": _phases,
    "phases-time": _phases_in_time,
    "phase-frequency": _phase_frequency,
    "psi": _psi,
    "followed": _followed,
    "moments": _moments,
    "spectrum": _spectrum,
    "spheres": _density,
}


def population_numbers(panel: str, data: FigureData, options: DrawingOptions) -> Numbers:
    return lane_numbers(options) | POPULATION_NUMBERS[panel](data, options)
