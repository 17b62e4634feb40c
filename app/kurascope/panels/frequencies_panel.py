"""The distribution of W, component by component."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QModelIndex

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.model.frequencies import TableFrequencies
from kuracore.model.planes import antisymmetric, component_name
from kuracore.notation import indexed
from kuracore.simulation.frame import Subsample
from kurascope.controls.choices import ChoiceField
from kurascope.controls.form import Form, hint
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark
from kurascope.controls.numbers import SliderField
from kurascope.panels.panel import KindPanel
from kurascope.panels.small_plot import SmallPlot
from kurascope.workspace import Workspace

_ALL = -1


def _column(shown: Experiment, name: str) -> Floats:
    return np.asarray(np.zeros(shown.system.components) + getattr(shown.frequencies, name))


def _compact(values: Floats) -> Any:
    return float(values[0]) if np.all(values == values[0]) else tuple(values)


class FrequenciesPanel(KindPanel):
    title = "Frequencies W"
    sections = ("frequencies", "system")
    kind_label = "Distribution"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._component = _ALL  # which one the sliders and the histogram are for
        self._counted: Subsample | None = None
        workspace.player.frame_changed.connect(self._show_new_draw)

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        self.add_table_buttons(form, "the frequencies")
        D, section = shown.system.dimension, shown.frequencies
        fields = type(section).model_fields
        names = [name for name, field in fields.items() if hint(field, "slider")]
        if "sampling" in fields:
            form.add("frequencies.sampling")
        centre = section.centre(shown.population)
        self._component = _ALL if np.all(centre == centre[0]) else int(abs(centre).argmax())
        self._add_component_menu(form, shown)
        for name in names:
            slider = SliderField(*hint(fields[name], "slider"))
            slider.text.setPlaceholderText("varies")
            read, write = partial(self._read, name), partial(self._write, name)
            form.add(f"frequencies.{name}", slider, read=read, write=write)
        if isinstance(section, TableFrequencies):
            grid = NumberGrid(columns=lambda m: component_name(D, m, "\n"))
            form.add("frequencies.values", grid, wide=True)
        elif D > 2:
            self._add_component_grid(form, D, names)
        self._plot = SmallPlot("histogram", 118)
        self._bars = pg.PlotCurveItem([0, 1], [0], stepMode="center", fillLevel=0, pen=None)
        self._plot.addItem(self._bars)
        self._legend = remark()
        form.add_widget(self._plot)
        form.add_widget(self._legend)
        form.add_widget(remark("The mean matrix W:"))
        form.bind(
            "mean matrix",
            NumberGrid(heat=True, editable=False),
            "Mean W",
            "The antisymmetric matrix that the mean frequencies make up.",
            lambda now: antisymmetric(now.frequencies.centre(now.population)),
            wide=True,
        )

    def _add_component_menu(self, form: Form, shown: Experiment) -> None:
        D, M = shown.system.dimension, shown.system.components
        self._menu = ChoiceField(
            {_ALL: "All at once"} | {m: component_name(D, m) for m in range(M)}
        )
        self._menu.setObjectName("component")
        self._menu.edited.connect(self._choose)
        form.add_widget(self._menu, "Component", "Each component turns oscillators in one plane.")
        form.set_visible(self._menu, M > 1)

    def _add_component_grid(self, form: Form, dimension: int, names: list[str]) -> None:
        grid = NumberGrid(partial(component_name, dimension), lambda n: names[n].capitalize())
        form.bind(
            "components",
            grid,
            "Frequencies",
            "Type or paste values. Click a row to put it on the sliders.",
            lambda now: np.column_stack([_column(now, name) for name in names]),
            lambda rows: {
                f"frequencies.{name}": _compact(column)
                for name, column in zip(names, rows.T, strict=True)
            },
            wide=True,
        )
        grid.table.clicked.connect(self._choose_row)

    def _choose_row(self, index: QModelIndex) -> None:
        self._choose(index.row())

    def _choose(self, component: int) -> None:
        self._component = component
        self.refresh()

    def _chosen(self) -> slice | list[int]:
        return slice(None) if self._component == _ALL else [self._component]

    def _read(self, name: str, shown: Experiment) -> float | None:
        value = _compact(_column(shown, name)[self._chosen()])
        return value if isinstance(value, float) else None

    def _write(self, name: str, value: float) -> dict[str, Any]:
        column = _column(self.document.shown, name)
        column[self._chosen()] = value
        return {f"frequencies.{name}": _compact(column)}

    def show_extras(self, shown: Experiment) -> None:
        self._menu.show_value(self._component)
        self._counted = None
        self._show_new_draw()

    def _show_new_draw(self) -> None:
        frame = self.workspace.player.frame
        if not self.form or not frame or frame.subsample is self._counted:
            return
        if frame.experiment.system != self.document.shown.system:
            return  # the run is about to restart
        self._counted = frame.subsample
        omega = frame.subsample.omega[:, self._chosen()].ravel()
        lower, upper = np.percentile(omega, [25, 75])
        spread = 3 * (upper - lower) or np.inf  # Lorentzian tails would leave one bar
        low, high = max(omega.min(), lower - spread), min(omega.max(), upper + spread)
        margin = 0 if high - low > 1e-9 * abs(high) + 1e-100 else 0.5 + abs(high) / 100
        bins = int(np.clip(np.sqrt(len(omega)), 9, 40)) | 1
        counts, edges = np.histogram(omega, bins, (low - margin, high + margin))
        symbol = "ω" if self._component == _ALL else indexed("ω", self._component)
        self._plot.show_labels(self.workspace.theme.colours, symbol, "count")
        self._bars.setData(edges, counts, brush=self.palette().highlight())
        drawn, count = len(frame.subsample.indices), frame.experiment.system.oscillators
        notes = [f"{drawn:,} of {count:,} oscillators are counted."] if drawn < count else []
        if outside := len(omega) - counts.sum():
            notes.append(
                f"{outside:,} values lie in the tails, up to |ω| = {abs(omega).max():.3g}."
            )
        self._legend.setText(" ".join(notes))
        self.form.set_visible(self._legend, bool(notes))
