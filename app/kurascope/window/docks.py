"""Where the panels and plots sit, and remembering it."""

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QVBoxLayout, QWidget

from kurascope.controls.widgets import tight
from kurascope.panels.stack import OPEN_AT_FIRST, PanelStack
from kurascope.panels.steering import SteeringNotice
from kurascope.workspace import Workspace

_Area = Qt.DockWidgetArea
_LAYOUT_VERSION = 1
_LARGEST_AT_FIRST = QSize(1500, 900)


class Docks:
    def __init__(
        self, window: QMainWindow, workspace: Workspace, panels: PanelStack, plots: QWidget
    ) -> None:
        self._window, self._panels, self._theme = window, panels, workspace.theme
        column = QWidget()
        box = tight(QVBoxLayout(column), 0)
        box.addWidget(panels, 1)
        box.addWidget(
            SteeringNotice(workspace.document)
        )  # below, so that no slider moves in a drag
        self.experiment, self.plots = self._dock("Experiment", column), self._dock("Plots", plots)
        self.plots.setFeatures(
            self.plots.features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar
        )
        window.setCorner(Qt.Corner.BottomLeftCorner, _Area.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, _Area.RightDockWidgetArea)
        self._place()

    def _dock(self, title: str, widget: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(widget)
        for name, icon in (("float", "dock-window"), ("close", "close")):
            self._theme.show_icon(dock.findChild(QWidget, f"qt_dockwidget_{name}button"), icon)
        return dock

    def _place(self) -> None:
        for dock, area in (
            (self.experiment, _Area.LeftDockWidgetArea),
            (self.plots, _Area.BottomDockWidgetArea),
        ):
            dock.setFloating(False)
            self._window.addDockWidget(area, dock)
            dock.show()

    def reset(self) -> None:
        self._place()
        self._window.resizeDocks(
            [self.experiment], [self._panels.sizeHint().width()], Qt.Orientation.Horizontal
        )
        self._window.resizeDocks(
            [self.plots], [int(0.45 * self._window.height())], Qt.Orientation.Vertical
        )
        self._panels.open_only(OPEN_AT_FIRST)

    def restore(self, settings: QSettings) -> None:
        geometry, state = settings.value("window/geometry"), settings.value("window/docks")
        if not (isinstance(geometry, QByteArray) and self._window.restoreGeometry(geometry)):
            self._window.resize(self._window.screen().availableSize().boundedTo(_LARGEST_AT_FIRST))
        if isinstance(state, QByteArray) and self._window.restoreState(state, _LAYOUT_VERSION):
            self._panels.open_only(str(settings.value("window/panels", "")).split("|"))
        else:
            self.reset()

    def store(self, settings: QSettings) -> None:
        settings.setValue("window/geometry", self._window.saveGeometry())
        settings.setValue("window/docks", self._window.saveState(_LAYOUT_VERSION))
        settings.setValue("window/panels", "|".join(self._panels.opened()))
