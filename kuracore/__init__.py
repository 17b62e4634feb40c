"""The D-dimensional Kuramoto model on compiled integrators.

The names listed here are the public interface. Everything in the submodules may change.
"""

from kuracore.errors import InputError
from kuracore.experiment.presets import load, presets
from kuracore.experiment.schema import Experiment
from kuracore.files.data import save
from kuracore.simulation.run import Run, run
from kuracore.version import __version__

__all__ = ["Experiment", "InputError", "Run", "__version__", "load", "presets", "run", "save"]
