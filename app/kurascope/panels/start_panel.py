"""Where the oscillators begin."""

from functools import partial

from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.schema import Experiment
from kuracore.model.starts import ClusterStart, TableStart
from kuracore.notation import indexed
from kurascope.controls.form import Form
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark
from kurascope.controls.widgets import ComboBox
from kurascope.panels.panel import KindPanel


class StartPanel(KindPanel):
    title = "Start"
    sections = ("initial", "system", "integrator")

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        self.add_table_buttons(form, "the start")
        if isinstance(shown.initial, ClusterStart):
            form.add("initial.spread")
            form.add_widget(remark("Direction of the centre:"))
            form.add_entries("initial.direction", "σ")
        elif isinstance(shown.initial, TableStart):
            angles = shown.initial.values.array.shape[1] == 1
            grid = NumberGrid(columns=(lambda _: "angle") if angles else partial(indexed, "σ"))
            form.add("initial.values", grid, wide=True)
            form.add_widget(remark("In radians." if angles else "Each row is scaled to length 1."))
        self._lanes = ComboBox()
        self._lanes.setObjectName("lane on screen")
        self.add_buttons(
            form,
            (
                "Start from the state on screen",
                "Restart all lanes from where the lane below is, with the K, W and F in force.",
                lambda: self.workspace.player.restart_from(self._lanes.currentIndex()),
            ),
        )
        form.add_widget(self._lanes, "of lane", "Whose state to take.")

    def shape(self, shown: Experiment) -> object:
        start = shown.initial
        return super().shape(shown), isinstance(start, TableStart) and start.values.array.shape[1]

    def show_extras(self, shown: Experiment) -> None:
        lanes, chosen = shown.integrator, self._lanes.currentIndex()
        best = most_accurate(lanes)
        self._lanes.clear()
        self._lanes.addItems([lane.label for lane in lanes])
        self._lanes.setCurrentIndex(chosen if 0 <= chosen < len(lanes) else best)
