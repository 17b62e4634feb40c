"""The experiment: everything that decides a run, with the runs that are kept beside it."""

import hashlib
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_serializer, model_validator

from kuracore.arrays import Floats
from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.attachments.named_network import edited_network
from kuracore.experiment.attachments.resolving import with_attachments
from kuracore.experiment.group_order import notify_of_group_order, notify_of_rising_frequencies
from kuracore.experiment.keys import STEERABLE, ExperimentKeys, list_of, without_repeated_noise_keys
from kuracore.experiment.migrations import migrated
from kuracore.experiment.paths import plain, replaced_sections, with_value
from kuracore.experiment.replaced_network import for_network, with_named_rows_in_order
from kuracore.experiment.tied_values import with_tied_values
from kuracore.experiment.view_settings import ViewSettings
from kuracore.model.frequencies import Frequencies
from kuracore.model.networks import by_group, degree_frequencies, pattern_starts  # noqa: F401
from kuracore.model.section import APPEARANCE, Kind, Section, described, lower_case_keys
from kuracore.model.values import Switch, Table, Text, Tied, TiedText, whole
from kuracore.notation import short
from kuracore.summaries import counted, html_table, one_line, shortened

# The three modules of model/networks above are imported for the kinds that they define.
MOST_KEPT, MOST_SEEDS = 12, 200
P = "p_vector"  # the name of p among a kept run's recordings; the others have their observable's


def _experiment(data: Any) -> "Experiment":
    """Read a kept run's experiment. It is a copy, and so may name no file."""
    if isinstance(data, Experiment):
        return data
    data = lower_case_keys(data)
    if data.get("kept") is not None:
        raise InputError("kept", "a kept run has no kept runs of its own")
    return Experiment.from_dict(with_attachments(data, None))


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
    experiment: Annotated["Experiment", PlainValidator(_experiment)]
    curves: Annotated[StoredArrays, PlainValidator(StoredArrays.from_value)] | None = None

    @property
    def recordings(self) -> list[str]:
        """The recordings' names: none before it is run, or if a file had no room for them."""
        return [name[:-2] for name in self._arrays if name.endswith("-t")]

    def recording(self, name: str) -> tuple[Floats, Floats]:
        """Return a recording's times (S,) and values (seeds, S, lanes, …)."""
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


