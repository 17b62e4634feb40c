"""Reading a run from an HDF5 file, and refusing one that is damaged."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.migrations import Results
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import from_toml
from kuracore.files.damage import reading
from kuracore.files.run_file import KIND, NEWEST_FORMATS, SWEEP_KIND, drawn_sections
from kuracore.integrators.delay.past import PAST_ARRAYS
from kuracore.model.delay import channel_labels
from kuracore.model.networks.graph import sparse_matrix
from kuracore.notation import memory_size
from kuracore.simulation.keyframes import Keyframe
from kuracore.simulation.measurements import Readings
from kuracore.simulation.memory_check import check_memory, machine_memory
from kuracore.simulation.observables.choosing import OBSERVABLES
from kuracore.simulation.observables.floors import FLOORS
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR
from kuracore.simulation.recording import History
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.steppers.delayed import degree_and_step
from kuracore.simulation.steppers.factory import stepped_lanes
from kuracore.simulation.steppers.stepper import CONTROL, Checkpoint, Stop, checkpoint_shapes
from kuracore.studies.runs.trajectories import MEMORY_SHARE


@contextmanager
def opened(path: Path, *kinds: str) -> Iterator[Any]:
    """Open an HDF5 file of one of these kinds. Errors in the block become InputError."""
    import h5py

    suspicion = "is damaged, cut short, or not a run"
    with reading(path, suspicion), path.open("rb") as raw, h5py.File(raw, "r") as file:
        if str(file.attrs.get("kind")) not in kinds:
            raise InputError("", f"is an HDF5 file, but not a {kinds[0].capitalize()}")
        version, newest = int(file.attrs["format"]), NEWEST_FORMATS[str(file.attrs["kind"])]
        if version > newest:
            reason = f"has format {version}, newer than this program's {newest}; upgrade it"
            raise InputError("", reason)
        yield file


def _linked(file: Any, name: str) -> str:
    """Return the name, or raise InputError if it is missing or is a link to somewhere else."""
    import h5py

    parts = name.split("/")
    links = (file.get("/".join(parts[: n + 1]), getlink=True) for n in range(len(parts)))
    if not all(isinstance(link, h5py.HardLink) for link in links):
        raise InputError("", f"is damaged: it has no '{name}'")
    return name


def dataset(
    file: Any, name: str, shape: tuple[int | None, ...], memory_share: float = 1 / 3
) -> Any:
    """Return a dataset unread, after checking its shape and that it fits into memory.

    None in the shape stands for any length.
    """
    found = file[_linked(file, name)]
    fits = len(found.shape) == len(shape) and all(
        b in (None, a) for a, b in zip(found.shape, shape, strict=True)
    )
    if not fits or found.external or found.is_virtual:
        raise InputError("", f"is damaged: '{name}' does not fit its experiment")
    if (size := 8 * math.prod(found.shape)) > min(
        file.id.get_filesize() * 1000, machine_memory() * memory_share
    ):
        raise InputError("", f"'{name}' would take {memory_size(size)}, more than can be read here")
    return found


def _numbers(file: Any, name: str, *shape: int | None) -> Floats:
    return np.asarray(dataset(file, name, shape)[()], dtype=float)


def experiment_in(file: Any) -> Experiment:
    """Read a file's experiment, holding its stored arrays so that their hash finds them."""
    held = _stored_arrays(file)
    results: Results = "sweep" if str(file.attrs["kind"]) == SWEEP_KIND else "run"
    experiment = from_toml(dataset(file, "experiment", ()).asstr()[()], results=results)
    held.clear()
    return experiment


def _stored_arrays(file: Any) -> list[StoredArrays]:
    found = []
    for digest in _members(file, "stored"):
        arrays = {}
        for name in _members(file, f"stored/{digest}"):
            path = _linked(file, f"stored/{digest}/{name}")
            arrays[name] = dataset(file, path, (None,) * len(file[path].shape))[()]
        found.append(StoredArrays.of(arrays))
        if found[-1].hash != digest:
            raise InputError("", f"is damaged: 'stored/{digest}' is not what was saved")
    return found


def _members(file: Any, group: str) -> list[str]:
    return list(file[_linked(file, group)]) if file.get(group, getlink=True) is not None else []


def experiment_in_run(path: Path) -> Experiment:
    with opened(path, KIND, SWEEP_KIND) as file:
        return experiment_in(file)


def holds_sweep(path: Path) -> bool:
    with opened(path, KIND, SWEEP_KIND) as file:
        return str(file.attrs["kind"]) == SWEEP_KIND


def read_run(path: Path) -> tuple[Snapshot, float]:
    """Return the saved run, and the time that was on screen when it was saved."""
    with opened(path, KIND) as file:
        experiment = experiment_in(file)
        check_memory(experiment)
        L, system = len(experiment.integrator), experiment.system
        N, D = system.oscillators, system.dimension
        t = _numbers(file, "t", None)
        keyframes = _keyframes(file, experiment)
        if not (
            len(t)
            and keyframes
            and np.all(np.diff(t) > 0)
            and 0 <= keyframes[-1].time <= experiment.run.duration
        ):
            raise InputError("", "is damaged: its times are out of order")
        snapshot = Snapshot(
            _with_saved_draws(file, experiment, keyframes[-1].time),
            History(t, _numbers(file, "p", L, len(t), D).swapaxes(0, 1), object()),
            _readings(file, t, experiment),
            _numbers(file, "final", L, N, D),
            _stops(file, L),
            keyframes,
            final_velocities=_numbers(file, "final_velocity", L, N, D)
            if experiment.has_velocities
            else None,
        )
        return snapshot, min(snapshot.time, float(file.attrs["shown"]))


