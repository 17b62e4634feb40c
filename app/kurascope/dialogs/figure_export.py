"""The dialog that lays out a figure, with a live preview."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QGuiApplication, QImage, QKeyEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.files.figure_files import FRAMES_A_SECOND, MOST_FRAMES, preview
from kuracore.plots.catalogue import panel_label
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import Layout
from kurascope.controls.folding import scrolling
from kurascope.controls.labels import remark, warning
from kurascope.controls.numbers import NumberField
from kurascope.controls.screen import resize_within_screen
from kurascope.dialogs.figure_axes import in_the_dialogs_words
from kurascope.dialogs.figure_options import FigureOptions
from kurascope.task import Task
from kurascope.workspace import Workspace

_PREVIEW_PIXELS = 1100


@dataclass(frozen=True)
class Origin:
    """The experiment behind a study's panels, where that is not simply the present one."""

    experiment: Experiment
    stale: str  # the study's notice; empty if it is up to date


def with_origin(
    data: FigureData, layout: Layout, origins: Mapping[str, Origin]
) -> tuple[FigureData, Layout, str]:
    """Return the data and layout with the experiment behind the panels, and a note for the user.

    `origins` is by panel. Raises InputError if the panels are of different experiments.
    """
    chosen = {panel: origins[panel] for panel in layout.panels if panel in origins}
    if not chosen:
        return data, layout, ""
    panel, origin = max(chosen.items(), key=lambda item: bool(item[1].stale))
    if all(origins.get(each) is origin for each in layout.panels):
        note = f"{origin.stale} The file will carry the earlier experiment." if origin.stale else ""
        return replace(data, experiment=origin.experiment), layout.replace(lanes=None), note
    if origin.stale:
        reason = f"“{panel_label(panel)}” is of an earlier experiment, and a figure shows only one."
        raise InputError("", f"{reason} Untick it, or the other panels. {origin.stale}")
    note = f"The file will carry the run's experiment. For that of “{panel_label(panel)}”"
    return data, layout, f"{note}, export it alone."


def _png(
    data: FigureData, layout: Layout, origins: Mapping[str, Origin], pixels_wide: float
) -> Iterator[bytes]:
    data, layout, _ = with_origin(data, layout, origins)
    try:
        yield preview(data, layout, pixels_wide)
    except InputError as error:
        raise in_the_dialogs_words(error) from None


