"""The list of lanes, and the settings of the one that is selected."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from kuracore.drawing.style import lane_styles
from kuracore.experiment.lanes import MAX_LANES, USUAL_STEP, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.integrators.registry import METHODS
from kurascope.controls.choices import ChoiceField
from kurascope.controls.form import Form
from kurascope.controls.labels import remark, tooltip
from kurascope.controls.numbers import NumberField
from kurascope.controls.pens import SWATCH, swatch
from kurascope.panels.panel import Panel
from kurascope.workspace import Workspace

_USUAL_TOLERANCE = 1e-6


class LanesPanel(Panel):
    title = "Integrators"
    sections = ("integrator",)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._selected = 0

    def summary(self, shown: Experiment) -> str:
        return ", ".join(
            dict.fromkeys(
                "Reference" if lane.reference else lane.scheme.label for lane in shown.integrator
            )
        )

    def _lane(self) -> Integrator:
        lanes = self.document.shown.integrator
        self._selected = min(self._selected, len(lanes) - 1)
        return lanes[self._selected]

    def shape(self, shown: Experiment) -> Any:
        lane = self._lane()
        return self._selected, lane.method, lane.tolerance is None, lane.reference

    def build(self, form: Form, shown: Experiment) -> None:
        self._list = QListWidget()
        self._list.setIconSize(SWATCH)
        self._list.setObjectName("lanes")
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.currentRowChanged.connect(self._select)
        self._list.itemChanged.connect(self._show_or_hide)
        form.add_widget(
            self._list, tip="All lanes share the start, W, K and F. Untick one to hide it."
        )
        self._buttons = self.add_buttons(
            form,
            ("Add", "Add a lane with a method that is not in use yet.", self._add),
            ("Duplicate", "Copy this lane, to run its method at another step.", self._duplicate),
            ("Remove", "Remove this lane.", self._remove),
            ("Reference", "Add a lane that stands for the truth.", self.workspace.add_reference),
        )
        self._add_settings(form, self._lane(), f"integrator.{self._selected + 1}")

    def _add_settings(self, form: Form, lane: Integrator, path: str) -> None:
        labels = {name: method.label for name, method in METHODS.items()}
        tips = {name: tooltip(method.summary) for name, method in METHODS.items()}
        if lane.reference:
            form.add_widget(remark(form.field(f"{path}.reference").description or ""))
            form.add(f"{path}.tolerance")
            return
        form.add(
            f"{path}.method",
            ChoiceField(labels, tips),
            tip=lane.scheme.summary,
            write=lambda method: {path: self._lane().with_method(method)},
        )
        if lane.scheme.error_power and lane.scheme.fixed_step:
            form.bind(
                f"{path} adaptive",
                ChoiceField({False: "Fixed", True: "Adaptive"}),
                "Steps",
                "An adaptive lane chooses its own steps to meet a tolerance.",
                read=lambda _: self._lane().tolerance is not None,
                write=lambda adaptive: {
                    f"{path}.tolerance": (self._lane().tolerance or _USUAL_TOLERANCE)
                    if adaptive
                    else None,
                    f"{path}.dt": self._lane().dt or USUAL_STEP,
                },
            )
        if lane.tolerance is None:
            form.add(f"{path}.dt")
        else:
            form.add(f"{path}.tolerance")
            form.add(f"{path}.dt", NumberField(blank=str(USUAL_STEP)), label="First Δt")
            form.add(f"{path}.max_dt")
        form.add(f"{path}.name")
        if lane.scheme.renormalises:
            form.add(f"{path}.renormalise")

    def show_extras(self, shown: Experiment) -> None:
        lanes, items = shown.integrator, self._list
        items.blockSignals(True)
        while items.count() > len(lanes):
            items.takeItem(items.count() - 1)
        items.addItems([""] * (len(lanes) - items.count()))
        for n, style in enumerate(lane_styles(lanes, self.workspace.theme.colours)):
            item = items.item(n)
            item.setText(lanes[n].label)
            item.setIcon(swatch(style, self.workspace.theme.colours.paper))
            item.setCheckState(
                Qt.CheckState.Unchecked if lanes[n].hidden else Qt.CheckState.Checked
            )
        items.setCurrentRow(self._selected)
        items.blockSignals(False)
        items.setFixedHeight(items.sizeHintForRow(0) * len(lanes) + 2 * items.frameWidth() + 2)
        room = len(lanes) < MAX_LANES
        for each, possible in zip(
            self._buttons,
            (room, room, len(lanes) > 1, self.workspace.can_add_reference()),
            strict=True,
        ):
            each.setEnabled(possible)

    def _select(self, row: int) -> None:
        if row >= 0:
            self._selected = row
            self.refresh()

    def _show_or_hide(self, item: QListWidgetItem) -> None:
        hidden = item.checkState() == Qt.CheckState.Unchecked
        path = f"integrator.{item.listWidget().row(item) + 1}.hidden"
        self.document.edit({path: hidden}, "Hide lane" if hidden else "Show lane")

    def _add(self) -> None:
        used = {lane.method for lane in self.document.shown.integrator}
        method = next((name for name in reversed(METHODS) if name not in used), self._lane().method)
        plain = Integrator(method="euler", dt=self._lane().dt or USUAL_STEP)
        self._insert(plain.with_method(method), len(self.document.shown.integrator), "Add lane")

    def _duplicate(self) -> None:
        self._insert(
            self._lane().replace(name="", reference=False), self._selected + 1, "Duplicate lane"
        )

    def _insert(self, lane: Integrator, position: int, label: str) -> None:
        lanes = list(self.document.shown.integrator)
        lanes.insert(position, lane)
        self.document.edit({"integrator": lanes}, label)
        self._select(position)

    def _remove(self) -> None:
        lanes = list(self.document.shown.integrator)
        del lanes[self._selected]
        self.document.edit({"integrator": lanes}, "Remove lane")
