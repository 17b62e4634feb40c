"""The window's memory in a run with no end, flat out, with each kind of view open.

The budgets for samples and keyframes are lowered, so that they are full within seconds and whatever
grows after that is a leak. The last table is of twenty minutes with the real budgets.
"""

import math
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import psutil

from kuracore.simulation import playback
from kuracore.simulation.observables import node_states, population_states
from kuracore.simulation.simulation import MOST_BYTES, Simulation
from tests.benchmarks.timing import print_table
from tests.benchmarks.window import opened, spin, start_qt

_ENDLESS = {"run.duration": math.inf, "view.speed": math.inf}
_SHARE_OF_BUDGETS = 1 / 128
_SECONDS_APART, _LOOKS = 20, 6
_PLANAR = {"preset": "transition", "view.tab": "population"}
_FOLLOWING = {"view.follow": 1, "view.follow_also": [2, 3], "view.trails": True}
VIEWS = {
    "Phases, in time and against ω": _PLANAR
    | {"view.population.plots": ["phases", "phases-time", "phase-frequency"]},
    "Spectrum, moments and followed oscillators": _PLANAR
    | _FOLLOWING
    | {"view.population.plots": ["spectrum", "moments", "followed", "psi"]},
    "Density on the sphere, with noise": {
        "preset": "melting",
        "system.oscillators": 5000,
        "view.population.draw": "density",
    },
    "Errors, with the verdict on statistics": {"preset": "chaos", "view.tab": "errors"},
    "Patterns on a network": {"preset": "chimera", "view.tab": "patterns"},
    "Three kept runs": {"keep": 3},
}


def megabytes():
    return f"{psutil.Process().memory_info().rss / 1e6:.0f}"


def lower_budgets():
    playback.Simulation = partial(Simulation, most_bytes=MOST_BYTES * _SHARE_OF_BUDGETS)
    for module in (node_states, population_states):
        module._MOST_BYTES *= _SHARE_OF_BUDGETS


def row_of(name, seconds_apart=_SECONDS_APART):
    lower_budgets()
    start_qt()
    edits = VIEWS[name] | _ENDLESS
    kept = edits.pop("keep", 0)
    with tempfile.TemporaryDirectory() as folder:
        window, used = opened(folder, edits), []
        for k in range(kept):
            window.keeper.keep()
            window.document.edit({"coupling.k": 1.0 + k})
            spin(1)
        for _ in range(_LOOKS):
            spin(seconds_apart)
            used.append(megabytes())
        frame = window.player.frame
        window.shut_down()
    samples = frame.time / frame.experiment.run.sample_every
    return name, *used, f"{samples:.2g}", f"{len(frame.history.t) / samples:.0%}"


def in_a_new_process(name):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(row_of, name).result()


def rows_with_real_budgets(window):
    for minute in range(0, 21, 2):
        spin(120 if minute else 0)
        yield minute, f"{window.player.frame.time:.3g}", megabytes()


def main():
    times = [f"{_SECONDS_APART * (n + 1)} s" for n in range(_LOOKS)]
    print_table(["MB after", *times, "Samples", "Still held"], map(in_a_new_process, VIEWS))
    start_qt()
    with tempfile.TemporaryDirectory() as folder:
        window = opened(folder, _ENDLESS)
        print_table(["Minutes", "t", "Memory, MB"], rows_with_real_budgets(window))
        window.shut_down()
