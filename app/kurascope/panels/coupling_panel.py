"""K, with its eigenvalues and what they predict."""

from typing import Any, cast

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.coupling import BlockCoupling, MatrixCoupling, ScalarCoupling
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.terms.built_in import BUILT_IN_TERMS
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.notation import short
from kuracore.studies.theory.noiseless import prediction
from kurascope.controls.form import Form
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark, tooltip
from kurascope.panels.by_group_panel import ByGroupPanel
from kurascope.panels.small_plot import SmallPlot

_ONE_STRENGTH = "k pulls each oscillator towards p, their mean. A negative k pushes it away."
_NOT_A_NETWORK = "K is D×D: it acts on the components of p, and is not an N×N network."
_ON_A_NETWORK = (
    "K acts on the D components of every pull; who pulls whom is set under Network. "
    "What K's eigenvalues predict holds only all to all, as does Ott and Antonsen's theory."
)


class CouplingPanel(ByGroupPanel):
    title = "Coupling K"
    meaning = "How strongly each oscillator is pulled towards p, the mean of them all."
    sections = ("coupling", "system", "network", "groups", "noise", "term", "delay", *TERM_SECTIONS)
    kind_label = "Form"

    def summary(self, shown: Experiment) -> str:
        coupling = shown.coupling
        return (
            f"k = {short(coupling.k)}" if isinstance(coupling, ScalarCoupling) else coupling.label
        )

    def shape(self, shown: Experiment) -> Any:
        return super().shape(shown), isinstance(shown.network, AllToAll)

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        tip = "Add higher-order terms, a term that you type, a delay, inertia or a parameter."
        self.add_table_buttons(form, "K", ("Add term…", tip, self._offer_terms))
        self.add_part_menus(form, shown)
        D, path = shown.system.dimension, self.path(shown)
        if isinstance(coupling := value_at(shown, path), MatrixCoupling):
            grid = NumberGrid(heat=True)
            form.add(f"{path}.matrix", grid, wide=True)
            self.add_buttons(form, ("Copy", "Copy K for a spreadsheet.", grid.copy_all))
            what = f"{_NOT_A_NETWORK} " if isinstance(shown.network, AllToAll) else ""
            form.add_widget(remark(f"{what}Cells take formulas, like pi/4."))
        else:
            for name, value in coupling:
                if name != "kind" and value is not None:
                    form.add(f"{path}.{name}")
        if isinstance(coupling, BlockCoupling):
            grid = NumberGrid(heat=True, editable=False)
            form.bind(
                "K", grid, "K", _NOT_A_NETWORK, lambda now: value_at(now, path).K(D), wide=True
            )
        self._prediction = remark(_ON_A_NETWORK)
        self._prediction.setObjectName("prediction")
        self._plots_eigenvalues = isinstance(shown.network, AllToAll) and not isinstance(
            coupling, ScalarCoupling
        )
        if self._plots_eigenvalues:
            self._add_eigenvalues(form)
        form.add_widget(self._prediction)

    def _offer_terms(self) -> None:
        button = cast(QWidget, self.sender())
        self.workspace.requests.term_wanted.emit(button.mapToGlobal(button.rect().bottomLeft()))

    def _add_eigenvalues(self, form: Form) -> None:
        self._plot = SmallPlot("eigenvalues", 112)
        self._plot.setToolTip(
            tooltip("The eigenvalues λ of K. The one farthest to the right wins.")
        )
        self._eigenvalues = pg.ScatterPlotItem(size=9, pen=None)
        for angle in (0, 90):
            self._plot.addItem(pg.InfiniteLine(0, angle, pen="#88888888"))
        self._plot.addItem(self._eigenvalues)
        form.add_widget(self._plot)

    def show_extras(self, shown: Experiment) -> None:
        if not isinstance(shown.network, AllToAll):
            return
        if not self._plots_eigenvalues:
            self._prediction.setText(_ONE_STRENGTH)
            return
        K = value_at(shown, self.path(shown)).K(shown.system.dimension)
        self._show_eigenvalues(np.linalg.eigvals(K))
        rate = 1 if shown.network.divide_by != "none" else shown.system.oscillators
        absent = "force or noise" if shown.noise.strength else "force"
        said = f"With W = 0 and no {absent}: {prediction(rate * K)}"
        reason = unsupported(shown, BUILT_IN_TERMS)
        self._prediction.setText(
            f"The theory of K's eigenvalues is off: {reason}." if reason else said
        )

    def _show_eigenvalues(self, values: Any) -> None:
        reach = 1.25 * max(float(abs(values).max()), 0.8)
        self._plot.show_labels(self.workspace.theme.colours, "Re λ", "Im λ")
        self._plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)
        self._eigenvalues.setData(values.real, values.imag, brush=self.palette().highlight())
