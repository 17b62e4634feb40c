"""Edits of the network and the groups that take the rest of the experiment along."""

import itertools

import numpy as np
import pytest

import kuracore
from kuracore.experiment.network_edits import (
    equal_groups,
    with_groups,
    with_network_kind,
    with_system,
)
from kuracore.model.networks.groups import Groups
from kuracore.model.networks.kinds import Network
from kuracore.model.terms.equation import equation_of

KINDS = Network.kinds


def plain(N, **edits):
    return kuracore.load("fig1b").edit({"system.oscillators": N} | edits)


@pytest.mark.parametrize("N", [1, 2, 3, 7, 30])
def test_any_kind_can_follow_any_other(N):
    start = plain(N)
    for first, second in itertools.product(KINDS, repeat=2):
        between = with_network_kind(start, KINDS[first]).experiment
        adjusted = with_network_kind(between, KINDS[second])
        assert adjusted.experiment.network.kind == second
        if adjusted.experiment.system != between.system:
            assert "N is now" in " ".join(adjusted.remarks)


@pytest.mark.parametrize("kind", KINDS)
def test_your_own_matrix_begins_with_the_same_field(kind):
    before = with_network_kind(plain(9), KINDS[kind]).experiment
    after = with_network_kind(before, KINDS["table"]).experiment
    sigma = before.initial.draw(before.population)
    expected = np.broadcast_to(equation_of(before).q(0.0, sigma), sigma.shape)
    assert equation_of(after).q(0.0, sigma) == pytest.approx(expected)


def test_a_lattice_keeps_every_row_of_a_table():
    experiment = plain(12, frequencies={"kind": "table", "values": np.arange(36).reshape(12, 3)})
    lattice = with_network_kind(experiment, KINDS["lattice"]).experiment
    assert lattice.network.grid(lattice.system) == (3, 4)
    assert lattice.frequencies == experiment.frequencies


def test_what_needs_the_old_network_is_replaced_and_named():
    needy = {"initial": {"kind": "spiral"}, "frequencies": {"kind": "degree", "mean": 2}}
    adjusted = with_network_kind(plain(9, network={"kind": "lattice"}, **needy), KINDS["all"])
    assert adjusted.experiment.initial.kind == "uniform"
    assert adjusted.experiment.frequencies.mean == 2
    assert len(adjusted.remarks) == 2


@pytest.mark.parametrize(
    ("old", "typed", "grid"), [(115, 64, (8, 8)), (115, 70, (3, 23)), (46, 47, (3, 23))]
)
def test_a_square_n_makes_a_lattice_square(old, typed, grid):
    oblong = plain(old, network={"kind": "lattice", "columns": 23})
    edited = with_system(oblong, oblong.system.replace(oscillators=typed)).experiment
    assert edited.network.grid(edited.system) == grid


def test_modules_shrink_with_n():
    modules = with_network_kind(plain(100), KINDS["modules"]).experiment
    adjusted = with_system(modules, modules.system.replace(oscillators=10))
    assert adjusted.experiment.network.inside == 4
    assert "Inside is now 4" in adjusted.remarks[0]


def test_named_groups_keep_their_values_in_another_order():
    parts = [{"kind": "identical", "mean": mean} for mean in (1, 2)]
    experiment = plain(
        4,
        groups={"labels": list("aabb")},
        network={"kind": "groups", "weights": [[1, 2], [3, 4]]},
        frequencies={"kind": "groups", "parts": parts},
        forcing={"kind": "constant", "vector": [1, 0, 0], "groups": [1]},
    )
    adjusted = with_groups(experiment, Groups(labels=tuple("baab")))
    assert adjusted.experiment.network.weights.array.tolist() == [[4, 3], [2, 1]]
    assert [part.mean for part in adjusted.experiment.frequencies.parts] == [2, 1]
    assert (adjusted.experiment.forcing.groups, adjusted.remarks) == (("a",), ())
    numbered = with_groups(experiment, equal_groups(3, 4))
    assert numbered.experiment.groups.sizes == (2, 1, 1)
    assert "The force now acts on group 1." in numbered.remarks
