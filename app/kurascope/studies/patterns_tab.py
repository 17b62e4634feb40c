"""The tab Patterns. Its time averages are measured in the background while they are on screen."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QLabel, QMenu, QToolButton

from kuracore.errors import InputError
from kuracore.experiment.view_settings import (
    PATTERN_COLOURS,
    PATTERN_PLOTS,
    SORTINGS,
    PatternSettings,
)
from kuracore.model.networks.measured import COMPARED
from kuracore.notation import indexed
from kuracore.plots.catalogue import TABS
from kuracore.plots.figure_data import FigureData
from kuracore.plots.patterns.patterns import AVERAGED
from kuracore.studies.patterns.node_averages import NodeAverages
from kurascope.controls.folding import FoldingBar, fill_page, scrolling, side_by_side
from kurascope.controls.labels import plain_tooltip, remark
from kurascope.controls.numbers import NumberField
from kurascope.controls.widgets import ComboBox, button
from kurascope.dialogs.importing.dialog import import_file
from kurascope.panel_words import in_panel_words
from kurascope.plots.legend import Legend
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea, with_plot_toggled
from kurascope.studies.page import StudyPage
from kurascope.workspace import Workspace

_VIEW = TABS["patterns"]
_TIPS = {
    "space-time": "Every node against time, as a colour.",
    "groups": "p of each group against time.",
    "local-order": "The mean over the nodes of |Σⱼ Aᵢⱼ σⱼ| / Σⱼ|Aᵢⱼ|, against time.",
    "local-profile": "The local order of each node, at the moment on screen.",
    "frequencies": "How fast each node turns, on average. Locked nodes form a plateau.",
    "coherence": "The time average of σᵢ·σⱼ for each pair of nodes, beside the matrix A.",
    "phase-locking": "|⟨exp i(θᵢ − θⱼ)⟩|: it is 1 for a pair that keeps any constant lag.",
}
_LOWEST_PLOTS = 180  # pixels; in less room the tab scrolls
_REDRAW_SECONDS = 0.1  # an image takes longer to draw than a curve


def _tip(key: str) -> str:
    return plain_tooltip(PatternSettings.model_fields[key].description or "")


class _Menu(ComboBox):
    """A menu in which each entry stands for some values of the tab's settings."""

    def __init__(self, name: str, key: str, characters: int) -> None:
        super().__init__()
        self.edits: dict[str, dict[str, Any]] = {}
        self.setObjectName(name)
        self.setAccessibleName(name)
        self.setToolTip(_tip(key))
        self.setMinimumContentsLength(characters)

    def offer(self, edits: dict[str, dict[str, Any]], settings: PatternSettings) -> None:
        if edits != self.edits:
            self.edits = edits
            self.clear()
            self.addItems(list(edits))
        for n, values in enumerate(edits.values()):
            if all(getattr(settings, key) == value for key, value in values.items()):
                self.setCurrentIndex(n)
                return
        self.setCurrentIndex(0)


