"""The D-dimensional Kuramoto model on compiled integrators.

The names listed here are the public interface. Everything in the submodules may change.
"""

from kuracore.errors import InputError, Notice
from kuracore.experiment.presets import presets
from kuracore.experiment.schema import Experiment
from kuracore.files.opening import load, load_run
from kuracore.files.saving import save
from kuracore.runs.run import Run, run
from kuracore.simulation.stepper import Stop
from kuracore.version import __version__

__all__ = [
    "Experiment",
    "InputError",
    "Notice",
    "Run",
    "Stop",
    "__version__",
    "load",
    "load_run",
    "presets",
    "run",
    "save",
]
