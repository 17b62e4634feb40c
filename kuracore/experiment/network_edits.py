"""Edits of the network and the groups that take N, and whatever is given for each group, along."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.group_order import (
    ByGroup,
    GroupCarrier,
    converted_sections,
    fitted_modules,
    keys_of_groups,
    noun_of,
)
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import resized
from kuracore.model.delay import Delay
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.model.frequencies import GaussianFrequencies, IdenticalFrequencies, TableFrequencies
from kuracore.model.networks.degree_frequencies import DegreeFrequencies
from kuracore.model.networks.groups import MAX_GROUPS, Groups
from kuracore.model.networks.kinds import (
    AllToAll,
    DividedNetwork,
    GroupToGroup,
    Lattice,
    Modules,
    Network,
    SmallWorld,
)
from kuracore.model.networks.pattern_starts import SpiralStart
from kuracore.model.networks.population import Population
from kuracore.model.section import System
from kuracore.model.starts import UniformStart
from kuracore.model.values import Table

MOST_TYPED_NODES = 200  # of a matrix that is edited cell by cell
_FEW_NODES = 16  # what N becomes if it is too small for a network
_OWN_GROUP = 0.6  # the weight of a group's own p at first; the other groups share the rest
_FOR_ANY_N = Lattice(columns=1)  # every kind of start and frequencies is valid with it, too


@dataclass(frozen=True)
class Adjusted:
    """An edited experiment, and a sentence for everything else that had to change with it."""

    experiment: Experiment
    remarks: tuple[str, ...] = ()

    def after(self, *remarks: str) -> "Adjusted":
        return Adjusted(self.experiment, (*remarks, *self.remarks))


def equal_groups(count: float, oscillators: int) -> Groups:
    """Return groups that are as nearly equal as they can be."""
    if count not in range(1, (most := min(oscillators, MAX_GROUPS)) + 1):
        raise InputError("", f"must be a whole number from 1 to {most:,}")
    size, larger = divmod(oscillators, int(count))
    return Groups(sizes=tuple(size + (n < larger) for n in range(int(count))))


def group_keys(experiment: Experiment, positions: list[int]) -> tuple[int | str, ...]:
    """Name the groups at these positions, counted from 0, as `forcing.groups` does."""
    partition = experiment.population.partition
    assert partition
    return keys_of_groups(partition, positions)


def with_sections(experiment: Experiment, convert: Any, **others: Any) -> Experiment:
    return experiment.replace(**converted_sections(experiment, convert), **others)


def with_groups(experiment: Experiment, groups: Groups | None) -> Adjusted:
    """Give the experiment these groups or none. Raises InputError if it would lose its meaning."""
    network = experiment.network
    if groups is None:
        if network.needs_groups:
            raise InputError("", f"{network.label} needs groups; choose another network first")
        return Adjusted(
            with_sections(experiment, partial(_without_groups, experiment), groups=None)
        )
    groups.check(experiment.system)
    old = experiment.population.partition
    new = Population.of(experiment.system, network, groups).partition
    assert new
    if old is None:
        return Adjusted(experiment.replace(groups=groups))
    carrier = GroupCarrier(experiment, old, new)
    network = carrier.carried(network)
    regrouped = with_sections(experiment, carrier.carried, network=network, groups=groups)
    return Adjusted(regrouped, tuple(dict.fromkeys(carrier.remarks)))


def _without_groups(experiment: Experiment, section: Any) -> Any:
    if isinstance(section, ByGroup):
        if len(set(section.parts)) > 1:
            noun = noun_of(section, experiment)
            raise InputError("", f"the {noun} differ by group; choose one kind for all first")
        return section.parts[0]
    if isinstance(section, Forcing) and section.groups is not None:
        if not isinstance(section, NoForcing):
            raise InputError("", "only some groups feel the force; let all feel it first")
        return section.replace(groups=None)
    return section


def with_network_kind(experiment: Experiment, kind: type[Network]) -> Adjusted:
    """Give the experiment a usual network of this kind. A table begins as the present network."""
    if isinstance(experiment.network, kind):
        return Adjusted(experiment)
    if kind is TableNetwork:
        return _with_network(experiment, _as_matrix(experiment), experiment.groups)
    old, groups, remarks = experiment.network, experiment.groups, []
    if groups and groups.attribute is not None and (partition := experiment.population.partition):
        groups = Groups(labels=tuple(np.array(partition.names, object)[partition.labels]))
        remarks.append("The groups stay, as labels.")
    N = experiment.system.oscillators
    if kind is not AllToAll and (3 if kind is SmallWorld else 2) > N:
        N = _FEW_NODES
        remarks.append(f"N is now {N}, since a network needs several nodes.")
    keys: dict[str, Any] = {}
    if isinstance(old, DividedNetwork) and kind not in (AllToAll, GroupToGroup):
        keys["divide_by"] = old.divide_by
    if kind is Lattice and math.isqrt(N) ** 2 != N:
        if _has_a_row_for_each(experiment):
            rows = next(n for n in range(math.isqrt(N), 0, -1) if N % n == 0)
            keys["columns"] = N // rows
            remarks.append(f"It is {rows:,} × {N // rows:,}, so that your tables keep their rows.")
        else:
            N = max(round(math.sqrt(N)), 2) ** 2
            remarks.append(_new_size(math.isqrt(N), math.isqrt(N)))
    if experiment.system.oscillators != N:
        ready = ready_for_size(experiment.replace(network=_FOR_ANY_N, groups=groups), N)
        experiment = ready.experiment.resize(oscillators=N)
        remarks += ready.remarks
        groups = experiment.groups
    if kind.needs_groups and groups is None:
        groups = equal_groups(2, N)
        remarks.append("There are now two groups.")
    network = _usual_network(kind, keys, experiment.system, groups)
    return _with_network(experiment, network, groups).after(*remarks)


def _has_table_of_frequencies(experiment: Experiment) -> bool:
    sections = [experiment.frequencies, *(change.frequencies for change in experiment.change)]
    return any(isinstance(section, TableFrequencies) for section in sections)


def _has_a_row_for_each(experiment: Experiment) -> bool:
    """Whether the user has given something for each oscillator, which another N would not fit."""
    labelled = experiment.groups is not None and experiment.groups.sizes is None
    has_table = experiment.initial.kind == "table" or _has_table_of_frequencies(experiment)
    return bool(labelled or has_table or experiment.triangles or _tabled_parameters(experiment))


def _tabled_parameters(experiment: Experiment) -> list[str]:
    values = (each for part in experiment.start_and_changes() for each in part.parameters or ())
    return list(dict.fromkeys(name for name, x in values if isinstance(x, TableFrequencies)))


def _usual_network(
    kind: type[Network], keys: dict[str, Any], system: System, groups: Groups | None
) -> Network:
    if not kind.needs_groups:
        return kind.like(keys.items(), system)
    assert groups
    sizes = groups.partition({}).sizes
    if kind is Modules:
        return fitted_modules(Modules.from_dict(keys), sizes)[0]
    count = len(sizes)
    weights = np.full((count, count), (1 - _OWN_GROUP) / max(count - 1, 1))
    np.fill_diagonal(weights, _OWN_GROUP)
    return kind.from_dict({"weights": weights})


def _as_matrix(experiment: Experiment) -> TableNetwork:
    """Return a table network with the same field as the present network."""
    network, population = experiment.network, experiment.population
    if isinstance(network, GroupToGroup) and (groups := population.partition):
        values = (network.weights.array / groups.sizes)[np.ix_(groups.labels, groups.labels)]
        return TableNetwork.from_dict({"values": values, "divide_by": "none"})
    assert isinstance(network, DividedNetwork)
    graph = population.graph
    values = graph.matrix if graph else np.ones((population.oscillators,) * 2)
    return TableNetwork.from_dict({"values": values, "divide_by": network.divide_by})


def _with_network(experiment: Experiment, network: Network, groups: Groups | None) -> Adjusted:
    remarks = []

    def suited(section: Any) -> Any:
        if isinstance(section, SpiralStart) and not isinstance(network, Lattice):
            remarks.append("The start is now uniform, since a spiral needs a lattice.")
            return UniformStart()
        if isinstance(section, DegreeFrequencies) and isinstance(network, AllToAll):
            remarks.append("The frequencies are now identical: they followed the degree.")
            return IdenticalFrequencies(mean=section.mean)
        return section

    edited = with_sections(experiment, suited, network=network, groups=groups)
    return Adjusted(edited, tuple(dict.fromkeys(remarks)))


def _new_size(rows: int, columns: int) -> str:
    return f"N is now {rows * columns:,}, for a lattice of {rows:,} × {columns:,}."


def _tables_resized(old: Experiment, new: Experiment) -> tuple[str, ...]:
    if old.system.oscillators == new.system.oscillators:
        return ()
    said = []
    if _has_table_of_frequencies(old):
        said.append("Your table of frequencies is resampled at its quantiles.")
    if old.groups and old.groups.labels:
        said.append("The groups keep their shares of N.")
    if old.initial.kind == "table":
        said.append("The new oscillators start at random.")
    return tuple(said)


def ready_for_size(
    experiment: Experiment, oscillators: int, replaced: Collection[str] = ()
) -> Adjusted:
    """Drop the tables that are for another N, because a file with this many is being opened.

    Those in the sections that the file `replaced` go with no remark. It is not validated.
    """
    if oscillators == experiment.system.oscillators:
        return Adjusted(experiment)

    def distribution(section: Any) -> Any:
        if not isinstance(section, TableFrequencies):
            return section
        omega = section.values.array
        return GaussianFrequencies(mean=tuple(omega.mean(axis=0)), width=tuple(omega.std(axis=0)))

    update: dict[str, Any] = converted_sections(experiment, distribution) | dict.fromkeys(
        ("triangles", "measured")
    )
    old, names = f"{experiment.system.oscillators:,}", _tabled_parameters(experiment)
    remarks = [f"The table of {old} values of {x} gives way to a Gaussian like it." for x in names]
    if experiment.delay and isinstance(experiment.delay.lengths, Table):
        update["delay"] = Delay(tau=0, past=experiment.delay.past)
        update["change"] = tuple(each.replace(delay=None) for each in update["change"])
        remarks.append(f"The delay is now 0: its lengths were for {old} nodes.")
    dropped = {"table of triangles": experiment.triangles, "measured matrix": experiment.measured}
    remarks += [f"The {x} is dropped: it was for {old} nodes." for x in dropped if dropped[x]]
    if "frequencies" not in replaced and _has_table_of_frequencies(experiment):
        remarks.append(f"The table of {old} frequencies gives way to a Gaussian like it.")
    if experiment.initial.kind == "table":
        update["initial"] = UniformStart()
        if "initial" not in replaced:
            remarks.append(f"The table of {old} starts gives way to a uniform start.")
    return Adjusted(experiment.model_copy(update=update), tuple(remarks))


def with_grid(experiment: Experiment, rows: float, columns: float) -> Adjusted:
    """Give the experiment's lattice another size, and the N that goes with it."""
    if not all(count >= 1 and count == int(count) for count in (rows, columns)):
        raise InputError("", "must be a whole number, and at least 1")
    rows, columns = int(rows), int(columns)
    network = experiment.network.replace(columns=None if rows == columns else columns)
    grown = experiment.replace(network=_FOR_ANY_N).resize(oscillators=rows * columns)
    remarks = _new_size(rows, columns), *_tables_resized(experiment, grown)
    return Adjusted(grown.replace(network=network), remarks)


