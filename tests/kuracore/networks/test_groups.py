"""Who is in which group."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kuracore import InputError
from kuracore.model.networks.groups import Partition
from tests.systems import experiment


def grouped(oscillators, **groups):
    return experiment(2, oscillators, groups=groups)


@pytest.mark.parametrize(
    ("groups", "labels", "names"),
    [
        ({"sizes": [1, 3]}, [0, 1, 1, 1], ("1", "2")),
        ({"labels": [10, -1, 9, 10]}, [2, 0, 1, 2], ("-1", "9", "10")),
        ({"labels": ["10", 9, "9", 10]}, [1, 0, 0, 1], ("9", "10")),
        ({"labels": ["b", "a", 3, "b"]}, [0, 1, 2, 0], ("b", "a", "3")),
    ],
)
def test_numbered_groups_are_in_numerical_order_and_named_ones_as_they_come(groups, labels, names):
    partition = grouped(4, **groups).population.partition
    assert (list(partition.labels), partition.names) == (labels, names)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=20))
def test_a_groups_mean_is_that_of_its_members(labels):
    sigma = np.random.default_rng(0).normal(size=(2, len(labels), 3))
    expected = [sigma[:, np.equal(labels, n)].mean(axis=1) for n in sorted(set(labels))]
    assert Partition.of(labels).means(sigma) == pytest.approx(np.stack(expected, axis=1))


def test_a_group_is_found_by_its_position_or_by_its_label_in_quotes():
    partition = Partition.of([0, 1, 2])
    assert (partition.position(1), partition.position("1")) == (0, 1)
    with pytest.raises(InputError, match=r"count from 1 to 3\. A group's own label goes in quotes"):
        partition.position(0)
    with pytest.raises(InputError, match="did you mean 'left'"):
        Partition.of(["left", "right"]).position("lefd")


@pytest.mark.parametrize(
    ("oscillators", "groups", "reason"),
    [
        (4, {}, "groups: give one of"),
        (4, {"sizes": [4], "labels": [1] * 4}, "groups: give one of"),
        (4, {"sizes": []}, "groups.sizes: there must be 1 to 1,000"),
        (4, {"sizes": [4, 0]}, "groups.sizes.2: must be from 1"),
        (4, {"sizes": [2, 3]}, "groups.sizes: add up to 5, but system.oscillators is 4"),
        (4, {"labels": []}, "groups.labels: there are 0"),
        (2, {"labels": [1, 1.5]}, "groups.labels.2: must be a whole number"),
        (1001, {"labels": list(range(1001))}, "groups.labels: would make 1,001 groups"),
        (4, {"attribute": "club"}, "groups.attribute: .* no attribute 'club'"),
    ],
)
def test_groups_that_do_not_fit_are_refused_with_the_reason(oscillators, groups, reason):
    with pytest.raises(InputError, match=reason):
        grouped(oscillators, **groups)


@given(st.lists(st.integers(1, 60), min_size=1, max_size=8), st.integers(0, 100))
def test_resizing_keeps_every_group_and_about_its_share(sizes, spare):
    N = len(sizes) + spare
    fitted = np.array(grouped(sum(sizes), sizes=sizes).resize(oscillators=N).groups.sizes)
    shares = np.array(sizes) * N / sum(sizes)
    assert (fitted.sum(), len(fitted)) == (N, len(sizes))
    assert abs(fitted - shares).max() <= 1 + np.count_nonzero(shares <= 1)


def test_there_cannot_be_fewer_oscillators_than_groups():
    with pytest.raises(InputError, match=r"system\.oscillators: must be at least 3"):
        grouped(6, sizes=[2, 2, 2]).resize(oscillators=2)


def test_labelled_groups_keep_their_shares_unless_the_labels_belong_to_nodes():
    system = grouped(4, labels=["b", "a", "b", "b"])
    assert system.resize(oscillators=8).groups.labels == tuple("bbbbbbaa")
    with pytest.raises(InputError, match=r"groups\.labels: each label belongs to one node"):
        system.edit({"network": {"kind": "star"}}).resize(oscillators=8)
