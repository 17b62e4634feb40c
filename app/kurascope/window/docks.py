"""Where the panels, the plots and the editor sit, and remembering it."""

import shiboken6
from PySide6.QtCore import QByteArray, QEvent, QObject, QSettings, QSize, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QVBoxLayout, QWidget

from kuracore.plots.network.node_colouring import has_network
from kurascope.controls.screen import move_onto_screen, resize_within_screen
from kurascope.controls.widgets import tight
from kurascope.own_method.editor import Editor
from kurascope.panels.stack import OPEN_AT_FIRST, PanelStack, SteeringNotice
from kurascope.window.central_area import CentralArea
from kurascope.window.tabs import Tabs
from kurascope.workspace import Workspace

_Area = Qt.DockWidgetArea
_LAYOUT_VERSION = 1
_LARGEST_AT_FIRST = QSize(1500, 900)
_USUAL_SHARE = 0.45  # of the window's height, for the plots
_SHORT_WINDOW_SHARE, _READABLE_PLOTS = 0.49, 245  # a short window gives more, up to these pixels
_SHARE_BELOW_A_NETWORK = 0.38  # since the switch takes some of the pictures' height
_SPHERES_AND_BARS = 280  # pixels of height that the plots leave to the rest
_TOLERABLE_LACK = 50  # pixels that a tab may lack before the spheres make way
_WIDEST_PANELS = 0.4  # of the window's width, unless the user makes them wider
_ROOM_FOR_THREE = 1250  # pixels; in a narrower window, the editor and the panels are two tabs
_EDITOR_SHARE, _TABBED_SHARE = 0.35, 0.44  # of the window's width