def _stops(file: Any, lanes: int) -> tuple[Stop | None, ...]:
    reasons = dataset(file, "stop_reasons", (lanes,)).asstr()[()]
    times = _numbers(file, "t_final", lanes)
    tracebacks, lines = [""] * lanes, np.zeros(lanes)
    if "stop_tracebacks" in file:
        tracebacks = dataset(file, "stop_tracebacks", (lanes,)).asstr()[()]
        lines = _numbers(file, "stop_lines", lanes)
    return tuple(
        Stop(float(time), reason, traceback, int(line) or None) if reason else None
        for time, reason, traceback, line in zip(times, reasons, tracebacks, lines, strict=True)
    )


def read_trajectories(path: Path, snapshot: Snapshot) -> Floats | None:
    """Return the file's σ (lanes, S, N, D), or None; if they are too large, None with a Notice."""
    lanes, N, D = snapshot.final.shape
    shape = lanes, len(snapshot.history.t), N, D
    with opened(path, KIND) as file:
        if "sigma" not in file:
            return None
        if (size := 8 * math.prod(shape)) <= MEMORY_SHARE * machine_memory():
            return np.asarray(dataset(file, "sigma", shape, MEMORY_SHARE)[()], dtype=float)
    text = (
        f"{path}: its trajectories take {memory_size(size)}, over half of this machine's memory, "
        "so `sigma` is None. Read parts of its array 'sigma' with h5py."
    )
    notify(text)
    return None


def _keyframes(file: Any, experiment: Experiment) -> list[Keyframe]:
    t, lanes = _numbers(file, "keyframes/t", None), stepped_lanes(experiment)
    arrays = {
        name: _numbers(file, f"keyframes/{name}", len(t), len(lanes), *shape)
        for name, shape in checkpoint_shapes(experiment).items()
    }
    control = np.array([arrays[name] for name in CONTROL])
    if not (np.isfinite(control).all() and control.min() >= 0 and arrays["step"].min() > 0):
        raise InputError("", "is damaged: a lane's step or time makes no sense")

    def checkpoint(k: int, lane: int) -> Checkpoint:
        past = _past(file, f"pasts/{k}/{lane}", experiment, lanes[lane])
        return Checkpoint({name: values[k, lane] for name, values in arrays.items()} | past)

    return [
        Keyframe(float(t[k]), [checkpoint(k, n) for n in range(len(lanes))]) for k in range(len(t))
    ]


def _past(file: Any, group: str, experiment: Experiment, lane: Integrator) -> dict[str, Floats]:
    if not experiment.delay or (not lane.compiled and group not in file):
        return {}
    knots = _numbers(file, f"{group}/past_knots", None)
    if len(knots) < 2 or not (np.diff(knots) > 0).all():
        raise InputError("", "is damaged: a lane's past makes no sense")
    channels = int(channel_labels(experiment.population, experiment.delay).max()) + 1
    shape = len(knots) - 1, channels, degree_and_step(lane, 1)[0] + 1, experiment.system.dimension
    levels = _numbers(file, f"{group}/past_levels", len(knots))
    pieces = _numbers(file, f"{group}/past_pieces", *shape)
    return dict(zip(PAST_ARRAYS, (knots, levels, pieces), strict=True))


def _readings(file: Any, t: Floats, experiment: Experiment) -> Readings:
    """Read the observables that the file has. Any other is measured again when it is needed."""
    lanes = len(experiment.integrator)
    found = {
        name: _numbers(file, each.column, lanes, len(t), *each.shape(experiment)).swapaxes(0, 1)
        for name, each in OBSERVABLES.items()
        if each.column in file
    }
    for shared in (REFERENCE_ERROR, *FLOORS.values()):
        if shared.name in file:
            values = _numbers(file, shared.name, len(t))
            found[shared.name] = np.repeat(values[:, None], lanes, axis=1)
    later = t > experiment.start_time
    return {name: History(t[later], values[later], object()) for name, values in found.items()}


def _with_saved_network(file: Any, experiment: Experiment) -> Experiment:
    """Put the saved network in as a table, if this NumPy draws another from the seed."""
    network, N = experiment.network, experiment.system.oscillators
    if not (network.is_random and (graph := experiment.population.graph)):
        return experiment
    bounds = dataset(file, "drawn/network/bounds", (N + 1,))[()]
    sources = dataset(file, "drawn/network/sources", (int(bounds[-1]),))[()]
    if np.array_equal(bounds, graph.matrix.indptr) and np.array_equal(
        sources, graph.matrix.indices
    ):
        return experiment
    notify("The seed draws another network here, so the saved one is used.")
    matrix = sparse_matrix(np.repeat(np.arange(N), np.diff(bounds)), sources, 1, N)
    table = {"kind": "table", "values": matrix, "divide_by": dict(network)["divide_by"]}
    return experiment.edit({"network": table})


def _with_saved_draws(file: Any, experiment: Experiment, t: float) -> Experiment:
    """Put the saved draws in as tables, if this NumPy draws other numbers from the seed."""
    experiment = _with_saved_network(file, experiment)
    for name, path in drawn_sections(experiment, t).items():
        drawn = value_at(experiment, path).draw(experiment.population)
        saved = _numbers(file, f"drawn/{name}", *drawn.shape)
        if not np.allclose(saved, drawn, rtol=1e-12, atol=1e-14):
            notify(f"The seed draws other values for {path} here, so the saved ones are used.")
            rows = np.broadcast_to(saved, (experiment.system.oscillators, saved.shape[1]))
            experiment = experiment.edit({path: {"kind": "table", "values": rows}})
    return experiment
