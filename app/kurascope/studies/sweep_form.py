"""What a sweep varies, as rows tied to the experiment."""

import math
from functools import partial
from typing import Any

from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SEEDED, Range, SweepSettings, observable_needed
from kuracore.notation import short
from kuracore.studies.sweeps.variables import variables
from kurascope.controls.base_control import Control
from kurascope.controls.choices import ChoiceField, SwitchField, TextField
from kurascope.controls.form import Form
from kurascope.controls.numbers import NumberField
from kurascope.controls.widgets import LineEdit
from kurascope.document import Document

_SECTIONS = {
    "network": " (network)",
    "coupling": " (coupling)",
    "forcing": " (force)",
    "initial": " (start)",
    "noise": " (noise)",
}
_RANGES = {
    "network.rewiring": "0.001:1:13:log",
    "network.radius": "1,1.5,2,3,4",
    "noise.strength": "0:1:21",
    **{f"groups.share.{n}": "0.1:0.9:17" for n in range(1, 10)},
    "delay.speed": "1:20:20",
    "delay.tau": "0:5:21",
    "noise.step": "0.001:0.1:7:log",
    "noise.realisation": "1:10:10",
    "system.oscillators": "10,100,1000",
    "system.dimension": "2,3,4,5",
    "integrator.dt": "0.001:0.1:7:log",
    "integrator.tolerance": "1e-9:1e-3:7:log",
}


def _usual_range(experiment: Experiment, path: str) -> str:
    if path in _RANGES:
        return f"{path}={_RANGES[path]}"
    try:
        value = 1 if path == "network.neighbours" else 1.0
        value = value_at(experiment, path) or value
        size = abs(float(value))
    except (TypeError, AttributeError):
        size = 1
    else:
        if isinstance(value, int):  # a count, in whole steps
            stride = math.ceil(value / 5)
            return f"{path}={stride}:{10 * stride}:10"
    return f"{path}=0:{short(max(math.ceil(2 * size), 4 if path == 'coupling.k' else 2))}:21"


def sweep_of(experiment: Experiment) -> SweepSettings:
    """Return the experiment's sweep or, if it varies nothing, a sweep of its first parameter."""
    sweep = experiment.sweep or SweepSettings()
    return (
        sweep
        if sweep.vary
        else sweep.replace(vary=[_usual_range(experiment, next(iter(variables(experiment))))])
    )


def with_ends(sweep: SweepSettings, ends: list[list[float]]) -> SweepSettings:
    """Return the sweep with as many values as before between these ends, and not refined."""
    vary = list(sweep.vary)
    for n, (low, high) in enumerate(ends):
        old = Range.parse(vary[n])
        if high > low and old.path != "system.dimension":
            decimals = 1 - math.floor(
                math.log10(min(high - low, low) if old.logarithmic else high - low)
            )
            first, last = (f"{round(end, decimals) + 0.0:.12g}" for end in (low, high))
            if old.values[0] > old.values[-1]:
                first, last = last, first
            vary[n] = f"{old.path}={first}:{last}:{len(old.values)}" + ":log" * old.logarithmic
    return sweep.replace(vary=vary, refine=0)


def to_sweep(document: Document) -> Experiment:
    """Return the experiment to sweep: the values on screen, held from t = 0 with no steering."""
    return document.shown.model_copy(update={"sweep": sweep_of(document.shown)})


def parameter_labels(experiment: Experiment) -> dict[str, str]:
    """Return a label for each path that can be swept: its symbol, and its section if needed."""
    symbols = variables(experiment)
    known = {
        path: symbol + _SECTIONS.get(path.partition(".")[0], "") for path, symbol in symbols.items()
    }
    return {path: path for path in (_path(n, experiment) for n in range(2)) if path} | known


def _range_text(n: int, experiment: Experiment) -> str:
    """Return range n, counted from 0, as "path=values"; empty if the sweep has no such range."""
    vary = sweep_of(experiment).vary
    return vary[n].lower() if n < len(vary) else ""


def _path(n: int, experiment: Experiment) -> str:
    return _range_text(n, experiment).partition("=")[0].strip()


def _values(n: int, experiment: Experiment) -> str:
    return _range_text(n, experiment).partition("=")[2].strip()


class SweepForm(Form):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        fields, paths = SweepSettings.model_fields, parameter_labels(document.shown)
        for n, label in enumerate(("Vary", "and")):
            menu = ChoiceField({"": "nothing else"} | paths if n else paths)
            self.bind(
                f"sweep path {n + 1}",
                menu,
                label,
                "The parameter.",
                partial(_path, n),
                partial(self._set_path, n),
            )
            values = TextField(prose=False)
            self.bind(
                f"sweep.vary.{n + 1}",
                values,
                "over",
                fields["vary"].description or "",
                partial(_values, n),
                partial(self._set_values, n),
            )
        self._second_values, self._controls = values, dict[str, Control]()
        for name, control in (
            ("seeds", NumberField(whole=True)),
            ("seeded", ChoiceField(SEEDED)),
            ("refine", NumberField(whole=True)),
            ("longer", NumberField(whole=True)),
            ("transient", NumberField(blank="half the duration")),
            ("hysteresis", SwitchField(fields["hysteresis"].title or "")),
        ):
            title, tip = fields[name].title or "", fields[name].description or ""
            self._controls[name] = self.bind(
                f"sweep.{name}",
                control,
                title,
                tip,
                partial(self._read, name),
                partial(self._write, name),
            )
        self._observables = self.bind(
            "sweep.observables",
            TextField(prose=False),
            fields["observables"].title or "",
            fields["observables"].description or "",
            lambda experiment: ", ".join(sweep_of(experiment).observables or ()),
            self._set_observables,
        )

    def refresh(self) -> None:
        super().refresh()
        self.set_visible(self._second_values, bool(_path(1, self.document.shown)))
        sweep = sweep_of(self.document.shown)
        in_use = {"seeded": sweep.seeds > 1, "refine": sweep.refine > 0, "longer": sweep.longer > 1}
        for name, is_in_use in in_use.items():
            self.set_visible(self._controls[name], is_in_use)
        # The plot's menu adds the first one, and this row takes it away again.
        self.set_visible(self._observables, bool(sweep.observables))

    def has_refused_entry(self) -> bool:
        return any(text.refused for text in self.findChildren(LineEdit))

    def _read(self, name: str, experiment: Experiment) -> Any:
        return getattr(sweep_of(experiment), name)

    def _write(self, name: str, value: Any) -> dict[str, Any]:
        return {"sweep": dict(sweep_of(self.document.shown)) | {name: value}}

    def _set_observables(self, text: str) -> dict[str, Any]:
        """Return the edit that measures these. A plot of one that is dropped goes back to |p|."""
        settings, names = sweep_of(self.document.shown), text.lower().replace(",", " ").split()
        needed = observable_needed(settings.show)
        show = settings.show if needed is None or needed in names else "mean_p"
        return {"sweep": dict(settings) | {"observables": names or None, "show": show}}

    def _set(self, n: int, spelled: str) -> dict[str, Any]:
        vary = sweep_of(self.document.shown).vary
        return self._write("vary", [each for each in (*vary[:n], spelled, *vary[n + 1 :]) if each])

    def _set_path(self, n: int, path: str) -> dict[str, Any]:
        return self._set(n, path and _usual_range(self.document.shown, path))

    def _set_values(self, n: int, values: str) -> dict[str, Any]:
        return self._set(n, f"{_path(n, self.document.shown)}={values}")
