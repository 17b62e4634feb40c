"""Turning a file's numbers into a trajectory, with an account of how that was done."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.section import System
from kuracore.notation import indexed, plural, short
from kuracore.readers.tables.spelling import quoted
from kuracore.readers.tables.units import DEGREE, UNIT_ANSWERS, mentions, split_unit, unit_of
from kuracore.readers.tables.variables import listed
from kuracore.readers.trajectories.arrangements import (
    ANGLE_PAIRS,
    MEAN_LAYOUTS,
    ArrayArrangement,
    Support,
    chosen_arrangement,
    layout_words,
)
from kuracore.readers.trajectories.choices import TrajectoryChoices, question
from kuracore.readers.trajectories.column_roles import out_of_order
from kuracore.readers.trajectories.digits import (
    Precision,
    coarsest,
    component_precision,
    precision_of,
)
from kuracore.readers.trajectories.sample_times import (
    check_has_times,
    rising_samples,
    rounding_of_times,
    times_of,
    usable_count,
)
from kuracore.readers.trajectories.trajectory import (
    PREVIEW_SIZE,
    FileNumbers,
    FirstRows,
    Trajectory,
)

_RADIANS = re.compile(r"(?<![^\W\d_])rad(?:ians?)?(?![^\W\d_]|/)", re.IGNORECASE)
_LARGEST_START = 4 * math.pi  # in radians; the first sample may come after some steps
_TIME_UNIT = re.compile(r"(?<=[(\[/_ ])[mμn]s\b")
_WITH_ANGLES = ("angles", "r-psi", *ANGLE_PAIRS)


def radians_in_unit(
    angles: Floats, layout: str, samples: FileNumbers, choices: TrajectoryChoices
) -> float:
    """Return the size in radians of the unit of angles (S, N, 1 or 2).

    Raise a Question if neither the file's words nor the angles tell.
    """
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
            raise question(f"{text}cannot be checked. Are they angles?", UNIT_ANSWERS[1:])
        if is_small and not (layout == "angles" and _wraps_below_two_pi(angles)):
            return 1.0
    largest = np.abs(angles[0]).max()
    hint = ", and the file's text speaks of degrees" if says_degrees or units else ""
    hint += ", and they wrap round below 2π" if _wraps_below_two_pi(angles) else ""
    raise question(f"The first angles reach {largest:.4g}{hint}. What is their unit?", UNIT_ANSWERS)


def _could_be_cosines(angles: Floats, samples: FileNumbers) -> bool:
    """Whether the numbers reach ±1 and never pass it, as sines do and angles have no reason to."""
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
    """Turn angles (S, N, 1 or 2) in radians into (S, N, D). The polar angle is from axis 3."""
    if layout not in ANGLE_PAIRS:
        return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)
    which, lowest, _ = ANGLE_PAIRS[layout]
    height, azimuth = angles[..., which], angles[..., 1 - which]
    radius, z = np.sin(height), np.cos(height)
    if lowest < 0:  # an elevation above the equator
        radius, z = z, radius
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z], axis=-1)


@dataclass(frozen=True, eq=False)
class Reading:
    trajectory: Trajectory
    account: str  # how it was read
    notices: tuple[str, ...]
    choices: TrajectoryChoices  # those that were given


def interpreted(
    samples: FileNumbers, system: System, choices: TrajectoryChoices, shown: FirstRows
) -> Reading:
    check_has_times(samples, choices)
    found = chosen_arrangement(samples, system, choices)
    t = times_of(samples, len(found.states), choices.interval)
    _show(found, samples, t, shown)
    is_against = replace(found, confirmed=None).support is Support.AGAINST
    if is_against and found.layout != "vectors" and choices.layout is None:
        text = f"The numbers are out of range for {layout_words(found, samples)}."
        raise question(text, [("Read them so", {"layout": found.layout})])
    t, states, precisions, ending = _usable(found, samples, t)
    unit = 1.0
    if found.layout in _WITH_ANGLES:
        angles = states[..., 1:] if found.layout == "r-psi" else states
        unit = radians_in_unit(angles, found.layout, samples, choices)
    elif choices.degrees:
        raise InputError("", f"has {layout_words(found, samples)}, so `degrees` does not apply")
    trajectory = replace(
        _trajectory(found.layout, t, states, precisions, unit),
        time_rounding=rounding_of_times(samples, t, choices),
        ending=ending,
    )
    account = _account(found, samples, trajectory, choices, unit, coarsest(precisions))
    notices = [*samples.notices, *_notices(found, samples, trajectory, unit)]
    return Reading(trajectory, account, tuple(notices), choices)


def _usable(
    found: ArrayArrangement, samples: FileNumbers, t: Floats
) -> tuple[Floats, Floats, list[Precision], str]:
    """Return the times and states that can be kept, their precision, and why they end early."""
    states = np.array(found.states, float, order="C")
    count, blow_up = usable_count(t, states, found.layout)
    if count < 2:
        reason = blow_up or samples.ending or "has only one sample"
        raise InputError("", f"{reason}, and a trajectory needs two sound samples or more")
    t, states = t[:count], states[:count]
    if found.layout in _WITH_ANGLES:
        precisions = [precision_of(states[..., n], samples.printed) for n in range(states.shape[2])]
    else:
        precisions = [component_precision(states, samples.printed)]
    kept, ending = rising_samples(t, states, coarsest(precisions).rounding, samples.notices)
    if len(kept) < 2:
        raise InputError("", "has only one time, but a trajectory needs two or more")
    if len(kept) < count:
        t, states = t[kept], states[kept]
    return np.array(t), states, precisions, ending or blow_up or samples.ending


def _trajectory(
    layout: str, t: Floats, states: Floats, precisions: list[Precision], unit: float
) -> Trajectory:
    digits, rounding, _ = coarsest(precisions)
    if layout == "vectors":
        return Trajectory(t, sigma=states, digits=digits, rounding=rounding)
    if layout == "p":
        return Trajectory(t, p=states[:, 0], digits=digits, rounding=rounding)
    if layout == "abs-p":
        return Trajectory(t, abs_p=states[:, 0, 0], digits=digits, rounding=rounding)
    # An angle that has grown large is coarse even as a double.
    largest = np.abs(states).max(axis=(0, 1))
    off = [max(each.rounding, math.ulp(x) / 2) for each, x in zip(precisions, largest, strict=True)]
    if layout == "r-psi":
        p = states[:, 0, :1] * vectors_of(unit * states[..., 1:], "angles")[:, 0]
        rounding = math.hypot(off[0], largest[0] * unit * off[1])
        return Trajectory(t, p=p, digits=digits, rounding=rounding)
    sigma = vectors_of(unit * states, layout)
    return Trajectory(t, sigma, digits=digits, rounding=unit * math.hypot(*off), from_angles=True)


def _account(
    found: ArrayArrangement,
    samples: FileNumbers,
    trajectory: Trajectory,
    choices: TrajectoryChoices,
    unit: float,
    precision: Precision,
) -> str:
    t, numbers = trajectory.t, layout_words(found, samples)
    if found.layout in _WITH_ANGLES:
        numbers += {1.0: ", in radians", DEGREE: ", in degrees"}.get(
            unit, f", in units of {unit:.4g} rad"
        )
    steps = np.diff(t)
    is_even = np.ptp(steps) <= 4 * trajectory.time_rounding + 1e-9 * steps[0]
    spacing = f"every {short(steps.mean())}" if is_even else "unevenly spaced"
    if samples.t is None:
        clock = "The times come from the interval given"
    elif samples.counts_steps:
        clock = f"The times are {short(choices.interval or 1)} × the steps in {samples.time_origin}"
    else:
        clock = f"The times are from {samples.time_origin}" if samples.time_origin else ""
    digits = f"{precision.digits} {plural('digit', precision.digits or 0)}"
    kept = "double precision" if precision.digits is None else digits
    if precision.single:
        kept = f"single precision, about {digits}"
    if precision.digits is not None:
        kept += f", so a component may be off by {short(float(f'{trajectory.rounding:.2g}'))}"
    verb = "The states are in" if samples.origin.startswith("'") else "The file has"
    source = f"{verb} {samples.origin}" if samples.origin else "The array has"
    span = f"from t = {short(t[0])} to {short(t[-1])}"
    sentences = [
        f"{len(t):,} samples of {found.words()}, {span}, {spacing}",
        f"{source}: {numbers}",
        clock + samples.counters if clock else "",
        f"The numbers have {kept}",
    ]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _notices(
    found: ArrayArrangement, samples: FileNumbers, trajectory: Trajectory, unit: float
) -> list[str]:
    notices = []
    if found.window:
        left = [str(c + 1) for n, c in enumerate(samples.columns) if n not in found.window]
        verb = "is" if len(left) == 1 else "are"
        notices.append(f"The {plural('column', len(left))} {listed(left)} {verb} left out.")
    if trajectory.ending:
        end = short(trajectory.t[-1])
        notices.append(f"The file {trajectory.ending}, so it is read up to t = {end}.")
    if trajectory.t[0] != 0 and trajectory.sigma is not None:
        first = short(trajectory.t[0])
        notices.append(f"The first sample is at t = {first}, not at 0. It is taken for the start.")
    if pair := out_of_order(samples.names):
        notices.append(f"'{pair[0]}' comes before '{pair[1]}', and they are read in that order.")
    if trajectory.sigma is not None and found.layout == "vectors":
        length = max(np.linalg.norm(trajectory.sigma[0], axis=1), key=lambda each: abs(each - 1))
        if abs(length - 1) > 1e-4 + 6 * trajectory.rounding:
            notices.append(
                f"The first state is off the sphere: a vector has the length {length:.6g}."
            )
    for text in [*samples.remarks, *samples.names[:20], samples.time_origin]:
        units = {w: unit_of(w.lstrip("/ ")) for w in mentions(text) + _TIME_UNIT.findall(text)}
        if words := [w for w, its in units.items() if not its or its.radians != unit]:
            notices.append(
                f"The file says '{words[0]}' in {quoted(text)}; nothing is converted for it."
            )
            break
    return notices


def _meaning(found: ArrayArrangement, oscillator: int, part: int) -> str:
    if found.layout in MEAN_LAYOUTS:
        return indexed("p", part) if found.layout == "p" else ("|p|", "ψ")[part]
    if found.layout == "vectors":
        name = indexed("σ", part)
    else:
        name = "angle" if found.layout == "angles" else found.layout.split("-")[part]
    return name if oscillator < 0 else f"{name} of {oscillator + 1}"


def _show(found: ArrayArrangement, samples: FileNumbers, t: Floats, shown: FirstRows) -> None:
    """Fill the preview: mark a table's columns, or show an array as read, a row for each time."""
    _, count, width = found.states.shape
    columns = [samples.columns[n] for n in found.window] if found.window else samples.columns
    is_wide = samples.values.ndim == 2 and found.axes[0] == "t" and len(columns) == count * width
    is_long = not is_wide and found.axes[-1] == "d" and len(columns) == width
    if not shown.values.size or not (is_wide or is_long):
        rows = found.states[:PREVIEW_SIZE, :PREVIEW_SIZE]
        shown.show(np.column_stack([t[:PREVIEW_SIZE], rows.reshape(len(rows), -1)]), [])
        shown.meanings, shown.as_in_file = {0: "time"}, False
        for n in range(shown.values.shape[1] - 1):
            shown.meanings[n + 1] = _meaning(found, *divmod(n, width))
        return
    for n, column in enumerate(columns[:PREVIEW_SIZE]):
        place = divmod(n, width) if found.axes == "tnd" else divmod(n, count)[::-1]
        shown.meanings[column] = _meaning(found, *((-1, n) if is_long else place))
