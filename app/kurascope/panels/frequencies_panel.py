"""The distribution of W, component by component."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QModelIndex

from kuracore.arrays import Floats
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.model.frequencies import BimodalFrequencies, TableFrequencies
from kuracore.model.networks.degree_frequencies import DegreeFrequencies
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.planes import antisymmetric, component_name
from kuracore.model.section import Kind
from kuracore.model.values import Table, Tied
from kuracore.notation import indexed
from kuracore.simulation.frame import Subsample
from kurascope.controls.choices import ChoiceField
from kurascope.controls.form import Form, hint
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark
from kurascope.controls.numbers import SliderField
from kurascope.dialogs.reading_task import read_with_progress
from kurascope.panels.by_group_panel import ByGroupPanel
from kurascope.panels.small_plot import SmallHistogram
from kurascope.workspace import Workspace

_ALL = -1
_WIDTHS_APART = 5  # the humps of a new bimodal distribution, so that a hundred values show both


def _compact(values: Any) -> Any:
    """Return one number if all are equal and tied to the same formula, or else a tuple."""
    numbers = [x if isinstance(x, Tied) else float(x) for x in values]
    distinct = {(x, getattr(x, "formula", "")) for x in numbers}
    return numbers[0] if len(distinct) == 1 else tuple(numbers)


def _with_two_humps(section: Kind | None) -> Kind | None:
    """Return two peaks far enough apart: closer than two widths, Gaussians merge into one hump."""
    if not isinstance(section, BimodalFrequencies):
        return section
    apart = np.maximum(section.separation, _WIDTHS_APART * np.atleast_1d(section.width))
    return section.replace(separation=_compact(apart.round(9)))


class FrequenciesPanel(ByGroupPanel):
    title = "Frequencies W"
    meaning = "How each oscillator would turn if it were alone: about which axis, and how fast."
    sections = ("frequencies", "system", "network", "groups", "time_unit")
    kind_label = "Distribution"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._component = _ALL  # which one the sliders and the histogram are for
        self._counted: Subsample | None = None
        workspace.player.frame_changed.connect(self._show_new_draw)

    def obstacles(self, shown: Experiment) -> dict[str, str]:
        degree = {"degree": "needs a network"} if isinstance(shown.network, AllToAll) else {}
        return super().obstacles(shown) | degree

    def converted(self, section: Any, kind: Any) -> Kind | None:
        if not isinstance(section, DegreeFrequencies):
            return _with_two_humps(super().converted(section, kind))
        like = partial(kind.like, section, self.document.shown.population)
        made = read_with_progress(self.window(), "the degrees", like)  # it may make the network
        return _with_two_humps(made)

    def _column(self, shown: Experiment, name: str) -> Any:
        """Return a key's number for each component, as objects, since some may be tied."""
        value = value_at(shown, f"{self.path(shown)}.{name}")
        return np.array(
            value if isinstance(value, tuple) else [value] * shown.system.components, object
        )

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        self.add_table_buttons(form, "the frequencies")
        self.add_part_menus(form, shown)
        D, path = shown.system.dimension, self.path(shown)
        section = value_at(shown, path)
        by_degree = isinstance(section, DegreeFrequencies)
        fields = type(section).model_fields
        names = [name for name, field in fields.items() if hint(field, "slider")]
        if "sampling" in fields:
            form.add(f"{path}.sampling")
        centre = self._column(shown, "slope") if by_degree else section.centre(shown.population)
        self._component = _ALL if np.all(centre == centre[0]) else int(abs(centre).argmax())
        self._add_component_menu(form, shown)
        for name in names:
            slider = SliderField(*hint(fields[name], "slider"))
            slider.text.setPlaceholderText("varies")
            read, write = partial(self._read, name), partial(self._write, name)
            form.add(f"{path}.{name}", slider, read=read, write=write)
        if isinstance(section, TableFrequencies):
            grid = NumberGrid(columns=lambda m: component_name(D, m, "\n"))
            self.add_table(form, grid)
        elif D > 2:
            self._add_component_grid(form, D, {name: fields[name].title for name in names})
        self._plot = SmallHistogram("histogram", 118)
        self._legend = remark()
        form.add_widget(self._plot)
        form.add_widget(self._legend)
        form.add_widget(remark("The mean matrix W:"))
        self._mean = NumberGrid(heat=True, editable=False)
        self._mean.setObjectName("mean matrix")
        self._mean.show_value(np.zeros((D, D)))
        form.add_widget(
            self._mean, tip="The antisymmetric matrix that the mean frequencies make up."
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

    def _add_component_grid(self, form: Form, dimension: int, names: dict[str, str]) -> None:
        path, titles = self.path(self.document.shown), list(names.values())
        grid = NumberGrid(partial(component_name, dimension), lambda n: titles[n])
        form.bind(
            "components",
            grid,
            "Frequencies",
            "Type or paste values. Click a row to put it on the sliders.",
            lambda now: Table(
                np.column_stack([self._column(now, name) for name in names]).tolist()
            ),
            lambda rows: {
                f"{path}.{name}": _compact(column)
                for name, column in zip(names, zip(*rows, strict=True), strict=True)
            },
            wide=True,
        )
        grid.parameters = lambda: self.document.shown.parameters
        grid.table.clicked.connect(self._choose_row)

    def _choose_row(self, index: QModelIndex) -> None:
        self._choose(index.row())

    def _choose(self, component: int) -> None:
        self._component = component
        self.refresh()

    def _chosen(self) -> slice | list[int]:
        return slice(None) if self._component == _ALL else [self._component]

    def _read(self, name: str, shown: Experiment) -> float | None:
        value = _compact(self._column(shown, name)[self._chosen()])
        return value if isinstance(value, float) else None

    def _write(self, name: str, value: float) -> dict[str, Any]:
        column = self._column(self.document.shown, name)
        column[self._chosen()] = value
        return {f"{self.path(self.document.shown)}.{name}": _compact(column)}

    def show_extras(self, shown: Experiment) -> None:
        self._menu.show_value(self._component)
        section = value_at(shown, self.path(shown))
        if isinstance(section, DegreeFrequencies):
            self._mean.setEnabled(False)  # until the worker, which has the network, tells it
        else:
            self._mean.show_value(antisymmetric(section.centre(shown.population)))
        self._counted = None
        self._show_new_draw()

    def _show_new_draw(self) -> None:
        frame = self.workspace.player.frame
        if not self.form or not frame or frame.subsample is self._counted:
            return
        shown = self.document.shown
        if frame.experiment.population != shown.population:
            return  # the run is about to restart
        self._counted = frame.subsample
        if isinstance(shown.frequencies, DegreeFrequencies):
            self._mean.show_value(antisymmetric(frame.subsample.centre))
            self._mean.setEnabled(True)
        omega, count = frame.subsample.omega[:, self._chosen()], shown.system.oscillators
        if (group := self.group(shown)) is not None and (groups := shown.population.partition):
            omega = omega[groups.labels[frame.subsample.indices] == group]
            count = int(groups.sizes[group])
        drawn = len(omega)
        notes = [f"{drawn:,} of {count:,} oscillators are counted."] if drawn < count else []
        if drawn:
            notes += self._draw_histogram(omega.ravel())
        self.form.set_visible(self._plot, drawn > 0)
        self._legend.setText(" ".join(notes))
        self.form.set_visible(self._legend, bool(notes))

    def _draw_histogram(self, omega: Floats) -> list[str]:
        """Draw the histogram of ω, and return a note on any values that it leaves out."""
        lower, upper = np.percentile(omega, [25, 75])
        spread = 3 * (upper - lower) or np.inf  # Lorentzian tails would leave one bar
        low, high = max(omega.min(), lower - spread), min(omega.max(), upper + spread)
        margin = 0 if high - low > 1e-9 * abs(high) + 1e-100 else 0.5 + abs(high) / 100
        bins = int(np.clip(np.sqrt(len(omega)), 9, 40)) | 1
        counts, edges = np.histogram(omega, bins, (low - margin, high + margin))
        symbol = "ω" if self._component == _ALL else indexed("ω", self._component)
        self._plot.show_labels(self.workspace.theme.colours, symbol, "count")
        self._plot.show_counts(counts, edges, self.palette().highlight())
        if outside := len(omega) - counts.sum():
            return [f"{outside:,} values lie in the tails, up to |ω| = {abs(omega).max():.3g}."]
        return []
