"""The D-dimensional Kuramoto model on compiled integrators.

The names listed here are the public interface. Everything in the submodules may change.
"""

import importlib
from typing import TYPE_CHECKING

from kuracore.errors import InputError, Notice
from kuracore.version import __version__

if TYPE_CHECKING:
    from kuracore.api.branching import Branch, branch
    from kuracore.api.checking import Check, check
    from kuracore.api.comparing import compare
    from kuracore.api.converging import Convergence, converge
    from kuracore.api.figures_and_films import figure, film, plot_numbers
    from kuracore.api.lyapunov_exponents import Lyapunov, lyapunov
    from kuracore.api.single_runs import run
    from kuracore.api.studying import study
    from kuracore.api.sweep_result import Sweep, load_sweep
    from kuracore.api.sweeping import sweep
    from kuracore.api.theory_curves import Transition, ott_antonsen, transition
    from kuracore.api.writing import save
    from kuracore.experiment.presets import presets
    from kuracore.experiment.schema import Experiment
    from kuracore.files.opening import load, load_run
    from kuracore.simulation.steppers.stepper import Stop
    from kuracore.studies.runs.run import Run
else:
    # These are imported when first used, so that a script, and the process of a user's
    # method, start quickly.
    _MODULES = {
        "Branch": "api.branching",
        "branch": "api.branching",
        "Check": "api.checking",
        "check": "api.checking",
        "compare": "api.comparing",
        "Convergence": "api.converging",
        "converge": "api.converging",
        "figure": "api.figures_and_films",
        "film": "api.figures_and_films",
        "plot_numbers": "api.figures_and_films",
        "Lyapunov": "api.lyapunov_exponents",
        "lyapunov": "api.lyapunov_exponents",
        "study": "api.studying",
        "Sweep": "api.sweep_result",
        "load_sweep": "api.sweep_result",
        "sweep": "api.sweeping",
        "Transition": "api.theory_curves",
        "ott_antonsen": "api.theory_curves",
        "transition": "api.theory_curves",
        "save": "api.writing",
        "run": "api.single_runs",
        "presets": "experiment.presets",
        "Experiment": "experiment.schema",
        "load": "files.opening",
        "load_run": "files.opening",
        "Run": "studies.runs.run",
        "Stop": "simulation.steppers.stepper",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'kuracore' has no attribute '{name}'")
        return getattr(importlib.import_module(f"kuracore.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})


__all__ = [
    "Branch",
    "Check",
    "Convergence",
    "Experiment",
    "InputError",
    "Lyapunov",
    "Notice",
    "Run",
    "Stop",
    "Sweep",
    "Transition",
    "__version__",
    "branch",
    "check",
    "compare",
    "converge",
    "figure",
    "film",
    "load",
    "load_run",
    "load_sweep",
    "lyapunov",
    "ott_antonsen",
    "plot_numbers",
    "presets",
    "run",
    "save",
    "study",
    "sweep",
    "transition",
]
