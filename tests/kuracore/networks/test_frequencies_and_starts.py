"""Frequencies and starts that depend on the groups or the network."""

import numpy as np
import pytest

import kuracore
from kuracore import InputError
from kuracore.experiment.toml_form import from_toml, to_toml
from kuracore.model.frequencies import Frequencies
from kuracore.model.networks.kinds import Lattice
from kuracore.model.starts import Start
from tests.kuracore.networks.patterns import cores, in_the_plane, size, twists
from tests.systems import experiment, true_final

LABELS = np.arange(36) % 3
GAUSSIAN = {"kind": "gaussian", "width": 1}


def by_group(**sections):
    parts = {name: {"kind": "groups", "parts": parts} for name, parts in sections.items()}
    return experiment(3, 36, groups={"labels": LABELS}, **parts)


def omega(system):
    return system.frequencies.draw(system.population)


def start(system):
    return system.initial.draw(system.population)


def test_each_groups_members_get_its_frequencies_and_its_start():
    system = by_group(
        frequencies=[{"kind": "identical", "mean": [n, 0, 5]} for n in range(3)],
        initial=[{"kind": "cluster", "direction": axis, "spread": 0} for axis in np.eye(3)],
    )
    assert np.array_equal(omega(system), [[n, 0, 5] for n in LABELS])
    assert np.array_equal(start(system), np.eye(3)[LABELS])


def test_quantiles_are_those_of_the_group():
    even = {"kind": "uniform", "width": 12, "sampling": "quantiles"}
    drawn = omega(by_group(frequencies=[GAUSSIAN, even, GAUSSIAN]))
    assert drawn[LABELS == 1, 0] == pytest.approx(range(-11, 12, 2))


EVEN = {"kind": "uniform", "width": 1, "sampling": "even"}
RISING = EVEN | {"sampling": "quantiles"}
RING = {"kind": "ring"}


def test_even_frequencies_give_each_group_the_whole_distribution():
    whole = omega(experiment(2, 400, frequencies=RISING))[:, 0]
    assert np.array_equal(omega(experiment(2, 400, frequencies=EVEN))[:, 0], whole)
    drawn = omega(experiment(2, 400, frequencies=EVEN, groups={"sizes": [100, 300]}))[:, 0]
    assert np.array_equal(np.sort(drawn), whole)
    for group in (drawn[:100], drawn[100:]):
        quantiles = 2 * (np.arange(len(group)) + 0.5) / len(group) - 1
        assert np.sort(group) == pytest.approx(quantiles, abs=0.01)


@pytest.mark.parametrize(
    ("frequencies", "groups"),
    [
        (EVEN, None),
        (EVEN, {"sizes": [200, 200]}),
        ({"kind": "groups", "parts": [EVEN, EVEN]}, {"sizes": [200, 200]}),
    ],
)
def test_even_frequencies_make_no_gradient_along_a_ring(frequencies, groups):
    drawn = omega(experiment(2, 400, frequencies=frequencies, groups=groups, network=RING))[:, 0]
    assert abs(np.corrcoef(drawn[1:], drawn[:-1])[0, 1]) < 0.2


@pytest.mark.parametrize(
    ("edit", "words"),
    [({"groups": {"sizes": [4, 4]}}, "from group to group"), ({"network": RING}, "numbering")],
)
def test_rising_frequencies_stay_in_order_and_say_what_they_follow(edit, words):
    with pytest.warns(kuracore.Notice, match=words):
        system = experiment(2, 8, frequencies=RISING).edit(edit)
    assert (np.diff(omega(system)[:, 0]) > 0).all()


def test_no_preset_has_rising_frequencies():
    assert not [x for x in kuracore.presets() if '"quantiles"' in to_toml(kuracore.load(x))]


