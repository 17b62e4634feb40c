"""What the measurements say about another program's trajectory, given the digits of its file."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.trajectory_lane import another_start, start_mismatch
from kuracore.model.motion import length
from kuracore.notation import rounded_up, short, two_digits
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.simulation.measurements import Readings
from kuracore.simulation.observables.floors import TELLING_FLOOR, floor_of, time_uncertainty
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR, trusted_until
from kuracore.simulation.recording import History

_ROUND_OFF = 1e-12  # how far a program in double precision may be off the sphere


@dataclass(frozen=True)
class AgainstFloor:
    """The file's samples on which a verdict can rest. The arrays are (S,)."""

    t: Floats
    error: Floats  # the largest over the oscillators, or else that of p
    floor: Floats
    own: float  # the reference's error
    floor_too_high: bool  # whether that is why it goes no further

    @property
    def beyond_floor(self) -> Floats:
        return np.asarray(self.error > self.floor + self.own)


def _at(history: History, t: Floats, lane: int) -> Floats:
    return np.interp(t, history.t, history.values[:, lane]) if len(history.t) else t * np.nan


def against_floor(experiment: Experiment, measured: Readings) -> AgainstFloor | None:
    """Compare the trajectory with its floor; None if there is none, or nothing is measured."""
    trajectory, lane = experiment.trajectory, experiment.trajectory_lane
    if trajectory is None or lane is None:
        return None
    name = "p" if trajectory.sigma is None else "largest"
    if (history := measured.get(name)) is None:
        return None
    known = np.isfinite(history.values[:, lane]) & (history.t < trusted_until(measured))
    t, error = history.t[known], history.values[known, lane]
    floors = floor_of(name, measured)
    floor = _at(floors, t, lane) if floors else np.zeros(len(t))
    telling = floor <= TELLING_FLOOR
    count = len(t) if telling.all() else int(telling.argmin())
    own = float(_at(measured[REFERENCE_ERROR.name], t[:count], 0).max(initial=0))
    return AgainstFloor(t[:count], error[:count], floor[:count], own, count < len(t))


def _digits(trajectory: Trajectory) -> str:
    digits = f"its {trajectory.digits} digits" if trajectory.digits else "its digits"
    if time_uncertainty(trajectory) > trajectory.rounding:
        return f"{digits} and its rounded times" if trajectory.rounding else "its rounded times"
    return digits


def limit_of_floor(experiment: Experiment, measured: Readings) -> str:
    """Say where the verdict on the trajectory ends, if that is earlier than the others'."""
    found, lane = against_floor(experiment, measured), experiment.trajectory_lane
    if found is None or lane is None or not (found.floor_too_high and len(found.t)):
        return ""
    return (
        f"That on {experiment.integrator[lane].label} holds only up to t = {short(found.t[-1])}: "
        f"after that, the rounding in its file can alone explain an error of {TELLING_FLOOR}. "
        "Print more digits to see further."
    )


def trajectory_verdict(experiment: Experiment, measured: Readings, visible: float) -> str:
    """Return the words that follow the lane's name. An error above `visible` counts as wrong."""
    trajectory, found = experiment.trajectory, against_floor(experiment, measured)
    if trajectory is None:
        return "has no samples here. Check its file again."
    if apart := start_mismatch(experiment):
        return another_start(apart)
    said = "has not been compared yet."
    if found and len(found.t):
        said = _of_errors(experiment, trajectory, found, measured, visible)
    elif found and found.floor_too_high:
        said = f"cannot be judged: {_digits(trajectory)} leave more than {TELLING_FLOOR} open."
    return " ".join([said, *remarks(experiment)])


