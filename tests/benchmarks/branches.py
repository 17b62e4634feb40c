"""A 2D branch to its fold against AUTO, the cost of a refined map, and how often a state is named.

AUTO is Debian's `auto-07p`, and needs gfortran.
"""

import subprocess
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kuracore
from kuracore.studies.branches.continuation import Follower
from kuracore.studies.branches.results import flow_of
from kuracore.studies.branches.steady_states import FramedState, Symmetry, searching
from tests.benchmarks.timing import best_time, on_one_core, print_table
from tests.kuracore.sweeps.known_states import ROTATION, known_runs, lorentzian, matrix, scalar

# The last phase is held at 0, which removes the symmetry. The Jacobian is exact.
FORTRAN = """
subroutine func(n, u, icp, par, ijac, f, dfdu, dfdp)
  integer :: n, icp(*), ijac, i, j
  double precision :: u(n), par(*), f(n), dfdu(n, n), dfdp(n, *), c(n), s(n), x, y, k
  c = cos(u); s = sin(u); k = par(1); x = (sum(c) + 1)/(n + 1); y = sum(s)/(n + 1)
  f = [(2d0*(i - 1)/n - 2, i = 1, n)] + k*(y*c - x*s - y)
  if (ijac == 0) return
  do j = 1, n
    dfdu(:, j) = k*(c(j)*c + s(j)*s - c(j))/(n + 1)
    dfdu(j, j) = dfdu(j, j) - k*(y*s(j) + x*c(j))
  end do
  dfdp(:, 1) = y*c - x*s - y
end
subroutine stpnt(n, u, par, t)
  integer :: n
  double precision :: u(n), par(*), t
  par(1) = 3
  open (20, file='start'); read (20, *) u; close (20)
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
CONSTANTS = """NDIM={}, IPS=1, IRS=0, ILP=1, ICP=[1], ISP=1, ISW=1, NMX=500, NPR=500, IID=0, JAC=1
ITNW=8, NWTN=4, EPSL=1e-5, EPSU=1e-5, EPSS=1e-3
DS=-0.1, DSMIN=1e-6, DSMAX={}, IADS=1, STOP=['LP1']
"""


def evenly_spaced(N):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": N},
            "coupling": scalar(3),
            "frequencies": {"kind": "table", "values": np.linspace(-1, 1, N)[:, None]},
            "run": {"duration": 20},
            "integrator": [ROTATION],
            "branch": {"vary": "coupling.k=3:1"},
        }
    )


def to_the_fold(experiment, sigma):
    """Do what AUTO is asked to: from a state, with eigenvalues at each point, up to the fold."""
    flow_at = partial(flow_of, experiment, experiment.branch, 0)
    flow = flow_at(3)
    *_, state = searching(
        FramedState(flow, Symmetry.of([flow], sigma.shape), sigma, np.zeros((2, 2)))
    )
    return next(x.value for x in Follower(flow_at, (1, 3)).follow(state, 3, -1) if x.event)


def time_of_auto(folder, sigma, fold):
    """Return the time with the best step that finds this fold, without compiling."""
    z, times = sigma @ [1, 1j], []
    np.savetxt(folder / "start", np.angle(z[:-1] / z[-1]))
    run = partial(
        subprocess.run, ["./auto"], cwd=folder, capture_output=True, text=True, check=True
    )
    for longest in (1, 2, 4):
        (folder / "fort.2").write_text(CONSTANTS.format(len(z) - 1, longest))
        lines = [line.split() for line in run().stdout.splitlines() if " LP " in line]
        if lines and abs(float(lines[0][4]) - fold) < 1e-5:
            times.append(best_time(run, 1))
    return min(times)


def main():
    warnings.simplefilter("ignore")
    rows = []
    with on_one_core(), TemporaryDirectory() as name:
        (Path(name) / "model.f90").write_text(FORTRAN)
        objects = sorted(Path("/usr/lib/auto-07p/lib").glob("*.o"))
        subprocess.run(
            ["gfortran", "-O2", "-fopenmp", "model.f90", *objects, "-o", "auto"],
            cwd=name,
            check=True,
        )
        for N in (300, 1000):
            experiment = evenly_spaced(N)
            sigma = kuracore.run(experiment).final[0]
            ours, whole = (
                best_time(x, 3)
                for x in (
                    partial(to_the_fold, experiment, sigma),
                    partial(kuracore.branch, experiment),
                )
            )
            auto = (
                time_of_auto(Path(name), sigma, to_the_fold(experiment, sigma))
                if N == 300
                else np.nan
            )
            rows.append((N, f"{ours:.3f}", f"{auto:.2f}", f"{auto / ours:.1f}", f"{whole:.2f}"))
    print_table(["N", "To the fold, s", "AUTO, s", "Ratio", "All of `branch`, s"], rows)

    plane = {"coupling": matrix(["k + 1", "b"], ["-b", "k - 1"]), "parameters": {"k": 1, "b": 1}}
    model = evenly_spaced(200).edit(plane | {"frequencies": lorentzian(), "run.duration": 120})
    sweep = kuracore.sweep(model, {"parameters.b": "0:2.5:17", "parameters.k": "0:5:17"}, refine=4)
    runs, named = len(sweep.columns["seed"]), Counter()
    print_table(
        ["Runs for 257 × 257", "Share of the grid"], [(f"{runs:,}", f"{runs / 257**2:.1%}")]
    )
    for _, N, true, found in known_runs([20, 50, 200, 2000], 10):
        named[N, {true: "right", "unsettled": found}.get(found, "wrong")] += 1
    kinds = "right", "unsettled", "wrong"
    print_table(["N", *kinds], [(N, *(named[N, x] for x in kinds)) for N in (20, 50, 200, 2000)])
