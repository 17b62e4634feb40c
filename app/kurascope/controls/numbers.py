"""Numbers, typed or dragged."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, cast

from PySide6.QtCore import QLocale, QSignalBlocker, Qt, SignalInstance
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QLabel

from kuracore.errors import InputError
from kuracore.experiment.time_units import from_hertz, in_hertz
from kuracore.model.formula import number
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.ties import names_in, tied
from kuracore.model.values import Tied
from kuracore.notation import short
from kurascope.controls.base_control import Control
from kurascope.controls.widgets import LineEdit, Slider

_MANY_DIGITS = 12


def number_text(value: float) -> str:
    """Write a number with every digit, so that what is shown is what is in force."""
    if isinstance(value, Tied):
        return value.formula
    text = str(value) if isinstance(value, int) else short(value)
    if float(text) != value and not isinstance(value, int):
        text = repr(float(value))
    return text.replace(".", QLocale().decimalPoint())


def _as_multiple_of_pi(value: float) -> str:
    """Return a formula such as 2*pi/3 that gives exactly this value, or nothing."""
    if not 0.01 < abs(value) < 1e6:
        return ""
    times, over = Fraction(abs(value) / math.pi).limit_denominator(12).as_integer_ratio()
    text = "-" * (value < 0) + f"{times}*" * (times != 1) + "pi" + f"/{over}" * (over != 1)
    return text if number(text) == value else ""


def read_number(text: str, *, whole: bool = False) -> float:
    """Read a number or a formula, with a point or a comma for the decimals. Raises InputError."""
    text = text.strip()
    if whole and re.fullmatch(r"\d{1,30}|[1-9]\d{0,2}(([,. _])\d{3})(\2\d{3})*", text):
        return int(re.sub(r"\D", "", text))  # nobody means 1.000 oscillators to be one
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text) and QLocale().decimalPoint() != ",":
        readings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError("", f"'{text}' can be read in two ways; type {readings}")
    return number(text)


def read_or_tie(text: str, parameters: NamedNumbers | None) -> float:
    """Read a number or, if there are parameters, a formula of them."""
    return (
        float(read_number(text))
        if not (parameters and names_in(text))
        else cast(Tied, tied(text.strip(), parameters))
    )


class NumberField(Control):
    """A field for a number, which the arrow keys and the wheel nudge.

    If `blank` is given, it is the placeholder, and an empty field stands for the value `empty`.
    """

    def __init__(self, *, whole: bool = False, blank: str = "", empty: float | None = None) -> None:
        super().__init__()
        self._whole, self._blank, self._empty = whole, blank, empty
        self._value: float | None = None
        self._typed: dict[float | None, str] = {}  # the last entry, by its value
        self.text = LineEdit()
        self.text.setPlaceholderText(blank)
        self.text.entered.connect(self._read)
        self.box.addWidget(self.text)
        self.setFocusProxy(self.text)

    def show_value(self, value: Any) -> None:
        self._value = None if value == self._empty else value
        self.text.show_text("" if self._value is None else self._spelled(value))

    def _spelled(self, value: float) -> str:
        """Write the value. One with many digits is written as the formula that it came from."""
        text = number_text(value)
        if type(value) is not float or len(text) < _MANY_DIGITS:
            return text
        return self._typed.get(value) or _as_multiple_of_pi(value) or text

    def _read(self, text: str) -> None:
        try:
            blank = self._blank and not text.strip()
            value = self._empty if blank else self._number(text)
        except InputError as error:
            self.refused.emit(error.reason)
        else:
            self._typed = {} if "hz" in text.lower() else {value: text.strip()}
            self.edited.emit(value)

    def _number(self, text: str) -> float:
        if (unit := self.time_unit()) and (
            frequency := from_hertz(text.replace(QLocale().decimalPoint(), "."), unit)
        ) is not None:
            return frequency
        return (
            read_number(text, whole=True) if self._whole else read_or_tie(text, self.parameters())
        )

    def _nudged(self, value: float, direction: int) -> float:
        if self._whole:
            return value + direction
        # One in the second digit, which suits 1e-6 as well as 50.
        size = abs(value) * (1 + 1e-9 * direction * math.copysign(1, value))
        step = 10.0 ** (math.floor(math.log10(size)) - 1) if value else 0.01
        return float(f"{value + direction * step:.12g}")

    def _nudge(self, direction: int) -> None:
        if self._value is not None and direction and not isinstance(self._value, Tied):
            self.edited.emit(self._nudged(self._value, direction))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._nudge(1 if event.key() == Qt.Key.Key_Up else -1)
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta().y()
        event.setAccepted(self.text.hasFocus())
        if self.text.hasFocus() and turn:
            self._nudge(1 if turn > 0 else -1)


class AutomaticField(NumberField):
    """While it is empty, the value follows from the experiment, and shows as "auto (0.002)"."""

    def __init__(self) -> None:
        super().__init__(blank="auto")

    def follow(self, changed: SignalInstance, update: Callable[[], None]) -> None:
        """Call `update` now and at each signal, for as long as this field exists."""
        self._update = update
        changed.connect(self._refresh)
        update()

    def _refresh(self) -> None:
        self._update()

    def show_automatic(self, value: float) -> None:
        self.text.setPlaceholderText(f"auto ({number_text(float(f'{value:.4g}'))})")

    def _read(self, text: str) -> None:
        super()._read("" if text.strip().lower() == "auto" else text)


def _step_of_slider(low: float, high: float) -> float:
    return float(10.0 ** math.floor(math.log10((high - low) / 100)))


class SliderField(NumberField):
    """The slider covers the usual range. It stretches or shrinks to suit a number that is typed."""

    def __init__(self, low: float, high: float) -> None:
        super().__init__()
        self._usual, self._unit = (low, high), 0.01
        self._scale = 1.0  # of the usual range; below 1 for a value too small for its steps
        self.slider = Slider()
        self.slider.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # Tab goes to the number beside it
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderPressed.connect(lambda: self.dragging.emit(True))
        self.slider.sliderReleased.connect(lambda: self.dragging.emit(False))
        self.box.insertWidget(0, self.slider, 1)
        self._equivalent = QLabel()  # a formula's value, or a frequency in hertz
        self.box.insertWidget(2, self._equivalent)
        self._show_tie(None)

    def _show_tie(self, value: Tied | None) -> None:
        self.slider.setVisible(value is None)
        self._equivalent.setVisible(value is not None)
        self._equivalent.setText("" if value is None else f"= {value:.4g}")
        width = self.fontMetrics().horizontalAdvance("−0.0000") + 10
        self.text.setMinimumWidth(width)
        self.text.setMaximumWidth(width if value is None else 100 * width)

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        self._show_tie(value if isinstance(value, Tied) else None)
        if type(value) is float and (unit := self.time_unit()) not in ("", "none"):
            self._equivalent.setText(f"{in_hertz(value, unit):.4g} Hz")
            self._equivalent.show()
        if not self.slider.isSliderDown():
            value = value or 0
            low, high = self._range_for(value)
            self._unit = _step_of_slider(low, high)
            with QSignalBlocker(self.slider):
                self.slider.setRange(round(low / self._unit), round(high / self._unit))
            self.slider.show_position(round(value / self._unit))

    def _range_for(self, value: float) -> tuple[float, float]:
        """Return the slider's range. A shrunk one stays until the value is 0 or at an end."""
        low, high = self._usual
        if not (value and low * self._scale < value < high * self._scale):
            self._scale = 1.0
        if 0 < abs(value) < 0.999 * self._scale * _step_of_slider(low, high) and low < value < high:
            self._scale = max(10.0 ** math.ceil(math.log10(3 * abs(value) / (high - low))), 1e-100)
        low, high = low * self._scale, high * self._scale
        return (2 * value if value < low else low), (2 * value if value > high else high)

    def _slide(self, position: int) -> None:
        self.edited.emit(float(f"{position * self._unit:.12g}"))

    def _nudged(self, value: float, direction: int) -> float:
        return round(value + direction * self._unit, 12)


class NumberListField(Control):
    """A field for a list of whole numbers from 1. An empty field means None."""

    def __init__(self, blank: str) -> None:
        super().__init__()
        self.text = LineEdit()
        self.text.setPlaceholderText(blank)
        self.text.entered.connect(self._read)
        self.box.addWidget(self.text)
        self.setFocusProxy(self.text)

    def show_value(self, value: Any) -> None:
        self.text.show_text(", ".join(map(str, value or ())))

    def _read(self, text: str) -> None:
        words = re.findall(r"[^\s,;]+", text)
        if all(re.fullmatch(r"[1-9]\d{0,17}", word) for word in words):
            self.edited.emit([int(word) for word in words] or None)
        else:
            self.refused.emit("must be whole numbers from 1, with commas between them: 3, 17, 1200")
