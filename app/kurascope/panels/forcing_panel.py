"""The force F(t)."""

from kuracore.experiment.schema import Experiment
from kuracore.model.forcing import FormulaForcing, NoForcing
from kurascope.controls.choices import AxesField
from kurascope.controls.form import Form
from kurascope.controls.labels import remark
from kurascope.panels.force_plot import ForcePlot
from kurascope.panels.panel import KindPanel

_EXAMPLES = "For example 0.5*sin(2*t), step(t-3), (t>3)*(t<3.2) or pulse(t, start, width)."
_SIGN = (
    "With the paper's sign, F pushes oscillators towards −F. Childs and Strogatz use the "
    "opposite sign, which shifts the locked phase by π."
)


class ForcingPanel(KindPanel):
    title = "Forcing F"
    sections = ("forcing", "system")

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        for name, value in shown.forcing:
            path = f"forcing.{name}"
            if name == "groups":
                continue
            if name == "plane":
                form.add(path, AxesField(2, shown.system.dimension))
            elif isinstance(value, tuple):
                form.add_entries(path, "F")
            elif name != "kind":
                form.add(path)
        if not isinstance(shown.forcing, NoForcing):
            form.add_widget(ForcePlot(self.workspace))
            if isinstance(shown.forcing, FormulaForcing):
                form.add_widget(remark(_EXAMPLES))
            form.add_widget(remark(_SIGN))
