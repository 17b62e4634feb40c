"""The plots of p that the experiment's view asks for."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from kuracore.analysis.noise_theory import why_no_level
from kuracore.analysis.theory import why_no_reduction
from kuracore.drawing.figure_data import FigureData
from kuracore.experiment.view_settings import ViewSettings
from kuracore.views.catalogue import TABS
from kurascope.controls.folding import FoldingBar, fill_page, scrolling
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import button
from kurascope.plots.chooser import PlotChooser
from kurascope.plots.legend import Legend
from kurascope.plots.portraits import BoxPortrait, FlatPortrait
from kurascope.plots.theory_curve import Theory
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea
from kurascope.workspace import Workspace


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
