"""Run an experiment, or go on with a saved run, and write the results."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager

from kuracore import Experiment, InputError, Run, save
from kuracore.api.reporting import stop_in_words
from kuracore.api.single_runs import ready_simulation
from kuracore.cli.options import (
    ALLOW_CODE,
    INTERRUPTED,
    add_allow_code,
    add_comparison,
    add_experiment,
    add_from_end,
    add_output,
    chosen_run,
    code_allowed_by,
    progress_on_terminal,
    tell,
    with_comparison,
)
from kuracore.files.atomic import check_output
from kuracore.files.export import DATA_SUFFIXES, export_data
from kuracore.shell import command_line
from kuracore.simulation.observables.choosing import measurable
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.threads import checked_threads, cores
from kuracore.studies.runs.run import end_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_from_end(parser)
    add_comparison(parser)
    add_allow_code(parser)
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
    with code_allowed_by(options, experiment):
        return _run(experiment, earlier, options)


def _run(experiment: Experiment, earlier: Snapshot | None, options: argparse.Namespace) -> int:
    check_output(options.out, DATA_SUFFIXES)
    end = end_of(experiment)
    try:
        asked = [name for name in options.diagnostics.split(",") if name]
        names = measurable(experiment, None if asked == ["all"] else asked)
    except InputError as error:
        raise InputError("--diagnostics", str(error)) from None
    threads = checked_threads(options.threads, "--threads")
    experiment = with_comparison(options, experiment, names, end)
    simulation = ready_simulation(experiment, names, earlier, threads, "`kuracore sweep`")
    work = export_data(
        simulation,
        end,
        options.out,
        trajectories=options.trajectories,
        parameters=options.parameters,
    )
    with _interruptions() as interrupted, progress_on_terminal() as report, closing(work):
        for share in work:
            report(share)
            if interrupted and simulation.lanes_aligned:
                work.close()
                return _save_partial_run(simulation, options)
    for n, lane in enumerate(simulation.lanes):
        if lane.stop:
            tell(stop_in_words(experiment, n, lane.stop))
    return 1 if all(lane.stop for lane in simulation.lanes) else 0


@contextmanager
def _interruptions() -> Iterator[list[int]]:
    """Yield a list in which the first SIGINT or SIGTERM is noted. A second one interrupts."""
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


def _save_partial_run(simulation: Simulation, options: argparse.Namespace) -> int:
    out = options.out
    partial = out.with_name(f"{out.stem}.partial.h5")
    save(Run(Snapshot.of(simulation, last_use=True)), partial)
    flags = [f"--{name}" for name in ("trajectories", "parameters") if getattr(options, name)]
    if options.diagnostics:
        flags += ["--diagnostics", options.diagnostics]
    if options.allow_code:
        flags.append(ALLOW_CODE)
    command = command_line(["kuracore", "run", str(partial), "--out", str(out), *flags])
    tell(f"interrupted at t = {simulation.time:g}. To go on:\n  {command}")
    return INTERRUPTED
