"""The D-dimensional Kuramoto model on compiled integrators.

The names listed here are the public interface. Everything in the submodules may change.
"""

from kuracore.api.converging import Convergence, converge
from kuracore.api.figures_and_films import figure, film
from kuracore.api.single_runs import run
from kuracore.api.sweep_result import Sweep, load_sweep
from kuracore.api.sweeping import sweep
from kuracore.api.theory_curves import Transition, ott_antonsen, transition
from kuracore.api.writing import save
from kuracore.errors import InputError, Notice
from kuracore.experiment.presets import presets
from kuracore.experiment.schema import Experiment
from kuracore.files.opening import load, load_run
from kuracore.runs.run import Run
from kuracore.simulation.stepper import Stop
from kuracore.version import __version__

__all__ = [
    "Convergence",
    "Experiment",
    "InputError",
    "Notice",
    "Run",
    "Stop",
    "Sweep",
    "Transition",
    "__version__",
    "converge",
    "figure",
    "film",
    "load",
    "load_run",
    "load_sweep",
    "ott_antonsen",
    "presets",
    "run",
    "save",
    "sweep",
    "transition",
]