def test_editing_one_group_changes_no_other():
    system = by_group(frequencies=[GAUSSIAN] * 3, initial=[{}] * 3)
    edited = system.edit(
        {"frequencies.parts.2.kind": "lorentzian", "initial.parts.2.kind": "patch"}
    )
    for draw in (omega, start):
        assert np.array_equal((draw(edited) != draw(system)).any(axis=1), LABELS == 1)
        assert len(np.unique(draw(system))) == 36 * 3  # no two groups draw the same numbers
    moved = omega(system.edit({"frequencies.parts.3.mean": 2})) - omega(system)
    assert moved[:, 0] == pytest.approx(2 * (LABELS == 2))


def test_the_centre_weighs_the_groups_by_their_size():
    parts = [{"kind": "identical", "mean": 1}, {"kind": "lorentzian", "mean": 5, "width": 1}]
    system = experiment(
        2, 4, groups={"sizes": [3, 1]}, frequencies={"kind": "groups", "parts": parts}
    )
    assert system.frequencies.centre(system.population) == [2]


@pytest.mark.parametrize(
    ("last", "identical"),
    [({"mean": [1, 1, 1]}, True), ({"mean": [1, 1, 2]}, False), ({"mean": 1, "width": 1}, False)],
)
def test_groups_are_identical_only_if_all_have_one_frequency(last, identical):
    parts = [{"kind": "identical", "mean": 1}] * 2 + [{"kind": "gaussian", **last}]
    assert by_group(frequencies=parts).frequencies.identical == identical


def test_a_run_by_group_is_scipys():
    system = by_group(
        frequencies=[GAUSSIAN | {"mean": n} for n in range(3)],
        initial=[{"kind": "twisted"}, {"kind": "poisson"}, {}],
    ).edit({"integrator": [{"method": "dop853", "tolerance": 1e-12}]})
    assert kuracore.run(system).final[0] == pytest.approx(true_final(system), abs=1e-10)


def test_frequencies_follow_the_sum_of_the_sizes_of_the_weights_that_pull():
    network = {"kind": "table", "values": [[0, 2, -1], [0, 0, 0], [0.5, 0, 0]]}
    frequencies = {"kind": "degree", "mean": [1, 0, 0], "slope": [0, 1, -2]}
    system = experiment(3, 3, network=network, frequencies=frequencies)
    assert np.array_equal(omega(system), [[1, 3, -6], [1, 0, 0], [1, 0.5, -1]])
    assert system.frequencies.centre(system.population) == pytest.approx(omega(system).mean(axis=0))


def test_a_width_scatters_the_nodes_of_one_degree():
    frequencies = {"kind": "degree", "width": 0.3}
    drawn = omega(experiment(2, 5000, network={"kind": "ring"}, frequencies=frequencies))
    assert (drawn.mean(), drawn.std()) == pytest.approx((2, 0.3), rel=0.03)


@pytest.mark.parametrize("turns", [0, 1, -3])
def test_a_twist_goes_along_the_index_or_along_each_row_of_a_lattice(turns):
    twisted = {"kind": "twisted", "twists": turns, "spread": 0}
    for network, length in (({}, 36), (Lattice(columns=9), 9)):
        sigma = start(experiment(4, 36, network=network, initial=twisted))
        expected = np.exp(2j * np.pi * turns * np.arange(36) / length)
        assert in_the_plane(sigma) == pytest.approx(expected)
        assert not sigma[:, 2:].any()


def test_the_spread_lifts_a_twist_out_of_its_plane():
    sigma = start(experiment(4, 2000, initial={"kind": "twisted", "twists": 2}))
    assert size(sigma) == pytest.approx(1)
    assert sigma[:, 2:].std(axis=0) == pytest.approx(0.01, rel=0.05)
    assert twists(sigma) == 2


def test_a_spiral_has_its_core_in_the_middle_of_the_lattice():
    spiral = {"kind": "spiral", "arms": -1}
    turns = cores(start(experiment(3, 24, network=Lattice(columns=6), initial=spiral)), 6)
    assert (turns[1, 2], abs(turns).sum()) == (-1, 1)


