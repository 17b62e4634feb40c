"""Everything that leaves the window as a file or through the clipboard, except the experiment."""

import copy
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QWidget

from kuracore.experiment.sameness import agree_until
from kuracore.files.branch_files import write_branch
from kuracore.files.exponent_files import write_exponents
from kuracore.files.export import companions_of, export_data
from kuracore.files.figure_files import export_figure
from kuracore.files.figure_metadata import StoredLayout
from kuracore.files.network_export import NETWORK_FORMATS, write_network
from kuracore.files.plot_numbers import write_plot_numbers
from kuracore.files.saving import save_columns, save_study, save_text
from kuracore.files.script import run_script, study_script
from kuracore.files.sweep_files import write_sweep
from kuracore.plots.catalogue import TABS, available_panels, show_a_moment
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import Layout
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.choosing import measurable, plotted
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.run import prepare
from kuracore.studies.study import studied_end, study_named, table_of_study
from kurascope.dialogs.data_export import Contents, ask_contents
from kurascope.dialogs.figure_export import FigureDialog
from kurascope.dialogs.messages import agrees, ask_to_save, message, reporting
from kurascope.sphere_view import SphereView
from kurascope.studies.page import StaleNotice, StudyPage
from kurascope.window.files import Files
from kurascope.window.jobs import Job
from kurascope.window.tabs import Tabs
from kurascope.workspace import Workspace

_FIGURES = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG", ".gif": "GIF film", ".mp4": "MP4 film"}
_TABLES = {".csv": "CSV", ".xlsx": "Excel"}
_NUMBERS = {**_TABLES, ".npz": "NumPy", ".mat": "MATLAB"}
_DATA = {**_NUMBERS, ".h5": "HDF5"}
_KINDS_OF_STUDY = {"sweep": _DATA, "chaos": _NUMBERS, "branch": {**_NUMBERS, ".json": "JSON"}}
_WRITERS: dict[str, Callable[[Any, Path], None]] = {
    "convergence": save_study,
    "chaos": write_exponents,
    "branch": write_branch,
}
_FOLDER = "files/export_folder"
_SCRIPT_TITLE, _SCRIPT = "Export as a Python script", {".py": "Python"}


