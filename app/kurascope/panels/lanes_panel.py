"""The list of lanes, and the settings of the one that is selected."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMenu, QSizePolicy
from superqt import QElidingLabel

from kuracore.experiment.allowed_code import lanes_not_allowed
from kuracore.experiment.attachments.code import templates
from kuracore.experiment.lanes import MAX_LANES, PYTHON, USUAL_STEP, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import methods_for
from kuracore.integrators.registry import ALL_METHODS, METHODS
from kuracore.plots.style import lane_styles
from kuracore.simulation.steppers.python import usual_timeout
from kurascope.controls.choices import ChoiceField
from kurascope.controls.folding import side_by_side
from kurascope.controls.form import Form
from kurascope.controls.labels import plain_tooltip, remark, tooltip
from kurascope.controls.numbers import NumberField
from kurascope.controls.pens import SWATCH, swatch
from kurascope.controls.widgets import button
from kurascope.panels.panel import Panel
from kurascope.workspace import Workspace

_USUAL_TOLERANCE = 1e-6


def _one_line(name: str, text: str) -> QElidingLabel:
    label = QElidingLabel()
    label.setObjectName(name)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    label.setFixedHeight(label.fontMetrics().height() + 4)
    label.setText(text)
    return label


class LanesPanel(Panel):
    title = "Integrators"
    meaning = "The methods that compute the run. Each is a lane, with a sphere of its own."
    sections = ("integrator", "system", "delay", "inertia")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._selected = 0
        self._shows_more = False
        self._add_menu = self._make_add_menu()
        workspace.own_code.lane_added.connect(self._select)
        workspace.own_code.permission_changed.connect(self.refresh)

    def _make_add_menu(self) -> QMenu:
        menu, own_code = QMenu(self), self.workspace.own_code
        actions = {
            x: menu.addAction(m.label, partial(self._add_method, x)) for x, m in ALL_METHODS.items()
        }

        def offer_those_that_fit() -> None:
            for name, action in actions.items():
                action.setVisible(name in methods_for(self.document.experiment))

        offer_those_that_fit()
        menu.aboutToShow.connect(offer_those_that_fit)
        menu.addSeparator()
        own = menu.addMenu("&My own…")
        for name, template in templates().items():
            own.addAction(template.title, partial(own_code.template_wanted.emit, name))
        own.addSeparator()
        own.addAction("&Open a file…", own_code.choice_of_file_wanted.emit)
        return menu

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
        ours = lane.tolerance is None, lane.reference, shown.delay is None, shown.inertia is None
        others = None if lane.compiled else (lane.scheme.label, lane.scheme.summary, lane.path)
        more = lane.method == PYTHON and (self._shows_more or lane.timeout is not None)
        waiting = bool(lanes_not_allowed(shown))
        return self._selected, lane.method, ours, others, more and shown.system, waiting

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
            (
                "Add",
                "Add a lane with a method that is not in use yet. The arrow has all methods, "
                "and your own.",
                self._add,
            ),
            ("Duplicate", "Copy this lane, to run its method at another step.", self._duplicate),
            ("Remove", "Remove this lane.", self._remove),
            ("Reference", "Add a lane that stands for the truth.", self.workspace.add_reference),
            menu=self._add_menu,
        )
        if lanes_not_allowed(shown):
            tip = "Read a lane's code, and let it run."
            self.add_buttons(form, ("Not run. Review and allow…", tip, self._ask))
        lane, path = self._lane(), f"integrator.{self._selected + 1}"
        if lane.compiled:
            self._add_settings(form, lane, path)
        elif lane.method == PYTHON:
            self._add_python_settings(form, lane, path)
        else:
            form.add_widget(_one_line("lane label", lane.scheme.label), "File")
            form.add_widget(remark(lane.scheme.summary))
            form.add(f"{path}.name")

    def _add_python_settings(self, form: Form, lane: Integrator, path: str) -> None:
        edit = button("Edit", "Open this lane's code in the editor.")
        edit.clicked.connect(lambda: self.workspace.own_code.edit_wanted.emit(self._selected))
        file = _one_line("lane file", lane.scheme.label)
        file.setToolTip(plain_tooltip(lane.path or "It is kept in the experiment, and in no file."))
        row = side_by_side(file, edit)
        form.add_widget(row, "File" if lane.path else "Code")
        form.add(f"{path}.dt")
        form.add(f"{path}.name")
        if self._shows_more or lane.timeout is not None:
            usual = usual_timeout(self.document.shown.system)
            form.add(f"{path}.timeout", NumberField(blank=f"{usual:g} seconds"))
        else:
            more = button("More…", "The less usual settings.")
            more.setAutoRaise(True)
            more.clicked.connect(self._show_more)
            form.add_widget(more)

    def _show_more(self) -> None:
        self._shows_more = True
        self.refresh()

    def _ask(self) -> None:
        if waiting := lanes_not_allowed(self.document.experiment):
            lane = self._selected if self._selected in waiting else waiting[0]
            self.workspace.own_code.review_wanted.emit(lane)

    def _add_settings(self, form: Form, lane: Integrator, path: str) -> None:
        methods = ALL_METHODS if self.document.shown.inertia else METHODS
        labels = {name: method.label for name, method in methods.items()}
        tips = {name: tooltip(method.summary) for name, method in methods.items()}
        if lane.reference:
            form.add_widget(remark(form.field(f"{path}.reference").description or ""))
            form.add(f"{path}.tolerance")
            return
        form.add(
            f"{path}.method",
            ChoiceField(labels, tips),
            tip=lane.scheme.summary,
            write=lambda method: {path: self._with_method(method)},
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
                    f"{path}.dt": self._lane().dt or self.workspace.usual_step,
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
        if lane.fixed_step and (self.document.shown.delay or lane.fault_with_delays):
            form.add(f"{path}.delays")

    def show_extras(self, shown: Experiment) -> None:
        lanes, items, waiting = shown.integrator, self._list, lanes_not_allowed(shown)
        items.blockSignals(True)
        while items.count() > len(lanes):
            items.takeItem(items.count() - 1)
        items.addItems([""] * (len(lanes) - items.count()))
        for n, style in enumerate(lane_styles(lanes, self.workspace.theme.colours)):
            item = items.item(n)
            item.setText(f"{lanes[n].label}  (not run)" if n in waiting else lanes[n].label)
            item.setIcon(swatch(style, self.workspace.theme.colours.paper))
            item.setCheckState(
                Qt.CheckState.Unchecked if lanes[n].hidden else Qt.CheckState.Checked
            )
        items.setCurrentRow(self._selected)
        items.blockSignals(False)
        items.setFixedHeight(items.sizeHintForRow(0) * len(lanes) + 2 * items.frameWidth() + 2)
        room, lane = len(lanes) < MAX_LANES, self._lane()
        has_step = lane.compiled or lane.method == PYTHON
        for each, possible in zip(
            self._buttons,
            (room, room and has_step, len(lanes) > 1, self.workspace.can_add_reference()),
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
        used, lane = {lane.method for lane in self.document.shown.integrator}, self._lane()
        again = lane.method if lane.compiled else "rk4"
        methods = list(methods_for(self.document.experiment))
        self._add_method(next((name for name in reversed(methods) if name not in used), again))

    def _with_method(self, method: str) -> Integrator:
        lane = self._lane()
        return lane.replace(dt=lane.dt or self.workspace.usual_step).with_method(method)

    def _add_method(self, method: str) -> None:
        lane = self._lane()
        dt = lane.dt if lane.compiled or lane.method == PYTHON else None
        plain = Integrator(method="euler", dt=dt or self.workspace.usual_step)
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
