"""How the spheres are drawn."""

from itertools import combinations
from typing import Any

from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import PROJECTIONS, projections
from kuracore.notation import indexed
from kuracore.plots.spheres.scene import projection_of
from kurascope.controls.choices import AxesField, ChoiceField
from kurascope.controls.form import Form, hint
from kurascope.controls.numbers import NumberField, NumberListField, SliderField
from kurascope.panels.panel import Panel

_POLES = {
    sign * axis: f"{indexed('σ', axis - 1)} = {mark}1"
    for axis in range(1, 5)
    for sign, mark in ((1, "+"), (-1, "−"))
}


def _projection_label(projection: str, dimension: int) -> str:
    plain = projection == "orthographic" and dimension <= 3
    return ("Circle", "Sphere")[dimension - 2] if plain else PROJECTIONS[projection]


class SpheresPanel(Panel):
    title = "Spheres"
    meaning = "How the oscillators are drawn. It changes no number."
    sections = ("view", "system")

    def summary(self, shown: Experiment) -> str:
        return _projection_label(projection_of(shown), shown.system.dimension)

    def shape(self, shown: Experiment) -> Any:
        return shown.system.dimension, projection_of(shown), shown.view.colour == "coordinate"

    def build(self, form: Form, shown: Experiment) -> None:
        D, projection = shown.system.dimension, projection_of(shown)
        if D > 2:
            choices = {name: _projection_label(name, D) for name in projections(D)}
            form.add("view.projection", ChoiceField(choices), read=projection_of)
        if projection == "stereographic":
            form.add("view.pole", ChoiceField(_POLES))
        if projection == "orthographic" and D > 2:
            form.add("view.axes", AxesField(3, D))
        form.add("view.population.draw")
        form.add("view.colour")
        if shown.view.colour == "coordinate":
            form.add("view.coordinate", ChoiceField({c + 1: indexed("σ", c) for c in range(D)}))
        form.add("view.turn_with")
        form.add("view.follow", NumberField(whole=True, blank="click an oscillator"))
        form.add("view.follow_also", NumberListField("click with Shift"))
        for name in ("trails", "overlay", "ghosts", "guides"):
            form.add(f"view.{name}")
        if D == 4 and projection != "principal":
            field = form.field("view.turns")
            for n, (a, b) in enumerate(combinations(range(1, 5), 2), 1):
                slider = SliderField(*hint(field, "slider"))
                form.bind(f"view.turns.{n}", slider, f"Turn {a}-{b}", field.description or "")
