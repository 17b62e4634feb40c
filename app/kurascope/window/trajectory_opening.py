"""From another program's file to a lane that plays beside the reference."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from kuracore.experiment.imported_lane import with_trajectory, without_trajectory
from kuracore.experiment.network_edits import ready_for_size
from kuracore.experiment.resolution import USUAL_SPEED
from kuracore.experiment.schema import Experiment
from kuracore.experiment.stored_trajectory import shape_fault
from kuracore.imported.trajectory import Trajectory
from kuracore.notation import two_digits
from kurascope.dialogs.messages import Answer, agrees, message, reporting
from kurascope.dialogs.trajectory_import import TrajectoryImportDialog
from kurascope.document import Document
from kurascope.workspace import Workspace

_LONGEST_PLAY = 20  # seconds, after which the verdict on the whole file should be there


def open_trajectory(window: QWidget, workspace: Workspace, path: Path) -> bool:
    """Preview the file, and make it a lane. Returns whether that was done."""
    document = workspace.document
    dialog = TrajectoryImportDialog(window, path, document.experiment.system)
    dialog.exec()
    reading = dialog.reading
    dialog.deleteLater()
    if reading is None:
        return False
    with reporting(window, "Cannot check the trajectory"):
        model = _steered_or_not(window, document)
        model = model and _of_the_files_size(window, model, reading.trajectory, path.name)
        if model is None:
            return False
        experiment = with_trajectory(
            model,
            reading.trajectory,
            path.name,
            path=path,
            choices=reading.choices,
            account=" ".join([reading.account, *reading.notices]),
        )
        document.push(experiment, f"Check {path.name}")
        document.edit(_view_of_errors(experiment, reading.trajectory))
        workspace.player.restart()
        workspace.player.set_playing(True)
        return True
    return False


def _steered_or_not(window: QWidget, document: Document) -> Experiment | None:
    """Whoever typed the program's K while the run was playing has steered without meaning to."""
    experiment = document.experiment
    if not experiment.change:
        return experiment
    question = (
        f"This experiment changes K, W or F at t = {two_digits(experiment.change[0].time)}. Did "
        "the program do that too?\n\nWith No, the values now in the panels hold from the start."
    )
    answer = message(window, "Kurascope", question, Answer.Yes | Answer.No | Answer.Cancel)
    if answer == Answer.Cancel:
        return None
    return experiment if answer == Answer.Yes else document.shown


def _of_the_files_size(
    window: QWidget, experiment: Experiment, trajectory: Trajectory, name: str
) -> Experiment | None:
    system = experiment.system
    if not (fault := shape_fault(trajectory, system.oscillators, system.dimension)):
        return experiment
    question = (
        f"{name} {fault}. Change the experiment to fit the file?\n\nK, W and F are then made "
        "to fit, so give them the program's values afterwards."
    )
    if not agrees(window, question):
        return None
    states = trajectory.p if trajectory.sigma is None else trajectory.sigma
    assert states is not None
    oscillators = states.shape[1] if states.ndim == 3 else experiment.system.oscillators
    ready = ready_for_size(without_trajectory(experiment), oscillators).experiment
    return ready.resize(dimension=states.shape[-1], oscillators=oscillators)


def _view_of_errors(experiment: Experiment, trajectory: Trajectory) -> dict[str, object]:
    view, error = experiment.view, "p" if trajectory.sigma is None else "largest"
    speed = float(f"{(experiment.run.duration - experiment.start_time) / _LONGEST_PLAY:.1g}")
    return {
        "view.tab": "errors",
        "view.errors": view.errors if error in view.errors else [error],
        "view.speed": speed if speed > (view.speed or USUAL_SPEED) else view.speed,
    }
