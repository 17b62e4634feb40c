"""The window only puts its parts together."""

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
from kurascope.window.actions import build_menus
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
        self.files = Files(
            workspace, self, settings, lambda results: self.tabs.page("sweep").complete(results)
        )
        self.own_methods.editor.folder = lambda: self.files.folder
        self.exports = Exports(self, workspace, self.files, self.spheres, self.tabs, settings)
        self.files.show_figure = self.exports.start_from
        workspace.requests.trajectory_wanted.connect(self.files.check_trajectory)
        workspace.requests.table_wanted.connect(self.exports.table)
        workspace.requests.numbers_wanted.connect(self.exports.pattern_numbers)
        self.recovery = Recovery(workspace, state_folder / "recovery")
        self.crashes = CrashReporter(self, state_folder)
        self.tour = Tour(workspace, self._reveal)
        strips = [self.tour, self.recovery, NoticeStrip(workspace.document), self.warnings]
        self.middle = CentralArea(strips, self.pictures)
        self.plots_veil = Veil(
            workspace,
            self.tabs,
            self.tabs.currentWidget,
            lambda: self.tabs.shows_the_run and self.player.history_is_outdated,
            lambda: not self.middle.shows_spheres,
        )
        self.setCentralWidget(self.middle)
        self.setStatusBar(self.status)
        self.keeper = Keeper(workspace, self, self.files)
        self.docks = Docks(self, workspace, self.panels, self.tabs, self.own_methods.editor)
        self.files.show_plots = self.docks.plots.show
        self.actions_by_name, menus = build_menus(self, self.theme, self._slots())
        recent = menus["&File/Open &Recent"]
        recent.aboutToShow.connect(partial(self.files.fill_recent, recent))
        self.transport = Transport(workspace, self.actions_by_name, menus["&File/&Export"])
        self.transport.presets.tour_wanted.connect(self.tour.start)
        keep = keep_button(self.actions_by_name, self)
        self.tabs.fill_corner(keep, self.actions_by_name["enlarge plots"])
        workspace.requests.run_opened.connect(lambda: self._enlarge_plots(False))
        self.setAcceptDrops(True)
        self.addToolBar(self.transport)
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))
        self.docks.restore(settings)
        for signal in (
            self.document.changed,
            self.document.undo_stack.indexChanged,
            self.player.state_changed,
            self.theme.changed,
            self.docks.experiment.visibilityChanged,
            self.docks.editor.visibilityChanged,
            self.docks.plots.visibilityChanged,
            self.docks.plots.topLevelChanged,
            self.docks.plots.dockLocationChanged,
        ):
            signal.connect(self._show_state)
        self._room_made_for, self._enlarged_for_tab = 0, False
        self.document.changed.connect(self._make_room)
        QTimer.singleShot(0, self, self._make_room)
        self._show_state()
        (self.network if self.spheres.isHidden() else self.spheres).setFocus()
        QTimer.singleShot(0, self, self.player.start)  # the window comes first
        QTimer.singleShot(0, self, self.keeper.run_those_without_curves)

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
            "enlarge plots": lambda: self._enlarge_plots(self.middle.shows_spheres),
            "reset layout": self._reset_layout,
            "help": lambda: show_help(self, self.theme, self.actions_by_name.values()),
            "about": lambda: AboutDialog(self, self.spheres.shape_painter.name).show(),
            "reference": self._add_reference,
            **{f"tab {name}": partial(self._show_tab, name) for name in TABS},
            **{title: partial(self._go_to, title) for title in self.panels.panels},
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

    def _make_room(self) -> None:
        """In a low window, a tab that needs much room takes that of the spheres for a time."""
        if (needed := self.tabs.needed_height) != self._room_made_for:
            self._room_made_for, takes_all = needed, self.docks.make_room(needed)
            if self._enlarged_for_tab or self.middle.shows_spheres:
                self._enlarge_plots(takes_all)
                self._enlarged_for_tab = takes_all

    def _enlarge_plots(self, enlarged: bool) -> None:
        self._enlarged_for_tab = False
        if enlarged == self.middle.shows_spheres:
            self.middle.show_spheres(not enlarged)
            self.docks.share_height()
            self._show_state()

    def _reset_layout(self) -> None:
        self._enlarge_plots(False)
        self.docks.reset()

    def _go_to(self, title: str) -> None:
        self.docks.experiment.show()
        self.docks.experiment.raise_()
        self.panels.go_to(title)

    def _reveal(self, part: str) -> QWidget:
        """Bring a part that the tour speaks of into sight."""
        self._enlarge_plots(False)
        self.docks.plots.show()
        if part == "coupling":
            self._go_to(CouplingPanel.title)
            self.spheres.setFocus()
            return self.panels.panels[CouplingPanel.title]
        return {"spheres": self.spheres, "plots": self.tabs, "presets": self.transport.presets}[
            part
        ]

    def _show_tab(self, name: str) -> None:
        self.docks.plots.show()
        self.document.edit({"view.tab": name})

    def _add_reference(self) -> None:
        self._show_tab("errors")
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
        document, actions, undo = self.document, self.actions_by_name, self.document.undo_stack
        experiment = document.experiment
        name = document.path.name if document.path else experiment.title or "Untitled"
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] — Kurascope")
        self.setWindowModified(document.modified)
        actions["undo"].setEnabled(undo.canUndo())
        actions["undo"].setText(f"&Undo {undo.undoText().replace('&', '&&')}")
        actions["redo"].setEnabled(undo.canRedo())
        actions["redo"].setText(f"&Redo {undo.redoText().replace('&', '&&')}")
        actions["reference"].setEnabled(self._workspace.can_add_reference())
        actions["show editor"].setEnabled(self.own_methods.can_edit)
        actions["steer"].setEnabled(experiment.trajectory_lane is None)
        actions["clear steering"].setEnabled(bool(experiment.change))
        actions["enlarge plots"].setEnabled(self.docks.plots_are_below())
        if not self.docks.plots_are_below():
            self._enlarge_plots(False)
        for name, checked in {
            "steer": self.player.steers_now,
            "trails": experiment.view.trails,
            "overlay": experiment.view.overlay,
            "show experiment": not self.docks.experiment.isHidden(),
            "show plots": not self.docks.plots.isHidden(),
            "show editor": not self.docks.editor.isHidden(),
            "enlarge plots": not self.middle.shows_spheres,
            **{name: name == self.theme.choice for name in THEMES},
        }.items():
            actions[name].setChecked(checked)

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
        question = f"{', '.join(writing)} is still being written. Close all the same?"
        stay = (writing and not agrees(self, question)) or not self.document.may_leave_editor()
        if stay or not self.files.may_close():
            event.ignore()
            return
        self._enlarge_plots(False)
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