def _of_errors(
    experiment: Experiment,
    trajectory: Trajectory,
    found: AgainstFloor,
    measured: Readings,
    visible: float,
) -> str:
    t, beyond, digits = found.t, found.beyond_floor, _digits(trajectory)
    bound, until = rounded_up(float(found.error.max())), f"up to t = {short(t[-1])}"
    if not beyond.any():
        if found.floor.max() <= found.own:
            return f"stays as close as the reference can tell {until}."
        return f"stays as close as {digits} can tell, within {bound}, {until}."
    wrong = np.logical_and(beyond, found.error > visible)
    if not wrong.any():
        since = f"From t = {short(t[beyond.argmax()])} that is more than {digits} explain."
        said = f"stays within {bound} {until}."
        return f"{said} {since}" if found.floor.max() > found.own else said
    first = t[wrong.argmax()]
    said = f"is more than {visible} from the reference after {rough_time(first)}"
    lane = experiment.trajectory_lane
    if trajectory.sigma is not None and lane is not None:
        lag, drift = (_at(measured[name], np.array([first]), lane)[0] for name in ("lag", "drift"))
        said += f", {lag_or_drift(lag, drift)}"
    said += "." + about_coming_back(t, found.error <= visible)
    frequencies = experiment.frequencies
    if frequencies.kind == "table" or frequencies.identical:
        return said
    return f"{said} The experiment draws its own frequencies; if the program had others, give them."


def rough_time(t: float) -> str:
    """Write a time to three digits, as "t = 12.3"."""
    return f"t = {short(float(f'{t:.3g}'))}"


def about_coming_back(t: Floats, close: NDArray[np.bool_]) -> str:
    """Say that a lane which was far from the reference ends close to it, if it does."""
    if not close[-1]:
        return ""
    back = t[np.flatnonzero(~close)[-1] + 1]
    return f" It is back within that from {rough_time(back)} on."


def lag_or_drift(lag: float, drift: float) -> str:
    if max(lag, drift) > 1.5 * min(lag, drift):
        return "mostly by drift" if drift > lag else "mostly by lag"
    return "by both drift and lag"


def remarks(experiment: Experiment) -> list[str]:
    """List what the user has to know of the file to read its verdict rightly."""
    trajectory, said = experiment.trajectory, []
    if trajectory is None:
        return []
    first, last = trajectory.t[[0, -1]]
    if trajectory.sigma is None:
        has = "|p|" if trajectory.p is None else "p"
        said.append(f"It has only {has}, so the start is the experiment's.")
        if first > 0:
            said.append("It has no sample at t = 0 to show that the program had the same one.")
    else:
        if first > 0:
            said.append(f"All lanes start from its first state, at t = {short(first)}.")
        off = float(abs(length(trajectory.sigma[0]) - 1).max())
        if off > math.sqrt(experiment.system.dimension) * trajectory.rounding + _ROUND_OFF:
            said.append(
                f"Its first state is off the sphere by up to {two_digits(off)}, which counts as "
                "an error: the reference starts from the same directions, with length 1."
            )
    if changes := [change.time for change in experiment.change if change.time < last]:
        since = two_digits(changes[0])
        said.append(f"It is held to the experiment's steering, which begins at t = {since}.")
    if trajectory.ending:
        said.append(f"Its file {trajectory.ending}, and is used up to t = {short(last)}.")
    if experiment.run.duration < last:
        said.append(f"Its file goes on to t = {short(last)}, beyond the run's duration.")
    return said


def floor_in_words(experiment: Experiment, measured: Readings) -> str:
    """Say where the floor of rounding errors comes from, and how high it gets."""
    trajectory, found = experiment.trajectory, against_floor(experiment, measured)
    if trajectory is None:
        return ""
    late, said = time_uncertainty(trajectory), []
    if trajectory.rounding:
        digits = f"{trajectory.digits} digits" if trajectory.digits else "its digits"
        said.append(f"With {digits}, a number is off by up to {two_digits(trajectory.rounding)}.")
        if trajectory.sigma is not None:
            said.append("So is the start, and the motion can amplify that.")
    if late:
        said.append(f"Its times are off by up to {two_digits(late)}, which looks like a lag.")
    if not said:
        return "The file has all the digits of a double, so only the reference's own error is left."
    if found and len(found.t):
        low, high = (rounded_up(float(each)) for each in (found.floor.min(), found.floor.max()))
        size = low if low == high else f"{low} to {high}"
        said.append(f"Up to t = {short(found.t[-1])}, rounding can explain an error of {size}.")
    return " ".join(said)
