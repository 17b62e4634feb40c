"""What each method costs for a given error, from convergence studies."""

import kuracore
from kuracore.integrators.registry import METHODS
from kuracore.studies.convergence.convergence import converge
from kuracore.studies.convergence.findings import cost_in_words
from tests.benchmarks.timing import print_table

TARGETS = (1e-2, 1e-6, 1e-10)


def cell(series, target):
    trial = next((trial for trial in series.trials if trial.error <= target), None)
    return f"{cost_in_words(trial.seconds)} ({trial.lane.step_label})" if trial else "–"


def main():
    for preset in ("fig1b", "fig3"):
        *_, study = converge(
            kuracore.load(preset).edit({"system.oscillators": 1000}), list(METHODS)
        )
        rows = [[series.label, *(cell(series, t) for t in TARGETS)] for series in study.series]
        print_table([f"`{preset}`", *(f"Error {target:g}" for target in TARGETS)], rows)