class Docks(QObject):
    """Places the docks, and shares the window between them and the spheres.

    Qt would keep the docks' sizes in a window that shrinks, and leave the spheres no room.
    """

    changed = Signal()  # a dock has come, gone or moved, or the spheres have come or gone

    def __init__(
        self,
        window: QMainWindow,
        workspace: Workspace,
        middle: CentralArea,
        panels: PanelStack,
        tabs: Tabs,
        editor: Editor,
    ) -> None:
        super().__init__(window)
        self._share: float | None = None  # of the plots, if the user has chosen one
        self._needed = 0  # pixels, by the tab on screen; 0 once the user has chosen a share
        self._room_made_for = 0  # what the tab needed when it was last asked
        self._enlarged_for_tab = False  # and not by the user, so that the next tab undoes it
        self._middle, self._tabs = middle, tabs
        self._window, self._panels, self._theme = window, panels, workspace.theme
        self._document = workspace.document
        self._has_network = has_network(self._document.experiment)
        self._document.changed.connect(self._follow_network)
        column = QWidget()
        box = tight(QVBoxLayout(column), 0)
        box.addWidget(panels, 1)
        box.addWidget(SteeringNotice(self._document))  # below, so that no slider moves in a drag
        self.experiment, self.plots = self._dock("Experiment", column), self._dock("Plots", tabs)
        self.plots.setFeatures(
            self.plots.features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar
        )
        self.editor = self._dock("Editor", editor)
        self.editor.setAllowedAreas(_Area.LeftDockWidgetArea | _Area.RightDockWidgetArea)
        self._editor_is_tabbed: bool | None = None  # None until it is first shown
        editor.wanted.connect(self.show_editor)
        editor.emptied.connect(self.editor.hide)
        self.editor.toggleViewAction().setVisible(False)  # it would open with no lane in it
        self.editor.hide()
        window.addDockWidget(_Area.RightDockWidgetArea, self.editor)
        window.setCorner(Qt.Corner.BottomLeftCorner, _Area.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, _Area.RightDockWidgetArea)
        self._place()
        self._window_size = QSize()
        window.installEventFilter(self)
        self.plots.installEventFilter(self)
        self.editor.toggleViewAction().toggled.connect(self._give_back_width)
        self._document.changed.connect(self._make_room_for_tab)
        workspace.requests.run_opened.connect(self._show_spheres)
        for signal in (
            self.experiment.visibilityChanged,
            self.editor.visibilityChanged,
            self.plots.visibilityChanged,
            self.plots.topLevelChanged,
            self.plots.dockLocationChanged,
        ):
            signal.connect(self._follow_docks)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            if watched is self._window and self._window.isVisible():
                self._follow_window()
            elif self._window.size() == self._window_size and self._is_being_dragged():
                self._share, self._needed = self.plots.height() / self._window.height(), 0
        elif (
            event.type() == QEvent.Type.Show and watched is self._window and not event.spontaneous()
        ):
            self._window_size = self._window.size()
            QTimer.singleShot(0, self, self._fit_screen)
        return False

    def _follow_network(self) -> None:
        if has_network(self._document.experiment) != self._has_network:
            self._has_network = not self._has_network
            self._share_height()

    def _is_being_dragged(self) -> bool:
        """Whether the user drags the line above the plots, as the cursor's shape tells."""
        splitting = self._window.cursor().shape() == Qt.CursorShape.SplitVCursor
        return splitting and QApplication.mouseButtons() == Qt.MouseButton.LeftButton

    def _fit_screen(self) -> None:
        for window in (self._window, self.experiment, self.plots, self.editor):
            if window.isWindow():
                move_onto_screen(window)

    def _follow_window(self) -> None:
        narrower = self._window.width() < self._window_size.width()
        self._window_size = self._window.size()
        self._share_height()
        most = int(_WIDEST_PANELS * self._window.width())
        if narrower and not self.experiment.isFloating() and self.experiment.width() > most:
            self._size_panels()
        if not self.editor.isHidden():
            self._place_editor()
            if narrower and not self.editor.isFloating():
                self._size_editor()

    def show_panel(self, title: str) -> None:
        self.experiment.show()
        self.experiment.raise_()
        self._panels.go_to(title)

    def show_tab(self, name: str) -> None:
        self.plots.show()
        self._document.edit({"view.tab": name})

    def show_editor(self) -> None:
        self._place_editor()
        self.editor.show()
        self.editor.raise_()

    def _place_editor(self) -> None:
        """Put the editor beside the spheres if there is room, or else in a tab with the panels."""
        window = self._window
        docked = not self.experiment.isFloating()
        tabbed = docked and window.width() < _ROOM_FOR_THREE
        if tabbed == self._editor_is_tabbed or self.editor.isFloating():
            return
        was_tabbed, self._editor_is_tabbed = self._editor_is_tabbed, tabbed
        if tabbed:
            window.tabifyDockWidget(self.experiment, self.editor)
        else:
            window.addDockWidget(_Area.RightDockWidgetArea, self.editor)
        self.editor.show()  # only now, or a small window would grow to make room for it
        self.editor.raise_()
        if was_tabbed:
            self._size_panels()
        self._size_editor()

    def _give_back_width(self) -> None:
        """Narrow the panels again once the editor that shared their place is closed."""
        if self.editor.isHidden() and self._editor_is_tabbed:
            self._editor_is_tabbed = None
            self._size_panels()

    def _size_editor(self) -> None:
        width = self._window.width() * (_TABBED_SHARE if self._editor_is_tabbed else _EDITOR_SHARE)
        self._window.resizeDocks([self.editor], [int(width)], Qt.Orientation.Horizontal)

    def _share_height(self) -> None:
        """Divide the window's height between the spheres and the plots."""
        height = self._window.height()
        usual = max(_USUAL_SHARE * height, min(_SHORT_WINDOW_SHARE * height, _READABLE_PLOTS))
        if self._has_network:
            usual = _SHARE_BELOW_A_NETWORK * height
        wanted = max(
            self._share * height if self._share else usual,
            min(self._needed, self._most_for_plots()),
        )
        if self.plots_are_below():
            self._window.resizeDocks([self.plots], [int(wanted)], Qt.Orientation.Vertical)

    def _make_room_for_tab(self) -> None:
        """Give the tab the height that it needs. In a low window, that hides the spheres."""
        if (needed := self._tabs.needed_height) == self._room_made_for:
            return
        self._room_made_for = self._needed = needed
        self._share_height()
        takes_all = self.plots_are_below() and needed > self._most_for_plots() + _TOLERABLE_LACK
        if self._enlarged_for_tab or not self.plots_are_enlarged:
            self.enlarge_plots(takes_all)
            self._enlarged_for_tab = takes_all

    @property
    def plots_are_enlarged(self) -> bool:
        return not self._middle.shows_spheres

    def enlarge_plots(self, enlarged: bool) -> None:
        """Give the plots the height of the spheres, or give it back."""
        self._enlarged_for_tab = False
        if enlarged != self.plots_are_enlarged:
            self._middle.show_spheres(not enlarged)
            self._share_height()
            self.changed.emit()

    def _show_spheres(self) -> None:
        self.enlarge_plots(False)

    def _follow_docks(self) -> None:
        if not shiboken6.isValid(self._window):  # a window that is deleted hides its docks
            return
        if not self.plots_are_below():
            self._show_spheres()
        self.changed.emit()

    def _most_for_plots(self) -> int:
        return self._window.height() - _SPHERES_AND_BARS

    def plots_are_below(self) -> bool:
        docked = not (self.plots.isFloating() or self.plots.isHidden())
        return docked and self._window.dockWidgetArea(self.plots) == _Area.BottomDockWidgetArea

    def _size_panels(self) -> None:
        width = min(self._panels.sizeHint().width(), int(_WIDEST_PANELS * self._window.width()))
        self._window.resizeDocks([self.experiment], [width], Qt.Orientation.Horizontal)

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
        self._show_spheres()
        self._share = None
        self._place()
        self._size_panels()
        self._share_height()
        self._panels.open_only(OPEN_AT_FIRST)
        self._editor_is_tabbed = None
        self.editor.setFloating(False)
        if not self.editor.isHidden():
            self._place_editor()

    def restore(self, settings: QSettings) -> None:
        geometry, state = settings.value("window/geometry"), settings.value("window/docks")
        restored = isinstance(geometry, QByteArray) and self._window.restoreGeometry(geometry)
        if not restored:
            resize_within_screen(self._window, _LARGEST_AT_FIRST)
        if isinstance(state, QByteArray) and self._window.restoreState(state, _LAYOUT_VERSION):
            self.editor.hide()
            self._panels.open_only(str(settings.value("window/panels", "")).split("|"))
            QTimer.singleShot(0, self, self._adopt_restored_sizes)
        else:
            self.reset()
        QTimer.singleShot(0, self, self._make_room_for_tab)

    def _adopt_restored_sizes(self) -> None:
        """Keep the restored sizes, unless they are of a larger window and squeeze the spheres."""
        middle = self._middle
        is_squeezed = middle.height() <= middle.minimumSizeHint().height()
        if self.plots_are_below() and not (is_squeezed or self._needed):
            self._share = self.plots.height() / self._window.height()
        else:
            self._share_height()
        if self.experiment.width() > middle.width() and not self.experiment.isFloating():
            self._size_panels()

    def store(self, settings: QSettings) -> None:
        """Remember the layout, without the extra height that the tab on screen has taken."""
        self._show_spheres()
        self._needed = 0
        self._share_height()
        if layout := self._window.layout():
            layout.activate()
        settings.setValue("window/geometry", self._window.saveGeometry())
        settings.setValue("window/docks", self._window.saveState(_LAYOUT_VERSION))
        settings.setValue("window/panels", "|".join(self._panels.opened()))
