"""The spectrum of p, with its peaks named, and what may be false in it."""

import math
from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.control_layout import SLACK
from kuracore.plots.charts import Caution, Chart, PointLabel, Trace
from kuracore.plots.figure_data import TOO_FAST_FOR_SAMPLES, DrawingOptions, FigureData
from kuracore.studies.patterns.spectrum import FEWEST_SAMPLES, Peak, Spectrum, spectrum_of_p
from kuracore.studies.runs.aliasing import aliased_spans

_MOST_SAMPLES_LIVE = 32_768
_STRETCHES_LIVE, _STRETCHES = 500, 4000
_MOST_PEAKS = 4  # of each lane
_MOST_LINES = 4  # of labels above one place
_LABEL_WIDTH, _LABEL_HEIGHT = 0.17, 0.115  # of the chart
_LABEL_WIDTH_LIVE = 0.11  # the window parts labels that collide all the same
_CLEAR_BELOW = 10  # a peak that is so many times weaker has room for its label below another's
_DECADES = 4  # below the highest peak
_WORTH_SEEING = 0.03  # of the highest amplitude
_ALIASED_POWER = 0.02


def spectrum_samples(data: FigureData, options: DrawingOptions) -> slice:
    """Return the samples of p to use. They end at the frame's moment, as in a scrub or film."""
    t, (start, end) = data.frame.history.t, options.span
    end = min(end, data.frame.time)
    if (chosen := data.experiment.view.population.spectrum_from) is not None:
        start = chosen
    elif start <= t[0]:
        changes = data.steering_times
        start = (changes[changes < end].max(initial=t[0]) + end) / 2
    first, last = t.searchsorted(start * (1 - SLACK)), t.searchsorted(end * (1 + SLACK), "right")
    return slice(int(max(first, last - _MOST_SAMPLES_LIVE) if options.live else first), int(last))


def lane_spectra(
    data: FigureData, options: DrawingOptions, lanes: list[int]
) -> dict[int, Spectrum]:
    """Return the spectra of the lanes that have enough samples, close enough, and did not stop."""
    history, samples = data.frame.history, spectrum_samples(data, options)
    if _is_aliased(data, history.t[samples]):
        return {}
    found = {n: spectrum_of_p(history.t[samples], history.values[samples, n]) for n in lanes}
    return {lane: each for lane, each in found.items() if each}


def why_no_spectrum(data: FigureData, options: DrawingOptions) -> Caution:
    """Say why no lane has a spectrum: the samples are too far apart, or too few."""
    if _is_aliased(data, data.frame.history.t[spectrum_samples(data, options)]):
        advice = "Its peaks would be at false frequencies. Shorten the run, or sample more often."
        return Caution(TOO_FAST_FOR_SAMPLES, advice)
    advice = (
        f"A spectrum needs {FEWEST_SAMPLES} samples of a running lane, between its start and "
        "the moment on screen."
    )
    return Caution("too few samples", advice)


def _written(frequency: float, resolution: float) -> str:
    """Write a frequency to about a hundredth of the resolution."""
    if abs(frequency) < resolution / 100:
        return "0"
    decimals = max(math.ceil(-math.log10(resolution / 100)), 0)
    return f"{frequency:.{decimals}f}".replace("-", "−")


def _reach(spectra: list[Spectrum], peaks: list[Peak], highest: float) -> float:
    """Choose the highest frequency to draw, in coarse steps so that it seldom moves."""
    seen = [abs(peak.frequency) for peak in peaks]
    for each in spectra:
        seen += [abs(each.frequencies[each.amplitude >= _WORTH_SEEING * highest]).max(initial=0)]
    wanted = max(1.2 * max(seen), 12 * spectra[0].resolution)
    return float(min(1.3 ** math.ceil(math.log(wanted, 1.3)), spectra[0].nyquist))


def _labels(
    peaks: dict[int, list[Peak]],
    resolution: float,
    x_range: tuple[float, float],
    options: DrawingOptions,
) -> list[PointLabel]:
    """Label the peaks with their frequencies, each above its peak and any label in its way.

    A frequency that several lanes have is written once.
    """
    width = (_LABEL_WIDTH_LIVE if options.live else _LABEL_WIDTH) * (x_range[1] - x_range[0])
    labels: list[PointLabel] = []
    everyones = [(peak, lane) for lane, own in peaks.items() for peak in own]
    for peak, lane in sorted(everyones, key=lambda entry: -entry[0].amplitude):
        text = _written(peak.frequency, resolution)
        if same := [n for n, other in enumerate(labels) if other.text == text]:
            labels[same[0]] = replace(labels[same[0]], colour=options.colours.text)
            continue
        x = min(max(peak.frequency, x_range[0] + 0.3 * width), x_range[1] - 0.3 * width)
        style = options.styles[lane]  # a broad lane may be too pale for text
        label = PointLabel(
            x, peak.amplitude, text, options.colours.faint if style.broad else style.colour
        )
        near = [other for other in labels if abs(other.x - x) < width]
        if any(other.y < _CLEAR_BELOW * label.y for other in near):
            line = 1 + max(other.line for other in near)
            label = replace(label, y=max(other.y for other in near), line=line)
        if label.line < _MOST_LINES:
            labels.append(label)
    return labels


def _is_aliased(data: FigureData, t: Floats) -> bool:
    """Whether p can turn faster than samples at these times show. A spectrum needs two a turn."""
    return bool(aliased_spans(data.frame.experiment, t, largest_turn=0.9 * np.pi))


