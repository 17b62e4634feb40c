"""The tab Population: its buttons, and the options of the plots that are on screen."""

from functools import partial
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLabel, QWidget

from kuracore.errors import InputError
from kuracore.experiment.view_settings import POPULATION_PLOTS, PopulationSettings
from kuracore.notation import indexed
from kuracore.plots.catalogue import TABS
from kuracore.simulation.observables.population_states import followed
from kurascope.controls.base_control import Control
from kurascope.controls.choices import SwitchField
from kurascope.controls.folding import FoldingBar, fill_page, scrolling, side_by_side
from kurascope.controls.labels import plain_tooltip, warning
from kurascope.controls.numbers import NumberField, NumberListField
from kurascope.controls.widgets import ComboBox, button
from kurascope.plots.legend import Legend
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea, with_plot_toggled
from kurascope.workspace import Workspace

_VIEW = TABS["population"]
_TIPS = {
    "phases": "The distribution of all phases at the moment on screen. An even spread has ρ = 1.",
    "phases-time": "The distribution of all phases against time, as a colour.",
    "phase-frequency": "Phase against natural frequency. Locked oscillators lie on a curve.",
    "psi": "The angle of p against time.",
    "followed": "The followed oscillators against time, with their ω. Click one on a sphere to "
    "follow it, and more with Shift.",
    "moments": "|p| and the moments r₂ to r₄. They show clusters that cancel in p.",
    "spectrum": "The frequencies of p, with its peaks marked.",
}
_LOWEST_PLOTS = 180  # pixels; in less room the tab scrolls
_REDRAW_SECONDS = 0.05


def _tip(key: str) -> str:
    return plain_tooltip(PopulationSettings.model_fields[key].description or "")


class PopulationPlots(QWidget):
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        super().__init__()
        self._document = workspace.document
        self.area = ViewArea(workspace, axis, _VIEW, least_interval=_REDRAW_SECONDS)
        self._buttons = {
            name: button(label, _TIPS[name]) for name, label in POPULATION_PLOTS.items()
        }
        for name, each in self._buttons.items():
            each.setObjectName(f"population {name}")
            each.setCheckable(True)
            each.clicked.connect(partial(self._toggle, name))
        self._fields: dict[str, Control] = {
            "relative": SwitchField("Relative to p"),
            "spectrum_from": NumberField(blank="halfway"),
            "spectrum_up_to": NumberField(blank="automatic"),
        }
        for key, field in self._fields.items():
            self._prepare(field, f"view.population.{key}", _tip(key))
            field.edited.connect(partial(self._set, key))
        self._followed = NumberListField("")
        self._prepare(self._followed, "followed oscillators", plain_tooltip(_TIPS["followed"]))
        self._followed.edited.connect(self._follow)
        self._component = ComboBox()
        self._component.setObjectName("followed component")
        self._component.setAccessibleName("Component")
        self._component.setToolTip(_tip("component"))
        self._component.setMinimumContentsLength(5)
        self._component.activated.connect(
            lambda _: self._set("component", self._component.currentData())
        )
        self.fault = warning()
        self._lay_out(workspace)
        self._document.changed.connect(self._refresh)

    def _prepare(self, field: Control, name: str, tip: str) -> None:
        field.setObjectName(name)
        field.setToolTip(tip)
        field.refused.connect(self._refuse)
        if not isinstance(field, SwitchField):
            letters = 22 if isinstance(field, NumberListField) else 12
            field.setFixedWidth(letters * self.fontMetrics().averageCharWidth())

    def _lay_out(self, workspace: Workspace) -> None:
        relative, start, up_to = self._fields.values()
        self._options: dict[QWidget, set[str]] = {
            relative: {"phases", "phases-time", "phase-frequency", "followed phase"},
            side_by_side(self._component, QLabel("of"), self._followed): {"followed"},
            side_by_side(QLabel("From t", indent=6), start): {"spectrum"},
            side_by_side(QLabel("Up to", indent=6), up_to): {"spectrum"},
            Legend(workspace, with_theory=False): {"psi"},
        }
        export = button("Numbers…", "Export the numbers of these plots, as a table or as arrays.")
        export.setObjectName("population numbers")
        export.clicked.connect(workspace.requests.numbers_wanted)
        bar = FoldingBar(*self._buttons.values(), *self._options, export)
        bar.setContentsMargins(8, 4, 4, 2)
        plots = scrolling(self.area)
        fill_page(self, [bar, self.fault], plots)
        plots.setMinimumHeight(_LOWEST_PLOTS)
        self.fault.hide()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refuse(self, reason: str) -> None:
        self.fault.setText(f"That entry was not taken: {reason}.")
        self.fault.show()

    def _edit(self, values: dict[str, Any]) -> None:
        try:
            self._document.edit(values)
        except InputError as error:
            self._refresh()
            self._refuse(error.reason)
        else:
            self._refresh()

    def _set(self, key: str, value: Any) -> None:
        self._edit({f"view.population.{key}": value})

    def _follow(self, numbers: list[int] | None) -> None:
        first, rest = (numbers[0], numbers[1:]) if numbers else (None, [])
        self._edit({"view.follow": first, "view.follow_also": rest or None})

    def _toggle(self, name: str, _checked: bool = True) -> None:
        experiment = self._document.experiment
        shown = _VIEW.shown_panels(experiment)
        self._set("plots", with_plot_toggled(name, experiment.view.population.plots, shown))

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        experiment = self._document.experiment
        settings, D = experiment.view.population, experiment.system.dimension
        shown = set(_VIEW.shown_panels(experiment))
        self.fault.hide()
        for name, each in self._buttons.items():
            each.setChecked(name in shown)
            each.setVisible(not _VIEW.panel_obstacle(name, experiment))
        if "followed" in shown and D == 2 and settings.component is None:
            shown.add("followed phase")
        for widget, plots in self._options.items():
            widget.setVisible(not plots.isdisjoint(shown))
        for key, field in self._fields.items():
            field.show_value(getattr(settings, key))
        self._followed.show_value([n + 1 for n in experiment.view.followed])
        self._followed.text.setPlaceholderText(", ".join(str(n + 1) for n in followed(experiment)))
        choices: dict[str, int | None] = {"Phase": None} if D == 2 else {}
        choices |= {indexed("σ", c): c + 1 for c in range(D)}
        if [self._component.itemText(n) for n in range(self._component.count())] != list(choices):
            self._component.clear()
            for text, component in choices.items():
                self._component.addItem(text, component)
        self._component.setCurrentIndex(max(self._component.findData(settings.component), 0))
