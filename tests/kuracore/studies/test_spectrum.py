import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from kuracore.studies.patterns.spectrum import spectrum, spectrum_of_p

T = np.arange(1000) * 0.05


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-60, 60), st.floats(1e-6, 1))
def test_a_circling_point_has_one_peak_at_its_signed_frequency_and_its_radius(omega, radius):
    (peak,) = spectrum(T, radius * np.exp(1j * omega * T)).peaks()
    assert peak.frequency == pytest.approx(omega, abs=1e-7)
    assert peak.amplitude == pytest.approx(radius, rel=1e-6)


def test_a_cone_in_3d_has_its_height_at_zero_and_its_radius_at_its_frequency():
    p = np.column_stack([0.6 * np.cos(8 * T), -0.6 * np.sin(8 * T), 0.8 + 0 * T])
    found = [(peak.frequency, peak.amplitude) for peak in spectrum_of_p(T, p).peaks()]
    assert np.allclose(found, [(0, 0.8), (8, 0.6)], atol=1e-4)


@pytest.mark.parametrize("segments", [1, 7])
def test_the_density_is_welchs(segments):
    values = np.random.default_rng(0).normal(size=len(T))
    cycles, density = welch(values, 20, nperseg=2000 // (segments + 1), detrend=False)
    found = spectrum(T, values, segments)
    assert np.allclose(found.frequencies, 2 * np.pi * cycles)
    assert np.allclose(found.density, density / (2 * np.pi))


def test_noise_has_no_peaks_and_reaches_the_nyquist_frequency():
    found = spectrum_of_p(T, np.random.default_rng(0).normal(size=(len(T), 2)))
    assert found.peaks() == []
    assert found.share_near_nyquist() == pytest.approx(0.2, abs=0.05)


def test_an_end_off_the_grid_is_dropped_and_uneven_times_are_interpolated():
    cut = np.append(T, T[-1] + 0.01)
    assert spectrum(cut, np.exp(3j * cut)).span == (0, T[-1])
    uneven = T + 0.02 * np.sin(7 * np.arange(len(T)))
    found = spectrum(uneven, np.exp(3j * uneven))
    assert found.interpolated
    assert found.peaks()[0].frequency == pytest.approx(3, abs=1e-3)


def test_too_few_samples_or_a_missing_one_give_no_spectrum():
    assert spectrum(T[:5], T[:5]) is None
    assert spectrum(T, np.where(T > 40, np.nan, T)) is None
