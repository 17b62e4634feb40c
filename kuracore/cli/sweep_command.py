"""Run an experiment over a grid of one or two parameters, and average p at each point."""

import argparse
import csv
import sys

from kuracore.api.sweeping import SweepJob, check_workers, plan_of
from kuracore.cli.options import (
    BAD_INPUT,
    INTERRUPTED,
    add_allow_code,
    add_experiment,
    add_output,
    chosen_experiment,
    code_allowed_by,
    progress_on_terminal,
    tell,
)
from kuracore.experiment.sweep_settings import SEEDED, SweepSettings
from kuracore.files.atomic import KeptElsewhere
from kuracore.files.export import DATA_SUFFIXES
from kuracore.files.table_files import inert_rows
from kuracore.files.tidy_tables import sweep_points
from kuracore.studies.sweeps.results import SweepResults

_MOST_FAULTS_TOLD = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_allow_code(parser)
    tips = {name: field.description for name, field in SweepSettings.model_fields.items()}
    add_output(parser, DATA_SUFFIXES)
    parser.add_argument(
        "--vary", action="append", metavar="PATH=RANGE", help=f"{tips['vary']} May be given twice."
    )
    parser.add_argument("--seeds", type=int, help=tips["seeds"])
    parser.add_argument("--seeded", choices=SEEDED, help=tips["seeded"])
    parser.add_argument("--refine", type=int, metavar="TIMES", help=tips["refine"])
    parser.add_argument("--longer", type=int, metavar="FACTOR", help=tips["longer"])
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
    settings = {name: getattr(options, name, None) for name in SweepSettings.model_fields}
    plan = plan_of(chosen_experiment(options), settings)
    permission = code_allowed_by(options, plan.experiment)
    check_workers(options.workers, "--workers")
    job = SweepJob(plan, options.out, tell, "command")
    job.tell_cautions()
    try:
        with permission, progress_on_terminal() as report:
            results = job.run(options.workers, options.scheduler, report)
    except KeyboardInterrupt:
        job.keep_after_interruption()
        return INTERRUPTED
    failure = job.write(results)
    if failure and not (job.kept_in_journal or isinstance(failure, KeptElsewhere)):
        tell("the runs cannot be kept in any file, so their table goes to standard output")
        csv.writer(sys.stdout, lineterminator="\n").writerows(inert_rows(sweep_points(results)))
    sound = _tell_faults(results)
    if failure:
        return BAD_INPUT
    return 0 if sound else 1


def _tell_faults(results: SweepResults) -> int:
    """Report the failed and the unsettled rows, and return how many did not fail."""
    faults = results.faults()
    sound = int((~results.rows.failed).sum())
    for fault in faults[:_MOST_FAULTS_TOLD]:
        tell(fault)
    if len(faults) > _MOST_FAULTS_TOLD:
        tell(f"and {len(faults) - _MOST_FAULTS_TOLD:,} more; see the column `fault`")
    if unsettled := results.count_unsettled():
        tell(f"{unsettled:,} of {sound:,} rows have not settled; see the column `settled`")
    return sound
