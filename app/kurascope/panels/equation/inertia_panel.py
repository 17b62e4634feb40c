"""The oscillators' mass and damping, and their velocities at the start."""

from functools import partial
from typing import Any

from kuracore.experiment.network_edits import Adjusted
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import with_inertia
from kuracore.model.inertia import Inertia
from kuracore.model.values import Table
from kuracore.notation import short
from kurascope.controls.choices import TextField
from kurascope.controls.form import Form
from kurascope.controls.labels import remark
from kurascope.controls.numbers import read_number
from kurascope.panels.panel import OptionalPanel

_AMOUNTS = "mass", "damping"
_ABOUT = "For a value for each oscillator, type the name of a parameter that has one."
_VELOCITIES = "Names of parameters with a value for each oscillator: one in 2D, or else D."


def _as_text(value: Any) -> str:
    return (
        "a list" if isinstance(value, Table) else value if isinstance(value, str) else short(value)
    )


class InertiaPanel(OptionalPanel):
    title, offered_as = "Inertia", "Inertia"
    sections = ("inertia", "system", "parameters")

    def is_used(self, shown: Experiment) -> bool:
        return shown.inertia is not None

    def add(self) -> None:
        if not self.is_used(self.document.shown):
            self._replace(Inertia(mass=1), "Add inertia")
        self.heading.setChecked(True)

    def _replace(self, inertia: Inertia | None, label: str) -> None:
        old = self.document.experiment
        new = with_inertia(old, inertia)
        pairs = zip(old.integrator, new.integrator, strict=True)
        swaps = [f"{a.scheme.label} gives way to {b.scheme.label}" for a, b in pairs if a != b]
        said = f"{'; '.join(dict.fromkeys(swaps))}, the nearest method that has a meaning here."
        self.document.adjust(Adjusted(new, (said,) if swaps else ()), label, "inertia.mass")

    def summary(self, shown: Experiment) -> str:
        inertia = shown.inertia
        return f"m = {_as_text(inertia.mass)}, γ = {_as_text(inertia.damping)}" if inertia else ""

    def shape(self, shown: Experiment) -> Any:
        inertia = shown.inertia
        return inertia and [isinstance(getattr(inertia, key), float) for key in _AMOUNTS]

    def build(self, form: Form, shown: Experiment) -> None:
        if not (inertia := shown.inertia):
            return
        for key in _AMOUNTS:
            if isinstance(getattr(inertia, key), float):
                form.add(f"inertia.{key}")
            else:
                read = partial(self._read, key)
                form.add(
                    f"inertia.{key}",
                    TextField(prose=False),
                    read=read,
                    write=partial(self._write, key),
                )
        form.add(
            "inertia.start",
            write=lambda start: {"inertia.velocities": None, "inertia.start": start},
        )
        form.add(
            "inertia.velocities",
            TextField(prose=False),
            tip=_VELOCITIES,
            read=partial(self._read, "velocities"),
            write=partial(self._write, "velocities"),
        )
        form.add_widget(remark(_ABOUT))
        tip, remove = "Take it out, from the start.", lambda: self._replace(None, "Remove inertia")
        self.add_buttons(form, ("Remove", tip, remove))[0].setObjectName("remove inertia")

    def _read(self, key: str, shown: Experiment) -> str:
        value = getattr(shown.inertia, key, None)
        return ", ".join(value or ()) if isinstance(value, tuple | None) else _as_text(value)

    def _write(self, key: str, text: str) -> dict[str, Any]:
        if text == self._read(key, self.document.shown):
            return {}
        if key == "velocities":
            return {
                "inertia.start": "rest",
                "inertia.velocities": text.replace(",", " ").split() or None,
            }
        return {f"inertia.{key}": text if text.strip().isidentifier() else read_number(text)}
