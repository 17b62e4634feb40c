"""What the colour of an oscillator stands for."""

from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.view_settings import ViewSettings
from kuracore.notation import indexed
from kuracore.plots.style import colour_scale
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR


@dataclass(frozen=True)
class Colouring:
    """A quantity (lanes, n), and the ends of its colour bar."""

    name: str
    values: Floats
    low: float
    high: float
    clipped: bool = False  # whether values lie beyond both ends

    def colours(self, lane: int, unknown: Floats) -> Floats:
        """Return a lane's colours (n, 4). An oscillator whose value is NaN gets `unknown`."""
        shares = (self.values[lane] - self.low) / (self.high - self.low)
        return np.where(np.isnan(shares)[:, None], unknown, colour_scale(np.nan_to_num(shares)))


def by_coordinate(sigma: Floats, axis: int, mark: str = "") -> Colouring:
    return Colouring(indexed("σ", axis) + mark, sigma[..., axis], -1, 1)


def chosen_colouring(frame: Frame, view: ViewSettings) -> Colouring | None:
    if view.colour == "coordinate":
        return by_coordinate(frame.sigma, view.coordinate - 1)
    if view.colour == "alignment":
        direction = frame.p / np.maximum(np.linalg.norm(frame.p, axis=1, keepdims=True), 1e-300)
        return Colouring("σ·p/|p|", np.einsum("lnc,lc->ln", frame.sigma, direction), -1, 1)
    if view.colour == "error" and (reference := frame.running_reference) is not None:
        apart = np.linalg.norm(frame.sigma - frame.sigma[reference], axis=-1)
        apart[[stop is not None for stop in frame.stops]] = np.nan  # they stand at an earlier time
        return Colouring("log₁₀ error", np.log10(np.maximum(apart, SMALLEST_ERROR)), -8, 0)
    if view.colour == "frequency":
        omega = frame.subsample.omega
        planar = omega.shape[1] == 1
        rate = omega[:, 0] if planar else np.linalg.norm(omega, axis=1)
        # Lorentzian tails would use up the scale.
        low, high = np.percentile(rate, [5, 95], method="nearest")
        if not high - low > 1e-12 * abs(high):
            low, high = low - 1 - abs(low) / 8, high + 1 + abs(high) / 8
        clipped = bool(rate.min() < low or rate.max() > high)
        values = np.broadcast_to(rate, frame.sigma.shape[:2])
        return Colouring("ω" if planar else "|ω|", values, float(low), float(high), clipped)
    return None
