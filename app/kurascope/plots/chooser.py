"""The row of buttons that picks the plots."""

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QLabel, QMenu, QToolButton, QWidget, QWidgetAction

from kuracore.experiment.view_settings import (
    MAX_PLOTS,
    plot_axes,
    plot_label,
    plot_name,
    usual_plots,
)
from kurascope.controls.choices import AxesField
from kurascope.controls.folding import FoldingBar
from kurascope.controls.widgets import Button, button
from kurascope.document import Document

_MOST_BUTTONS = 5  # further components are in a menu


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
            kind = "the path of" if len(plot_axes(plot)) > 1 else "against time:"
            each = self._buttons[plot] = button(
                plot_label(plot).replace(" ", ""), f"Plot {kind} {plot_label(plot)}"
            )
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
