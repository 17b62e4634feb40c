"""The force F(t)."""

from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.regrouping import group_keys
from kuracore.experiment.schema import Experiment
from kuracore.model.forcing import FormulaForcing, NoForcing
from kuracore.model.section import Kind
from kurascope.controls.choices import AxesField
from kurascope.controls.form import Form
from kurascope.controls.group_list import GroupList
from kurascope.controls.labels import remark
from kurascope.panels.force_plot import ForcePlot
from kurascope.panels.panel import KindPanel

_EXAMPLES = "For example 0.5*sin(2*t), step(t-3), (t>3)*(t<3.2) or pulse(t, start, width)."
_SIGN = (
    "With the paper's sign, F pushes oscillators towards −F. Childs and Strogatz use the "
    "opposite sign, which shifts the locked phase by π."
)


def _forced(shown: Experiment) -> list[int]:
    groups, keys = shown.population.partition, shown.forcing.groups
    assert groups
    return list(range(len(groups.names)) if keys is None else map(groups.position, keys))


class ForcingPanel(KindPanel):
    title = "Forcing F"
    sections = ("forcing", "system", "network", "groups")

    def summary(self, shown: Experiment) -> str:
        groups = shown.population.partition
        if groups is None or shown.forcing.groups is None or isinstance(shown.forcing, NoForcing):
            return shown.forcing.label
        return f"{shown.forcing.label}, {len(set(_forced(shown)))} of {len(groups.names)} groups"

    def shape(self, shown: Experiment) -> Any:
        return super().shape(shown), shown.groups is None

    def converted(self, section: Any, kind: Any) -> Kind | None:
        other = super().converted(section, kind)
        return other and other.replace(groups=section.groups)

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        for name, value in shown.forcing:
            path = f"forcing.{name}"
            if name in ("kind", "groups"):
                continue
            if name == "plane":
                form.add(path, AxesField(2, shown.system.dimension))
            elif isinstance(value, tuple):
                form.add_entries(path, "F")
            else:
                form.add(path)
        if not isinstance(shown.forcing, NoForcing):
            if shown.groups:
                form.add(
                    "forcing.groups",
                    GroupList(ticks=True),
                    label="Acts on",
                    tip="The groups that feel the force.",
                    read=lambda now: (now.population.partition, _forced(now)),
                    write=self._force_groups,
                )
            form.add_widget(ForcePlot(self.workspace))
            if isinstance(shown.forcing, FormulaForcing):
                form.add_widget(remark(_EXAMPLES))
            form.add_widget(remark(_SIGN))

    def _force_groups(self, positions: list[int]) -> dict[str, Any]:
        shown = self.document.shown
        groups = shown.population.partition
        if not positions:
            raise InputError("", "keep at least one group; for no force, choose the kind None")
        every = groups and len(positions) == len(groups.names)
        return {"forcing.groups": None if every else group_keys(shown, positions)}
