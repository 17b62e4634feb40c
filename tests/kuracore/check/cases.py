"""A small model that has every feature a slip can spoil, for another program and for kuracore."""

import numpy as np

import kuracore
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.reader import read_trajectory
from kuracore.studies.check.search import find_cause
from tests.kuracore.check.other_program import Program, on_sphere, write_text


class Case:
    def __init__(self, dimension=3, oscillators=7, *, force=(0.6, 1.7), K=None, seed=1):
        random, D = np.random.default_rng(seed), dimension
        self.omega = 1.5 * random.normal(size=(oscillators, D * (D - 1) // 2))
        self.start = on_sphere(random.normal(size=(oscillators, D)))
        self.K = 1.5 * np.eye(D) + 0.5 * random.normal(size=(D, D)) if K is None else K
        self.force = force

    @property
    def experiment(self):
        N, D = self.start.shape
        amplitude, frequency = self.force
        return kuracore.Experiment.from_dict(
            {
                "system": {"dimension": D, "oscillators": N},
                "coupling": {"kind": "matrix", "matrix": self.K},
                "frequencies": {"kind": "table", "values": self.omega},
                "initial": {"kind": "table", "values": self.start},
                "forcing": {"kind": "rotating", "amplitude": amplitude, "frequency": frequency},
                "run": {"duration": 1},
                "integrator": [{"method": "rk4", "dt": 0.1}],
            }
        )

    def output(self, method, *slips, dt=0.05, saved=range(0, 25, 2), angles=False, **options):
        program = Program(self.omega, self.K, self.force, method, slips, angles)
        return program.run(self.start, dt, list(saved), **options)


def cause_of(experiment, trajectory):
    search = find_cause(experiment, trajectory)
    while True:
        try:
            next(search)
        except StopIteration as end:
            return end.value


def cause_of_text(path, experiment, times, values, digits=8, **choices):
    write_text(path, times, values, digits)
    reading = read_trajectory(path, experiment.system, TrajectoryChoices(**choices))
    return cause_of(experiment, reading.trajectory)
