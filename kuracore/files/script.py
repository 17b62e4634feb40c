"""A run, a sweep or a convergence study as a short Python program that uses only public names.

Users' text appears only inside string literals.
"""

import pprint
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kuracore.experiment.allowed_code import lanes_not_allowed
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.paths import plain, unusual
from kuracore.experiment.schema import Experiment
from kuracore.studies.runs.run import end_of
from kuracore.studies.study import ScriptCall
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
    """Return a program that runs and draws the experiment.

    `figure` has the keyword arguments for `kuracore.figure`.
    """
    end_of(experiment)
    options = _keywords({"diagnostics": list(diagnostics) or None} | _permission(experiment))
    work = (
        "# run.t is (S,), run.p (lanes, S, D) and run.final (lanes, N, D).\n"
        f"run = kuracore.run(experiment{options})"
    )
    without_sweep = experiment.model_copy(update={"sweep": None})
    drawing = {**(figure or {}), **_permission(experiment)}
    return _script(without_sweep, work, _PRINTING_A_RUN, "run" + _keywords(drawing))


def study_script(call: ScriptCall) -> str:
    """Return a program that does a study, prints its result and draws it."""
    experiment = with_kept(call.experiment, None)
    if call.function != "sweep":
        experiment = experiment.model_copy(update={"sweep": None})
    options = _keywords({**call.options, **_permission(experiment), "progress": True})
    work = f"{call.variable} = kuracore.{call.function}(experiment{options})"
    comment = call.comment and f"# {call.comment}\n"
    return _script(experiment, comment + work, f"    print({call.variable})", call.variable)


def _permission(experiment: Experiment) -> dict[str, Any]:
    """Return the keyword `allow_code`, if lanes have code and the user has allowed all of it.

    Without it, the script stops at that code and names the cause.
    """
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
    """Return the experiment as plain data. Kept runs lack their curves, and are run again."""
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
    """Return a lane's keys with its own copy of the code, and no path of this computer.

    A trajectory has its samples likewise. If they are many, it names their file, without a folder.
    """
    if lane.data and lane.data.arrays:
        size = sum(array.nbytes for array in lane.data.arrays.values())
        if size <= _MOST_PACKED or not lane.path:
            return unusual(lane.replace(path=None), complete=True)
        return unusual(lane) | {"path": Path(lane.path).name}
    return unusual(lane if lane.code is None else lane.replace(path=None))


class _Printer(pprint.PrettyPrinter):
    """A printer that writes infinity as `float('inf')`, since Python cannot read `inf`."""

    def format(self, value: object, *rest: Any) -> tuple[str, bool, bool]:
        if isinstance(value, float) and value == float("inf"):
            return "float('inf')", True, False
        return super().format(value, *rest)
