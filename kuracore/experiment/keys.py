"""The keys of an experiment, and the checks that they fit together."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial, reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, PlainValidator, create_model, model_validator

from kuracore.errors import InputError
from kuracore.experiment.attachments.stored_trajectory import shape_fault
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.branch_settings import BranchSettings
from kuracore.experiment.lanes import MAX_LANES, PYTHON, TRAJECTORY, Integrator
from kuracore.experiment.migrations import NEWEST_FORMAT
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.time_units import TIME_UNITS
from kuracore.experiment.view_settings import ViewSettings
from kuracore.integrators.registry import VERLET
from kuracore.model.coupling import Coupling
from kuracore.model.delay import Delay, DelayChange, changed_delay
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.model.frequencies import Frequencies
from kuracore.model.inertia import Inertia, InertiaChange, changed_inertia
from kuracore.model.named_numbers import NamedNumbers, merged
from kuracore.model.networks.entries import Triangles
from kuracore.model.networks.groups import Groups
from kuracore.model.networks.kinds import AllToAll, Network
from kuracore.model.networks.measured import Measured
from kuracore.model.networks.population import Population
from kuracore.model.noise import NO_NOISE, USUAL_NOISE_STEP, Noise
from kuracore.model.section import APPEARANCE, Section, System, described, lower_case_keys
from kuracore.model.starts import Start, TableStart, UniformStart
from kuracore.model.terms.equation import TERM_SECTIONS, check_terms, has_added_field, inertial_of
from kuracore.model.terms.formula_terms import TypedFormula
from kuracore.model.terms.term import TermSection
from kuracore.model.ties import retied
from kuracore.model.values import (
    NotNegative,
    Text,
    automatic_or_positive,
    each,
    one_of,
    positive,
    whole,
)
from kuracore.notation import short
from kuracore.readers.trajectories.trajectory import Trajectory

_FOR_THE_WHOLE_RUN = tuple(key for key in Noise.model_fields if key != "strength")


class NoiseChange(Section):
    """The `noise` of a `[[change]]`. Only T can change, so that the run lies on one path."""

    may_be_tied = True
    strength: NotNegative

    @classmethod
    def of(cls, data: Any) -> "NoiseChange":
        if isinstance(data, Noise | NoiseChange):
            return cls(strength=data.strength)
        return cls.from_dict(data)


@lru_cache(maxsize=1024)  # sections in force are compared by identity
def with_strength(noise: Noise, change: NoiseChange) -> Noise:
    return noise.model_copy(update={"strength": change.strength})


USUAL_INTERVAL = 0.05  # between samples
MAX_STEPS = 1e13  # beyond this, a step is lost in the rounding of t
_MOST_NOISE_STEPS = 1_000_000  # in one step, which cannot be interrupted


def _network(data: Any) -> Any:
    """Validate a network. One that is given as a matrix needs no `kind`."""
    given = () if isinstance(data, Network) else lower_case_keys(data)
    return Network.of_kind(
        data, TableNetwork.model_fields["kind"].default if "values" in given else "all"
    )


def list_of(section: type[Section]) -> PlainValidator:
    return each(lambda data: data if isinstance(data, section) else section.from_dict(data))


AnyParameters = Annotated[NamedNumbers, PlainValidator(NamedNumbers.of)]
TypedFormulas = Annotated[tuple[TypedFormula, ...], list_of(TypedFormula)]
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
        """The longest time between samples. With no `sample_every`, fast rates shorten it."""
        return self.sample_every or self.max_sample_every or USUAL_INTERVAL


if TYPE_CHECKING:

    class _WithTerms(Section): ...

else:  # with a key for each line of the terms' registry
    _term_keys = {key: (kind | None, None) for key, kind in TERM_SECTIONS.items()}
    _WithTerms = create_model("WithTerms", __base__=Section, **_term_keys)


class Change(_WithTerms):
    """New sections that replace those in force from `time` on. Of the noise, only T can change."""

    time: Annotated[float, positive(1e-300)]
    coupling: AnyCoupling | None = None
    frequencies: AnyFrequencies | None = None
    forcing: AnyForcing | None = None
    noise: Annotated[NoiseChange, PlainValidator(NoiseChange.of)] | None = None
    parameters: AnyParameters | None = None
    term: TypedFormulas | None = None
    delay: Annotated[DelayChange, PlainValidator(DelayChange.of)] | None = None
    inertia: Annotated[InertiaChange, PlainValidator(InertiaChange.of)] | None = None

    def sections(self) -> dict[str, Any]:
        return {name: part for name in STEERABLE if (part := getattr(self, name)) is not None}


_CHANGED_IN_PART: dict[str, Any] = {"delay": changed_delay, "inertia": changed_inertia}
STEERABLE = tuple(name for name in Change.model_fields if name != "time")
TIEABLE = (
    "coupling",
    "frequencies",
    "forcing",
    "noise",
    "network",
    "delay",
    "inertia",
    *TERM_SECTIONS,
)


def is_steerable(path: str) -> bool:
    """Whether this key can change in the course of a run."""
    section, key, *_ = *path.lower().split("."), ""
    partly: dict[str, type[Section]] = {
        "noise": NoiseChange,
        "delay": DelayChange,
        "inertia": InertiaChange,
    }
    return key in partly[section].model_fields if section in partly else section in STEERABLE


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


_FIT_ANY_SYSTEM = Noise, NoiseChange, DelayChange, Inertia, InertiaChange, TermSection, tuple


class ExperimentKeys(_WithTerms):
    """All of an `Experiment` but its kept runs and the ways to make one."""

    format: Annotated[int, whole(1, NEWEST_FORMAT), APPEARANCE] = NEWEST_FORMAT
    title: Annotated[Text, APPEARANCE] = described("Title", "A name for this experiment.", "")
    note: Annotated[Text, APPEARANCE] = described("Note", "One line on what to watch.", "")
    time_unit: Annotated[str, one_of(TIME_UNITS), APPEARANCE] = described(
        "Unit of time",
        "It changes no number. With one, axes name it, and a frequency can be typed as 40 Hz.",
        "none",
        choices=TIME_UNITS,
    )
    system: System
    network: AnyNetwork = AllToAll()
    groups: Groups | None = None
    coupling: AnyCoupling
    frequencies: AnyFrequencies
    initial: AnyStart = UniformStart()
    forcing: AnyForcing = NoForcing()
    noise: Noise = NO_NOISE
    parameters: AnyParameters | None = None
    term: Annotated[TypedFormulas | None, AfterValidator(lambda terms: terms or None)] = None
    triangles: Triangles | None = None
    delay: Delay | None = None
    inertia: Inertia | None = None
    measured: Measured | None = None
    run: Timing
    integrator: Annotated[tuple[Integrator, ...], list_of(Integrator)]
    change: Annotated[tuple[Change, ...], list_of(Change)] = ()
    view: Annotated[ViewSettings, APPEARANCE] = ViewSettings()
    sweep: SweepSettings | None = None
    branch: Annotated[BranchSettings | None, APPEARANCE] = None  # no run depends on it

    @property
    def population(self) -> Population:
        """What the frequencies and the start are drawn for."""
        return Population.of(self.system, self.network, self.groups)

    @property
    def duration(self) -> float:
        return self.run.duration

    @property
    def noisy(self) -> bool:
        """Whether there is noise at any time."""
        if self.parameters and any(change.parameters for change in self.change):
            return any(moment.noise.strength for moment in self.moments())
        return bool(self.noise.strength) or any(c.noise and c.noise.strength for c in self.change)

    def after(self, *changes: Change) -> Self:
        """Return the experiment with these changes in force, and none to come."""
        sections: dict[str, Any] = {"change": ()}
        for change in changes:
            known = sections.get("parameters", self.parameters)
            sections |= change.sections()
            if change.parameters:
                sections["parameters"] = merged(known, change.parameters)
        if "noise" in sections:
            sections["noise"] = with_strength(self.noise, sections["noise"])
        for name in (name for name in _CHANGED_IN_PART if name in sections):
            sections[name] = self._changed(name, [getattr(change, name) for change in changes])
        for name in TIEABLE if "parameters" in sections else ():
            try:
                if section := sections.get(name, getattr(self, name)):
                    sections[name] = retied(section, sections["parameters"])
            except InputError as error:
                raise error.inside(name) from None
        return self.model_copy(update=sections)

    def _changed(self, name: str, changes: list[Any]) -> Section:
        """Apply changes that give only some keys of a section, one after another."""
        if not (section := getattr(self, name)):
            raise InputError(name, "can change only if there is one at the start, if only 0")
        try:
            changed: Section = reduce(_CHANGED_IN_PART[name], filter(None, changes), section)
        except InputError as error:
            raise error.inside(name) from None
        return changed

    @property
    def has_velocities(self) -> bool:
        """Whether the lanes carry them. With a mass of 0 throughout, only some methods do."""
        if not self.inertia:
            return False
        needs_them = any(lane.method in (VERLET.name, PYTHON) for lane in self.integrator)
        return needs_them or any(x.inertia and not x.inertia.is_first_order for x in self.moments())

    def moments(self) -> Iterator[Self]:
        """Yield what is in force at the start, and after each change."""
        return accumulate(
            self.change, type(self).after, initial=self.after() if self.change else self
        )

    def start_and_changes(self) -> "list[ExperimentKeys | Change]":
        return [self, *self.change]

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

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        self._check_trajectory()
        parts = {
            name: getattr(self, name)
            for name in (*STEERABLE, "initial", "triangles", "measured", "view")
        }
        for n, change in enumerate(self.change, 1):
            parts |= {f"change.{n}.{name}": part for name, part in change.sections().items()}
            if n > 1 and change.time <= self.change[n - 2].time:
                raise InputError(f"change.{n}.time", "must be later than the change before it")
        population = self.population
        if self.groups or not self.network.omitted:
            population.check()
        for name, part in parts.items():
            if part is None or isinstance(part, _FIT_ANY_SYSTEM):
                continue
            try:
                part.check(population)
                if isinstance(part, Forcing) and part.groups is not None:
                    _check_forced_groups(part.groups, population)
            except InputError as error:
                raise error.inside(name) from None
        self._check_lanes()
        self._check_formulas()
        self._check_inertia()
        if self.noisy:
            self._check_noise()
        return self

    def _check_formulas(self) -> None:
        """Check the typed terms and tied numbers, with the parameters of each moment."""
        if has_added_field(self):
            check_terms(self)
        keys = ("parameters", "term", "delay", "inertia", *TERM_SECTIONS)
        if not any(getattr(part, key) for part in (self, *self.change) for key in keys):
            return
        present = self
        for n, change in enumerate(self.change, 1):
            try:
                check_terms(present := present.after(change))
                if present.delay and change.delay:
                    present.delay.check(present.population)
            except InputError as error:
                raise error.inside(f"change.{n}") from None

    def _check_inertia(self) -> None:
        if self.inertia:
            for present in self.moments():
                inertial_of(present)
            try:
                self.inertia.given_velocities(self.population, self.parameters)
            except InputError as error:
                raise error.inside("inertia") from None
        has_velocities = self.has_velocities
        for n, lane in enumerate(self.integrator, 1):
            if reason := lane.why_unfit(has_velocities=has_velocities):
                raise InputError(f"integrator.{n}.method", reason)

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


AnyKeys = TypeVar("AnyKeys", bound=ExperimentKeys)


def without_repeated_noise_keys(data: dict[str, Any]) -> dict[str, Any]:
    """Drop the keys of `noise` that a change only repeats. Raises InputError if it alters them."""
    if not isinstance(changes := data.get("change"), list | tuple):
        return data
    bare = []
    for n, change in enumerate(changes, 1):
        try:
            bare.append(_bare(change, data.get("noise", {})))
        except InputError as error:
            raise error.inside(f"change.{n}") from None
    return data | {"change": bare}


def _bare(change: Any, at_start: Any) -> Any:
    if not isinstance(change, Mapping):
        return change
    change = lower_case_keys(change)
    if not isinstance(change.get("noise"), Mapping):
        return change
    given = lower_case_keys(change["noise"])
    defaults = {key: Noise.model_fields[key].default for key in _FOR_THE_WHOLE_RUN}
    held = defaults | (lower_case_keys(at_start) if isinstance(at_start, Noise | Mapping) else {})
    for key in _FOR_THE_WHOLE_RUN:
        if given.pop(key, held[key]) != held[key]:
            reason = f"only the strength can change in a run; set noise.{key} for the whole of it"
            raise InputError(f"noise.{key}", reason)
    return change | {"noise": given}
