"""A run, a sweep or a convergence study as a short Python program that uses only public names.

Users' text appears only inside string literals.
"""

import pprint
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kuracore.analysis.chaos_study import ChaosStudy
from kuracore.analysis.convergence import Study
from kuracore.experiment.allowed_code import lanes_not_allowed
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.paths import plain, unusual
from kuracore.experiment.schema import Experiment
from kuracore.runs.run import end_of
from kuracore.version import __version__

_MOST_PACKED = 1e6  # bytes
_TEMPLATE = '''"""An experiment from Kurascope {version}. It gives the window's numbers."""

import sys

import matplotlib.pyplot as plt

import kuracore

experiment = kuracore.Experiment.from_dict({{
{sections}
}})
{work}

if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):  # a legacy code page lacks some letters of the names
        sys.stdout.reconfigure(errors="backslashreplace")
{printing}
    figure = kuracore.figure({figure}, dpi=150, pyplot=True)
    plt.show()
'''
_PRINTING_A_RUN = """\
    for lane, p in zip(experiment.integrator, run.p):
        print(lane.label, "ends at p =", p[-1])"""


def run_script(
    experiment: Experiment,
    diagnostics: Sequence[str] = (),
    figure: Mapping[str, Any] | None = None,
) -> str:
    """`figure` are the keyword arguments for `kuracore.figure`."""
    end_of(experiment)
    options = _keywords({"diagnostics": list(diagnostics) or None} | _permission(experiment))
    work = (
        "# run.t is (S,), run.p (lanes, S, D) and run.final (lanes, N, D).\n"
        f"run = kuracore.run(experiment{options})"
    )
    without_sweep = experiment.model_copy(update={"sweep": None})
    drawing = {**(figure or {}), **_permission(experiment)}
    return _script(without_sweep, work, _PRINTING_A_RUN, "run" + _keywords(drawing))


def sweep_script(experiment: Experiment) -> str:
    """The sweep that the experiment's own section describes."""
    work = (
        "# sweep.columns and sweep.to_pandas() have a row for each point, seed and lane.\n"
        f"sweep = kuracore.sweep(experiment{_keywords(_permission(experiment))}, progress=True)"
    )
    return _script(experiment, work, "    print(sweep)", "sweep")


def study_script(experiment: Experiment, study: Study) -> str:
    methods = list(dict.fromkeys(series.method for series in study.series))
    seconds = study.most_seconds if study.seconds_were_chosen else None
    options = {"methods": methods or None, "target": study.target, "seconds": seconds}
    options |= _permission(experiment)
    work = (
        "# Trials are timed, so their seconds and the finest step that is reached may differ.\n"
        f"study = kuracore.converge(experiment{_keywords(options)}, progress=True)"
    )
    without_sweep = with_kept(experiment.model_copy(update={"sweep": None}), None)
    return _script(without_sweep, work, "    print(study)", "study")


def chaos_script(study: ChaosStudy) -> str:
    options = {"count": study.count, "transient": study.span[0], **_permission(study.experiment)}
    work = f"exponents = kuracore.lyapunov(experiment{_keywords(options)}, progress=True)"
    alone = with_kept(study.experiment.model_copy(update={"sweep": None}), None)
    return _script(alone, work, "    print(exponents)", "exponents")


def _permission(experiment: Experiment) -> dict[str, Any]:
    """A script does not allow code that its author has declined: it stops, and names the cause."""
    runs = [experiment, *(each.experiment for each in experiment.kept or ())]
    has_code = any(lane.code is not None for each in runs for lane in each.integrator)
    return {"allow_code": True} if has_code and not any(map(lanes_not_allowed, runs)) else {}


def _keywords(options: Mapping[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items() if value is not None)


def _script(experiment: Experiment, work: str, printing: str, figure: str) -> str:
    lines = []
    for name, value in _data(experiment).items():
        head = f"    {name!r}: "
        body = _Printer(width=98 - len(head), sort_dicts=False, compact=True).pformat(value)
        lines.append(head + body.replace("\n", "\n" + " " * len(head)) + ",")
    return _TEMPLATE.format(
        version=__version__, sections="\n".join(lines), work=work, printing=printing, figure=figure
    )


def _data(experiment: Experiment) -> dict[str, Any]:
    """Kept runs come without their curves: the figure runs them again."""
    data = plain(experiment.model_copy(update={"kept": None})) | {"format": experiment.format}
    if "network" in data:
        data["network"] = plain(experiment.network, complete=True)
    data["integrator"] = [_lane(lane) for lane in experiment.integrator]
    data["view"] = unusual(experiment.view)
    data["kept"] = [
        unusual(each.model_copy(update={"curves": None, "experiment": None}))
        | {"experiment": _data(each.experiment)}
        for each in experiment.kept or ()
    ]
    return {name: value for name, value in data.items() if value}


def _lane(lane: Integrator) -> dict[str, Any]:
    """With its own copy of the code, and no path of this computer.

    A trajectory has its samples likewise. If they are many, it names their file, without a folder.
    """
    if lane.data and lane.data.arrays:
        size = sum(array.nbytes for array in lane.data.arrays.values())
        if size <= _MOST_PACKED or not lane.path:
            return unusual(lane.replace(path=None), complete=True)
        return unusual(lane) | {"path": Path(lane.path).name}
    return unusual(lane if lane.code is None else lane.replace(path=None))


class _Printer(pprint.PrettyPrinter):
    """Python prints infinity as `inf`, which it cannot read."""

    def format(self, value: object, *rest: Any) -> tuple[str, bool, bool]:
        if isinstance(value, float) and value == float("inf"):
            return "float('inf')", True, False
        return super().format(value, *rest)
