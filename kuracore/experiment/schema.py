"""The experiment: everything that decides a run."""

from collections.abc import Mapping
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_serializer, model_validator

from kuracore.errors import InputError
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.group_order import notify_of_group_order
from kuracore.experiment.kept_run import MOST_KEPT, KeptRun
from kuracore.experiment.lanes import MAX_LANES, TRAJECTORY, Integrator
from kuracore.experiment.named_code import with_code
from kuracore.experiment.named_network import edited_network, with_network
from kuracore.experiment.named_tables import with_tables
from kuracore.experiment.named_trajectory import with_samples
from kuracore.experiment.noise_changes import NoiseChange, without_repeated_noise_keys
from kuracore.experiment.paths import plain, replaced_sections, with_value
from kuracore.experiment.replaced_network import for_network, with_named_rows_in_order
from kuracore.experiment.section_summary import section_summary
from kuracore.experiment.stored_trajectory import shape_fault
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.table_network import TableNetwork
from kuracore.experiment.view_settings import ViewSettings
from kuracore.imported.trajectory import Trajectory
from kuracore.model.coupling import Coupling
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.model.frequencies import Frequencies
from kuracore.model.noise import NO_NOISE, USUAL_NOISE_STEP, Noise
from kuracore.model.section import APPEARANCE, Section, System, described, lower_case_keys
from kuracore.model.starts import Start, TableStart, UniformStart
from kuracore.model.values import Text, automatic_or_positive, each, positive, whole
from kuracore.networks import by_group, degree_frequencies, pattern_starts  # noqa: F401 - kinds
from kuracore.networks.groups import Groups
from kuracore.networks.network_kinds import AllToAll, Network
from kuracore.networks.population import Population
from kuracore.notation import short
from kuracore.summaries import counted, html_table, one_line, shortened

NEWEST_FORMAT = 3
USUAL_INTERVAL = 0.05  # between samples
MAX_STEPS = 1e13  # beyond this, a step is lost in the rounding of t
_MOST_NOISE_STEPS = 1_000_000  # in one step, which cannot be interrupted


def _network(data: Any) -> Any:
    """A matrix needs no `kind`."""
    given = () if isinstance(data, Network) else lower_case_keys(data)
    return Network.of_kind(
        data, TableNetwork.model_fields["kind"].default if "values" in given else "all"
    )


AnyNetwork = Annotated[Network, PlainValidator(_network)]
AnyCoupling = Annotated[Coupling, PlainValidator(Coupling.of_kind)]
AnyFrequencies = Annotated[Frequencies, PlainValidator(Frequencies.of_kind)]
AnyStart = Annotated[Start, PlainValidator(partial(Start.of_kind, default="uniform"))]
AnyForcing = Annotated[Forcing, PlainValidator(partial(Forcing.of_kind, default="none"))]


class Timing(Section):
    duration: Annotated[float, positive(1e-12, endless=True)] = described(
        "Duration", "The simulated time at which the run ends."
    )
    sample_every: Annotated[float | None, automatic_or_positive(1e-12)] = described(
        "Sample every",
        "The time between recorded values of p. If empty, it follows the fastest motion. It never "
        "changes the run.",
        None,
    )
    max_sample_every: Annotated[float, positive(1e-12)] | None = described(
        "Longest automatic interval", "What an empty `sample_every` is while that is enough.", None
    )

    @property
    def longest_interval(self) -> float:
        """Between samples. They are closer if `sample_every` is unset and the rates need it."""
        return self.sample_every or self.max_sample_every or USUAL_INTERVAL


class Change(Section):
    """From `time` on, the sections given here replace those in force. Of the noise, only T."""

    time: Annotated[float, positive(1e-300)]
    coupling: AnyCoupling | None = None
    frequencies: AnyFrequencies | None = None
    forcing: AnyForcing | None = None
    noise: Annotated[NoiseChange, PlainValidator(NoiseChange.of)] | None = None

    def sections(self) -> dict[str, Any]:
        return {name: section for name in STEERABLE if (section := getattr(self, name))}


STEERABLE = tuple(name for name in Change.model_fields if name != "time")


def is_steerable(path: str) -> bool:
    """Whether this key can change in the course of a run."""
    section = path.lower().partition(".")[0]
    return path.lower() == "noise.strength" if section == "noise" else section in STEERABLE


