"""Reading a run file, whatever state it is in."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.analysis import gauges
from kuracore.analysis.diagnostics import DIAGNOSTICS
from kuracore.arrays import Floats
from kuracore.errors import InputError, Notice
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import from_toml
from kuracore.files.arrays import column_name
from kuracore.files.damage import reading
from kuracore.files.run_file import CLOCK, FORMAT, KIND, SWEEP_KIND, drawn_sections
from kuracore.integrators import clock as at
from kuracore.integrators.simd.layout import packed
from kuracore.notation import memory_size
from kuracore.simulation.gauges import Readings
from kuracore.simulation.keyframes import Keyframe
from kuracore.simulation.lane import Checkpoint, Stop
from kuracore.simulation.memory import check_memory, machine_memory
from kuracore.simulation.recording import History
from kuracore.simulation.snapshot import Snapshot


@contextmanager
def opened(path: Path, *kinds: str) -> Iterator[Any]:
    import h5py

    suspicion = "is damaged, cut short, or not a run"
    with reading(path, suspicion), path.open("rb") as raw, h5py.File(raw, "r") as file:
        if str(file.attrs.get("kind")) not in kinds:
            raise InputError("", f"is an HDF5 file, but not a {kinds[0].capitalize()}")
        if (version := int(file.attrs["format"])) > FORMAT:
            reason = f"has format {version}, newer than this program's {FORMAT}; upgrade it"
            raise InputError("", reason)
        yield file


def dataset(file: Any, name: str, shape: tuple[int | None, ...]) -> Any:
    """Checked before a byte of it is read. None in the shape is any length."""
    import h5py

    parts = name.split("/")
    links = (file.get("/".join(parts[: n + 1]), getlink=True) for n in range(len(parts)))
    if not all(isinstance(link, h5py.HardLink) for link in links):
        raise InputError("", f"is damaged: it has no '{name}'")
    found = file[name]
    fits = len(found.shape) == len(shape) and all(
        b in (None, a) for a, b in zip(found.shape, shape, strict=True)
    )
    if not fits or found.external or found.is_virtual:
        raise InputError("", f"is damaged: '{name}' does not fit its experiment")
    if (size := 8 * math.prod(found.shape)) > min(
        file.id.get_filesize() * 1000, machine_memory() / 3
    ):
        raise InputError("", f"'{name}' would take {memory_size(size)}, more than can be read here")
    return found


def _numbers(file: Any, name: str, *shape: int | None) -> Floats:
    return np.asarray(dataset(file, name, shape)[()], dtype=float)


def experiment_in(file: Any) -> Experiment:
    return from_toml(dataset(file, "experiment", ()).asstr()[()])


def experiment_in_run(path: Path) -> Experiment:
    with opened(path, KIND, SWEEP_KIND) as file:
        return experiment_in(file)


def holds_sweep(path: Path) -> bool:
    with opened(path, KIND, SWEEP_KIND) as file:
        return str(file.attrs["kind"]) == SWEEP_KIND


def read_run(path: Path) -> tuple[Snapshot, float]:
    """The run, and the moment that was on screen."""
    with opened(path, KIND) as file:
        experiment = experiment_in(file)
        check_memory(experiment)
        L, N, D = (
            len(experiment.integrator),
            experiment.system.oscillators,
            experiment.system.dimension,
        )
        t = _numbers(file, "t", None)
        keyframes = _keyframes(file, L + (experiment.reference is not None), N, D)
        if not (
            len(t)
            and keyframes
            and np.all(np.diff(t) > 0)
            and 0 <= keyframes[-1].time <= experiment.run.duration
        ):
            raise InputError("", "is damaged: its times are out of order")
        reasons, times = (
            dataset(file, "stop_reasons", (L,)).asstr()[()],
            _numbers(file, "t_final", L),
        )
        snapshot = Snapshot(
            _with_saved_draws(file, experiment, keyframes[-1].time),
            History(t, _numbers(file, "p", L, len(t), D).swapaxes(0, 1), object()),
            _readings(file, t, L),
            _numbers(file, "final", L, N, D),
            tuple(
                Stop(float(time), why) if why else None
                for time, why in zip(times, reasons, strict=True)
            ),
            keyframes,
        )
        return snapshot, min(snapshot.time, float(file.attrs["shown"]))


def _keyframes(file: Any, lanes: int, oscillators: int, dimension: int) -> list[Keyframe]:
    t = _numbers(file, "keyframes/t", None)
    sigma = _numbers(file, "keyframes/sigma", len(t), lanes, oscillators, dimension)
    p = _numbers(file, "keyframes/p", len(t), lanes, dimension)
    clocks = np.zeros((len(t), lanes, at.CLOCK_SIZE))
    for name, index in CLOCK.items():
        clocks[..., index] = _numbers(file, f"keyframes/{name}", len(t), lanes)
    if not (np.isfinite(clocks).all() and clocks.min() >= 0 and clocks[..., at.STEP].min() > 0):
        raise InputError("", "is damaged: a lane's step or time makes no sense")
    return [
        Keyframe(
            float(t[k]),
            [Checkpoint(clocks[k, n], packed(sigma[k, n]), p[k, n]) for n in range(lanes)],
        )
        for k in range(len(t))
    ]


def _readings(file: Any, t: Floats, lanes: int) -> Readings:
    channels: dict[Any, list[Floats]] = {}
    for name, each in sorted(DIAGNOSTICS.items(), key=lambda item: item[1].channel):
        if column_name(name) in file:
            values = _numbers(file, column_name(name), lanes, len(t)).T
            channels.setdefault(each.gauge, []).append(values)
    # A gauge that lacks a channel is left out, and measured again if it is needed.
    needed = Counter(each.gauge for each in DIAGNOSTICS.values())
    channels = {gauge: found for gauge, found in channels.items() if len(found) == needed[gauge]}
    if "reference_error" in file:
        channels[gauges.reference_error] = [_numbers(file, "reference_error", len(t))[:, None]]
    measured = t > 0
    return {
        key: History(t[measured], np.stack(values, axis=-1)[measured], object())
        for key, values in channels.items()
    }


def _with_saved_draws(file: Any, experiment: Experiment, t: float) -> Experiment:
    """If another NumPy draws other numbers from the seed, the saved ones become tables."""
    for name, path in drawn_sections(experiment, t).items():
        drawn = value_at(experiment, path).draw(experiment.system)
        saved = _numbers(file, f"drawn/{name}", *drawn.shape)
        if not np.allclose(saved, drawn, rtol=1e-12, atol=1e-14):
            text = f"The seed draws other values for {path} here, so the saved ones are used."
            warnings.warn(text, Notice, stacklevel=2)
            rows = np.broadcast_to(saved, (experiment.system.oscillators, saved.shape[1]))
            experiment = experiment.edit({path: {"kind": "table", "values": rows}})
    return experiment
