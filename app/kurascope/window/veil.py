"""What lies over the pictures and the plots while the run has not caught up with the user."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QRect, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QProgressBar, QVBoxLayout, QWidget

from kurascope.controls.widgets import button
from kurascope.workspace import Workspace

_DELAY = 120  # milliseconds; a quick run has its next frame by then, and nothing flickers
_NEVER_QUICK = 100_000  # oscillators; with so many there is no such delay
_OPACITY = 190  # of 255
_WIDEST_CARD = 420


class _Card(QFrame):
    """Says what is being waited for and how far it has come, with buttons to stop or undo."""

    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self._player, self._undo_stack = workspace.player, workspace.document.undo_stack
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Window)
        self.text = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.text.setForegroundRole(QPalette.ColorRole.WindowText)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedHeight(10)
        self.stop = button("Stop here", "Pause, and show the moment that the run has come to.")
        self.stop.clicked.connect(self._player.stop_seeking)
        self.stop.setObjectName("stop seeking")
        self.undo = button("Take it back", "Go back to the experiment as it was just before.")
        self.undo.clicked.connect(self._take_back)
        self._index, self._undone = self._undo_stack.index(), False
        self._undo_stack.indexChanged.connect(self._note_direction)
        column, row = QVBoxLayout(self), QHBoxLayout()
        for each in (self.bar, self.stop, self.undo):
            row.addWidget(each)
        column.addWidget(self.text)
        column.addLayout(row)

    def _note_direction(self, index: int) -> None:
        self._index, self._undone = index, index < self._index

    def _take_back(self) -> None:
        (self._undo_stack.redo if self._undone else self._undo_stack.undo)()

    def refresh(self, bounds: QRect) -> None:
        player, progress = self._player, self._player.progress
        waiting = "Starting the run…" if player.frame is None else "Catching up…"
        self.text.setText(player.notice or f"{waiting}  What is shown is out of date.")
        self.bar.setVisible(player.is_waiting)
        self.bar.setRange(0, 1000 if progress else 0)
        self.bar.setValue(round(1000 * progress.share) if progress else 0)
        self.stop.setVisible(bool(progress and progress.can_stop))
        self.undo.setVisible(player.waits_for_edit)
        width = min(_WIDEST_CARD, bounds.width() - 16)
        box = QRect(0, 0, width, max(self.heightForWidth(width), self.minimumSizeHint().height()))
        box.moveCenter(bounds.center())
        self.setGeometry(box)


class Veil(QWidget):
    """Pales what is out of date, and lets the mouse through."""

    def __init__(
        self,
        workspace: Workspace,
        parent: QWidget,
        covered: Callable[[], QWidget],
        is_outdated: Callable[[], bool],
        has_card: Callable[[], bool] = lambda: True,
    ) -> None:
        """`covered` returns the widget within `parent` that the veil lies over."""
        super().__init__(parent)
        self._workspace, self._parent = workspace, parent
        self._covered, self._is_outdated, self._has_card = covered, is_outdated, has_card
        self.card = _Card(workspace, parent)  # the later child lies on top
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self.card.hide()
        self._due = QTimer(self, singleShot=True, interval=_DELAY)
        self._due.timeout.connect(self._show)
        workspace.player.frame_changed.connect(self._clear)
        workspace.player.state_changed.connect(self._follow)
        workspace.document.changed.connect(self._follow)
        parent.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            QTimer.singleShot(0, self, self._follow)
        return False

    def _clear(self) -> None:
        self._due.stop()
        self.hide()
        self.card.hide()
        self._follow()

    def _follow(self) -> None:
        is_large = self._workspace.document.experiment.system.oscillators >= _NEVER_QUICK
        if not (self.isHidden() and self.card.isHidden()) or (is_large and self._is_outdated()):
            self._show()
        elif not self._due.isActive() and (self._is_outdated() or self._workspace.player.notice):
            self._due.start()

    def _show(self) -> None:
        covered, outdated = self._covered(), self._is_outdated()
        bounds = QRect(covered.mapTo(self._parent, covered.rect().topLeft()), covered.size())
        self.setGeometry(bounds)
        self.setVisible(outdated)
        self.card.setVisible(self._has_card() and bool(outdated or self._workspace.player.notice))
        self.card.refresh(bounds)

    def paintEvent(self, event: QPaintEvent) -> None:
        paper = QColor(self._workspace.theme.colours.paper)
        paper.setAlpha(_OPACITY)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), paper)
