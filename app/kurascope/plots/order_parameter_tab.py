"""The plots of p that the experiment's view asks for, with their buttons and their theory."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QMenu, QToolButton, QWidget, QWidgetAction

from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import (
    MAX_PLOTS,
    ViewSettings,
    plot_axes,
    plot_label,
    plot_name,
    usual_plots,
)
from kuracore.plots.catalogue import TABS
from kuracore.plots.figure_data import FigureData
from kuracore.simulation.recording import History
from kuracore.studies.theory.noiseless import ott_antonsen, why_no_reduction
from kuracore.studies.theory.noisy import stationary_level, why_no_level
from kurascope.controls.choices import AxesField
from kurascope.controls.folding import FoldingBar, fill_page, scrolling
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import Button, button
from kurascope.document import Document
from kurascope.plots.legend import Legend
from kurascope.plots.portraits import BoxPortrait, FlatPortrait
from kurascope.plots.time_axis import TimeAxis, whole_span
from kurascope.plots.view_area import ViewArea
from kurascope.task import Task
from kurascope.workspace import Workspace

_MOST_BUTTONS = 5  # further components are in a menu


def _meaning(plot: str) -> str:
    axes = plot_axes(plot)
    if len(axes) > 1:
        return tooltip("The path that p, the mean of the oscillators, takes in these components.")
    if axes:
        return tooltip(
            f"How far the oscillators lie along axis {axes[0] + 1} on average, from −1 to 1."
        )
    return tooltip(
        "The length of p, the mean of the oscillators: 1 if they are all together, and near 0 if "
        "they are spread out."
    )


class PlotChooser(FoldingBar):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._buttons: dict[str, Button] = {}
        self._built_for: object = None
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        experiment = self._document.experiment
        D, plots = experiment.system.dimension, experiment.view.plots
        usual = usual_plots(D, _MOST_BUTTONS)
        offered = sorted({*usual, *plots}, key=lambda plot: (len(plot_axes(plot)), plot_axes(plot)))
        if (D, offered) != self._built_for:
            self._built_for = (D, offered)
            self._build(D, offered)
        for plot, each in self._buttons.items():
            each.setChecked(plot in plots)
            each.setEnabled(plot in plots or len(plots) < MAX_PLOTS)

    def _build(self, dimension: int, offered: list[str]) -> None:
        for old in self.findChildren(Button):
            old.setObjectName("")
            old.hide()
            old.deleteLater()
        self._buttons = {}
        for plot in offered:
            each = self._buttons[plot] = button(plot_label(plot).replace(" ", ""), _meaning(plot))
            each.setObjectName(plot)
            each.setCheckable(True)
            each.setMinimumWidth(30)
            each.clicked.connect(lambda shown, plot=plot: self._set(plot, shown))
        row = list(self._buttons.values())
        if dimension > 2:
            more = button("Other", "Plot another component, or a portrait of any two or three.")
            more.setObjectName("other plots")
            more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
            more.setMenu(self._menu(more, dimension))
            row.append(more)
        self.set_widgets(*row)

    def _menu(self, parent: QWidget, dimension: int) -> QMenu:
        menu = QMenu(parent)
        for count, name in ((1, "against time"), (2, "portrait"), (3, "3D portrait")):
            row, axes = QWidget(), AxesField(count, dimension)
            axes.setObjectName(f"axes of {name}")
            axes.show_value(range(dimension - count + 1, dimension + 1))
            axes.edited.connect(axes.show_value)
            add = button(f"Add {name}", "Plot these components of p.")
            add.clicked.connect(partial(self._add_chosen, axes))
            add.clicked.connect(menu.close)
            box = QHBoxLayout(row)
            box.setContentsMargins(8, 3, 8, 3)
            box.addWidget(QLabel("Components" if count > 1 else "Component"))
            box.addWidget(axes)
            box.addStretch()
            box.addWidget(add)
            action = QWidgetAction(menu)
            action.setDefaultWidget(row)
            menu.addAction(action)
        return menu

    def _add_chosen(self, axes: AxesField) -> None:
        self._set(plot_name(tuple(menu.currentIndex() for menu in axes.menus)), True)

    def _set(self, plot: str, shown: bool) -> None:
        plots = [other for other in self._document.experiment.view.plots if other != plot]
        self._document.edit({"view.plots": ([*plots, plot] if shown else plots)[-MAX_PLOTS:]})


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


class OrderParameterPlots(QWidget):
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        super().__init__()
        self._document = workspace.document
        self.theory = Theory(workspace, self)
        self.area = ViewArea(
            workspace,
            axis,
            TABS["p"],
            self.add_theory,
            empty_text="Choose a plot above.",
            axes_before_data=True,
        )
        self.time_plots = self.area.time_plots
        self.theory.changed.connect(self.area.refresh)
        self._offer = button("Theory", "")
        self._offer.setCheckable(True)
        self._offer.clicked.connect(lambda on: workspace.document.edit({"view.theory": on}))
        legend = Legend(workspace, with_theory=True)
        bar = FoldingBar(PlotChooser(workspace.document), self._offer, legend, spacing=8)
        bar.setContentsMargins(8, 4, 0, 2)
        fill_page(self, [bar], scrolling(self.area))
        workspace.document.changed.connect(self._show_offer)
        self._show_offer()

    @property
    def portraits(self) -> dict[str, FlatPortrait | BoxPortrait]:
        return self.area.portraits

    def add_theory(self, data: FigureData) -> FigureData:
        # Just after a change of D, the theory may still be that of 2D.
        planar = data.experiment.system.dimension == 2
        return replace(
            data, theory=self.theory.history if planar else None, level=self.theory.level
        )

    def _show_offer(self) -> None:
        """Show the button also where only a term rules the theory out, so that it can say so."""
        experiment = self._document.experiment
        reason = why_no_reduction(experiment)
        holds, in_the_way = not reason, not why_no_reduction(experiment, whatever_the_terms=True)
        meaning = ViewSettings.model_fields["theory"].description
        why_off = reason and f" <b>It is off, since {reason}.</b>"
        if experiment.noisy:
            reason = why_no_level(experiment)
            holds, in_the_way = not reason, True
            why_off = (
                reason and f" <b>The first holds only with no noise. For the second, {reason}.</b>"
            )
        self._offer.setVisible(holds or in_the_way)
        self._offer.setEnabled(holds)
        self._offer.setToolTip(tooltip(f"{meaning}{why_off}"))
        self._offer.setChecked(holds and experiment.view.theory)