class PatternsPage(StudyPage[NodeAverages]):
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        super().__init__(workspace, "patterns")
        self.area = ViewArea(
            workspace, axis, _VIEW, self._add_averages, least_interval=_REDRAW_SECONDS
        )
        self._buttons = {name: button(label, "") for name, label in PATTERN_PLOTS.items()}
        for name, each in self._buttons.items():
            each.setObjectName(f"pattern {name}")
            each.setCheckable(True)
            each.clicked.connect(lambda _, name=name: self._toggle(name))
        self._sort, self._colour = (
            _Menu("sort nodes", "sort", 7),
            _Menu("pattern colour", "colour", 9),
        )
        self._of_groups = _Menu("of each group", "group_component", 2)
        for menu in (self._sort, self._colour, self._of_groups):
            menu.activated.connect(lambda _, menu=menu: self._edit(menu.edits[menu.currentText()]))
        self._from = NumberField(blank="halfway")
        self._from.setObjectName("average from")
        self._from.setToolTip(_tip("average_from"))
        self._from.setFixedWidth(11 * self.fontMetrics().averageCharWidth())
        self._from.edited.connect(lambda t: self._edit({"average_from": t}))
        self._from.refused.connect(lambda reason: self._refuse(f"Average from t: {reason}"))
        self.progress.setFixedWidth(90)
        self.remark, self._again = remark(), button("Measure", "Run it again for the averages.")
        self._again.setObjectName("measure averages")
        self._again.clicked.connect(lambda: self.start())
        export = button("Numbers…", "Export the numbers of these plots, as a table or as arrays.")
        export.clicked.connect(workspace.requests.numbers_wanted)
        self._legend = Legend(workspace, with_theory=False)
        self._options = {
            side_by_side(QLabel("Sort by", indent=6), self._sort): {
                "space-time",
                "local-profile",
                *AVERAGED,
            },
            side_by_side(QLabel("Colour", indent=6), self._colour): {"space-time"},
            self._of_groups: {"groups"},
            side_by_side(QLabel("Average from t", indent=6), self._from): set(AVERAGED),
            self._measured_button(): set(COMPARED),
            self._legend: {"local-order"},
        }
        *options, legend = self._options
        bar = FoldingBar(
            *self._buttons.values(), *options, self.running, self._again, export, legend
        )
        bar.setContentsMargins(8, 4, 4, 2)
        self.remark.setContentsMargins(8, 2, 8, 0)
        plots = scrolling(self.area)
        fill_page(self, [bar, self.remark], plots, self.stale.strip)
        plots.setMinimumHeight(_LOWEST_PLOTS)

    def _measured_button(self) -> QToolButton:
        made = button(
            "Measured", "Hold a measured matrix against the model's. Sweeps get their fit."
        )
        made.setMenu(menu := QMenu(made))
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu.addAction("From file…", partial(import_file, self.document, self, "measured matrix"))
        edits: dict[str, dict[str, Any]] = {
            f"Against {label.lower()}": {"measured.against": key} for key, label in COMPARED.items()
        }
        edits["Remove"] = {"measured": None}
        actions = [
            menu.addAction(text, partial(self.document.edit, x)) for text, x in edits.items()
        ]

        def enable() -> None:
            experiment = self.document.experiment
            for action in actions:
                is_possible = experiment.system.dimension == 2 or action is not actions[1]
                action.setEnabled(bool(experiment.measured) and is_possible)

        menu.aboutToShow.connect(enable)
        return made

    def _add_averages(self, data: FigureData) -> FigureData:
        result = self.drawable_result()
        return replace(data, results={"patterns": result}) if result else data

    def exported_result(self) -> NodeAverages | None:
        return self.drawable_result()  # a figure may have the run's panels beside it

    def is_wanted(self) -> bool:
        return not set(AVERAGED).isdisjoint(_VIEW.shown_panels(self.document.experiment))

    def follow_edit(self) -> None:
        if self.result and not self.is_wanted() and self.differences(self.result.experiment):
            self.set_result(None)
        super().follow_edit()

    def complete(self, result: NodeAverages) -> None:
        super().complete(result)
        self.area.refresh()

    def _edit(self, values: dict[str, Any]) -> None:
        try:
            self.document.edit({f"view.patterns.{key}": value for key, value in values.items()})
        except InputError as error:
            self._refuse(in_panel_words(str(error)))

    def _refuse(self, message: str) -> None:
        self._from.mark(refused=True)
        self._say(message)

    def _toggle(self, name: str) -> None:
        experiment = self.document.experiment
        on_screen = _VIEW.shown_panels(experiment)
        self._edit({"plots": with_plot_toggled(name, experiment.view.patterns.plots, on_screen)})
        self.refresh()

    def show_state(self) -> None:
        self._say(self.outcome)
        self._again.setVisible(bool(self.outcome))
        experiment = self.document.experiment
        settings, shown = experiment.view.patterns, _VIEW.shown_panels(experiment)
        for name, each in self._buttons.items():
            obstacle = _VIEW.panel_obstacle(name, experiment)
            each.setChecked(name in shown)
            each.setEnabled(not obstacle)
            each.setToolTip(plain_tooltip(f"{_TIPS[name]} {obstacle}"))
        for widget, plots in self._options.items():
            widget.setVisible(not plots.isdisjoint(shown))
        D = experiment.system.dimension
        sortings = {label: {"sort": name} for name, label in SORTINGS.items()}
        if not experiment.groups:
            del sortings[SORTINGS["group"]]
        self._sort.offer(sortings, settings)
        labels = PATTERN_COLOURS | {"state": "Phase" if D == 2 else "Direction"}
        colours: dict[str, dict[str, Any]] = {
            label: {"colour": name} for name, label in labels.items() if name != "component"
        }
        of_groups: dict[str, dict[str, Any]] = {"|p|": {"group_component": None}}
        for c in range(D):
            colours[indexed("σ", c)] = {"colour": "component", "component": c + 1}
            of_groups[indexed("p", c)] = {"group_component": c + 1}
        self._colour.offer(colours, settings)
        self._of_groups.offer(of_groups, settings)
        self._from.show_value(settings.average_from)

    def _say(self, text: str) -> None:
        self.remark.setText(text)
        self.remark.setVisible(bool(text))
