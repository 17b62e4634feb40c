"""Making a figure's texts fit the room that they have. Lengths are in points."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.ticker import Locator
from matplotlib.transforms import Bbox

from kuracore.plots.label_spacing import Box, shifts_apart

_WORD = re.compile(r"(?:\$[^$]*\$|\S)+")  # a formula is never broken
_BETWEEN_TICKS = {"x": 2.5, "y": 0.0}


class _EveryOther(Locator):
    """A locator that takes half of another's ticks, with 0 among them if it was."""

    def __init__(self, locator: Locator) -> None:
        self._locator = locator

    def __call__(self) -> Any:
        ticks = np.asarray(self._locator())
        low, high = sorted(self._locator.axis.get_view_interval())  # type: ignore[union-attr]
        slack = 1e-9 * (abs(low) if low > 0 else high - low)
        ticks = ticks[(low - slack <= ticks) & (ticks <= high + 1e-9 * abs(high))]
        return ticks[int(abs(ticks).argmin()) % 2 if 0 in ticks else 0 :: 2]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._locator.nonsingular(v0, v1)


def tick_labels(axis: Axis) -> list[Text]:
    """Return the tick labels that are drawn."""
    to_scale = axis.get_transform().transform
    low, high = sorted(to_scale(np.array(axis.get_view_interval())))
    labels, slack = axis.get_majorticklabels(), 1e-10 * (high - low)
    places = to_scale(np.array([each.get_position()[axis is axis.axes.yaxis] for each in labels]))
    pairs = zip(labels, places, strict=True)
    return [label for label, at in pairs if low - slack <= at <= high + slack and label.get_text()]


class TextFitter:
    """Fits texts into their room. It remembers each as given, to fit it again to another."""

    def __init__(self) -> None:
        self.renderer: RendererBase | None = None
        # For each text: its words and size as they were given, and its words as last fitted.
        self._given: dict[Text, tuple[str, Any, str]] = {}

    def box(self, text: Text) -> Bbox:
        return self.in_points(text.get_window_extent(self.renderer))

    def in_points(self, pixels: Bbox) -> Bbox:
        assert self.renderer
        return Bbox(pixels.get_points() / self.renderer.points_to_pixels(1.0))

    def _length(self, text: Text, words: str) -> float:
        text.set_text(words)
        box = self.box(text)
        return box.height if text.get_rotation() % 180 else box.width

    def wrap(self, text: Text, room: float) -> None:
        """Break a text into lines, and make it smaller if one word is still too long."""
        words, size, left_as = self._given.get(text, ("", 0, None))
        if text.get_text() != left_as:
            words, size = text.get_text(), text.get_fontsize()
        elif words != left_as:
            text.set_fontsize(size)
        if words and self._length(text, words) > room:
            lines = (line for part in words.split("\n") for line in self._lines(text, part, room))
            length = self._length(text, "\n".join(lines))
            text.set_fontsize(float(text.get_fontsize()) * min(room / length, 1))
        self._given[text] = words, size, text.get_text()

    def _lines(self, text: Text, words: str, room: float) -> list[str]:
        lines: list[str] = []
        for word in _WORD.findall(words) if text.get_parse_math() else words.split():
            if lines and self._length(text, f"{lines[-1]} {word}") <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return lines

    def thin_ticks(self, axis: Axis) -> None:
        """Leave out ticks until their labels keep apart."""
        gap = _BETWEEN_TICKS["y" if axis is axis.axes.yaxis else "x"]
        while True:
            boxes = [self.box(label).padded(gap / 2 - 0.01) for label in tick_labels(axis)]
            if not any(a.overlaps(b) for a, b in pairwise(boxes)):
                return
            axis.set_major_locator(_EveryOther(axis.get_major_locator()))

    def space_labels(self, axes: Axes, bounds: Bbox, fixed: Sequence[Text]) -> None:
        """Move the labels within the axes off each other, and off the fixed texts."""
        assert self.renderer

        def corners(text: Text) -> Box:
            left, bottom, right, top = self.box(text).padded(0.5, 0).extents
            return left, bottom, right, top

        labels = [text for text in axes.texts if text.get_text() and text.get_visible()]
        # One whose point lies beyond the limits of the axes is not drawn.
        labels = [text for text in labels if self.box(text).overlaps(bounds.padded(20))]
        others = [corners(text) for text in fixed if text.get_text()]
        shifts = shifts_apart(list(map(corners, labels)), tuple(bounds.extents), others)  # type: ignore[arg-type]
        for label, shift in zip(labels, shifts, strict=True):
            if shift and any(shift):
                to_pixels = label.get_transform()
                at = to_pixels.transform(label.get_position())
                at += self.renderer.points_to_pixels(1.0) * np.array(shift)
                label.set_position(tuple(to_pixels.inverted().transform(at)))
