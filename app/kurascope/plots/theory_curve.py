"""Ott and Antonsen's p(t), solved in the background, or with noise the stationary |p|."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from kuracore.analysis.noise_theory import stationary_level
from kuracore.analysis.theory import ott_antonsen, why_no_reduction
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.simulation.recording import History
from kurascope.plots.time_axis import whole_span
from kurascope.task import Task
from kurascope.workspace import Workspace


class Theory(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self.history: History | None = None
        self.level: History | None = None
        self._solved: tuple[Experiment, float] | None = None
        self._task: Task | None = None
        workspace.player.frame_changed.connect(self._follow)

    def _follow(self) -> None:
        frame = self._workspace.player.frame
        if frame is None:
            return
        experiment, until = frame.experiment, whole_span(frame)[1]
        wanted = experiment.view.theory and (experiment.noisy or not why_no_reduction(experiment))
        solved = self._solved
        if solved and wanted and solved[1] == until and same_run(solved[0], experiment):
            return
        if self._task:
            self._task.cancel()
        self._solved, self._task = ((experiment, until) if wanted else None), None
        level = stationary_level(experiment, until) if wanted else None
        if self.history or self.level or level:
            self.level = level
            self._take(None)
        if wanted and not experiment.noisy:
            self._task = Task(partial(ott_antonsen, experiment, until), self)
            self._task.completed.connect(self._take)
            self._task.start()

    def _take(self, history: History | None) -> None:
        self.history, self._task = history, None
        self.changed.emit()
