"""A program that tries every writer with ever less room, and prints what became of each attempt.

The kernel refuses the writes, as it does on a full disk. A crash ends only this program.
"""

import gc
import json
import sys
from collections import deque
from functools import partial
from pathlib import Path

import kuracore
from kuracore.api.running_for_figures import run_for_panels
from kuracore.files.export import export_data
from kuracore.files.figure_files import export_figure
from kuracore.files.saving import save_study
from kuracore.files.sweep_files import write_sweep
from kuracore.plots.figures.layout import Layout
from kuracore.studies.convergence.convergence import converge
from kuracore.studies.runs.run import prepare
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests.disks import room_for
from tests.systems import experiment

DATA = (".csv", ".xlsx", ".npz", ".mat", ".h5")


def writers():
    system = experiment(oscillators=100, sample_every=0.05)
    run, layout = kuracore.run(system), Layout(panels=("p3",), dpi=50)
    *_, results = run_sweep(Plan(system.edit({"sweep": {"vary": ["coupling.matrix.1.1=0:2:9"]}})))
    *_, study = converge(experiment(duration=0.25), ["rotation"], None, 0.01)
    data = run_for_panels(experiment(oscillators=3), layout.panels, lambda _: None)

    def with_extras(path):
        return export_data(prepare(system), 1, path, trajectories=True, parameters=True)

    for suffix in DATA:
        yield f"run{suffix}", partial(kuracore.save, run)
        yield f"extras{suffix}", with_extras
        yield f"sweep{suffix}", partial(write_sweep, results)
    for suffix in (".csv", ".xlsx"):
        yield f"study{suffix}", partial(save_study, study)
    for suffix in (".toml", ".py"):
        yield f"experiment{suffix}", partial(kuracore.save, system)
    for suffix in (".pdf", ".svg", ".png", ".gif", ".mp4"):
        yield f"figure{suffix}", partial(export_figure, data, layout, frames=2)


def attempt(write, path, room):
    path.write_bytes(b"old")
    try:
        with room_for(room):
            deque(write(path) or ())
    except Exception as error:
        said = f"{type(error).__name__}: {error}"
    else:
        said = "written"
    return [room, said, {each.name: each.read_bytes()[:9].hex() for each in path.parent.iterdir()}]


def main(folder):
    for name, write in writers():
        path = folder / name.replace(".", "-") / name
        path.parent.mkdir()
        deque(write(path) or ())
        size = max(each.stat().st_size for each in path.parent.iterdir())
        for each in path.parent.iterdir():
            each.unlink()
        shares = [0.5] if name.startswith("figure") else [n / 8 for n in range(1, 8)]
        rooms = [1, 300, *(int(size * share) for share in shares), size - 1]
        print(json.dumps([name, [attempt(write, path, room) for room in rooms]]), flush=True)
    gc.collect()  # whatever was left open complains now


if __name__ == "__main__":
    main(Path(sys.argv[1]))
