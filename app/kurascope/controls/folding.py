"""Containers that keep their contents within reach in a small window."""

from PySide6.QtCore import QEvent, QObject, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from kurascope.controls.widgets import tight

_Policy = QSizePolicy.Policy
_LINES_FOR_A_VIEW = 8
_NARROW_CHARACTERS = 110
_LINES_FOR_TEXT_BELOW = 19


def is_narrow(page: QWidget) -> bool:
    """Whether a plot would be cramped beside a column of text or fields."""
    return page.width() < _NARROW_CHARACTERS * page.fontMetrics().averageCharWidth()


def scrolling(content: QWidget) -> QScrollArea:
    """Return an area that the content fills, and that scrolls below its minimum size."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def fill_page(page: QWidget, above: list[QWidget], view: QWidget, *notices: QWidget) -> None:
    """Lay out a tab. It scrolls rather than flatten its view, but its notices stay in sight.

    The notices are at the bottom, so that no control moves when one comes or goes.
    """
    column = QWidget()
    rows = tight(QVBoxLayout(column), 0)
    for widget in above:
        rows.addWidget(widget)
    view.setSizePolicy(_Policy.Ignored, _Policy.Ignored)
    view.setMinimumHeight(_LINES_FOR_A_VIEW * page.fontMetrics().height())
    holder = QWidget()  # asks for that height, where the view itself would ask for more or none
    tight(QVBoxLayout(holder)).addWidget(view)
    rows.addWidget(holder, 1)
    box = tight(QVBoxLayout(page), 0)
    box.addWidget(scrolling(column), 1)
    if notices:
        box.addWidget(Strips(*notices, share=0.12))


def side_by_side(*widgets: QWidget) -> QWidget:
    """Join widgets that a `FoldingBar` must keep in one row, such as a field and its label."""
    group = QWidget()
    box = tight(QBoxLayout(QBoxLayout.Direction.LeftToRight, group), 4)
    for widget in widgets:
        box.addWidget(widget)
    return group


class FoldingBar(QWidget):
    """A row of widgets that goes on in further rows when it is too long.

    Unlike a flow layout, it skips hidden widgets, centres each in its row's height, and lets those
    that expand share what is left of the row.
    """

    def __init__(self, *widgets: QWidget, spacing: int = 3) -> None:
        super().__init__()
        self._widgets: list[QWidget] = []
        self._spacing = spacing
        policy = QSizePolicy(_Policy.Preferred, _Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.set_widgets(*widgets)

    def set_widgets(self, *widgets: QWidget) -> None:
        self._widgets = list(widgets)
        for widget in widgets:
            if widget.parent() is not self:
                hidden = _is_hidden_on_purpose(widget)
                widget.setParent(self)
                widget.setVisible(not hidden)
        self._arrange()

    def _wanted_sizes(self) -> dict[QWidget, QSize]:
        """Return the wanted size of each widget that is shown."""
        return {
            each: _wanted_size(each) for each in self._widgets if not _is_hidden_on_purpose(each)
        }

    def _rows(self, width: int, sizes: dict[QWidget, QSize]) -> list[dict[QWidget, int]]:
        """Return the widgets of each row, with their widths."""
        rows: list[dict[QWidget, int]] = []
        free = 0
        for widget, size in sizes.items():
            needed = min(size.width(), width)
            if not rows or needed > free:
                rows.append({})
                free = width
            rows[-1][widget] = needed
            free -= needed + self._spacing
        for row in rows:
            spare = width - sum(row.values()) - self._spacing * (len(row) - 1)
            expanding = [w for w in row if w.sizePolicy().horizontalPolicy() == _Policy.Expanding]
            for widget in expanding:
                row[widget] = min(row[widget] + spare // len(expanding), widget.maximumWidth())
        return rows

    def _places(self, width: int, sizes: dict[QWidget, QSize]) -> dict[QWidget, QRect]:
        margins, places = self.contentsMargins(), {}
        y = margins.top()
        for row in self._rows(width - margins.left() - margins.right(), sizes):
            heights = {
                widget: widget.heightForWidth(wide)
                if widget.hasHeightForWidth()
                else sizes[widget].height()
                for widget, wide in row.items()
            }
            x, tallest = margins.left(), max(heights.values())
            for widget, height in heights.items():
                places[widget] = QRect(x, y + (tallest - height) // 2, row[widget], height)
                x += row[widget] + self._spacing
            y += tallest + 2
        return places

    def _height(self, width: int, sizes: dict[QWidget, QSize]) -> int:
        lowest = max((box.bottom() + 1 for box in self._places(width, sizes).values()), default=0)
        return lowest + self.contentsMargins().bottom()

    def heightForWidth(self, width: int) -> int:
        return self._height(width, self._wanted_sizes())

    def sizeHint(self) -> QSize:
        sizes, margins = self._wanted_sizes(), self.contentsMargins()
        width = sum(size.width() + self._spacing for size in sizes.values())
        width += margins.left() + margins.right()
        return QSize(width, self._height(width, sizes))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.sizeHint().height())

    def _arrange(self) -> None:
        for widget, place in self._places(self.width(), self._wanted_sizes()).items():
            widget.setGeometry(place)
        self.updateGeometry()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize, QEvent.Type.Show):
            self._arrange()
        return super().event(event)


def _is_hidden_on_purpose(widget: QWidget) -> bool:
    """Whether `hide` was called. Qt also calls a widget hidden that has not been shown yet."""
    return widget.isHidden() and widget.testAttribute(Qt.WidgetAttribute.WA_WState_ExplicitShowHide)


def _wanted_size(widget: QWidget) -> QSize:
    return widget.sizeHint().expandedTo(widget.minimumSize()).boundedTo(widget.maximumSize())


class Strips(QScrollArea):
    """Lines of text beside a view. They take up to `share` of the window's height, then scroll."""

    def __init__(self, *strips: QWidget, share: float) -> None:
        super().__init__(widgetResizable=True)
        self._share, self._content = share, QWidget()
        self._box = tight(QVBoxLayout(self._content), 0)
        for strip in strips:
            self._box.addWidget(strip)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(_Policy.Ignored, _Policy.Maximum)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(self._content)
        self._content.setAutoFillBackground(False)
        self.viewport().setAutoFillBackground(False)

    def _needed_height(self) -> int:
        if self._box.hasHeightForWidth():
            return self._box.totalHeightForWidth(self.width())
        return self._box.totalSizeHint().height()

    def sizeHint(self) -> QSize:
        most = max(int(self._share * self.window().height()), self._two_lines())
        return QSize(0, min(self._needed_height(), most))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, min(self._needed_height(), self._two_lines()))

    def _two_lines(self) -> int:
        return 2 * self.fontMetrics().lineSpacing() + 8

    def _fit(self) -> None:
        """Show the scroll bar only if needed. Qt would keep it for the lines that it wraps."""
        bars = Qt.ScrollBarPolicy
        fits = self._needed_height() <= self.height()
        self.setVerticalScrollBarPolicy(bars.ScrollBarAlwaysOff if fits else bars.ScrollBarAlwaysOn)
        # If that came in the middle of a resize, the lines would keep the width that they had.
        QTimer.singleShot(0, self, lambda: self._box.setGeometry(self._content.rect()))
        self.updateGeometry()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and watched is self.widget():
            self._fit()
        return super().eventFilter(watched, event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def showEvent(self, event: QShowEvent) -> None:
        self._fit()


class WithSideText(QWidget):
    """A view with text on its right. Where that is narrow and tall, the text moves below it."""

    def __init__(self, view: QWidget, text: QWidget, characters: int) -> None:
        """`characters` is the text's width where there is room."""
        super().__init__()
        self._characters = characters
        self._box = tight(QBoxLayout(QBoxLayout.Direction.LeftToRight, self), 4)
        for widget in (view, text):
            widget.setSizePolicy(_Policy.Ignored, _Policy.Ignored)
            self._box.addWidget(widget)

    def resizeEvent(self, event: QResizeEvent) -> None:
        metrics = self.fontMetrics()
        if is_narrow(self) and self.height() > _LINES_FOR_TEXT_BELOW * metrics.height():
            direction, whole = QBoxLayout.Direction.TopToBottom, self.height()
            text = int(0.4 * whole)
        else:
            direction, whole = QBoxLayout.Direction.LeftToRight, self.width()
            text = min(self._characters * metrics.averageCharWidth(), int(0.4 * whole))
        self._box.setDirection(direction)
        self._box.setStretch(0, whole - text)
        self._box.setStretch(1, text)