class Experiment(ExperimentKeys):
    """A frozen, validated description of a run. Its attributes are the sections of its file.

    It comes from `load`, `from_dict`, `edit` or `resize`. Those, `to_dict`, the keys of the file,
    and each lane's `label` are public; its other members may change.
    """

    kept: Annotated[Annotated[tuple[KeptRun, ...], list_of(KeptRun)] | None, APPEARANCE] = None

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Make an experiment from the dicts and lists of its file. Raises InputError.

        A `path` is relative to the working folder. A lane's `method` may be a function.
        """
        experiment = cls._read(data := lower_case_keys(data))
        if isinstance(data.get("groups"), Mapping):
            notify_of_group_order(experiment)
        if isinstance(data.get("frequencies"), Mapping):
            notify_of_rising_frequencies(experiment)
        return experiment

    @classmethod
    def _read(cls, data: dict[str, Any]) -> Self:
        data = with_attachments(without_repeated_noise_keys(migrated(data)), Path())
        return super().from_dict(with_named_rows_in_order(with_tied_values(data)))

    @model_serializer  # or pydantic's own would leave out the keys of each kind
    def to_dict(self) -> dict[str, Any]:
        """Return the dicts and lists of its file, from which `from_dict` makes it again."""
        return dict(plain(self, complete=True))

    def edit(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with new values, such as `{"coupling.k": 2, "integrator.1.dt": 1e-3}`.

        Positions count from 1, and `integrator.dt` means every lane. A table can be named, as in
        `{"frequencies.path": "w.csv"}`, relative to the working folder. Raises InputError.
        """
        edits = [(path.lower().split("."), value) for path, value in values.items()]
        data: Any = self
        sentences: list[str] = []
        if any(keys[0] == "network" for keys, _ in edits):  # first, as the rest follows its nodes
            network = edited_network(self.system, self.network, edits)
            carried, sentences = for_network(self, network, replaced_sections(edits))
            data = dict(carried) | {"network": network}
            edits = [(keys, value) for keys, value in edits if keys[0] != "network"]
        for keys, value in edits:
            data = with_value(data, keys, value)
        edited = self._read(lower_case_keys(data))
        if sentences:
            notify(f"network: {' '.join(sentences)}")
        notify_of_group_order(edited, self)
        notify_of_rising_frequencies(edited, self)
        return edited

    def resize(self, *, dimension: int | None = None, oscillators: int | None = None) -> Self:
        """Return a copy for another D or N that keeps what still makes sense, as the window does.

        Vectors and matrices are cut or filled up. A table of frequencies is resampled at its
        quantiles, and groups keep their shares. Raises InputError where a table cannot follow N.
        """
        old, given = self.system, {"dimension": dimension, "oscillators": oscillators}
        try:
            new = old.replace(**{key: value for key, value in given.items() if value is not None})
        except InputError as error:
            raise error.inside("system") from None
        if new == old:
            return self

        def fitted(sections: dict[str, Any], where: str = "") -> dict[str, Any]:
            result = {}
            for name in (
                name for name in sections if isinstance(sections[name], Kind | ViewSettings)
            ):
                try:
                    if name == "frequencies" and new.oscillators != old.oscillators:
                        self._check_rows_can_move(sections[name])
                    result[name] = sections[name].resized(old, new)
                except InputError as error:
                    raise error.inside(where + name) from None
            return result

        if new.oscillators != old.oscillators:
            self.model_copy(update={"system": new})._check_trajectory()
            self._check_labels_can_move()
        changes = enumerate(self.change, 1)
        return self.replace(
            system=new,
            network=self.network.resized(old, new),
            groups=self.groups and self.groups.resized(old, new),
            **fitted({name: getattr(self, name) for name in (*STEERABLE, "initial", "view")}),
            change=[each.replace(**fitted(each.sections(), f"change.{n}.")) for n, each in changes],
        )

    def _check_rows_can_move(self, frequencies: Frequencies) -> None:
        is_placed = self.network.has_links or self.groups
        if is_placed and frequencies.kind == "table" and not frequencies.identical:
            reason = (
                "each row of the table belongs to one node or group, so it cannot be resampled for "
                "another N; choose a distribution, or another table"
            )
            raise InputError("values", reason)

    def _check_labels_can_move(self) -> None:
        labels = self.groups and self.groups.labels
        if (
            labels
            and self.network.has_links
            and not self.network.needs_groups
            and len(list(groupby(labels))) > len(set(labels))
        ):
            reason = (
                "each label belongs to one node of the network, so they say nothing of another N; "
                "give the groups' sizes, or other labels"
            )
            raise InputError("groups.labels", reason)

    def __repr__(self) -> str:
        facts = [f"D = {self.system.dimension}", f"N = {self.system.oscillators:,}"]
        facts += [counted(len(self.integrator), "lane"), f"to t = {short(self.run.duration)}"]
        if self.change:
            facts.append(counted(len(self.change), "change"))
        if self.sweep and self.sweep.vary:
            facts.append("with a sweep")
        if self.kept:
            facts.append(counted(len(self.kept), "kept run"))
        return one_line("Experiment", self.title, facts)

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        rows = {
            name: _summary(section)
            for name, section in self
            if isinstance(section, Section) and name != "view" and not section.omitted
        }
        for n, lane in enumerate(self.integrator, 1):
            rows[f"integrator.{n}"] = _summary(lane)
        for n, text in enumerate(self.term or (), 1):
            rows[f"term.{n}"] = _summary(text)
        if self.change:
            times = ", ".join(short(change.time) for change in self.change)
            rows["change"] = shortened(f"at t = {times}")
        return html_table("Experiment", self.title, rows)

    @model_validator(mode="after")
    def _has_room_for_kept_runs(self) -> Self:
        if len(self.kept or ()) > MOST_KEPT:
            raise InputError("kept", f"at most {MOST_KEPT} runs can be kept")
        vars(self)["kept"] = self.kept or None
        return self


def _summary(section: Section) -> str:
    """Write a section's kind, and the keys that do not have their default."""
    fields = type(section).model_fields
    return shortened(
        ", ".join(
            value if key == "kind" else f"{key} = {_spelled(value)}"
            for key, value in section
            if key == "kind" or value != fields[key].default
        )
    )


def _spelled(value: Any) -> str:
    if isinstance(value, Tied | TiedText):
        return value.formula
    if isinstance(value, Section):
        return f"({_summary(value)})"
    if isinstance(value, Table):
        return " × ".join(f"{size:,}" for size in value.array.shape) + " numbers"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    return short(value) if isinstance(value, float) else str(value)


# Stored digests leave these values out, as they do the defaults.
_LEFT_OUT_OF_DIGEST = {"sample_every": 0.05, "step": 0.01}


def origin_of(experiment: Experiment) -> Any:
    """Return a digest of what decides its numbers. A key that a later version adds has no part."""
    digest = hashlib.sha256()
    for piece in _pieces(experiment):
        digest.update(piece)
    return np.frombuffer(digest.digest()[:16], np.uint8)


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, Section):
        yield from (repr(tie).encode() for tie in value.ties())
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
