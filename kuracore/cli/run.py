"""Run an experiment, or go on with a saved run, and write the results."""

import argparse
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

from kuracore.analysis.diagnostics import measurable
from kuracore.analysis.resolution import step_warnings
from kuracore.analysis.run import Run, end_of, prepare
from kuracore.cli.options import INTERRUPTED, add_experiment, add_output, chosen_run, progress_bar
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_output
from kuracore.files.data import DATA_SUFFIXES
from kuracore.files.export import export_data
from kuracore.files.saving import save
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.threads import checked_threads, cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_output(parser, DATA_SUFFIXES)
    parser.add_argument(
        "--diagnostics",
        default="",
        metavar="NAMES",
        help="also measure these, such as norm,axis; or all",
    )
    parser.add_argument(
        "--trajectories", action="store_true", help="also write every oscillator at every sample"
    )
    parser.add_argument("--parameters", action="store_true", help="also write W and K")
    parser.add_argument("--threads", type=int, default=cores(), help="use at most so many cores")


def execute(options: argparse.Namespace) -> int:
    experiment, earlier = chosen_run(options)
    check_output(options.out, DATA_SUFFIXES)
    end = end_of(experiment)
    try:
        asked = [name for name in options.diagnostics.split(",") if name]
        names = measurable(experiment, None if asked == ["all"] else asked)
    except InputError as error:
        raise InputError("--diagnostics", str(error)) from None
    threads = checked_threads(options.threads, "--threads")
    simulation = prepare(experiment, names, earlier)
    simulation.use_threads(threads)
    present = simulation.next_parameters()
    _tell(experiment, step_warnings(present.experiment, present.fastest_frequency()))
    work = export_data(
        simulation,
        end,
        options.out,
        trajectories=options.trajectories,
        parameters=options.parameters,
    )
    with _interruptions() as interrupted, progress_bar() as report, closing(work):
        for share in work:
            report(share)
            if interrupted and simulation.at_rest:
                work.close()
                return _keep(simulation, options)
    stops = {n: str(lane.stop) for n, lane in enumerate(simulation.lanes) if lane.stop}
    _tell(experiment, stops)
    return 1 if len(stops) == len(simulation.lanes) else 0


@contextmanager
def _interruptions() -> Iterator[list[int]]:
    """The first Ctrl-C is only noted, in the list. A second one ends the program at once."""
    noted: list[int] = []

    def note(number: int, frame: object) -> None:
        if noted:
            raise KeyboardInterrupt
        noted.append(number)

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield noted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _keep(simulation: Simulation, options: argparse.Namespace) -> int:
    out = options.out
    partial = out.with_name(f"{out.stem}.partial.h5")
    save(Run(Snapshot.of(simulation, last_use=True)), partial)
    flags = [f"--{name}" for name in ("trajectories", "parameters") if getattr(options, name)]
    flags += ["--diagnostics", options.diagnostics] * bool(options.diagnostics)
    command = shlex.join(["kuracore", "run", str(partial), "--out", str(out), *flags])
    print(
        f"kuracore: interrupted at t = {simulation.time:g}. To go on:\n  {command}", file=sys.stderr
    )
    return INTERRUPTED


def _tell(experiment: Experiment, remarks: dict[int, str]) -> None:
    for n, remark in remarks.items():
        print(
            f"kuracore: lane {n + 1} ({experiment.integrator[n].label}) {remark}", file=sys.stderr
        )
