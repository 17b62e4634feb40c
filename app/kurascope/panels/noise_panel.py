"""The noise, with its convention beside the other usual ones."""

from kuracore.experiment.resolution import noise_path
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kurascope.controls.form import Form
from kurascope.controls.labels import remark, tooltip
from kurascope.controls.widgets import button
from kurascope.panels.panel import Panel

_RESTARTS = "It restarts the run."
_WHAT_STEERS = "A change of T acts from now on. Any other change here restarts the run."
_COMMON = "One random force shakes all oscillators. It gathers them, even if they are not coupled."
_PATHS = 2**32 - 1


def _convention(shown: Experiment) -> str:
    T, D = shown.noise.strength, shown.system.dimension
    equation = "dσ = … + √(2T) (1 − σσᵀ) ∘ dB"
    if D == 2:
        equation = "dθ = … + √(2T) " + ("(cos θ dB₂ − sin θ dB₁)" if shown.noise.common else "dB")
    if shown.inertia:  # the noise is a force, which acts on the velocity
        equation = ("m dθ̇ " if D == 2 else "m dv ") + equation.partition(" ")[2]
    lines = [
        equation,
        "In place of √(2T), others write",
        f"√(2D): their D = T = {short(T)}",
        f"σ: their σ²/2 = T, so σ = {(2 * T) ** 0.5:.4g}",
    ]
    return "\n".join(lines)


class NoisePanel(Panel):
    title = "Noise"
    meaning = "Random kicks, which spread the oscillators out as a temperature does."
    sections = ("noise", "system", "inertia")

    def summary(self, shown: Experiment) -> str:
        if not (T := shown.noise.strength):
            return "None"
        return f"T = {short(T)}, common" if shown.noise.common else f"T = {short(T)}"

    def build(self, form: Form, shown: Experiment) -> None:
        form.add("noise.strength")
        self._convention = remark()
        self._convention.setObjectName("noise convention")
        form.add_widget(
            self._convention,
            tip="Brownian motion on the sphere with the generator TΔ, in Stratonovich's sense. "
            "The D and σ of others are a diffusion constant and an amplitude, not our dimension "
            "and oscillator.",
        )
        tip = f"{form.field('noise.step').description} {_RESTARTS}"
        self.add_automatic(form, "noise.step", lambda present: noise_path(present).step, tip=tip)
        for path in ("noise.common", "noise.realisation"):
            control = form.add(path, tip=f"{form.field(path).description} {_RESTARTS}")
        another = button("Another path", "")
        another.setObjectName("another path")
        another.setToolTip(tooltip(f"Other noise, from the same start and W. {_RESTARTS}"))
        self.workspace.theme.show_icon(another, "dice-5-outline")
        another.clicked.connect(
            lambda: control.edited.emit(self.document.shown.noise.realisation % _PATHS + 1)
        )
        control.box.addWidget(another)
        self._common = remark(_COMMON)
        form.add_widget(self._common)
        form.add_widget(remark(_WHAT_STEERS))

    def show_extras(self, shown: Experiment) -> None:
        assert self.form
        self._convention.setText(_convention(shown))
        self.form.set_visible(self._common, shown.noise.common)
