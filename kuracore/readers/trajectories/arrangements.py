"""The ways in which an array can be times × oscillators × components, and choosing one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.planes import MAX_DIMENSION
from kuracore.model.section import System
from kuracore.notation import plural
from kuracore.readers.tables.files import check_cancelled
from kuracore.readers.trajectories.choices import LAYOUTS, TrajectoryChoices, question
from kuracore.readers.trajectories.trajectory import FileNumbers

# For each pair of angles: which of the two gives the height, and its range in half turns.
ANGLE_PAIRS = {
    "polar-azimuth": (0, 0.0, 1.0),
    "azimuth-polar": (1, 0.0, 1.0),
    "azimuth-elevation": (1, -0.5, 0.5),
    "elevation-azimuth": (0, -0.5, 0.5),
}
MEAN_LAYOUTS = ("p", "r-psi", "abs-p")
_SYMBOLS = dict(zip(ANGLE_PAIRS, ("θφ", "φθ", "φε", "εφ"), strict=True))
_SUBSAMPLE_TIMES, _SUBSAMPLE_OSCILLATORS = 100, 1000
_MOST_EXTRAS = 12  # columns
_CLOSE = 2e-3  # allows for numbers with three digits
_SMOOTH, _ROUGH = 0.5, 1.0  # second differences over first ones; noise gives √3


class Support(IntEnum):
    """How far the numbers themselves bear out an arrangement."""

    AGAINST = 0
    POSSIBLE = 1
    SHOWN = 2  # by unit lengths, or by another column that is |p|


@dataclass(eq=False)
class ArrayArrangement:
    """One way to read an array: what the numbers are (`layout`), and the order of their `axes`."""

    layout: str
    axes: str
    states: NDArray[Any]  # (S, N, numbers for each oscillator); N is 1 for p
    window: range | None = None  # of the columns, if it leaves some out
    confirmed: bool | None = None  # whether the columns that it leaves out bear it out

    @property
    def oscillators(self) -> int | None:
        return None if self.layout in MEAN_LAYOUTS else self.states.shape[1]

    @property
    def dimension(self) -> int | None:
        if self.layout in ("vectors", "p"):
            return int(self.states.shape[2])
        return 3 if self.layout in ANGLE_PAIRS else None if self.layout == "abs-p" else 2

    def fits(self, system: System) -> bool:
        same_size = self.oscillators in (None, system.oscillators)
        return same_size and self.dimension in (None, system.dimension)

    def letters(self, axes: str) -> str:
        """Drop from `axes` the letters of axes that have one entry, whose place means nothing."""
        lengths = dict(zip("tnd", self.states.shape, strict=True))
        return "".join(letter for letter in axes if lengths[letter] > 1)

    @cached_property
    def subsample(self) -> Floats:
        """Some samples from all over the run, up to any blow-up."""
        some = self.states[:: max(len(self.states) // _SUBSAMPLE_TIMES, 1), :_SUBSAMPLE_OSCILLATORS]
        sound = (np.abs(some) < 1e100).all(axis=(1, 2))
        return np.asarray(some[: max(int(sound.argmin()), 1)] if not sound.all() else some, float)

    @cached_property
    def off_sphere(self) -> Floats:
        return np.asarray(np.abs(np.linalg.norm(self.subsample, axis=2) - 1))

    @cached_property
    def support(self) -> Support:
        if self.layout == "vectors":
            return self._support_of_lengths()
        if not self._is_in_range() or self.confirmed is False:
            return Support.AGAINST
        return Support.SHOWN if self.confirmed else Support.POSSIBLE

    def _support_of_lengths(self) -> Support:
        """Judge vectors by their lengths, mainly at the start: a method may leave the sphere.

        Whole numbers such as (0, 1) could also be two angles, so a start of those is not enough.
        """
        off, start = self.off_sphere, self.subsample[0]
        telling = int(((start != np.round(start)).any(axis=1)).sum())
        if off[0].max() < 5 * _CLOSE and (telling > 2 or off.max() < _CLOSE):
            return Support.SHOWN
        return Support.POSSIBLE if off[0].max() < 0.1 else Support.AGAINST

    def _is_in_range(self) -> bool:
        subsample = self.subsample
        if self.layout in ANGLE_PAIRS:
            which, low, high = ANGLE_PAIRS[self.layout]
            in_degrees = np.abs(subsample[0, :, which]).max() > 2 * math.pi
            heights = subsample[..., which] / (180 if in_degrees else math.pi)
            return bool(low - _CLOSE <= heights.min() and heights.max() <= high + _CLOSE)
        if self.layout == "angles":
            return True
        lengths = np.linalg.norm(subsample, axis=2) if self.layout == "p" else subsample[..., 0]
        return bool(
            lengths.min() >= 0 and lengths[0, 0] <= 1 + _CLOSE and np.median(lengths) < 1.05
        )

    @cached_property
    def roughness(self) -> float:
        """The ratio of second to first differences in time, which is small for smooth motion."""
        first = np.asarray(self.states[:_SUBSAMPLE_TIMES, :_SUBSAMPLE_OSCILLATORS], float)
        if len(first) < 3:
            return math.nan
        once, twice = (np.nan_to_num(np.abs(np.diff(first, n, axis=0))).max(axis=2) for n in (1, 2))
        usual = np.mean if self.layout == "vectors" else np.median  # angles jump as they wrap
        return float(usual(twice) / max(usual(once), 1e-300))

    def words(self) -> str:
        if (count := self.oscillators) is None:
            return "|p|" if self.layout == "abs-p" else f"p in {self.dimension}D"
        return f"{count:,} {plural('oscillator', count)} in {self.dimension}D"


def state_widths(system: System) -> set[int]:
    """Return how many numbers the state of all oscillators can have, as components or as angles."""
    count, dimension = system.oscillators, system.dimension
    return {count * dimension, count * (dimension - 1 if dimension <= 3 else dimension)}


def has_unit_vectors(rows: Floats) -> bool:
    found = (each for each in _of_rows(rows, "t") if each.layout == "vectors")
    return any(each.support is Support.SHOWN for each in found)


def _as_each_layout(states: NDArray[Any], axes: str) -> Iterator[ArrayArrangement]:
    _, count, width = states.shape
    layouts = ["angles"] if width == 1 else ["vectors"] if width <= MAX_DIMENSION else []
    if width == 2:
        layouts += ANGLE_PAIRS
    if count == 1 and width <= MAX_DIMENSION:
        layouts += {1: ["abs-p"], 2: ["p", "r-psi"]}.get(width, ["p"])
    return (ArrayArrangement(layout, axes, states) for layout in layouts)


def _of_rows(rows: NDArray[Any], place: str) -> Iterator[ArrayArrangement]:
    """Yield each reading of rows (S, numbers). `place` is "t", or "" if the file is transposed."""
    length, width = rows.shape
    for each in range(1, MAX_DIMENSION + 1):
        if width % each == 0:
            after = "" if place else "t"
            yield from _as_each_layout(rows.reshape(length, -1, each), f"{place}nd{after}")
            by_component = rows.reshape(length, each, -1).swapaxes(1, 2)
            yield from _as_each_layout(by_component, f"{place}dn{after}")


def _of_stacked_rows(
    rows: NDArray[Any], samples: int | None, count: int
) -> Iterator[ArrayArrangement]:
    """Yield the readings of an array that has a row for each time and oscillator."""
    count = len(rows) // samples if samples else count
    if 1 < count < len(rows) and len(rows) % count == 0:
        yield from _as_each_layout(rows.reshape(-1, count, rows.shape[1]), "tnd")
        yield from _as_each_layout(rows.reshape(count, -1, rows.shape[1]).swapaxes(0, 1), "ntd")


def _of_all_numbers(samples: FileNumbers, system: System) -> Iterator[ArrayArrangement]:
    values, length = samples.values, None if samples.t is None else len(samples.t)
    if values.ndim == 3:
        for axes in samples.orders:
            yield from _as_each_layout(values.transpose([axes.index(a) for a in "tnd"]), axes)
        return
    rows = values.reshape(len(values), -1)
    yield from _of_rows(rows, "t")
    yield from _of_rows(rows.T, "")
    if length not in rows.shape:
        yield from _of_stacked_rows(rows, length, system.oscillators)
    if values.ndim == 1 and length and len(values) % length == 0 and len(values) > length:
        yield from _of_rows(values.reshape(length, -1), "t")
        yield from _of_rows(values.reshape(-1, length).T, "")


def _of_some_columns(values: NDArray[Any], system: System) -> Iterator[ArrayArrangement]:
    """Yield readings in which only some adjacent columns are a state of the experiment's size."""
    total, is_long = values.shape[-1], values.ndim == 3
    count, dimension = 1 if is_long else system.oscillators, system.dimension
    widths = {width // system.oscillators * count for width in state_widths(system)}
    for width in sorted(widths if is_long else widths | {1, dimension}):
        extras = total - width
        is_state = width in widths
        if extras <= 0 or (extras > _MOST_EXTRAS and (total % width or not is_state)):
            continue
        for start in sorted({*range(min(extras, _MOST_EXTRAS) + 1), extras}):
            part = values[..., start : start + width]
            for each in _as_each_layout(part, "tnd") if is_long else _of_rows(part, "t"):
                if each.fits(system):
                    each.window = range(start, start + width)
                    each.confirmed = _has_abs_p_beside(each, values)
                    if _is_worth_offering(each, start, extras, is_long):
                        yield each


def _is_worth_offering(each: ArrayArrangement, start: int, extras: int, is_long: bool) -> bool:
    if each.layout == "vectors":
        return each.support > Support.AGAINST
    if each.confirmed:
        return True
    in_range = replace(each, confirmed=None).support is Support.POSSIBLE
    if each.layout in MEAN_LAYOUTS:
        return in_range and start == 0 and extras <= 3
    return in_range and (start in (0, extras) or is_long)


def _has_abs_p_beside(each: ArrayArrangement, values: NDArray[Any]) -> bool:
    """Whether one of the columns that are left out is |p| of those that are taken."""
    if each.layout not in ("angles", "p") or values.ndim == 3 or each.window is None:
        return False
    states = each.states[:20]
    if each.layout == "p":
        abs_p = np.linalg.norm(states[:, 0], axis=1)
    else:
        abs_p = np.abs(np.exp(1j * states[..., 0]).mean(axis=1))
    others = np.delete(values[:20], each.window, axis=1)
    matches = np.abs(others - abs_p[:, None]).max(axis=0) < min(_CLOSE, 0.1 * np.ptp(abs_p))
    return bool(matches.any())


def arrangements(
    samples: FileNumbers, system: System, choices: TrajectoryChoices
) -> list[ArrayArrangement]:
    """Return the arrangements that agree with the times, the names and the user's choices."""
    found = list(_of_all_numbers(samples, system))
    length = None if samples.t is None else len(samples.t)
    found = [each for each in found if length in (None, len(each.states)) and len(each.states) > 1]
    is_shown = any(each.support is Support.SHOWN for each in found)
    if samples.may_have_extras and not is_shown and not samples.layouts:
        found += _of_some_columns(samples.values, system)
    distinct: dict[object, ArrayArrangement] = {}
    for each in found:
        check_cancelled()
        letters = each.letters(each.axes)
        is_allowed = letters in map(each.letters, samples.orders)
        if is_allowed and choices.layout in (None, each.layout):
            distinct.setdefault((each.layout, letters, each.states.shape, each.window), each)
    found = list(distinct.values())
    if axes := choices.axes:
        found = [each for each in found if each.letters(each.axes) == each.letters(axes)]
    named = [each for each in found if each.layout in samples.layouts]
    is_against = all(each.support is Support.AGAINST and not each.fits(system) for each in named)
    return found if is_against else named


def best_arrangements(found: list[ArrayArrangement], system: System) -> list[ArrayArrangement]:
    """Return the arrangements between which neither the numbers nor the experiment can decide."""
    fitting = [each for each in found if each.fits(system)]
    possible = [each for each in fitting if each.support is Support.POSSIBLE]
    if shown := [each for each in found if each.support is Support.SHOWN]:
        best = _nearest_to_sphere([each for each in shown if each in fitting] or shown)
        if best[0].oscillators == 1 and system.oscillators > 1:  # or p, if all are in one point
            return best + [each for each in possible if each.layout == "p"]
        return best
    if possible:
        if system.oscillators == 1:  # then p is the oscillator
            possible = [each for each in possible if each.oscillators] or possible
        return _nearest_to_sphere(possible)
    others = [each for each in found if each.support is Support.POSSIBLE]
    others = [each for each in others if each.dimension == system.dimension] or others
    return (
        [each for each in fitting if each.oscillators or each.window] + others or fitting or found
    )


def _nearest_to_sphere(found: list[ArrayArrangement]) -> list[ArrayArrangement]:
    off = {each: float(each.off_sphere.mean()) for each in found if each.layout == "vectors"}
    return [each for each in found if off.get(each, 0) <= 10 * min(off.values(), default=0) + 1e-12]


def chosen_arrangement(
    samples: FileNumbers, system: System, choices: TrajectoryChoices
) -> ArrayArrangement:
    """Return the one arrangement that remains, or raise a Question if several do."""
    found = best_arrangements(arrangements(samples, system, choices), system)
    if not found:
        raise InputError("", _misfit(samples, choices))
    if len(found) > 1 and len({(each.layout, each.window) for each in found}) == 1:
        smooth = [each for each in found if each.roughness < _SMOOTH]
        rough = [each for each in found if each.roughness > _ROUGH]
        if len(smooth) == 1 and len(rough) == len(found) - 1:
            samples.notices.append(
                f"The order is {_order_words(smooth[0])}: only so do the states change smoothly."
            )
            return smooth[0]
        usual = [each for each in found if each.letters(each.axes) == each.letters("tnd")]
        if samples.names in (["sigma"], ["p"]) and usual:
            samples.notices.append(
                f"The order is {_order_words(usual[0])}, as in Kurascope's '{samples.names[0]}'."
            )
            return usual[0]
    if len(found) > 1:
        found.sort(key=lambda each: (not each.fits(system), each.layout == "vectors"))
        answers = [_answer(each, found, samples) for each in found]
        raise question("What are the numbers?", answers)
    return found[0]


def _order_words(each: ArrayArrangement) -> str:
    names = {"t": "time", "n": "oscillator", "d": "component"}
    return " × ".join(names[letter] for letter in each.letters(each.axes))


def layout_words(each: ArrayArrangement, samples: FileNumbers) -> str:
    """Say what the numbers are, and in which order."""
    words, letters = LAYOUTS[each.layout], each.letters(each.axes)
    if samples.is_complex:
        what = "each oscillator" if each.oscillators else "p"
        return f"a complex number for {what}, as {_order_words(each).removesuffix(' × component')}"
    if (
        samples.values.ndim < 3
        and letters in ("tnd", "tdn")
        and len(each.states) == len(samples.values)
    ):
        symbols = _SYMBOLS.get(each.layout, "xyz"[: each.states.shape[2]])
        order = (
            "".join(f"{s}₁ " for s in symbols)
            + "… " * (each.states.shape[2] > 3)
            + f"{symbols[0]}₂ …"
        )
        if letters == "tdn":
            order = " ".join(f"{s}₁ {s}₂ …" for s in symbols[:2])
        return f"{words} ({order})"
    is_open = len({each.letters(order) for order in samples.orders}) > 1
    return f"{words}, as {_order_words(each)}" if is_open else words


def _answer(
    each: ArrayArrangement, rivals: list[ArrayArrangement], samples: FileNumbers
) -> tuple[str, dict[str, Any]]:
    changes: dict[str, Any] = {"layout": each.layout}
    if (
        len({other.axes for other in rivals if other.layout == each.layout}) > 1
        or each.axes != "tnd"
    ):
        changes["axes"] = each.letters(each.axes)
    words = layout_words(each, samples)
    words = f"{each.words()}: {words}" if each.oscillators else f"Only {words}"
    if each.layout == "vectors" and each.support is Support.AGAINST:
        words += ", not of length 1"
    if any(other.window for other in rivals):
        columns = [samples.columns[n] + 1 for n in each.window or range(len(samples.columns))]
        is_range = len(columns) > 1 and columns == list(range(columns[0], columns[-1] + 1))
        changes["columns"] = (f"{columns[0]}-{columns[-1]}",) if is_range else tuple(columns)
        words += f", in {plural('column', len(columns))} {', '.join(map(str, changes['columns']))}"
    return words, changes


def _misfit(samples: FileNumbers, choices: TrajectoryChoices) -> str:
    size = "×".join(f"{length:,}" for length in samples.values.shape)
    if samples.t is not None and len(samples.t) < 2:
        return "has only one time, but a trajectory needs two samples or more"
    if samples.t is not None and len(samples.t) not in samples.values.shape:
        return f"has {len(samples.t):,} times, but no axis of its {size} numbers is that long"
    asked = [f'{key} = "{value}"' for key in ("layout", "axes") if (value := getattr(choices, key))]
    if asked:
        return f"has {size} numbers, which cannot be read with {' and '.join(asked)}"
    return (
        f"has {size} numbers, which are no states of oscillators in 2 to {MAX_DIMENSION} dimensions"
    )