class Exports:
    def __init__(
        self,
        window: QMainWindow,
        workspace: Workspace,
        files: Files,
        spheres: SphereView,
        tabs: Tabs,
        settings: QSettings,
    ) -> None:
        self._settings = settings
        self._window, self._workspace, self._files = window, workspace, files
        self._spheres, self._tabs = spheres, tabs
        self._document, self._player = workspace.document, workspace.player
        self._layout = Layout(panels=())  # sizes are kept from one figure to the next
        self._chosen_for: dict[tuple[str, ...], tuple[str, ...]] = {}  # by the panels on screen
        self._reopened_on = ""  # the tab; while that is chosen, an opened figure keeps its panels
        self._document.replaced.connect(self._forget_figure)
        self._network_action = QAction(window)
        self._network_action.setObjectName("network file")
        self._network_action.triggered.connect(self.network)
        self._document.changed.connect(self._offer_network)
        self._offer_network()

    def start_from(self, stored: StoredLayout) -> None:
        """Go to the moment of a figure that was opened, and keep its layout for the dialog."""
        self._layout, self._reopened_on = stored.layout, self._document.experiment.view.tab
        self._player.measure_for_figure(stored.layout.panels)
        moment = self._document.experiment.run.duration if stored.at is None else stored.at
        if show_a_moment(stored.layout.panels) and moment < math.inf:
            self._player.set_playing(False)
            self._player.seek(moment)
        text = "Export → Figure or Film shows this figure as it was made."
        self._window.statusBar().showMessage(text, 10_000)

    def _forget_figure(self) -> None:
        """Forget the figure's limits and labels, which were chosen for another experiment."""
        self._layout, self._reopened_on = self._layout.replace(axes={}), ""
        self._player.measure_for_figure(())

    def _offer_network(self) -> None:
        self._network_action.setVisible(self._document.experiment.network.has_links)

    def _ask_for_path(
        self, title: str, kinds: dict[str, str], ending: str = "", *, stale: bool = False
    ) -> Path | None:
        """Ask where to export. A `stale` result is not named after the present experiment."""
        proposal, folder = self._files.proposal(), str(self._settings.value(_FOLDER, ""))
        if folder and Path(folder).is_dir():
            proposal = Path(folder, proposal.name)
        if stale:
            proposal = proposal.with_name("earlier")
        path = ask_to_save(self._window, title, kinds, proposal.with_name(proposal.name + ending))
        if path:
            self._files.folder = path.parent
            self._settings.setValue(_FOLDER, str(path.resolve().parent))
            self._document.mark_outdated_note()
        return path

    def _ask_for_study(
        self, notice: StaleNotice, title: str, kinds: dict[str, str], ending: str
    ) -> Path | None:
        if not self._confirm_if_stale(notice, "Export"):
            return None
        return self._ask_for_path(title, kinds, ending, stale=bool(notice.text))

    def _confirm_if_stale(self, notice: StaleNotice, verb: str) -> bool:
        question = f"{notice.text}\n\n{verb} the result of the earlier experiment all the same?"
        notice.show_now()
        return not notice.text or agrees(self._window, question)

    def _frame(self) -> Frame | None:
        if self._player.frame is None:
            self._say("The run has not begun, so there is nothing to export yet.")
        return self._player.frame

    def _say(self, text: str) -> None:
        message(self._window, "Kurascope", text)

    def copy(self, view: QWidget) -> None:
        QGuiApplication.clipboard().setImage(view.grab().toImage())
        self._window.statusBar().showMessage("Copied to the clipboard.", 3000)

    def copy_plots(self) -> None:
        """Copy the tab on screen. The picture of a stale study includes its notice."""
        view = TABS[self._document.experiment.view.tab]
        page = self._tabs.studies.get(view.study or view.name)
        if page is None or self._confirm_if_stale(page.stale, "Copy"):
            self.copy(self._tabs.currentWidget())

    def figure(self) -> None:
        if (frame := self._frame()) is None:
            return
        playing = self._player.playing
        self._player.set_playing(False)
        scenes = copy.deepcopy(self._spheres.scenes)
        figure_data = self._tabs.add_to(FigureData(self._document.experiment, frame, scenes))
        available = available_panels(figure_data)
        on_screen = tuple(self._tabs.panels_on_screen())
        panels = [each for each in self._chosen_for.get(on_screen, ()) if each in available]
        panels = panels or [panel for panel in on_screen if panel in available]
        start, end = self._tabs.time_axis.zoom_in_force(frame) or (0, None)
        layout = self._layout
        if self._reopened_on != self._document.experiment.view.tab:
            self._reopened_on = ""
            layout = layout.replace(panels=panels or ["spheres"], lanes=None, start=start, end=end)
        dialog = FigureDialog(
            self._window, self._workspace, figure_data, layout, self._tabs.origins()
        )
        path = None
        while path is None and dialog.exec():
            ending = "-figure" if dialog.is_stale else ""
            path = self._ask_for_path("Export the figure", _FIGURES, ending, stale=dialog.is_stale)
        self._layout = dialog.options.chosen.replace(axes=dialog.options.axes.chosen)
        self._chosen_for[on_screen] = self._layout.panels
        if path:
            figure_data, layout, _ = dialog.subject()
            Job(
                self._window.statusBar(),
                path,
                partial(export_figure, figure_data, layout, path, dialog.film_length),
            )
        dialog.deleteLater()
        self._player.set_playing(playing)

    def data(self) -> None:
        frame = self._frame()
        contents = ask_contents(self._window, frame) if frame else None
        if contents and (path := self._ask_for_path("Export data", _DATA)):
            self._write(path, contents)

    def pattern_numbers(self) -> None:
        """Export the numbers of the patterns on screen, as far as the run has come."""
        if (frame := self._frame()) is None:
            return
        data = self._tabs.add_to(FigureData(self._document.experiment, frame))
        start, end = self._tabs.time_axis.zoom_in_force(frame) or (0, None)
        layout = Layout(panels=tuple(self._tabs.panels_on_screen()), start=max(start, 0), end=end)
        stale = self._tabs.staleness(data.experiment.view.tab)
        if (
            stale
            or self._player.history_is_outdated
            or not set(layout.panels) <= set(available_panels(data))
        ):
            self._say("These plots have not been measured yet for the present experiment.")
        elif path := self._ask_for_path("Export the numbers", _NUMBERS, f"-{layout.panels[0]}"):
            Job(self._window.statusBar(), path, partial(write_plot_numbers, data, layout, path))

    def network(self) -> None:
        if not (path := self._ask_for_path("Export the network", NETWORK_FORMATS, "-network")):
            return
        bar, notices = self._window.statusBar(), [f"Wrote {path.name}."]
        work = partial(write_network, self._document.experiment, path, notices)
        Job(bar, path, work, lambda: bar.showMessage(" ".join(notices), 10_000))

    def save_run(self) -> None:
        path = (
            self._ask_for_path("Save the run", {".h5": "Kurascope run"}) if self._frame() else None
        )
        if path and (frame := self._player.frame):
            saved = partial(self._files.saved_in_run, path, self._document.experiment)
            self._write(path, Contents(frame.reached), saved)

    def _write(
        self, path: Path, contents: Contents, done: Callable[[], None] = lambda: None
    ) -> None:
        def work(snapshot: Snapshot) -> Iterator[float]:
            experiment = snapshot.experiment
            simulation = prepare(
                experiment, measurable(experiment) if contents.diagnostics else (), snapshot
            )
            until = max(contents.until, snapshot.time)
            extras = {"trajectories": contents.trajectories, "parameters": contents.parameters}
            yield from export_data(simulation, until, path, shown=snapshot.time, **extras)

        def start(snapshot: Snapshot) -> None:
            if agree_until(snapshot.experiment, wanted) > 0:
                others = companions_of(path, wanted, contents.trajectories, contents.parameters)
                Job(self._window.statusBar(), path, partial(work, snapshot), done, others)
            else:
                self._say(f"{path.name} was not written: the run was replaced while it caught up.")

        wanted = self._document.experiment
        self._player.ask(Snapshot.of, start, lasting=True)

    def script(self) -> None:
        """Export a script of what the tab on screen shows."""
        page = self._tabs.studies.get(self._document.experiment.view.tab)
        with reporting(self._window, "Cannot export"):
            if not (page and (call := page.script_call())):
                self._run_script()
            elif path := self._ask_for_study(page.stale, _SCRIPT_TITLE, _SCRIPT, _ending(page)):
                self._save_script(study_script(call), path, f"{call.does} and draws the result")

    def _run_script(self) -> None:
        if not (path := self._ask_for_path(_SCRIPT_TITLE, _SCRIPT)):
            return
        experiment, frame = self._document.experiment, self._player.frame
        tab = experiment.view.tab
        of_whole_run = TABS[tab].study and not study_named(TABS[tab].study).at_moment
        if experiment.run.duration == math.inf and of_whole_run:
            experiment = experiment.edit({"run.duration": studied_end(experiment)})
        elif experiment.run.duration == math.inf and frame and frame.reached:
            experiment = experiment.edit({"run.duration": frame.reached})
        figure: dict[str, object] = {"panels": list(self._tabs.panels_on_screen()) or None}
        if frame and tab == "step":
            figure["at"] = float(frame.time)
        elif frame and not of_whole_run and (zoom := self._tabs.time_axis.zoom_in_force(frame)):
            start, end = float(max(zoom[0], 0)), float(zoom[1])
            if start < min(end, experiment.run.duration):  # or no sample is in sight
                figure |= {"start": start, "end": end}
        diagnostics = list(plotted(experiment)) if tab == "errors" else []
        steering = ", with its steering," if experiment.change else ""
        what = f"repeats the run from t = {experiment.start_time:g}{steering} and draws this tab"
        if tab == "step":
            what += ", with the Δt that the tab proposes"
        self._save_script(run_script(experiment, diagnostics, figure), path, what)

    def _save_script(self, text: str, path: Path, what: str) -> None:
        save_text(text, path)
        self._window.statusBar().showMessage(f"The script {what}.", 8000)

    def table(self, name: str) -> None:
        """Export the numbers of a study."""
        page, kinds = self._tabs.page(name), _KINDS_OF_STUDY.get(name, _TABLES)
        result, study = page.exported_result(), page.study
        if result is None or (name == "sweep" and not result.runs):
            self._say(f"Run a {study.noun} in the tab {study.label} first.")
            return
        path = self._ask_for_study(page.stale, f"Export the {study.noun}", kinds, _ending(page))
        if path and name == "sweep":
            done = partial(self._files.remember, path) if path.suffix == ".h5" else lambda: None
            Job(self._window.statusBar(), path, partial(write_sweep, result, path), done)
        elif path:
            with reporting(self._window, "Cannot export"):
                if name in _WRITERS:
                    _WRITERS[name](result, path)
                else:
                    lanes = len(page.stale.origin.integrator)
                    save_columns(table_of_study(study, result, lanes), name, path)


def _ending(page: StudyPage[Any]) -> str:
    """Return what follows the experiment's name in that of a study's file."""
    return "-" + {"convergence": "study", "chaos": "lyapunov"}.get(page.study.name, page.study.name)