def _is_meant_as_square(old: int, N: int) -> bool:
    """Whether a square N asks for a square lattice. A step of the arrow keys asks for a row."""
    return N > 1 and math.isqrt(N) ** 2 == N and abs(N - old) > 1


def with_system(experiment: Experiment, system: System) -> Adjusted:
    """Give the experiment this system, with remarks on what had to give way."""
    fitted = _with_fitting_network(experiment, system)
    remarks = *fitted.remarks, *_tables_resized(experiment, fitted.experiment)
    return Adjusted(fitted.experiment, remarks)


def _with_fitting_network(experiment: Experiment, system: System) -> Adjusted:
    """Resize the experiment with its network. A lattice takes the nearest N that it can have."""
    network, old, N = experiment.network, experiment.system.oscillators, system.oscillators
    if old == N:
        return Adjusted(resized(experiment, system))
    if isinstance(network, Lattice) and network.columns and _is_meant_as_square(old, N):
        side = math.isqrt(N)
        fitted = resized(experiment.replace(network=_FOR_ANY_N), system)
        square = fitted.replace(network=network.replace(columns=None))
        return Adjusted(square, (f"The lattice is now {side:,} × {side:,}.",))
    if isinstance(network, Lattice):
        before, columns = network.grid(experiment.system)
        rows = max(round(N / columns if network.columns else math.sqrt(N)), 1)
        if rows == before:  # or the arrow keys could not leave the present N
            rows = max(rows + (1 if old < N else -1), 1)
        columns = network.columns or rows
        fitted = resized(experiment, system.replace(oscillators=rows * columns))
        return Adjusted(fitted, () if rows * columns == N else (_new_size(rows, columns),))
    if isinstance(network, Modules):
        fitted = resized(experiment.replace(network=_FOR_ANY_N), system)
        groups = fitted.population.partition
        assert groups
        network, remarks = fitted_modules(network, groups.sizes)
        return Adjusted(fitted.replace(network=network), remarks)
    fitted = resized(experiment, system)
    fields = type(network).model_fields
    cut = [fields[key].title for key, value in network if getattr(fitted.network, key) != value]
    return Adjusted(fitted, tuple(f"The network's “{title}” is cut to fit N." for title in cut))
