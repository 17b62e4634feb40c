"""A trajectory as the stored arrays of its lane, and back."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.notation import short
from kuracore.readers.trajectories.trajectory import Trajectory

_STATES = {"sigma": 3, "p": 2, "abs_p": 1}  # with the number of their axes
_FAR_OFF = 1e6  # no lane is followed beyond this
_unpacked: WeakKeyDictionary[StoredArrays, Trajectory] = WeakKeyDictionary()


def stored_trajectory(trajectory: Trajectory) -> StoredArrays:
    """Return the arrays that store a trajectory. Raises InputError if it cannot be a lane."""
    name = next(name for name in _STATES if getattr(trajectory, name) is not None)
    trajectory = _until_blown_up(trajectory, name)
    t, states = trajectory.t, getattr(trajectory, name)
    if len(t) < 2:
        ending = f": it {trajectory.ending}" if trajectory.ending else ""
        raise InputError("", f"has fewer than two states that can be used{ending}")
    if t[0] < 0:
        reason = (
            f"begins at t = {short(t[0])}, and no run begins before 0. Leave out the earlier "
            f"rows; or add {short(-t[0])} to its times, and shift a force that depends on t too"
        )
        raise InputError("", reason)
    if name == "sigma" and not (nonzero := states[0].any(axis=1)).all():
        where = f"oscillator {nonzero.argmin() + 1}"
        raise InputError("", f"cannot be the start: in its first state, {where} is the zero vector")
    return StoredArrays.of(
        {
            "t": np.asarray(t, float),
            name: np.asarray(states, float),
            "digits": np.array([trajectory.digits or 0], np.int64),
            "rounding": np.array([trajectory.rounding, trajectory.time_rounding], float),
            "from_angles": np.array([trajectory.from_angles], np.int64),
            "ending": np.array(list(trajectory.ending.encode() + b" "), np.uint8),
        }
    )


def _until_blown_up(trajectory: Trajectory, name: str) -> Trajectory:
    states = getattr(trajectory, name)
    rows = states.reshape(len(states), -1)
    sound = (rows.max(axis=1) < _FAR_OFF) & (rows.min(axis=1) > -_FAR_OFF)
    if sound.all():
        return trajectory
    count = int(sound.argmin())
    ending = f"has numbers above {short(_FAR_OFF)} at t = {short(trajectory.t[count])}"
    return replace(trajectory, t=trajectory.t[:count], ending=ending, **{name: states[:count]})


def trajectory_in(stored: StoredArrays) -> Trajectory | None:
    """Return the trajectory in these arrays, or None if they are missing. Raises InputError."""
    if stored.arrays is None:
        return None
    if stored not in _unpacked:
        try:
            _unpacked[stored] = _checked(dict(stored.arrays))
        except (KeyError, ValueError, TypeError, OverflowError):
            raise InputError("data", "is damaged: it holds no trajectory") from None
    return _unpacked[stored]


def _checked(arrays: dict[str, Any]) -> Trajectory:
    (name,) = _STATES.keys() & arrays.keys()
    t, states, roundings = (np.asarray(arrays[key], float) for key in ("t", name, "rounding"))
    fits = t.ndim == 1 and states.ndim == _STATES[name] and len(states) == len(t) > 1
    finite = all(np.isfinite(each).all() for each in (t, states, roundings))
    if not (fits and finite and t[0] >= 0 and (np.diff(t) > 0).all() and roundings.min() >= 0):
        raise ValueError(name)
    rounding, time_rounding = map(float, roundings)
    return Trajectory(
        t,
        digits=int(arrays["digits"].item()) or None,
        rounding=rounding,
        time_rounding=time_rounding,
        from_angles=bool(arrays["from_angles"].item()),
        ending=arrays["ending"].tobytes().decode().strip(),
        **{name: states},
    )


def shape_fault(trajectory: Trajectory, oscillators: int, dimension: int) -> str:
    """Say how the trajectory's N or D differs from the system's, in words to follow its name."""
    if trajectory.sigma is not None and trajectory.sigma.shape[1:] != (oscillators, dimension):
        _, N, D = trajectory.sigma.shape
        return (
            f"has N = {N:,} and D = {D}, but the experiment has N = {oscillators:,} and "
            f"D = {dimension}"
        )
    if trajectory.p is not None and (D := trajectory.p.shape[1]) != dimension:
        return f"has p in {D}D, but the experiment has D = {dimension}"
    return ""


def usual_timing(trajectory: Trajectory) -> dict[str, float]:
    """Return the section `run` with the trajectory's last time and mean interval."""
    t = trajectory.t
    interval = float(f"{(t[-1] - t[0]) / (len(t) - 1):.6g}")
    return {"duration": float(t[-1]), "sample_every": max(interval, 1e-12)}
