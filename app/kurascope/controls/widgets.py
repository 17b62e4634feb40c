"""Qt's plain widgets, made to share the keys and the wheel with the window."""

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import (
    QFont,
    QFontDatabase,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QLineEdit,
    QMenu,
    QSlider,
    QStyle,
    QToolButton,
    QWidget,
)


def tight(layout: QBoxLayout, spacing: int = 6) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    return layout


def monospace(beside: QFont) -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setStyleHint(QFont.StyleHint.Monospace)
    if beside.pointSizeF() > 0:
        font.setPointSizeF(beside.pointSizeF())
    return font


def button(text: str, tooltip: str) -> "Button":
    """Make a button whose click leaves the focus where it was, so that Space still pauses."""
    made = Button()
    _describe(made, text, tooltip)
    return made


def _describe(made: QToolButton, text: str, tooltip: str) -> None:
    made.setText(text)
    made.setToolTip(tooltip)
    made.setObjectName(text)
    made.setAccessibleName(text)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)


def claims_space(event: QEvent) -> bool:
    """Keep Space from the window's shortcut, for a widget that the keyboard has to press."""
    asked = event.type() == QEvent.Type.ShortcutOverride
    if asked and isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Space:
        event.accept()
        return True
    return False


def enter_typing() -> None:
    """Enter what is typed in the field with the focus, so that a command uses what it shows."""
    field = QApplication.focusWidget()
    if enter := getattr(field, "enter_typing", None):
        enter()
    elif isinstance(field, QLineEdit) and field.isModified():
        field.clearFocus()  # a table's cell


class Button(QToolButton):
    def mousePressEvent(self, event: QMouseEvent) -> None:
        enter_typing()
        super().mousePressEvent(event)

    def event(self, event: QEvent) -> bool:
        return claims_space(event) or super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.isChecked():
            super().paintEvent(event)
            return
        with QPainter(self) as painter:  # the style's own "on" is hard to tell from "off"
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setBrush(self.palette().highlight())
            painter.setPen(QPen(self.palette().text(), 2) if self.hasFocus() else Qt.PenStyle.NoPen)
            painter.drawRoundedRect(self.rect().adjusted(0, 1, 0, -1), 3, 3)
            painter.setPen(self.palette().highlightedText().color())
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())


class SplitButton(Button):
    """A click does the usual thing. The arrow beside it, or the key Down, opens a menu."""

    def __init__(self, text: str, tooltip: str, menu: QMenu) -> None:
        super().__init__()
        _describe(self, text, tooltip)
        self.setMenu(menu)
        self.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down:
            self.showMenu()
        else:
            super().keyPressEvent(event)


def is_for_the_window(event: QEvent, *, typed: bool, takes_space: bool) -> bool:
    """Whether a text field should leave this key to the window's shortcuts.

    It always leaves Export and Keep, which on X11 would move the cursor and delete text. Until
    something is `typed`, it also leaves Undo and Redo, and Space unless it `takes_space`.
    """
    if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
        return False
    with_control = event.modifiers() == Qt.KeyboardModifier.ControlModifier
    if with_control and event.key() in (Qt.Key.Key_E, Qt.Key.Key_K):
        return True
    keys = QKeySequence.StandardKey
    is_space = event.key() == Qt.Key.Key_Space and not takes_space
    return not typed and (is_space or event.matches(keys.Undo) or event.matches(keys.Redo))


def paint_refusal(widget: QWidget) -> None:
    """Tint a widget red and outline it, at the end of its `paintEvent`."""
    colour = widget.palette().brightText().color()
    with QPainter(widget) as painter:
        painter.setPen(QPen(colour, 2))
        colour.setAlpha(45)
        painter.setBrush(colour)
        painter.drawRect(widget.rect().adjusted(1, 1, -1, -1))


class LineEdit(QLineEdit):
    """Until something is typed, Undo and Space belong to the window. Escape takes typing back."""

    entered = Signal(str)

    def __init__(self, *, prose: bool = False) -> None:
        super().__init__()
        self._prose, self._valid_text, self._invalid = prose, "", False
        self.editingFinished.connect(self._finish)

    def show_text(self, text: str) -> None:
        self._valid_text = text
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(0)  # a long number shows its head, and not its tail
        self.setModified(False)
        self.mark(invalid=False)

    def mark(self, *, invalid: bool) -> None:
        self._invalid = invalid
        self.update()

    @property
    def refused(self) -> bool:
        """Whether it shows an entry that is not in force."""
        return self._invalid

    def enter_typing(self) -> None:
        if self.isModified():
            self.editingFinished.emit()

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.setCursorPosition(0)
            self.entered.emit(self.text())

    def event(self, event: QEvent) -> bool:
        if is_for_the_window(event, typed=self.isModified(), takes_space=self._prose):
            event.ignore()
            return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.text() != self._valid_text:
            self.show_text(self._valid_text)
            self.entered.emit(self._valid_text)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._invalid:
            paint_refusal(self)
        elif (
            self.hasFrame() and not self.hasFocus() and self.palette().base().color().value() < 128
        ):
            with QPainter(self) as painter:  # the style's own outline is lost in a dark theme
                painter.setPen(self.palette().button().color().lighter(150))
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))


class ComboBox(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(24)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Slider(QSlider):
    """The handle jumps to a click, and the wheel moves it only while it has the focus."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.preferred_width = 0
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def sizeHint(self) -> QSize:
        return super().sizeHint().expandedTo(QSize(self.preferred_width, 0))

    def show_position(self, position: int) -> None:
        if not self.isSliderDown():
            with QSignalBlocker(self):
                self.setValue(position)

    def x_of(self, position: float) -> float:
        share = (position - self.minimum()) / (self.maximum() - self.minimum())
        return self._handle() / 2 + share * (self.width() - self._handle())

    def _handle(self) -> int:
        return self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            if abs(event.position().x() - self.x_of(self.value())) > self._handle() / 2:
                self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            x, span = int(event.position().x()) - self._handle() // 2, self.width() - self._handle()
            self.setValue(QStyle.sliderValueFromPosition(self.minimum(), self.maximum(), x, span))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
