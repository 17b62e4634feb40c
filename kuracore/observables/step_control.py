"""The step size and the count of rejected steps, which every run records."""

from kuracore.simulation.observable import ALWAYS_RECORDED

OBSERVABLES = ALWAYS_RECORDED