def test_a_patchs_angles_fill_their_envelope():
    sigma = start(experiment(2, 4000, initial={"kind": "patch", "spread": 0}))
    x = 2 * np.pi * np.arange(4000) / 4000 - np.pi
    u = np.angle(in_the_plane(sigma)) / (6 * np.exp(-0.76 * x**2))
    assert np.sort(u) == pytest.approx(np.linspace(-0.5, 0.5, 4000), abs=0.03)


@pytest.mark.parametrize("order", [0, 0.7, 1])
def test_a_poisson_start_has_the_moments_of_ott_and_antonsen(order):
    poisson = {"kind": "poisson", "order": order, "angle": 0.2, "spread": 0}
    z = in_the_plane(start(experiment(2, 101, initial=poisson)))
    for n in (1, 2, 3):
        assert (z**n).mean() == pytest.approx((order * np.exp(0.2j)) ** n, abs=1e-10)


@pytest.mark.parametrize(("name", "family"), [("frequencies", Frequencies), ("initial", Start)])
def test_every_kind_turns_into_every_other_and_survives_a_file_and_another_size(name, family):
    system = experiment(3, 36, network=Lattice(), groups={"labels": LABELS})
    for first in family.kinds.values():
        before = first.like(getattr(system, name), system.population)
        for second in family.kinds.values():
            changed = system.replace(**{name: second.like(before, system.population)})
            assert from_toml(to_toml(changed)) == changed
            count = 36 if second.label == "Table" else 16
            resized = changed.replace(groups={"labels": sorted(LABELS)}).resize(
                dimension=4, oscillators=count
            )
            assert omega(resized).shape[1] == 6
            assert size(start(resized)) == pytest.approx(np.ones(count))


def test_parts_are_repeated_or_dropped_for_another_number_of_groups():
    three = by_group(frequencies=[GAUSSIAN | {"mean": n} for n in range(3)]).frequencies
    for sizes, means in (([1, 1], [0, 1]), ([1] * 4, [0, 1, 2, 2])):
        population = experiment(3, len(sizes), groups={"sizes": sizes}).population
        assert [part.mean for part in three.like(three, population).parts] == means


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ({"groups": None}, 'frequencies.kind: "groups" needs groups'),
        (
            {"frequencies.parts": [GAUSSIAN]},
            "frequencies.parts: needs one for each .* 3, but has 1",
        ),
        ({"frequencies.parts.2.mean": [1, 2]}, "frequencies.parts.2.mean: needs 3 numbers"),
        ({"frequencies.parts.3.widht": 1}, "frequencies.parts.3.widht: .*did you mean 'width'"),
        ({"frequencies.parts.1.kind": "degree"}, "frequencies.parts.1.kind: .*cannot be a part"),
        ({"frequencies.kind": "degree"}, 'frequencies.kind: "degree" needs a network'),
        ({"initial.kind": "spiral"}, 'initial.kind: "spiral" needs a network of kind "lattice"'),
        ({"initial": {"kind": "twisted", "twists": 1.5}}, "initial.twists: must be a whole number"),
    ],
)
def test_a_kind_that_does_not_apply_is_refused_with_the_reason(edits, reason):
    with pytest.raises(InputError, match=reason):
        by_group(frequencies=[GAUSSIAN] * 3).edit(edits)


def test_frequencies_by_group_in_a_change_survive_a_file():
    system = by_group(frequencies=[GAUSSIAN | {"mean": [0.123456, 0.234567, 0.345678]}] * 3)
    steered = system.edit({"change": [{"time": 0.5, "frequencies": system.frequencies}]})
    assert from_toml(to_toml(steered)) == steered


def test_a_lattices_columns_survive_a_file():
    system = experiment(2, 36, network=Lattice(columns=9))
    assert from_toml(to_toml(system)) == system