def _aliasing(spectra: list[Spectrum]) -> Caution | None:
    """Warn of aliases that the rates do not foresee, as from the overtones of sharp pulses."""
    if max(each.share_near_nyquist() for each in spectra) <= _ALIASED_POWER:
        return None
    first = spectra[0]
    return Caution(
        "may be aliased",
        f"Samples {first.interval:.3g} apart show frequencies up to {first.nyquist:.3g}, and the "
        "spectrum has not died away there. Sample more often.",
    )


def _false_frequencies(
    data: FigureData, options: DrawingOptions, peaks: dict[int, list[Peak]], end: float
) -> Caution | None:
    """Warn if a lane's strongest turning peak differs from that of a reference that still holds."""
    reference = data.experiment.reference
    if reference is None or data.trusted_until <= end:
        return None
    true = lane_spectra(data, options, [reference]).get(reference)
    if not true or not (true_peaks := true.peaks(3 * _MOST_PEAKS)):
        return None
    said = []
    for lane, own in peaks.items():
        for ours in [peak.frequency for peak in own if abs(peak.frequency) > true.resolution][:1]:
            nearest = true_peaks[np.argmin([abs(each.frequency - ours) for each in true_peaks])]
            if abs(nearest.frequency - ours) > true.resolution / 50:
                texts = (_written(each, true.resolution) for each in (ours, nearest.frequency))
                said.append(
                    options.names[lane]
                    + " has a peak at {}, and the reference at {}.".format(*texts)
                )
    return Caution("false frequency", " ".join(said)) if said else None


def _cautions(
    data: FigureData,
    options: DrawingOptions,
    spectra: dict[int, Spectrum],
    peaks: dict[int, list[Peak]],
) -> Caution | None:
    first = next(iter(spectra.values()))
    (start, end), changes = first.span, data.steering_times
    found = [_aliasing(list(spectra.values())), _false_frequencies(data, options, peaks, end)]
    if ((changes > start) & (changes < end)).any():
        advice = "The experiment was steered between these times, so two motions are mixed."
        found.append(Caution("spans a change", advice))
    if first.interpolated:
        advice = "The times are uneven, so p was interpolated, which weakens high frequencies."
        found.append(Caution("uneven times", advice))
    if missing := [str(n + 1) for n in options.styles if n not in spectra]:
        advice = "A lane has no spectrum if it has stopped, or its file has no p."
        found.append(Caution(f"none for lane {', '.join(missing)}", advice))
    if not (cautions := [each for each in found if each]):
        return None
    return Caution("; ".join(c.brief for c in cautions), " ".join(c.advice for c in cautions))


def _curve(found: Spectrum, reach: float, least: float, live: bool) -> tuple[Floats, Floats]:
    near = abs(found.frequencies) <= reach + found.resolution
    x, y = found.frequencies[near], np.maximum(found.amplitude[near], least)
    drawn = _extremes(y, _STRETCHES_LIVE if live else _STRETCHES)
    return x[drawn], y[drawn]


def spectrum_chart(data: FigureData, options: DrawingOptions) -> Chart:
    signed = data.experiment.system.dimension == 2
    x_label = "signed angular frequency" if signed else "angular frequency"
    if not (spectra := lane_spectra(data, options, list(options.styles))):
        caution = why_no_spectrum(data, options)
        return Chart(
            x_label,
            "amplitude of p",
            x_range=(0, 1),
            y_range=(1e-5, 1),
            log_y=True,
            caution=caution,
        )
    first = next(iter(spectra.values()))
    peaks = {n: each.peaks(_MOST_PEAKS) for n, each in spectra.items()}
    highest = max(*(float(each.amplitude.max()) for each in spectra.values()), 1e-10)
    reach = data.experiment.view.population.spectrum_up_to or _reach(
        list(spectra.values()), [peak for own in peaks.values() for peak in own], highest
    )
    x_range = (-reach if signed else 0.0, reach)
    seen = {n: [peak for peak in own if abs(peak.frequency) <= reach] for n, own in peaks.items()}
    labels = _labels(seen, first.resolution, x_range, options)
    top = 10 ** (math.ceil(2 * math.log10(highest)) / 2)
    above = _LABEL_HEIGHT * (1.3 + max((label.line for label in labels), default=0))
    least = top / 10**_DECADES
    traces = [
        options.curve(n, *_curve(s, reach, least / 10, options.live)) for n, s in spectra.items()
    ]
    for n, own in seen.items():
        x, y = np.reshape([(peak.frequency, peak.amplitude) for peak in own], (-1, 2)).T
        traces.append(Trace("", options.styles[n].colour, x, y, 4, "", sizes=[2.6] * len(own)))
    return Chart(
        x_label,
        "amplitude of p",
        "t = {:.5g} to {:.5g}".format(*first.span),
        traces,
        x_range=x_range,
        y_range=(least, top * 10 ** (_DECADES * above / (1 - above))),
        log_y=True,
        caution=_cautions(data, options, spectra, peaks),
        labels=labels,
    )


def _extremes(values: Floats, stretches: int) -> Indices:
    """Return the indices of the lowest and the highest value of each stretch, in order."""
    size = len(values) // stretches
    if size < 3:
        return np.arange(len(values))
    whole = len(values) // size * size
    parts = values[:whole].reshape(-1, size)
    chosen = np.sort(np.column_stack([parts.argmin(axis=1), parts.argmax(axis=1)]), axis=1)
    chosen += np.arange(0, whole, size)[:, None]
    return np.append(chosen, np.arange(whole, len(values)))
