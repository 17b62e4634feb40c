"""Everything that leaves the window as a file or through the clipboard, except the experiment."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QWidget

from kuracore.analysis.convergence import ENDLESS_DURATION
from kuracore.drawing.figure_data import FigureData
from kuracore.errors import InputError
from kuracore.experiment.sameness import agree_until
from kuracore.figures.layout import Layout
from kuracore.files.exponent_files import write_exponents
from kuracore.files.export import companions_of, export_data
from kuracore.files.figure_files import export_figure
from kuracore.files.network_export import NETWORK_FORMATS, write_network
from kuracore.files.plot_numbers import write_plot_numbers
from kuracore.files.saving import save_study, save_text
from kuracore.files.script import chaos_script, run_script, study_script, sweep_script
from kuracore.files.stored_layout import StoredLayout
from kuracore.files.sweep_files import write_sweep
from kuracore.observables.choosing import measurable, plotted
from kuracore.runs.run import prepare
from kuracore.simulation.frame import Frame
from kuracore.simulation.snapshot import Snapshot
from kuracore.sweeps.plan import Plan
from kuracore.views.catalogue import available_panels, needs_of
from kuracore.views.view import Need
from kurascope.dialogs.data_export import Contents, ask_contents
from kurascope.dialogs.figure_export import FigureDialog
from kurascope.dialogs.messages import agrees, ask_to_save, message, reporting
from kurascope.sphere_view import SphereView
from kurascope.studies.staleness import StaleNotice
from kurascope.studies.sweep_form import sweep_of
from kurascope.window.files import Files
from kurascope.window.jobs import Job
from kurascope.window.tabs import Tabs
from kurascope.workspace import Workspace

_FIGURES = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG", ".gif": "GIF film", ".mp4": "MP4 film"}
_TABLES = {".csv": "CSV", ".xlsx": "Excel"}
_NUMBERS = {**_TABLES, ".npz": "NumPy", ".mat": "MATLAB"}
_DATA = {**_NUMBERS, ".h5": "HDF5"}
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
        self._reopened_on = ""  # the tab; while that is chosen, an opened figure keeps its panels
        self._document.replaced.connect(self._forget_figure)
        self._network_action = QAction(window)
        self._network_action.setObjectName("network file")
        self._network_action.triggered.connect(self.network)
        self._document.changed.connect(self._offer_network)
        tabs.chaos.export_wanted.connect(self._exponents)
        self._offer_network()

    def start_from(self, stored: StoredLayout) -> None:
        """Go to the moment of a figure that was opened, and keep its layout for the dialog."""
        self._layout, self._reopened_on = stored.layout, self._document.experiment.view.tab
        self._player.measure_for_figure(stored.layout.panels)
        moment = self._document.experiment.run.duration if stored.at is None else stored.at
        if needs_of(stored.layout.panels) & (Need.RUN | Need.STEP) and moment < math.inf:
            self._player.set_playing(False)
            self._player.seek(moment)
        text = "Export → Figure or Film shows this figure as it was made."
        self._window.statusBar().showMessage(text, 10_000)

    def _forget_figure(self) -> None:
        """Limits and labels belong to the experiment that they were chosen for."""
        self._layout, self._reopened_on = self._layout.replace(axes={}), ""
        self._player.measure_for_figure(())

    def _offer_network(self) -> None:
        self._network_action.setVisible(self._document.experiment.network.has_links)

    def _ask(
        self, title: str, kinds: dict[str, str], ending: str = "", *, stale: bool = False
    ) -> Path | None:
        """A stale result is not named after the present experiment."""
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
        if not self._may_leave(notice, "Export"):
            return None
        return self._ask(title, kinds, ending, stale=bool(notice.text))

    def _may_leave(self, notice: StaleNotice, verb: str) -> bool:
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
        """The picture of a stale study includes its notice."""
        notice = self._tabs.notices.get(self._document.experiment.view.tab)
        if notice is None or self._may_leave(notice, "Copy"):
            self.copy(self._tabs.currentWidget())

    def figure(self) -> None:
        if (frame := self._frame()) is None:
            return
        playing = self._player.playing
        self._player.set_playing(False)
        scenes = copy.deepcopy(self._spheres.scenes)
        figure_data = self._tabs.add_to(FigureData(self._document.experiment, frame, scenes))
        available = available_panels(figure_data)
        panels = [panel for panel in self._tabs.panels_on_screen() if panel in available]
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
            path = self._ask("Export the figure", _FIGURES, ending, stale=dialog.is_stale)
        self._layout = dialog.options.chosen.replace(axes=dialog.options.axes.chosen)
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
        if contents and (path := self._ask("Export data", _DATA)):
            self._write(path, contents)

    def pattern_numbers(self) -> None:
        """Those of the plots on screen, as far as the run has come."""
        if (frame := self._frame()) is None:
            return
        data = self._tabs.add_to(FigureData(self._document.experiment, frame))
        start, end = self._tabs.time_axis.zoom_in_force(frame) or (0, None)
        layout = Layout(panels=tuple(self._tabs.panels_on_screen()), start=max(start, 0), end=end)
        stale = data.experiment.view.tab == "patterns" and self._tabs.patterns.stale.text
        if (
            stale
            or self._player.history_is_outdated
            or not set(layout.panels) <= set(available_panels(data))
        ):
            self._say("These plots have not been measured yet for the present experiment.")
        elif path := self._ask("Export the numbers", _NUMBERS, f"-{layout.panels[0]}"):
            Job(self._window.statusBar(), path, partial(write_plot_numbers, data, layout, path))

    def network(self) -> None:
        if not (path := self._ask("Export the network", NETWORK_FORMATS, "-network")):
            return
        bar, notices = self._window.statusBar(), [f"Wrote {path.name}."]
        work = partial(write_network, self._document.experiment, path, notices)
        Job(bar, path, work, lambda: bar.showMessage(" ".join(notices), 10_000))

    def save_run(self) -> None:
        path = self._ask("Save the run", {".h5": "Kurascope run"}) if self._frame() else None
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
        """Of what the tab on screen shows."""
        tab = self._document.experiment.view.tab
        with reporting(self._window, "Cannot export"):
            if tab == "sweep":
                self._sweep_script()
            elif tab == "convergence":
                self._study_script()
            elif tab == "chaos":
                self._chaos_script()
            else:
                self._run_script()

    def _run_script(self) -> None:
        if not (path := self._ask(_SCRIPT_TITLE, _SCRIPT)):
            return
        experiment, frame = self._document.experiment, self._player.frame
        tab = experiment.view.tab
        if experiment.run.duration == math.inf and tab == "locking":
            last_change = experiment.change[-1].time if experiment.change else 0
            experiment = experiment.edit({"run.duration": last_change + ENDLESS_DURATION})
        elif experiment.run.duration == math.inf and frame and frame.reached:
            experiment = experiment.edit({"run.duration": frame.reached})
        figure: dict[str, object] = {"panels": list(self._tabs.panels_on_screen()) or None}
        if frame and tab == "step":
            figure["at"] = float(frame.time)
        elif frame and tab != "locking" and (zoom := self._tabs.time_axis.zoom_in_force(frame)):
            start, end = float(max(zoom[0], 0)), float(zoom[1])
            if start < min(end, experiment.run.duration):  # or no sample is in sight
                figure |= {"start": start, "end": end}
        diagnostics = list(plotted(experiment)) if tab == "errors" else []
        steering = ", with its steering," if experiment.change else ""
        what = f"repeats the run from t = {experiment.start_time:g}{steering} and draws this tab"
        if tab == "step":
            what += ", with the Δt that the tab proposes"
        self._save_script(run_script(experiment, diagnostics, figure), path, what)

    def _sweep_script(self) -> None:
        """With no result on screen, it is the sweep that the tab's settings describe."""
        results = self._tabs.sweep.named_results()
        plan = results.plan if results else Plan(self._tabs.sweep.to_sweep())
        experiment, show = plan.experiment, sweep_of(self._document.shown).show
        with suppress(InputError):  # the plot's menu may name an observable that it lacks
            experiment = experiment.edit({"sweep.show": show})
        if path := self._ask_for_study(self._tabs.sweep.stale, _SCRIPT_TITLE, _SCRIPT, "-sweep"):
            self._save_script(sweep_script(experiment), path, "runs this sweep and draws it")

    def _study_script(self) -> None:
        study, notice = self._tabs.convergence.study, self._tabs.convergence.stale
        if study is None or (experiment := notice.origin) is None:
            self._say("Run a study first. For a script of the run, choose another tab.")
        elif path := self._ask_for_study(notice, _SCRIPT_TITLE, _SCRIPT, "-study"):
            self._save_script(study_script(experiment, study), path, "runs this study and draws it")

    def _chaos_script(self) -> None:
        study, notice = self._tabs.chaos.study, self._tabs.chaos.stale
        if study is None:
            self._say("Press Measure first. For a script of the run, choose another tab.")
        elif path := self._ask_for_study(notice, _SCRIPT_TITLE, _SCRIPT, "-lyapunov"):
            self._save_script(chaos_script(study), path, "measures these exponents and draws them")

    def _save_script(self, text: str, path: Path, what: str) -> None:
        save_text(text, path)
        self._window.statusBar().showMessage(f"The script {what}.", 8000)

    def sweep(self) -> None:
        results = self._tabs.sweep.named_results()
        if results is None or not results.runs:
            self._say("Run a sweep in the tab Sweep first.")
        elif path := self._ask_for_study(
            self._tabs.sweep.stale, "Export the sweep", _DATA, "-sweep"
        ):
            Job(
                self._window.statusBar(),
                path,
                partial(write_sweep, results, path),
                partial(self._files.remember, path) if path.suffix == ".h5" else lambda: None,
            )

    def _exponents(self) -> None:
        study, notice = self._tabs.chaos.study, self._tabs.chaos.stale
        if study and (
            path := self._ask_for_study(notice, "Export the exponents", _NUMBERS, "-lyapunov")
        ):
            with reporting(self._window, "Cannot export"):
                write_exponents(study, path)

    def study(self) -> None:
        study = self._tabs.convergence.study
        if study is None:
            self._say("Run a study in the tab Convergence first.")
        elif path := self._ask_for_study(
            self._tabs.convergence.stale, "Export the convergence study", _TABLES, "-study"
        ):
            with reporting(self._window, "Cannot export"):
                save_study(study, path)
