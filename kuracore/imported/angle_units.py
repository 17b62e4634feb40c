"""Whether a file's angles are in degrees, and the vectors that they stand for."""

import math
import re

import numpy as np

from kuracore.arrays import Floats
from kuracore.imported.arrangements import ANGLE_PAIRS
from kuracore.imported.samples import Samples
from kuracore.imported.trajectory_choices import TrajectoryChoices, question
from kuracore.tables.units import DEGREE, UNITS, mentions, split_unit, unit_of

_RADIANS = re.compile(r"(?<![^\W\d_])rad(?:ians?)?(?![^\W\d_]|/)", re.IGNORECASE)
_LARGEST_START = 4 * math.pi  # in radians; the first sample may come after some steps


def radians_in_unit(
    angles: Floats, layout: str, samples: Samples, choices: TrajectoryChoices
) -> float:
    """`angles` is (S, N, 1 or 2). Raises a Question if neither the file's words nor they tell."""
    if choices.degrees is not None:
        return DEGREE if choices.degrees else 1.0
    units = {unit.radians for name in samples.names if (unit := split_unit(name)[1])} - {None}
    if len(units) == 1:
        return units.pop() or 1.0
    mentioned = [unit_of(word) for text in samples.remarks for word in mentions(text)]
    says_degrees = any(unit and unit.radians == DEGREE for unit in mentioned)
    says_radians = any(map(_RADIANS.search, samples.remarks))
    is_small = np.percentile(np.abs(angles[0]), 90) <= _LARGEST_START
    if not units and not (says_degrees and is_small):
        if says_degrees != says_radians and not (says_radians and _wraps_at_360(angles)):
            return DEGREE if says_degrees else 1.0
        if _wraps_at_360(angles) or _height_is_in_degrees(angles, layout):
            return DEGREE
        if layout == "angles" and _could_be_cosines(angles, samples):
            text = "All numbers lie between −1 and 1, as sines or cosines do, and those alone "
            raise question(f"{text}cannot be checked. Are they angles?", UNITS[1:])
        if is_small and not (layout == "angles" and _wraps_below_two_pi(angles)):
            return 1.0
    largest = np.abs(angles[0]).max()
    hint = ", and the file's text speaks of degrees" if says_degrees or units else ""
    hint += ", and they wrap round below 2π" if _wraps_below_two_pi(angles) else ""
    raise question(f"The first angles reach {largest:.4g}{hint}. What is their unit?", UNITS)


def _could_be_cosines(angles: Floats, samples: Samples) -> bool:
    """An angle that comes close to ±1 has no reason to stop there."""
    if any(re.match(r"theta|ph[ai]|angle|[θφϕ]", name, re.IGNORECASE) for name in samples.names):
        return False
    return 0.98 < np.abs(angles).max() <= 1 + 1e-6 and not _wraps_below_two_pi(angles)


def _wraps_below_two_pi(angles: Floats) -> bool:
    spread, steps = np.ptp(angles), np.abs(np.diff(angles[:1000, :1000], axis=0))
    return bool(np.median(steps) < 0.1 * spread and 0.9 * spread < steps.max() < 1.5 * math.pi)


def _wraps_at_360(angles: Floats) -> bool:
    in_range = angles.min() >= -360 and angles.max() <= 360
    steps = np.abs(np.diff(angles[:1000, :1000], axis=0))
    return bool(in_range and steps.max(initial=0) > 270 and np.median(steps) < 90)


def _height_is_in_degrees(angles: Floats, layout: str) -> bool:
    if layout not in ANGLE_PAIRS:
        return False
    return bool(2 * math.pi < np.abs(angles[0, :, ANGLE_PAIRS[layout][0]]).max() <= 180)


def vectors_of(angles: Floats, layout: str) -> Floats:
    """(S, N, D) of (S, N, 1 or 2) angles in radians. The polar angle is from the third axis."""
    if layout not in ANGLE_PAIRS:
        return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)
    which, lowest, _ = ANGLE_PAIRS[layout]
    height, azimuth = angles[..., which], angles[..., 1 - which]
    radius, z = np.sin(height), np.cos(height)
    if lowest < 0:  # an elevation above the equator
        radius, z = z, radius
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z], axis=-1)
