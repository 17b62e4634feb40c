"""Noise of strength T: Brownian motion on the sphere, with the generator TΔ.

On each interval [nδ, (n + 1)δ), every component of every Wᵢ gains a normal number of variance
2T/δ. The run is then an ordinary differential equation on one fixed path, and tends to the
Stratonovich equation as δ → 0.

An automatic δ is 0.01, halved as often as the experiment's rates need. A Brownian bridge halves an
interval: one half gains a new normal number of the variance that the whole had, and the other half
loses it. So the mean over the whole, and with it the path, stays as it was.

Common noise is instead one random force on all oscillators: each component of q gains such a
number. One oscillator alone cannot tell the two apart. A common W would only turn them all as one
body, but a common force draws them together.
"""

from functools import lru_cache
from typing import Annotated

import numpy as np

from kuracore.model.section import Section, System, described, seed_sequence
from kuracore.model.values import NotNegative, Switch, automatic_or_positive, whole

USUAL_NOISE_STEP = 0.01
SHORTEST_NOISE_STEP = 1e-6  # a step of 1 then draws a million numbers for each component


class Noise(Section):
    may_be_tied = True
    strength: NotNegative = described(
        "Strength T",
        "In 2D, dθ = … + √(2T) dB. In any D, noise alone makes σ forget its direction at the rate "
        "(D − 1)T.",
        0.0,
        (0, 1),
    )
    step: Annotated[float | None, automatic_or_positive(SHORTEST_NOISE_STEP)] = described(
        "Noise step δ",
        "The noise is constant for this long. If empty, it is short enough to count as white.",
        None,
    )
    common: Switch = described(
        "Common",
        "One random force shakes all oscillators, in place of each one's own noise.",
        False,
    )
    realisation: Annotated[int, whole(1, 2**32 - 1)] = described(
        "Path", "Another number gives another path of noise, from the same start.", 1
    )

    @property
    def omitted(self) -> bool:
        return self == NO_NOISE

    def key(self, system: System) -> tuple[int, int]:
        """Return the generator's key: two words of 32 bits, from the seed's stream for noise."""
        return _key(system.seed)


NO_NOISE = Noise()


@lru_cache(maxsize=256)
def _key(seed: int) -> tuple[int, int]:
    low, high = seed_sequence(seed, "noise").generate_state(2, np.uint32)
    return int(low), int(high)
