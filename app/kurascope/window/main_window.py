"""The main window, which makes its parts and connects them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QWidget

from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import ViewSettings
from kuracore.locations import resource
from kuracore.plots.catalogue import TABS
from kurascope.dialogs.crash import CrashReporter
from kurascope.dialogs.help import AboutDialog, show_help
from kurascope.dialogs.messages import agrees
from kurascope.document import Document
from kurascope.network_view import NetworkView
from kurascope.own_method.own_methods import OwnMethods
from kurascope.panels.coupling_panel import CouplingPanel
from kurascope.panels.stack import OPEN_WHEN_NEW, PanelStack
from kurascope.player import Player
from kurascope.sphere_view import SphereView
from kurascope.task import Task
from kurascope.theme import THEMES, Theme
from kurascope.window.actions import build_menus, update_actions
from kurascope.window.central_area import CentralArea, NoticeStrip, WarningStrip
from kurascope.window.docks import Docks
from kurascope.window.exports import Exports
from kurascope.window.files import Files
from kurascope.window.jobs import Job
from kurascope.window.keeper import Keeper, keep_button
from kurascope.window.picture_area import PictureArea
from kurascope.window.recovery import Recovery
from kurascope.window.status import StatusBar
from kurascope.window.tabs import Tabs
from kurascope.window.tour import Tour
from kurascope.window.transport import Transport
from kurascope.window.veil import Veil
from kurascope.workspace import Workspace


class MainWindow(QMainWindow):
    def __init__(
        self,
        experiment: Experiment,
        settings: QSettings,
        state_folder: Path,
        path: Path | None = None,
    ) -> None:
        """`state_folder` is for autosaves and the log."""
        super().__init__()
        self._settings = settings
        self.theme = Theme(str(settings.value("theme", "system")), self)
        self.document = Document(experiment, path, self)
        self.player = Player(self.document)
        self._workspace = workspace = Workspace(self.document, self.player, self.theme)
        self.own_methods = OwnMethods(workspace, self, settings)
        self.spheres = SphereView(workspace)
        self.network = NetworkView(workspace)
        self.pictures = PictureArea(workspace, self.spheres, self.network)
        self.panels = PanelStack(workspace)
        self.tabs = Tabs(workspace, state_folder)
        self.warnings = WarningStrip(workspace)
        self.status = StatusBar(workspace)
        self.files = Files(workspace, self, settings, self.tabs.show_sweep)
        self.exports = Exports(self, workspace, self.files, self.spheres, self.tabs, settings)
        self.recovery = Recovery(workspace, state_folder / "recovery")
        self.crashes = CrashReporter(self, state_folder)
        self.tour = Tour(workspace, self._reveal)
        strips = [self.tour, self.recovery, NoticeStrip(self.document), self.warnings]
        self.middle = CentralArea(strips, self.pictures)
        self.plots_veil = self._veil_over_plots()
        self.setCentralWidget(self.middle)
        self.setStatusBar(self.status)
        self.keeper = Keeper(workspace, self, self.files)
        editor = self.own_methods.editor
        self.docks = Docks(self, workspace, self.middle, self.panels, self.tabs, editor)
        self.actions_by_name, self._menus = build_menus(self, self.theme, self._slots())
        self.transport = Transport(workspace, self.actions_by_name, self._menus["&File/&Export"])
        keep = keep_button(self.actions_by_name, self)
        self.tabs.fill_corner(keep, self.actions_by_name["enlarge plots"])
        self.addToolBar(self.transport)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))
        self.docks.restore(settings)
        self._connect_parts()
        self._show_state()
        (self.network if self.spheres.isHidden() else self.spheres).setFocus()
        QTimer.singleShot(0, self, self.player.start)  # the window comes first
        QTimer.singleShot(0, self, self.keeper.run_those_without_curves)

    def _veil_over_plots(self) -> Veil:
        return Veil(
            self._workspace,
            self.tabs,
            self.tabs.currentWidget,
            is_outdated=lambda: self.tabs.shows_the_run and self.player.history_is_outdated,
            has_card=lambda: not self.middle.shows_spheres,
        )

    def _connect_parts(self) -> None:
        files, requests = self.files, self._workspace.requests
        files.show_figure = self.exports.start_from
        files.show_plots = self.docks.plots.show
        self.own_methods.editor.folder = lambda: files.folder
        requests.trajectory_wanted.connect(files.check_trajectory)
        requests.table_wanted.connect(self.exports.table)
        requests.numbers_wanted.connect(self.exports.pattern_numbers)
        recent = self._menus["&File/Open &Recent"]
        recent.aboutToShow.connect(partial(files.fill_recent, recent))
        self.transport.presets.tour_wanted.connect(self.tour.start)
        for signal in (
            self.document.changed,
            self.document.undo_stack.indexChanged,
            self.player.state_changed,
            self.theme.changed,
            self.docks.changed,
        ):
            signal.connect(self._show_state)

    def _slots(self) -> dict[str, Callable[[], object]]:
        player, document, docks = self.player, self.document, self.docks
        return {
            "new": self._new,
            "open": self.files.open,
            "check trajectory": self.files.check_trajectory,
            "presets": lambda: self.transport.presets.open_gallery(),
            "tour": self.tour.start,
            "save": self.files.save,
            "save as": self.files.save_as,
            "save run": self.exports.save_run,
            "figure": self.exports.figure,
            "data": self.exports.data,
            "study table": partial(self.exports.table, "convergence"),
            "sweep table": partial(self.exports.table, "sweep"),
            "script": self.exports.script,
            "copy spheres": partial(self.exports.copy, self.pictures.canvases),
            "copy plots": self.exports.copy_plots,
            "quit": self.close,
            "undo": document.undo_stack.undo,
            "redo": document.undo_stack.redo,
            "steer": lambda: player.set_steers(not player.steers),
            "clear steering": document.clear_steering,
            "forget answers": self._forget_answers,
            "play": player.toggle,
            "step": partial(player.step, 1),
            "back": partial(player.step, -1),
            "restart": player.restart,
            "keep": self.keeper.keep,
            "more seeds": self.keeper.more_seeds,
            "open as kept": self.keeper.open,
            "faster": lambda: self.transport.change_speed(1),
            "slower": lambda: self.transport.change_speed(-1),
            "trails": lambda: document.edit({"view.trails": not document.shown.view.trails}),
            "overlay": lambda: document.edit({"view.overlay": not document.shown.view.overlay}),
            "reset camera": self._reset_camera,
            "show experiment": lambda: docks.experiment.setVisible(docks.experiment.isHidden()),
            "show plots": lambda: docks.plots.setVisible(docks.plots.isHidden()),
            "show editor": self._toggle_editor,
            "enlarge plots": lambda: docks.enlarge_plots(not docks.plots_are_enlarged),
            "reset layout": docks.reset,
            "help": lambda: show_help(self, self.theme, self.actions_by_name.values()),
            "about": lambda: AboutDialog(self, self.spheres.shape_painter.name).show(),
            "reference": self._add_reference,
            **{f"tab {name}": partial(docks.show_tab, name) for name in TABS},
            **{title: partial(docks.show_panel, title) for title in self.panels.panels},
            **{name: partial(self._choose_theme, name) for name in THEMES},
        }

    def _choose_theme(self, name: str) -> None:
        self._settings.setValue("theme", name)
        self._settings.sync()  # now, so that a crash does not lose it
        self.theme.choose(name)

    def _new(self) -> None:
        if self.files.new():
            self.panels.open_only(OPEN_WHEN_NEW)

    def _toggle_editor(self) -> None:
        if self.docks.editor.isHidden():
            self.own_methods.open_editor()
        else:
            self.docks.editor.hide()

    def _reveal(self, part: str) -> QWidget:
        """Bring a part that the tour speaks of into sight."""
        self.docks.enlarge_plots(False)
        self.docks.plots.show()
        if part == "coupling":
            self.docks.show_panel(CouplingPanel.title)
            self.spheres.setFocus()
            return self.panels.panels[CouplingPanel.title]
        parts = {"spheres": self.spheres, "plots": self.tabs, "presets": self.transport.presets}
        return parts[part]

    def _add_reference(self) -> None:
        self.docks.show_tab("errors")
        self._workspace.add_reference()

    def _forget_answers(self) -> None:
        self.own_methods.answers.forget()
        self.files.permissions.forget()

    def _reset_camera(self) -> None:
        names = ("azimuth", "elevation", "zoom", "turns")
        self.document.edit({f"view.{name}": getattr(ViewSettings(), name) for name in names})
        self.network.show_whole()
        self.tabs.time_axis.follow()

    def _show_state(self) -> None:
        document = self.document
        name = document.path.name if document.path else document.experiment.title or "Untitled"
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] — Kurascope")
        self.setWindowModified(document.modified)
        update_actions(
            self.actions_by_name, self._workspace, self.docks, can_edit=self.own_methods.can_edit
        )

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        event.acceptProposedAction()
        # Later, or a dialog would hold up the program that the file was dragged from.
        QTimer.singleShot(0, self, partial(self.files.open_dropped, path))

    def closeEvent(self, event: QCloseEvent) -> None:
        writing = [job.path.name for job in self.findChildren(Job) if job.isVisible()]
        question = f"Kurascope is still writing {', '.join(writing)}. Close all the same?"
        stay = (writing and not agrees(self, question)) or not self.document.may_leave_editor()
        if stay or not self.files.may_close():
            event.ignore()
            return
        self.docks.store(self._settings)
        self.hide()  # a kernel that is being compiled has to be waited for
        self.shut_down(clean=True)

    def shut_down(self, *, clean: bool = False) -> None:
        """Stop every thread and wait for it, since Qt aborts if one outlives its window."""
        self.status.timer.stop()
        self.status.clearMessage()
        self.document.undo_stack.blockSignals(True)  # it signals once more as it is destroyed
        self.recovery.stop(clean=clean)
        for task in self.findChildren(Task):
            task.cancel()
            task.wait()
        self.player.shut_down()
        self.own_methods.shut_down()
