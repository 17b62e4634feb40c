"""A run that is kept with an experiment, to be drawn under that experiment's own run."""

import hashlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.arrays_by_hash import StoredArrays
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.named_code import with_code
from kuracore.experiment.named_network import with_network
from kuracore.experiment.named_tables import with_tables
from kuracore.experiment.named_trajectory import with_samples
from kuracore.model.section import APPEARANCE, Section, described, lower_case_keys
from kuracore.model.values import Switch, Table, Text, whole

if TYPE_CHECKING:
    from kuracore.experiment.schema import Experiment
else:
    Experiment = Any  # an experiment holds kept runs, and each of those an experiment

MOST_KEPT, MOST_SEEDS = 12, 200
P = "p_vector"  # the name of p among the recordings; the others have their observable's


def _experiment(data: Any) -> Experiment:
    """It is a copy, and so may name no file."""
    from kuracore.experiment import schema

    if isinstance(data, schema.Experiment):
        return data
    data = lower_case_keys(data)
    if "kept" in data:
        raise InputError("kept", "a kept run has no kept runs of its own")
    data = with_samples(with_code(data, None, file_wins=False), None, file_wins=False)
    return schema.Experiment.from_dict(with_tables(with_network(data, None), None))


class KeptRun(Section):
    """One `[[kept]]` of the file.

    For each recording, `curves` has `NAME` (seeds, S, lanes, …) and its times `NAME-t` (S).
    Besides, `origin` tells the experiment that gave them, `every` is 1 unless samples were left
    out, and `finished` is 1 if they reach the end of the run.
    """

    name: Text = described("Name", "Shown instead of what differs.", "")
    hidden: Switch = described("Hidden", "A hidden run stays kept, but is not drawn.", False)
    colour: Annotated[int, whole(1, MOST_KEPT)] = described("Colour", "Its number.", 1)
    seeds: Annotated[int, whole(1, MOST_SEEDS)] = described(
        "Seeds", "How many, counting up from the experiment's own.", 1
    )
    experiment: Annotated[Experiment, PlainValidator(_experiment)]
    curves: Annotated[StoredArrays, PlainValidator(StoredArrays.from_value)] | None = None

    @property
    def recordings(self) -> list[str]:
        """Their names. There are none until it has been run, or if a file had no room for them."""
        return [name[:-2] for name in self._arrays if name.endswith("-t")]

    def recording(self, name: str) -> tuple[Floats, Floats]:
        """Its times (S,) and values (seeds, S, lanes, …)."""
        return self._arrays[f"{name}-t"], self._arrays[name]

    @property
    def every(self) -> int:
        return int(self._arrays["every"][0]) if self._arrays else 1

    @property
    def finished(self) -> bool:
        return bool(self._arrays and self._arrays["finished"][0])

    @property
    def reached(self) -> float:
        return float(self.recording(P)[0][-1]) if self._arrays else 0.0

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._arrays.values())

    @property
    def _arrays(self) -> Any:
        return (self.curves and self.curves.arrays) or {}

    @model_validator(mode="after")
    def _has_its_own_curves(self) -> Self:
        if not (arrays := self._arrays):
            return self
        if not self._is_whole():
            raise InputError("curves", "is damaged. Kurascope writes this key; do not edit it")
        same = np.array_equal(arrays["origin"], origin_of(self.experiment))
        if not (same and len(arrays[P]) == self.seeds):
            notify("a kept run has been edited, so its curves are dropped until it is run again")
            vars(self)["curves"] = None
        elif self.recording(P)[1].shape[2:] != (
            len(self.experiment.integrator),
            self.experiment.system.dimension,
        ):
            raise InputError("curves", "does not fit its experiment")
        return self

    def _is_whole(self) -> bool:
        arrays = self._arrays
        if not {"origin", "every", "finished", P, *self.recordings} <= arrays.keys():
            return False
        if P not in self.recordings or arrays[P].ndim != 4:
            return False
        seeds, _, lanes, _ = arrays[P].shape
        return arrays["every"].shape == arrays["finished"].shape == (1,) and all(
            t.ndim == 1 and len(t) and values.shape[:3] == (seeds, len(t), lanes)
            for t, values in map(self.recording, self.recordings)
        )


# The defaults of experiment format 2, which the digests in its files leave out.
_LEFT_OUT_OF_DIGEST = {"sample_every": 0.05, "step": 0.01}


def origin_of(experiment: Experiment) -> Any:
    """A digest of what decides its numbers. A key that a later version adds does not change it."""
    digest = hashlib.sha256()
    for piece in _pieces(experiment):
        digest.update(piece)
    return np.frombuffer(digest.digest()[:16], np.uint8)


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, Section):
        for key, field in sorted(type(value).model_fields.items()):
            part = getattr(value, key)
            usual = (field.default, _LEFT_OUT_OF_DIGEST.get(key, field.default))
            if APPEARANCE not in field.metadata and (key == "kind" or part not in usual):
                yield f"{key}(".encode()
                yield from _pieces(part)
                yield b")"
    elif isinstance(value, tuple):
        for part in value:
            yield from _pieces(part)
    elif isinstance(value, Table):
        yield value.array.astype("<f8").tobytes()
    else:
        yield f"{value.hash if isinstance(value, StoredArrays) else value},".encode()


def as_kept(experiment: Experiment) -> Experiment:
    """Without what belongs to the work as a whole, and with no lane that follows a file."""
    lanes = tuple(lane.model_copy(update={"path": None}) for lane in experiment.integrator)
    view = type(experiment.view)()
    return experiment.replace(integrator=lanes, view=view, sweep=None, kept=None)
