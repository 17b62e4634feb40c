"""Asking what a data file should hold."""

import math
from dataclasses import dataclass

from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from kuracore.files.export import trajectory_bytes
from kuracore.notation import memory_size, short
from kuracore.simulation.frame import Frame
from kurascope.controls.labels import remark

_Buttons = QDialogButtonBox.StandardButton


@dataclass(frozen=True)
class Contents:
    until: float
    diagnostics: bool = False
    trajectories: bool = False
    parameters: bool = False


def ask_contents(parent: QWidget, frame: Frame) -> Contents | None:
    experiment, reached = frame.experiment, frame.reached
    duration = experiment.run.duration
    end = duration if duration < math.inf else reached
    size = trajectory_bytes(experiment, end)
    dialog = QDialog(parent)
    dialog.setWindowTitle("Export data")
    box = QVBoxLayout(dialog)
    box.addWidget(
        remark(
            "The file holds p(t), the steps, and the distances from a reference if there is one."
            + (" The run is from t = 0, with its steering." if experiment.change else "")
            + (
                " For the sweep's table, use Export → Sweep."
                if experiment.view.tab == "sweep"
                else ""
            )
        )
    )
    boxes = {
        "finish": QCheckBox(f"Run on from t = {reached:.4g} to the end, t = {short(end)}"),
        "diagnostics": QCheckBox("All diagnostics"),
        "trajectories": QCheckBox(
            f"Every oscillator at every sample ({memory_size(max(size, 1e6))})"
        ),
        "parameters": QCheckBox(
            "W and K" + (" of t = 0, before the steering" if experiment.change else "")
        ),
    }
    for name, each in boxes.items():
        each.setObjectName(name)
        box.addWidget(each)
    boxes["finish"].setChecked(True)
    boxes["finish"].setVisible(reached < end)
    buttons = QDialogButtonBox(_Buttons.Save | _Buttons.Cancel)
    buttons.button(_Buttons.Save).setText("Export…")
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    box.addWidget(buttons)
    accepted = dialog.exec()
    finish, *extras = (each.isChecked() for each in boxes.values())
    dialog.deleteLater()
    return Contents(end if finish else reached, *extras) if accepted else None
