"""Run an experiment over a grid of one or two parameters, and average p at each point."""

import argparse
import csv
import sys
from contextlib import closing
from pathlib import Path

import platformdirs

from kuracore.cli.options import (
    BAD_INPUT,
    INTERRUPTED,
    add_experiment,
    add_output,
    chosen_experiment,
    progress_bar,
)
from kuracore.errors import InputError
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.files.atomic import KeptElsewhere, check_output
from kuracore.files.data import DATA_SUFFIXES
from kuracore.files.sweep_files import write_sweep
from kuracore.files.table_files import inert_rows
from kuracore.files.tidy_tables import sweep_points
from kuracore.files.xlsx_writer import check_rows
from kuracore.sweeps.cautions import step_caution
from kuracore.sweeps.journal import Journal
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.results import SweepResults
from kuracore.sweeps.running import sweep

_MOST_FAULTS_TOLD = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    tips = {name: field.description for name, field in SweepSettings.model_fields.items()}
    add_output(parser, DATA_SUFFIXES)
    parser.add_argument(
        "--vary", action="append", metavar="PATH=RANGE", help=f"{tips['vary']} May be given twice."
    )
    parser.add_argument("--seeds", type=int, help=tips["seeds"])
    parser.add_argument("--transient", type=float, help=tips["transient"])
    parser.add_argument("--hysteresis", action="store_true", default=None, help=tips["hysteresis"])
    parser.add_argument(
        "--observables",
        type=lambda names: names.split(","),
        metavar="NAMES",
        help=tips["observables"],
    )
    parser.add_argument("--workers", type=int, help="How many cores to use; by default, all.")
    parser.add_argument(
        "--scheduler", default="", metavar="ADDRESS", help="Run on this Dask cluster."
    )


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    given = {
        name: value
        for name in SweepSettings.model_fields
        if (value := getattr(options, name, None)) is not None
    }
    plan = Plan(experiment.replace(sweep=dict(experiment.sweep or SweepSettings()) | given))
    if options.workers is not None and not 1 <= options.workers <= 1024:
        raise InputError("--workers", "must be from 1 to 1024")
    check_output(options.out, DATA_SUFFIXES)
    check_rows(options.out, len(plan) * len(plan.points(0)) * len(plan.experiment.integrator))
    if experiment.change:
        _tell("the experiment's changes are left out: every point has the K, W and F of t = 0")
    if caution := step_caution(plan):
        _tell(caution)
    spare = platformdirs.user_state_path("kurascope", appauthor=False) / "journals"
    journal = Journal(options.out, plan, spare)
    if known := len(journal.read()):
        _tell(f"going on from {known:,} of {len(plan):,} runs")
    try:
        with (
            progress_bar() as report,
            closing(sweep(plan, journal, options.workers, options.scheduler, _tell)) as work,
        ):
            for results in work:
                report(len(results.runs) / len(plan))
    except KeyboardInterrupt:
        journal.secure()
        kept = f"{len(journal.read()):,} of {len(plan):,} runs"
        _tell(f"interrupted; the same command goes on from here, with {kept}")
        return INTERRUPTED
    written = _write(results, options.out, journal)
    if len(journal.finished) < len(plan):
        _tell("some runs broke off; the same command tries just those again")
    elif written:
        journal.remove()
    sound = _tell_faults(results)
    if not written:
        return BAD_INPUT
    return 0 if sound else 1


def _tell_faults(results: SweepResults) -> int:
    """Returns how many rows have none."""
    faults, sound = (
        results.faults(),
        [entry for entry in results.entries() if not entry.average.fault],
    )
    for fault in faults[:_MOST_FAULTS_TOLD]:
        _tell(fault)
    if len(faults) > _MOST_FAULTS_TOLD:
        _tell(f"and {len(faults) - _MOST_FAULTS_TOLD:,} more; see the column `fault`")
    if unsettled := sum(not entry.average.settled for entry in sound):
        _tell(f"{unsettled:,} of {len(sound):,} rows have not settled; see the column `settled`")
    return len(sound)


def _write(results: SweepResults, path: Path, journal: Journal) -> bool:
    """Whether the results reached `path`. If not, they are kept in some other way."""
    try:
        for _ in write_sweep(results, path):
            pass
    except InputError as error:
        secured = journal.secure()
        _tell(str(error))
        if secured:
            _tell("the runs are kept; the same command writes them without running them again")
        elif not isinstance(error, KeptElsewhere):
            _tell("the runs cannot be kept in any file, so their table goes to standard output")
            csv.writer(sys.stdout, lineterminator="\n").writerows(inert_rows(sweep_points(results)))
        return False
    return True


def _tell(text: str) -> None:
    print(f"kuracore: {text}", file=sys.stderr)
