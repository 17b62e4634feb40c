"""An experiment as a short Python program."""

import pprint

from kuracore.experiment.paths import unusual
from kuracore.experiment.schema import Experiment
from kuracore.runs.run import end_of
from kuracore.version import __version__

_TEMPLATE = '''"""An experiment from Kurascope {version}. It gives the window's numbers."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import kuracore

experiment = kuracore.Experiment.from_dict({{
{sections}
}})
run = kuracore.run(experiment)  # run.t is (S,), run.p (lanes, S, D), run.final (lanes, N, D)

if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):  # a legacy code page lacks some letters of the names
        sys.stdout.reconfigure(errors="backslashreplace")
    for lane, p in zip(experiment.integrator, run.p):
        print(lane.label, "ends at p =", p[-1])
        plt.plot(run.t, np.linalg.norm(p, axis=1), label=" " + lane.label.replace("$", r"\\$"))
    plt.xlabel("t")
    plt.ylabel("|p|")
    plt.legend()
    plt.show()
'''


def script(experiment: Experiment) -> str:
    """Users' text appears only inside string literals."""
    end_of(experiment)
    data = experiment.to_dict() | {"integrator": [unusual(lane) for lane in experiment.integrator]}
    lines = []
    for name, value in data.items():
        if value and name != "view":
            head = f"    {name!r}: "
            body = pprint.pformat(value, width=98 - len(head), sort_dicts=False, compact=True)
            lines.append(head + body.replace("\n", "\n" + " " * len(head)) + ",")
    return _TEMPLATE.format(version=__version__, sections="\n".join(lines))
