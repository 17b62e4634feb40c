"""Where the oscillators begin."""

from functools import partial

from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.model.starts import ClusterStart, TableStart
from kuracore.notation import indexed
from kurascope.controls.form import Form
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark
from kurascope.controls.widgets import ComboBox
from kurascope.panels.by_group_panel import ByGroupPanel


class StartPanel(ByGroupPanel):
    title = "Start"
    meaning = "Where the oscillators are at t = 0."
    sections = ("initial", "system", "integrator", "network", "groups")

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        self.add_table_buttons(form, "the start")
        self.add_part_menus(form, shown)
        path = self.path(shown)
        start = value_at(shown, path)
        if isinstance(start, ClusterStart):
            form.add(f"{path}.spread")
            form.add_widget(remark("Direction of the centre:"))
            form.add_entries(f"{path}.direction", "σ")
        elif isinstance(start, TableStart):
            angles = start.values.array.shape[1] == 1
            grid = NumberGrid(columns=(lambda _: "angle") if angles else partial(indexed, "σ"))
            self.add_table(form, grid)
            form.add_widget(remark("In radians." if angles else "Each row is scaled to length 1."))
        else:
            for name in sorted(type(start).model_fields, key=lambda name: name == "spread"):
                if name != "kind":
                    form.add(f"{path}.{name}")
        self._lanes = ComboBox()
        self._lanes.setObjectName("lane on screen")
        self.add_buttons(
            form,
            (
                "Start from the state on screen",
                "Restart all lanes from where the lane below is, with the K, W, F and T in force.",
                lambda: self.workspace.player.restart_from(self._lanes.currentIndex()),
            ),
        )
        form.add_widget(self._lanes, "of lane", "Whose state to take.")

    def obstacles(self, shown: Experiment) -> dict[str, str]:
        spiral = {} if shown.network.grid(shown.system) else {"spiral": "needs a lattice"}
        return super().obstacles(shown) | spiral

    def shape(self, shown: Experiment) -> object:
        start = shown.initial
        return super().shape(shown), isinstance(start, TableStart) and start.values.array.shape[1]

    def show_extras(self, shown: Experiment) -> None:
        lanes, chosen = shown.integrator, self._lanes.currentIndex()
        best = most_accurate(lanes)
        self._lanes.clear()
        self._lanes.addItems([lane.label for lane in lanes])
        self._lanes.setCurrentIndex(chosen if 0 <= chosen < len(lanes) else best)