def _list_of(section: type[Section]) -> PlainValidator:
    return each(lambda data: data if isinstance(data, section) else section.from_dict(data))


def _check_forced_groups(forced: tuple[int | str, ...], population: Population) -> None:
    if (groups := population.partition) is None:
        raise InputError("groups", "there are no groups; give them in the section `groups`")
    if not forced:
        raise InputError("groups", "names none; leave it out to force all")
    try:
        for group in forced:
            groups.position(group)
    except InputError as error:
        raise error.inside("groups") from None


def refuse_newer_format(data: Mapping[str, Any]) -> None:
    """Refuse a newer format. Do this first, or its new keys would be reported as misprints."""
    if type(version := data.get("format")) is int and version > NEWEST_FORMAT:
        reason = (
            f"{version} is newer than this program, which reads up to {NEWEST_FORMAT}; upgrade it"
        )
        raise InputError("format", reason)


class Experiment(Section):
    """A frozen, validated description of a run. Its attributes are the sections of its file.

    It comes from `load`, `from_dict`, `edit` or `resize`. Those, `to_dict`, the keys of the file,
    and each lane's `label` are public; its other members may change.
    """

    format: Annotated[int, whole(1, NEWEST_FORMAT), APPEARANCE] = NEWEST_FORMAT
    title: Annotated[Text, APPEARANCE] = described("Title", "A name for this experiment.", "")
    note: Annotated[Text, APPEARANCE] = described("Note", "One line on what to watch.", "")
    system: System
    network: AnyNetwork = AllToAll()
    groups: Groups | None = None
    coupling: AnyCoupling
    frequencies: AnyFrequencies
    initial: AnyStart = UniformStart()
    forcing: AnyForcing = NoForcing()
    noise: Noise = NO_NOISE
    run: Timing
    integrator: Annotated[tuple[Integrator, ...], _list_of(Integrator)]
    change: Annotated[tuple[Change, ...], _list_of(Change)] = ()
    view: Annotated[ViewSettings, APPEARANCE] = ViewSettings()
    sweep: SweepSettings | None = None
    kept: Annotated[Annotated[tuple[KeptRun, ...], _list_of(KeptRun)] | None, APPEARANCE] = None

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """An experiment from the dicts and lists of its file. Raises InputError.

        A `path` is relative to the working folder. A lane's `method` may be a function.
        """
        experiment = cls._read(data := lower_case_keys(data))
        if isinstance(data.get("groups"), Mapping):
            notify_of_group_order(experiment)
        return experiment

    @classmethod
    def _read(cls, data: dict[str, Any]) -> Self:
        refuse_newer_format(data)
        data = without_repeated_noise_keys(data)
        data = with_code(data, Path(), file_wins=False)
        data = with_samples(data, Path(), file_wins=False)
        data = with_tables(with_network(data, Path()), Path())
        return super().from_dict(with_named_rows_in_order(data))

    @model_serializer  # or pydantic's own would leave out the keys of each kind
    def to_dict(self) -> dict[str, Any]:
        """The inverse of `from_dict`."""
        return dict(plain(self, complete=True))

    @property
    def population(self) -> Population:
        """What the frequencies and the start are drawn for."""
        return Population.of(self.system, self.network, self.groups)

    @property
    def noisy(self) -> bool:
        """Whether there is noise at any time."""
        return bool(self.noise.strength) or any(c.noise and c.noise.strength for c in self.change)

    @property
    def reference(self) -> int | None:
        """Which lane is the reference, counted from 0."""
        return next((n for n, lane in enumerate(self.integrator) if lane.reference), None)

    @property
    def trajectory_lane(self) -> int | None:
        """Which lane plays back another program's file, counted from 0."""
        return next(
            (n for n, lane in enumerate(self.integrator) if lane.method == TRAJECTORY), None
        )

    @property
    def trajectory(self) -> Trajectory | None:
        """The samples of that lane, unless they are missing."""
        n = self.trajectory_lane
        return None if n is None else self.integrator[n].trajectory

    @property
    def start_time(self) -> float:
        """When the oscillators are at `initial`: at 0, or at the first time of a trajectory."""
        trajectory = self.trajectory
        return float(trajectory.t[0]) if trajectory and trajectory.sigma is not None else 0.0

    def edit(self, values: Mapping[str, Any]) -> Self:
        """A copy with new values, such as `{"coupling.k": 2, "integrator.1.dt": 1e-3}`.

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
        return edited

    def resize(self, *, dimension: int | None = None, oscillators: int | None = None) -> Self:
        """A copy for another D or N that keeps what still makes sense, as the window does.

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
            for name in (name for name in sections if name != "noise"):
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
            name: section_summary(section)
            for name, section in self
            if isinstance(section, Section) and name != "view" and not section.omitted
        }
        for n, lane in enumerate(self.integrator, 1):
            rows[f"integrator.{n}"] = section_summary(lane)
        if self.change:
            times = ", ".join(short(change.time) for change in self.change)
            rows["change"] = shortened(f"at t = {times}")
        return html_table("Experiment", self.title, rows)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        self._check_trajectory()
        parts = {name: getattr(self, name) for name in (*STEERABLE, "initial", "view")}
        for n, change in enumerate(self.change, 1):
            parts |= {f"change.{n}.{name}": part for name, part in change.sections().items()}
            if n > 1 and change.time <= self.change[n - 2].time:
                raise InputError(f"change.{n}.time", "must be later than the change before it")
        population = self.population
        if self.groups or not self.network.omitted:
            population.check()
        for name, part in parts.items():
            if isinstance(part, Noise | NoiseChange):  # it fits any system
                continue
            try:
                part.check(population)
                if isinstance(part, Forcing) and part.groups is not None:
                    _check_forced_groups(part.groups, population)
            except InputError as error:
                raise error.inside(name) from None
        self._check_lanes()
        if self.noisy:
            self._check_noise()
        if len(self.kept or ()) > MOST_KEPT:
            raise InputError("kept", f"at most {MOST_KEPT} runs can be kept")
        vars(self)["kept"] = self.kept or None
        vars(self)["format"] = NEWEST_FORMAT  # whatever format it was read from
        return self

    def _check_trajectory(self) -> None:
        if sum(lane.method == TRAJECTORY for lane in self.integrator) > 1:
            raise InputError("integrator", "only one lane can be a trajectory: it gives the start")
        if (n := self.trajectory_lane) is None or (trajectory := self.trajectory) is None:
            return
        source, system = self.integrator[n].scheme.label, self.system
        if fault := shape_fault(trajectory, system.oscillators, system.dimension):
            raise InputError("system", f"{source} {fault}; they must agree while it is a lane")
        if trajectory.sigma is not None and not (
            isinstance(self.initial, TableStart)
            and np.array_equal(self.initial.values.array, trajectory.sigma[0])
        ):
            reason = f"the start is the first state of {source}; remove that lane to choose another"
            raise InputError("initial", reason)
        if self.run.duration <= (first := trajectory.t[0]):
            reason = f"must be later than t = {short(first)}, where {source} begins"
            raise InputError("run.duration", reason)

    def _check_noise(self) -> None:
        if (n := self.trajectory_lane) is not None:
            reason = (
                f"{self.integrator[n].scheme.label} comes from another program, with random "
                "numbers of its own, so our path of noise cannot be compared with it; set T to 0"
            )
            raise InputError("noise", reason)
        step = self.noise.step or USUAL_NOISE_STEP
        if MAX_STEPS < self.run.duration / step < float("inf"):
            reason = f"is so small that run.duration takes over {short(MAX_STEPS)} of them"
            raise InputError("noise.step", reason)
        for n, lane in enumerate(self.integrator, 1):
            if min(lane.fixed_step or 0, self.run.duration) > _MOST_NOISE_STEPS * step:
                reason = (
                    f"covers over {_MOST_NOISE_STEPS:,} times noise.step, all of which it draws"
                )
                raise InputError(f"integrator.{n}.dt", reason)

    def _check_lanes(self) -> None:
        if not 1 <= len(self.integrator) <= MAX_LANES:
            reason = f"there must be 1 to {MAX_LANES} lanes, not {len(self.integrator)}"
            raise InputError("integrator", reason)
        if sum(lane.reference for lane in self.integrator) > 1:
            raise InputError("integrator", "only one lane can be the reference")
        for n, lane in enumerate(self.integrator, 1):
            name, step = ("dt", lane.fixed_step) if lane.fixed_step else ("max_dt", lane.max_dt)
            if MAX_STEPS < self.run.duration / step < float("inf"):
                reason = f"is so small that run.duration takes over {short(MAX_STEPS)} steps"
                raise InputError(f"integrator.{n}.{name}", reason)
