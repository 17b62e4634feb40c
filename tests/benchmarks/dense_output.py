"""What p at 30 samples a step costs an adaptive lane, over the same run with no samples."""

from functools import partial

from kuracore.experiment.presets import blank
from tests.benchmarks.timing import print_table, run_anew, side_by_side

SAMPLES_A_STEP, DURATION = 30, 50


def run(experiment, interval):
    return run_anew(experiment.edit({"run.sample_every": interval}), threads=1)


def ratio(method, oscillators):
    edits = {"system.oscillators": oscillators, "integrator.method": method}
    experiment = blank().edit(edits | {"run.duration": DURATION})
    (steps,) = run(experiment, DURATION).steps
    intervals = DURATION, DURATION / (SAMPLES_A_STEP * steps)
    works = [partial(run, experiment, interval) for interval in intervals]
    unsampled, sampled = side_by_side(*works, rounds=3)
    return f"{sampled / unsampled:.2f}"


def main():
    sizes = 10, 100, 1000, 10_000
    rows = (
        [f"`{method}`", *(ratio(method, N) for N in sizes)]
        for method in ("dop853", "lawson8", "rotation4")
    )
    print_table(["Method", *(f"N = {N:,}" for N in sizes)], rows)