class _Page(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setMinimumSize(300, 200)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), "#8a919b")
            if self.image.isNull():
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Drawing…")
                return
            bounds = self.size().shrunkBy(self.contentsMargins() + 10) * self.devicePixelRatioF()
            shown = self.image.scaled(
                bounds,
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
            shown.setDevicePixelRatio(self.devicePixelRatioF())
            place = QRectF(self.rect())
            place.setSize(shown.deviceIndependentSize())
            place.moveCenter(QRectF(self.rect()).center())
            painter.drawImage(place.topLeft().toPoint(), shown)


class FigureDialog(QDialog):
    """Asks how to export a figure, and ends with `subject()` and `film_length` ready.

    Its plots show the whole run, so it takes an unfinished one to the end and comes back.
    """

    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        data: FigureData,
        layout: Layout,
        origins: Mapping[str, Origin],
    ) -> None:
        super().__init__(parent)
        self.data, self.film_length = data, 100
        self._origins, self.note = origins, warning()
        self.note.hide()
        self._player, self._owner = workspace.player, parent
        self._drawing = self._outdated = self._returning = False
        self.options, self.page = FigureOptions(data, layout), _Page()
        self._frames = NumberField(whole=True)
        self._frames.setObjectName("frames")
        self._frames.setToolTip(
            f"For GIF and MP4, which play the time range at {FRAMES_A_SECOND} frames a second."
        )
        self._frames.show_value(self.film_length)
        self._frames.refused.connect(self._refuse_film_length)
        self._frames.edited.connect(self._set_film_length)
        self.options.add_row("Film frames", self._frames)
        self.fault = remark(role=QPalette.ColorRole.BrightText)
        self._stop = QPushButton("Running on to the end…  Stop here", autoDefault=False)
        self._stop.setObjectName("Stop here")
        self._stop.clicked.connect(self._come_back)
        self.finished.connect(self._come_back)
        self._lay_out()
        self._due = QTimer(self, singleShot=True, interval=60)
        self._due.timeout.connect(self._draw)
        self.options.changed.connect(self._due.start)
        self.options.changed.connect(self._show_state)
        self.options.refused.connect(self.fault.setText)
        self._player.frame_changed.connect(self._take_frame)
        self._behind, self._running_on, self._moment = True, False, data.frame.time
        self._player.state_changed.connect(self._show_progress)
        self._begin()

    def _begin(self) -> None:
        """Take the frame and run on to the end, once the run has caught up with the user."""
        if not self._player.is_waiting and (frame := self._player.frame):
            self.data, self._behind = replace(self.data, frame=frame), False
            self._moment, end = frame.time, self.data.experiment.run.duration
            self._running_on = frame.reached < end < math.inf and not frame.finished
            if self._running_on:
                self._player.seek(end)
            self._due.start()
        self._show_state()

    def _lay_out(self) -> None:
        buttons, roles = QDialogButtonBox(), QDialogButtonBox.ButtonRole
        buttons.addButton(self._stop, roles.ResetRole)
        self._copy = buttons.addButton("Copy", roles.ActionRole)
        self._copy.setToolTip("Copy the figure to the clipboard, at its DPI.")
        self._copy.clicked.connect(self._copy_figure)
        self._export = buttons.addButton("Export…", roles.AcceptRole)
        self._export.setToolTip("As PDF, SVG or PNG, or as a GIF or MP4 film.")
        close = buttons.addButton("Close", roles.RejectRole)
        for each in (self._copy, self._export, close):
            each.setObjectName(each.text())
            each.setAutoDefault(False)  # Return enters a field, and nothing more
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        row, box = QHBoxLayout(), QVBoxLayout(self)
        options = scrolling(self.options)
        bar = options.verticalScrollBar().sizeHint().width()
        self.pages = QTabWidget(documentMode=True)
        self.pages.addTab(options, "Layout")
        self.pages.addTab(scrolling(self.options.axes), "Axes")
        self.pages.setFixedWidth(max(300, self.options.minimumSizeHint().width()) + bar)
        row.addWidget(self.pages)
        row.addWidget(self.page, 1)
        box.addLayout(row, 1)
        box.addWidget(self.note)
        box.addWidget(self.fault)
        box.addWidget(buttons)
        self.setWindowTitle("Export a figure")
        resize_within_screen(self, QSize(1000, 660).boundedTo(self._owner.size()))

    def subject(self) -> tuple[FigureData, Layout, str]:
        """Return what is drawn, and a note on the experiment that it carries. Raises InputError."""
        return with_origin(self.data, self.options.chosen, self._origins)

    @property
    def is_stale(self) -> bool:
        chosen = (self._origins.get(panel) for panel in self.options.chosen.panels)
        return any(origin and origin.stale for origin in chosen)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def _set_film_length(self, count: float) -> None:
        self.film_length = int(min(max(count, 2), MOST_FRAMES))
        self._frames.show_value(self.film_length)
        self._due.start()  # which clears a refusal

    def _refuse_film_length(self, reason: str) -> None:
        self._frames.text.mark(invalid=True)
        self.fault.setText(f"Film frames: {reason}")

    def _come_back(self) -> None:
        if self._running_on:
            self._running_on, self._returning = False, True
            self._player.seek(self._moment)
            self._show_state()

    def _show_progress(self) -> None:
        if self._behind:
            self._begin()
        elif progress := self._player.progress:
            self._stop.setText(f"Running on to the end…  {progress.share:.0%}.  Stop here")

    def _take_frame(self) -> None:
        if (frame := self._player.frame) is None:
            return
        if self._behind:
            self._begin()
        elif self._running_on and frame.finished:
            self._come_back()
        elif not self._running_on and (frame.time == self._moment or not self._returning):
            self.data, self._returning = replace(self.data, frame=frame), False
            self._due.start()

    def _drawing_task(self, pixels_wide: float) -> Task:
        """Make a task that draws a PNG. The main window owns it, so that closing need not wait."""
        work = partial(_png, self.data, self.options.chosen, self._origins, pixels_wide)
        task = Task(work, self._owner)
        task.refused.connect(self._end_drawing)
        return task

    def _draw(self) -> None:
        self._outdated = self._drawing
        if not (self._drawing or self._behind):
            self._drawing, task = (
                True,
                self._drawing_task(_PREVIEW_PIXELS * self.devicePixelRatioF()),
            )
            task.completed.connect(self._show)
            task.start()

    def _show(self, png: bytes) -> None:
        self.page.image = QImage.fromData(png)
        self.page.update()
        self._end_drawing("")

    def _end_drawing(self, reason: str) -> None:
        self.fault.setText(reason)
        self._show_state()
        self._drawing = False
        if self._outdated:
            self._draw()

    def _show_state(self) -> None:
        self._stop.setVisible(self._running_on)
        try:
            self.note.setText(self.subject()[2])
        except InputError as error:
            self.note.clear()
            self.fault.setText(str(error))
        self.note.setVisible(bool(self.note.text()))
        if self._behind:
            self.note.setText("The run is catching up with your last change…")
            self.note.show()
        ready = not (self.fault.text() or self._running_on or self._returning or self._behind)
        self._export.setEnabled(ready)
        self._copy.setEnabled(ready)

    def _copy_figure(self) -> None:
        layout = self.options.chosen
        task = self._drawing_task(layout.dpi * layout.width / 25.4 + 0.5)
        task.completed.connect(
            lambda png: QGuiApplication.clipboard().setImage(QImage.fromData(png))
        )
        task.start()
