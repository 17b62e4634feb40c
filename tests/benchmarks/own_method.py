"""What a lane from a Python file costs, against the same function in a bare loop."""

from functools import partial

import kuracore
from kuracore.experiment.attachments.code import templates
from kuracore.integrators.noise_path import NoisePath
from kuracore.model.terms.equation import equation_of
from kuracore.simulation.user_code.equations_for_users import UsersSystem
from tests.benchmarks.timing import print_table, side_by_side
from tests.own_methods import EULER, RK4, lane

DT, STEPS = 0.01, 2000


def bare_loop(experiment, code):
    names = {}
    exec(code, names)
    size, step = experiment.system, names["step"]
    omega = experiment.frequencies.draw(size)
    path = NoisePath(experiment.noise, experiment.system)
    system = UsersSystem(equation_of(experiment), omega, size.oscillators, path)

    def work():
        sigma = experiment.initial.draw(size)
        for n in range(STEPS):
            sigma = step(system, n * DT, sigma, DT)
        return sigma

    return work


def rows():
    for name, code in {"Euler": EULER, "Heun": templates()["heun.py"].code, "RK4": RK4}.items():
        for every in (5, 1):
            timing = {"duration": STEPS * DT, "sample_every": every * DT}
            experiment = kuracore.load("fig1b").resize(oscillators=1000)
            experiment = experiment.edit({"run": timing, "integrator": [lane(code, DT)]})
            ours = partial(kuracore.run, experiment, allow_code=True)
            bare = bare_loop(experiment, code)
            assert abs(ours().final[0] - bare()).max() < 1e-9
            seconds = side_by_side(ours, bare, rounds=5)
            microseconds = (f"{each / STEPS * 1e6:.0f}" for each in seconds)
            yield name, every, *microseconds, f"{seconds[0] / seconds[1]:.2f}"


def main():
    print_table(["Step", "Steps a sample", "As a lane, µs", "In a loop, µs", "Ratio"], rows())
